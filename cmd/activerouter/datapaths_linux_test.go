package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
)

// The host on "near" wants a small sphere, and the one on "far" a larger one round it.
const twoSpheres = `
spaces: [{name: air, group: "239.1.1.1:4000", layout: dis}]
receivers:
  - {port: near, space: air, filter: "within(47, 8, 1000)"}
  - {port: far, space: air, filter: "within(47, 8, 5000)"}
`

// stateAt is an Entity State so many metres above the spheres' centre.
func stateAt(altitude float64) string {
	return string((&dis.EntityState{Location: geo.Position{Lat: 47, Lon: 8, Alt: altitude}.Geocentric()}).Encode())
}

// A fork is a router with a sender and two receivers, all on plain sockets.
type fork struct {
	servedRouter
	senderHost, farHost machine
	sender, near, far   *simulator
}

func serveOn(m machine, config string, flags ...string) servedRouter {
	m.t.Helper()
	socket := filepath.Join(runFolder(m.t), "router.sock")
	path := writeFile(m.t, m.t.TempDir(), "router.yaml", config)
	serve := m.start(append([]string{"activerouter", "serve", "--insecure", "--config", path, "--socket", socket}, flags...)...)
	m.t.Cleanup(func() { serve.stop(syscall.SIGTERM) })
	r := servedRouter{job: serve.await("routing"), socket: socket}
	eventually(m.t, "the router's ports", func() bool { return allHaveStarted(r.stats().Ports) })
	return r
}

func newFork(t *testing.T, mtu int, flags ...string) fork {
	t.Helper()
	isolate(t)
	middle := newMachine(t)
	f := fork{senderHost: middle.newHost("in", 1, mtu), farHost: middle.newHost("far", 3, mtu)}
	f.near = middle.newHost("near", 2, mtu).simulator(4000).join(textGroup)
	f.far = f.farHost.simulator(4000).join(textGroup)
	f.sender = f.senderHost.simulator(0)
	f.servedRouter = serveOn(middle, twoSpheres, append(flags, "--iface", "in,near,far")...)
	// A flow's first packet makes its rule.
	f.sender.send(textGroup, stateAt(0))
	f.near.expect(stateAt(0))
	f.far.expect(stateAt(0))
	eventually(t, "the router to be idle", func() bool { return !f.stats().Busy })
	return f
}

// checkDeliveries sends a datagram for nobody, one for one port, and one for both. Each is waited for, since XDP may overtake TC.
func (f fork) checkDeliveries(before string) {
	f.t.Helper()
	f.sender.send(textGroup, before+stateAt(9000), before+stateAt(3000))
	f.far.expect(before + stateAt(3000))
	f.sender.send(textGroup, before+stateAt(500))
	f.far.expect(before + stateAt(500))
	f.near.expect(before + stateAt(500))
}

func TestXDPDeliversWhatTCDoes(t *testing.T) {
	overlap(t)
	f := newFork(t, 1500, "--xdp")
	check := func(when string, wantRedirected uint64) {
		t.Helper()
		before := f.stats()
		f.checkDeliveries("")
		after := f.stats()
		dropped, redirected := after.XDPDropped-before.XDPDropped, after.XDPRedirected-before.XDPRedirected
		if dropped != 1 || redirected != wantRedirected || after.FastPath-before.FastPath != 3 {
			t.Errorf("%s: XDP dropped %d and redirected %d, want 1 and %d: %+v", when, dropped, redirected, wantRedirected, after)
		}
	}
	setGRO := func(on bool) {
		t.Helper()
		f.farHost.run("ethtool", "--offload", "eth0", "gro", map[bool]string{true: "on", false: "off"}[on])
		eventually(t, "the router to notice", func() bool { return f.stats().Ports[2].XDP.TakesRedirects == on })
	}
	check("to a veth whose peer would drop a redirect", 0)
	setGRO(true)
	check("with a checksum that the sender has not finished", 0)
	f.senderHost.run("ethtool", "--offload", "eth0", "tx", "off")
	check("with a whole checksum", 1)
	setGRO(false)
	check("once the peer has stopped taking redirects", 0)
}

// The kernel keeps most of so large a datagram in pages, apart from its headers.
func TestEveryDatapathReadsToTheEndOfAJumboFrame(t *testing.T) {
	overlap(t)
	for _, flag := range []string{"--datapath=userspace", "--datapath=ebpf", "--xdp"} {
		t.Run(flag, func(t *testing.T) {
			newFork(t, 9000, flag).checkDeliveries(strings.Repeat(stateAt(20_000), 55))
		})
	}
}

func TestAPortWithNoNativeXDPSaysSo(t *testing.T) {
	overlap(t)
	isolate(t)
	middle := newMachine(t)
	middle.newHost("far", 1, 1500)
	middle.newHost("parent", 2, 1500)
	middle.ip("link add name near link parent type macvlan", "address add 10.9.3.1/24 dev near", "link set up dev near")
	r := serveOn(middle, twoSpheres, "--xdp", "--iface", "far,near")
	if ports := r.stats().Ports; !ports[0].XDP.Attached || ports[1].XDP.Attached {
		t.Errorf("the veth has %+v, and the macvlan %+v", ports[0].XDP, ports[1].XDP)
	}
	if said := r.show("stats"); !strings.Contains(said, "near uses TC: its driver has no native XDP") {
		t.Error(said)
	}
}

func TestXDPIsRefusedInUserspace(t *testing.T) {
	serve := exec.Command("activerouter", "serve", "--iface", "nothing0", "--xdp", "--datapath", "userspace")
	checkFails(t, serve, "2 --xdp is part of the ebpf datapath")
}

// A stopped router finds full batches waiting, which it sends from rings and by its workers.
func TestTheUserspaceRouterKeepsTheOrderOfABacklog(t *testing.T) {
	overlap(t)
	f := newFork(t, 9000, "--datapath=userspace")
	signal := func(sig syscall.Signal) {
		if err := f.Process.Signal(sig); err != nil {
			t.Fatal(err)
		}
	}
	for round := range 3 {
		var payloads []string
		for i := range 100 {
			// Now and then a frame is too large for a ring.
			payloads = append(payloads, strings.Repeat(stateAt(float64(100*round+i)), 1+i%41/40*20))
		}
		signal(syscall.SIGSTOP)
		eventually(t, "the router to stop", func() bool {
			status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", f.Process.Pid))
			return strings.Contains(string(status), "stopped")
		})
		f.sender.send(textGroup, payloads...)
		signal(syscall.SIGCONT)
		f.near.expect(payloads...)
		f.far.expect(payloads...)
	}
	eventually(t, "each copy to be counted", func() bool {
		ports := f.stats().Ports
		return ports[1].Sent.Packets == 301 && ports[2].Sent.Packets == 301
	})
}
