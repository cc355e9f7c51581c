package main

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// daemonlessHost returns a host with eth0, and the flags by which send and recv work there with no daemon.
func daemonlessHost(t *testing.T) (host machine, flags []string) {
	t.Helper()
	testenv.NeedRoot(t)
	config := filepath.Join(t.TempDir(), "spaces.yaml")
	const text = "version: 1\nspaces: [{name: s, group: '239.1.1.1:4000', fields: [{name: x, offset: 0, type: u8}]}]"
	if err := os.WriteFile(config, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return newMachine(t).newHost("lan", 1, 1500), []string{"--space", "s", "--iface", "eth0", "--config", config}
}

func TestSendAndRecvStopWithAnErrorWhenTheirInterfaceIsDeleted(t *testing.T) {
	t.Parallel()
	host, flags := daemonlessHost(t)
	recv := host.start(append([]string{"afsp", "recv"}, flags...)...).await("ready")
	// Leaving a bridge is no deletion.
	host.ip("link add name br0 type bridge", "link set eth0 master br0", "link set eth0 nomaster")
	send := host.start(append([]string{"afsp", "send", "x=7", "--count", "2", "--rate", "0.001"}, flags...)...)
	recv.await("x=7")
	host.ip("link delete eth0", "link add name eth0 type veth peer name other", "link set up dev eth0")
	for _, j := range []*job{recv, send} {
		if status := j.await("the interface eth0 was deleted").stop(syscall.Signal(0)); status != 1 {
			t.Errorf("%v ended with status %d", j.Args, status)
		}
	}
}

func TestSendSaysThatItFellBehindItsRate(t *testing.T) {
	t.Parallel()
	host, flags := daemonlessHost(t)
	// The second line comes long after it is due, if the command has started by then.
	script := "(echo x=1; while [ ! -e $0 ]; do sleep 0.05; done; sleep 0.4; echo x=2) | afsp send --rate 1000 "
	begun := filepath.Join(t.TempDir(), "begun")
	recv := host.start(append([]string{"afsp", "recv"}, flags...)...).await("ready")
	send := host.start("sh", "-c", script+strings.Join(flags, " "), begun)
	recv.await("x=1")
	if err := os.WriteFile(begun, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	send.await("datagrams a second, of 1000.0 asked").await("fell behind")
}
