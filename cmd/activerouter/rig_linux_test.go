package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/net/ipv4"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/run/lab"
	"github.com/activerouter/activerouter/internal/run/lab/namespace"
)

// patience is only how long a failing test takes to say so.
const patience = 30 * time.Second

// isolate gives a test a run folder of its own, which must end up empty.
func isolate(t *testing.T) string {
	t.Helper()
	testenv.NeedRoot(t)
	folder, err := os.MkdirTemp("", "run") //nolint:usetesting // a socket path must be short
	if err != nil {
		t.Fatal(err)
	}
	runFolders.set(t, folder)
	if !overlapping.get(t) {
		t.Setenv(runFolderVariable, folder)
	}
	t.Cleanup(func() {
		eventually(t, "every process of the lab to end", func() bool { return len(processesOf(folder)) == 0 })
		_ = os.Remove(filepath.Join(folder, "labs"))
		if err := os.Remove(folder); err != nil {
			t.Errorf("something was left behind: %v", err)
		}
	})
	return folder
}

// processesOf finds the children of this test by their environment.
func processesOf(runFolder string) (pids []int) {
	files, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, file := range files {
		var pid int
		if environment, _ := os.ReadFile(file); bytes.Contains(environment, []byte("="+runFolder+"\x00")) {
			_, _ = fmt.Sscanf(file, "/proc/%d/", &pid)
			pids = append(pids, pid)
		}
	}
	return pids
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// A testLab is a named lab that ends with its test.
type testLab struct {
	t    *testing.T
	name string
}

// inBothModes runs a test in a lab of each live mode.
func inBothModes(t *testing.T, scenario string, test func(t *testing.T, l testLab)) {
	t.Helper()
	for _, mode := range []string{"userspace", "ebpf"} {
		t.Run(mode, func(t *testing.T) {
			isolate(t)
			output(t, "activerouter", "lab", "up", scenario, "--name", mode, "--mode", mode)
			t.Cleanup(func() { output(t, "activerouter", "lab", "down", mode) })
			test(t, testLab{t: t, name: mode})
		})
	}
}

func (l testLab) in(node string, args ...string) []string {
	return append([]string{"activerouter", "lab", "exec", l.name, node, "--"}, args...)
}

func (l testLab) run(node string, args ...string) string {
	l.t.Helper()
	return output(l.t, l.in(node, args...)...)
}

// upWith starts a lab of each live mode from a scenario's text.
func upWith(t *testing.T, text string, test func(t *testing.T, l testLab)) {
	t.Helper()
	inBothModes(t, writeFile(t, t.TempDir(), "lab.yaml", text), test)
}

func writeFile(t *testing.T, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func (l testLab) node(name string) lab.NodeDescription {
	l.t.Helper()
	for _, d := range decoded[[]lab.Description](l.t, "activerouter", "lab", "list") {
		if at := slices.IndexFunc(d.Nodes, func(n lab.NodeDescription) bool { return n.Name == name }); d.Name == l.name && at >= 0 {
			return d.Nodes[at]
		}
	}
	l.t.Fatal("no node is named ", name)
	return lab.NodeDescription{}
}

// inside runs a function in a node's namespace.
func (l testLab) inside(node string, do func() error) {
	l.t.Helper()
	place, err := namespace.Open(l.node(node).Namespace)
	if err == nil {
		defer place.Close()
		err = place.Do(do)
	}
	if err != nil {
		l.t.Fatal(err)
	}
}

func (l testLab) stats(node string) router.Stats {
	l.t.Helper()
	return decoded[router.Stats](l.t, l.in(node, "activerouter", "show", "stats")...)
}

// A simulator is an ordinary UDP socket, which shares its port and may broadcast.
type simulator struct {
	*ipv4.PacketConn
	t    *testing.T
	eth0 *net.Interface
}

func (l testLab) simulator(node string, port int) (s *simulator) {
	l.t.Helper()
	l.inside(node, func() (err error) {
		s, err = openSimulator(l.t, port)
		return err
	})
	return s
}

// openSimulator uses eth0 of the calling thread's namespace.
func openSimulator(t *testing.T, port int) (*simulator, error) {
	t.Helper()
	shared := net.ListenConfig{Control: func(_, _ string, c syscall.RawConn) error {
		return c.Control(func(fd uintptr) { _ = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1) })
	}}
	conn, err := shared.ListenPacket(t.Context(), "udp4", fmt.Sprint(":", port))
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = conn.Close() })
	s := &simulator{t: t, PacketConn: ipv4.NewPacketConn(conn)}
	s.eth0, err = net.InterfaceByName("eth0")
	return s, errors.Join(err, s.SetMulticastTTL(16))
}

func udp(address string) *net.UDPAddr {
	return net.UDPAddrFromAddrPort(netip.MustParseAddrPort(address))
}

func (s *simulator) must(err error) *simulator {
	if s.t.Helper(); err != nil {
		s.t.Fatal(err)
	}
	return s
}

func (s *simulator) join(group string) *simulator { return s.must(s.JoinGroup(s.eth0, udp(group))) }

func (s *simulator) send(to string, payloads ...string) {
	s.t.Helper()
	for _, payload := range payloads {
		_, err := s.WriteTo([]byte(payload), nil, udp(to))
		s.must(err)
	}
}

// expect reads these payloads, in order and with nothing between.
func (s *simulator) expect(payloads ...string) {
	s.t.Helper()
	buffer := make([]byte, 1<<16)
	for _, want := range payloads {
		_ = s.SetReadDeadline(time.Now().Add(patience))
		if size, _, _, err := s.ReadFrom(buffer); err != nil || string(buffer[:size]) != want {
			s.t.Fatalf("got %.40q, %v; want %.40q", buffer[:size], err, want)
		}
	}
}

// A job is a running command whose two outputs are read as one.
type job struct {
	*exec.Cmd
	t     *testing.T
	stdin io.WriteCloser
	pipe  *os.File
	said  *bufio.Reader
}

func start(t *testing.T, args ...string) *job {
	t.Helper()
	j := &job{Cmd: commandOf(t, args...), t: t}
	read, write, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	j.Stdout, j.Stderr, j.pipe, j.said = write, write, read, bufio.NewReader(read)
	j.stdin, _ = j.StdinPipe()
	if err := j.Start(); err != nil {
		t.Fatal(err)
	}
	_ = write.Close()
	t.Cleanup(func() { j.stop(syscall.SIGKILL); _ = read.Close() })
	return j
}

func (j *job) line() string {
	j.t.Helper()
	_ = j.pipe.SetReadDeadline(time.Now().Add(patience))
	line, err := j.said.ReadString('\n')
	if err != nil {
		j.t.Fatalf("%v said %q, and then: %v", j.Args, line, err)
	}
	return strings.TrimSpace(line)
}

func (j *job) await(text string) *job {
	j.t.Helper()
	for line := j.line(); !strings.Contains(line, text); line = j.line() {
		j.t.Log(line)
	}
	return j
}

// stop returns the exit status.
func (j *job) stop(sig syscall.Signal) int {
	_ = j.Process.Signal(sig)
	_ = j.Wait()
	return j.ProcessState.ExitCode()
}
