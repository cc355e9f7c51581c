package main

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// A signallingHost is a host with a daemon, on the port "lan" of a router. A sender is on the port "in".
type signallingHost struct {
	machine
	daemon        *job
	socket        string
	routerMachine machine
	router        servedRouter
	sender        *simulator
}

// newSignallingHost starts the router with a flag. Each daemon's command line starts with its wrapper.
func newSignallingHost(t *testing.T, flag string, routerWrapper, hostWrapper []string) *signallingHost {
	t.Helper()
	folder := isolate(t)
	h := &signallingHost{routerMachine: newMachine(t), socket: filepath.Join(folder, "host.sock")}
	h.sender = h.routerMachine.newHost("in", 1, 1500).simulator(0)
	h.machine = h.routerMachine.newHost("lan", 2, 1500)
	config := writeFile(t, t.TempDir(), "config.yaml", textSpace)
	startDaemon := func(m machine, wrapper []string, args ...string) *job {
		daemon := m.start(slices.Concat(wrapper, args, []string{"--insecure", "--config", config})...)
		t.Cleanup(func() { daemon.stop(syscall.SIGTERM) })
		return daemon
	}
	h.router.socket = filepath.Join(folder, "router.sock")
	h.router.job = startDaemon(h.routerMachine, routerWrapper,
		"activerouter", "serve", flag, "--iface", "in,lan", "--socket", h.router.socket).await("routing")
	h.daemon = startDaemon(h.machine, hostWrapper,
		"afsp", "daemon", "--iface", "eth0", "--socket", h.socket).await("signalling")
	return h
}

func (h *signallingHost) status() ctl.HostStatus {
	h.t.Helper()
	return decoded[ctl.HostStatus](h.t, "afsp", "status", "--socket", h.socket)
}

func (h *signallingHost) startSubscriber(expression string) *job {
	return h.start("afsp", "subscribe", "--socket", h.socket, "--space", "s", expression)
}

// plugIn makes the link again, after its deletion. The options are those of the host's end.
func (h *signallingHost) plugIn(options string) {
	h.t.Helper()
	h.ip(fmt.Sprintf("link add name eth0 %s type veth peer name lan netns %s", options, h.routerMachine.path()),
		"address add 10.9.2.2/24 dev eth0", "link set up dev eth0", "route replace default via 10.9.2.1 dev eth0")
	h.routerMachine.ip("address add 10.9.2.1/24 dev lan", "link set up dev lan")
}

// awaitRequest waits until the router holds a filter from an address, and applies filters to the host's port.
func (h *signallingHost) awaitRequest(from string) {
	h.t.Helper()
	h.awaitSession("a request from "+from, func(session router.FilterStatus) bool {
		return slices.ContainsFunc(session.Requests, func(request router.RequestStatus) bool {
			return request.From == netip.MustParseAddr(from) && request.Boxes > 0
		})
	})
	isStarting := func(port router.PortStatus) bool { return port.Starting }
	eventually(h.t, "the router's ports", func() bool {
		return !slices.ContainsFunc(h.router.stats().Ports, isStarting)
	})
}

func (h *signallingHost) awaitAnnouncement(from string) {
	h.t.Helper()
	h.awaitSession("an announcement from "+from, func(session router.FilterStatus) bool {
		return slices.ContainsFunc(session.Senders, func(sender router.SenderStatus) bool {
			return sender.Address == netip.MustParseAddr(from) && sender.Announced
		})
	})
}

func (h *signallingHost) awaitSession(what string, holds func(router.FilterStatus) bool) {
	h.t.Helper()
	eventually(h.t, what, func() bool {
		sessions := decoded[[]router.FilterStatus](h.t, "activerouter", "show", "filters", "--socket", h.router.socket)
		return slices.ContainsFunc(sessions, holds)
	})
}

// awaitFiltering sends pairs of datagrams until the wanted one arrives alone.
func (h *signallingHost) awaitFiltering(receiver *simulator, wanted string) {
	h.t.Helper()
	round := 0
	eventually(h.t, wanted+" to arrive alone", func() bool {
		round++
		suffix := fmt.Sprint(" ", round)
		h.sender.send(textGroup, "not wanted"+suffix, wanted+suffix)
		got := receiver.readUntilQuiet()
		return slices.Contains(got, wanted+suffix) && !slices.Contains(got, "not wanted"+suffix)
	})
}

// readUntilQuiet returns the payloads that come before a short silence.
func (s *simulator) readUntilQuiet() (payloads []string) {
	const silence = 50 * time.Millisecond
	buffer := make([]byte, 1<<16)
	for {
		_ = s.SetReadDeadline(time.Now().Add(silence))
		size, _, _, err := s.ReadFrom(buffer)
		if err != nil {
			return payloads
		}
		payloads = append(payloads, string(buffer[:size]))
	}
}

// whileStopped makes a change whose steps the daemon cannot see.
func (h *signallingHost) whileStopped(change func()) {
	h.t.Helper()
	_ = h.daemon.Process.Signal(syscall.SIGSTOP)
	defer func() { _ = h.daemon.Process.Signal(syscall.SIGCONT) }()
	eventually(h.t, "the daemon to stop", func() bool {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", h.daemon.Process.Pid))
		return strings.Contains(string(status), "stopped")
	})
	change()
}

func forEachDatapath(t *testing.T, test func(t *testing.T, flag string)) {
	t.Helper()
	for _, datapath := range []string{"userspace", "ebpf"} {
		t.Run(datapath, func(t *testing.T) { test(t, "--datapath="+datapath) })
	}
}

func TestAHostDaemonFollowsItsInterface(t *testing.T) {
	overlap(t)
	const identity = "index 50 address 02:00:00:00:00:50"
	steps := []struct {
		name, address string
		change        func(h *signallingHost)
	}{
		{"made again", "10.9.2.2", func(h *signallingHost) {
			h.ip("link delete eth0")
			h.plugIn(identity)
		}},
		{"made again unseen, with the same index and addresses", "10.9.2.2", func(h *signallingHost) {
			h.whileStopped(func() {
				h.ip("link delete eth0")
				h.plugIn(identity)
				eventually(h.t, "the link", func() bool { return strings.Contains(h.run("ip", "link"), "state UP") })
			})
		}},
		{"given another address", "10.9.2.3", func(h *signallingHost) {
			h.ip("address flush dev eth0", "address add 10.9.2.3/24 dev eth0", "route add default via 10.9.2.1")
		}},
		{"renamed, with another address", "10.9.2.4", func(h *signallingHost) {
			h.ip("link set down dev eth0", "link set name old0 dev eth0", "address flush dev old0",
				"address add 10.9.2.4/24 dev old0", "link set up dev old0", "route add default via 10.9.2.1")
		}},
		{"replaced by another of its first name", "10.9.2.2", func(h *signallingHost) {
			h.routerMachine.ip("link set down dev lan", "address flush dev lan", "link set name old0 dev lan")
			h.ip("address flush dev old0")
			h.plugIn("")
		}},
	}
	forEachDatapath(t, func(t *testing.T, flag string) {
		h := newSignallingHost(t, flag, nil, nil)
		// This socket never joins, so it depends on the daemon's membership.
		receiver := h.simulator(4000)
		h.startSubscriber(startsWithW).await("ready")
		announcement, err := ctl.Hold(t.Context(), h.socket, ctl.Request{Op: ctl.OpAnnounce, Space: "s"})
		if err != nil {
			t.Fatal(err)
		}
		defer announcement.Close()
		for _, step := range steps {
			t.Log("the interface is", step.name)
			step.change(h)
			h.awaitRequest(step.address)
			h.awaitAnnouncement(step.address)
			h.awaitFiltering(receiver, "wanted once "+step.name)
		}
	})
}

func TestNoFilterIsInForceWhileTheInterfaceIsGone(t *testing.T) {
	overlap(t)
	forEachDatapath(t, func(t *testing.T, flag string) {
		h := newSignallingHost(t, flag, nil, nil)
		receiver := h.simulator(4000)
		h.startSubscriber("x == 0").await("ready")
		h.ip("link delete eth0")
		eventually(t, "the status to show the loss", func() bool {
			status := h.status()
			return len(status.Routers) == 0 && !status.Subscriptions[0].InForce
		})
		late := h.startSubscriber(startsWithW)
		h.plugIn("")
		late.await("ready")
		h.awaitFiltering(receiver, "wanted")
		if status := h.status(); !status.Subscriptions[0].InForce {
			t.Errorf("the first filter is not back in force: %+v", status)
		}
	})
}

func TestARelayFollowsItsInterface(t *testing.T) {
	overlap(t)
	forEachDatapath(t, func(t *testing.T, flag string) {
		h := newSignallingHost(t, flag, nil, nil)
		receiver := h.simulator(5000)
		h.start("afsp", "relay", "--socket", h.socket, "--space", "s", "--port", "5000", startsWithW).await("ready")
		h.awaitFiltering(receiver, "wanted at first")
		h.ip("link delete eth0")
		h.plugIn("")
		h.awaitFiltering(receiver, "wanted on a new interface")
		h.ip("address flush dev eth0", "address add 10.9.2.3/24 dev eth0", "route add default via 10.9.2.1")
		h.awaitFiltering(receiver, "wanted at a new address")
	})
}
