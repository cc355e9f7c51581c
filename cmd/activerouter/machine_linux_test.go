package main

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/run/lab/namespace"
)

// A machine is a network namespace that a test sets up by hand, as a user would set up a real one.
type machine struct {
	*namespace.Namespace
	t *testing.T
}

// newMachine has no IPv6, so its interfaces send nothing by themselves.
func newMachine(t *testing.T) machine {
	t.Helper()
	made, err := namespace.New()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(made.Close)
	err = made.Do(func() error { return os.WriteFile("/proc/sys/net/ipv6/conf/default/disable_ipv6", []byte("1"), 0) })
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		t.Fatal(err)
	}
	return machine{Namespace: made, t: t}
}

// path names the namespace to other programs.
func (m machine) path() string { return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), m.FD()) }

// run returns what a command printed. The command must succeed.
func (m machine) run(args ...string) string {
	m.t.Helper()
	return m.runWithInput("", args...)
}

func (m machine) runWithInput(stdin string, args ...string) string {
	m.t.Helper()
	testenv.NeedTool(m.t, args[0])
	command := commandOf(m.t, args...)
	command.Stdin = strings.NewReader(stdin)
	var said []byte
	err := m.Do(func() (err error) {
		said, err = command.CombinedOutput()
		return err
	})
	if err != nil {
		m.t.Fatalf("%v: %v\n%s", args, err, said)
	}
	return string(said)
}

// ip runs lines of ip(8) commands.
func (m machine) ip(lines ...string) {
	m.t.Helper()
	m.runWithInput(strings.Join(lines, "\n")+"\n", "ip", "-batch", "-")
}

func (m machine) start(args ...string) *job {
	m.t.Helper()
	testenv.NeedTool(m.t, "nsenter")
	return start(m.t, append([]string{"nsenter", "--net=" + m.path()}, args...)...)
}

func (m machine) simulator(port int) (s *simulator) {
	m.t.Helper()
	err := m.Do(func() (err error) {
		s, err = openSimulator(m.t, port)
		return err
	})
	if err != nil {
		m.t.Fatal(err)
	}
	return s
}

// newHost joins a new machine's eth0 to a port of this one, on the subnet 10.9.N.0/24.
func (m machine) newHost(port string, subnet, mtu int) machine {
	m.t.Helper()
	host := newMachine(m.t)
	m.ip(
		// A pair whose ends have the same index takes a second to come up.
		fmt.Sprintf("link add name %s index %d mtu %d type veth peer name eth0 mtu %[3]d netns %s", port, 100+subnet, mtu, host.path()),
		fmt.Sprintf("address add 10.9.%d.1/24 dev %s", subnet, port),
		"link set up dev "+port,
	)
	host.ip(
		fmt.Sprintf("address add 10.9.%d.2/24 dev eth0", subnet),
		"link set up dev eth0",
		fmt.Sprintf("route add default via 10.9.%d.1", subnet),
	)
	// The kernel sends nothing on a new link until it has noticed the carrier.
	eventually(m.t, "the link to "+port, func() bool { return strings.Contains(host.run("ip", "link"), "state UP") })
	return host
}
