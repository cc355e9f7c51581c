package main

import (
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// A site's LAN wants every datagram that does not start with the site's own letter.
const tunSiteConfig = `
spaces:
  - name: text
    group: "239.1.1.1:4000"
    fragments: filter
    fields: [{name: letter, offset: 0, type: u8}]
receivers: [{port: lan, space: text, filter: "letter != %d"}]
`

// A tunSite is a router, and a host on its LAN.
type tunSite struct {
	servedRouter
	gateway, host    machine
	sender, receiver *simulator
}

// A tunStar is the site a, which is the hub, with a tunnel to each of the sites b and c. Only that to c has offloads.
type tunStar struct {
	t       *testing.T
	sites   [3]tunSite
	tunnels [3]*tunPair
}

func newTunStar(t *testing.T, flag string) *tunStar {
	t.Helper()
	s := startTunSites(t, flag, "lan,tun1,tun2", "lan,tun0", "lan,tun0")
	s.awaitNeighbours()
	s.checkEachSender()
	return s
}

// startTunSites takes each site's interfaces.
func startTunSites(t *testing.T, flag string, interfaces ...string) *tunStar {
	t.Helper()
	isolate(t)
	s := &tunStar{t: t}
	for i, ports := range interfaces {
		site := &s.sites[i]
		site.gateway = newMachine(t)
		site.host = site.gateway.newHost("lan", i, 1500)
		// The router's kernel then finishes each checksum, so the host checks it.
		site.gateway.run("ethtool", "--offload", "lan", "tx", "off")
		site.sender = site.host.simulator(0)
		site.sender.must(site.sender.SetMulticastLoopback(false))
		site.receiver = site.host.simulator(4000).join(textGroup)
		config := fmt.Sprintf(tunSiteConfig, 'a'+i)
		site.servedRouter = site.gateway.serveBesideOthers(fmt.Sprint(i), config, flag, "--iface", ports)
	}
	// The tunnels come after the routers have started.
	s.connect(1)
	s.connect(2)
	return s
}

func (s *tunStar) connect(spoke int) {
	s.t.Helper()
	hubEnd := tunEnd{machine: s.sites[0].gateway, name: fmt.Sprint("tun", spoke), address: fmt.Sprintf("10.8.%d.1", spoke)}
	spokeEnd := tunEnd{machine: s.sites[spoke].gateway, name: "tun0", address: fmt.Sprintf("10.8.%d.2", spoke)}
	hubEnd.beyond = []string{fmt.Sprintf("10.9.%d.0/24", spoke)}
	spokeEnd.beyond = []string{"10.0.0.0/8"}
	s.tunnels[spoke] = joinByTun(hubEnd, spokeEnd, spoke == 2)
}

func (s *tunStar) awaitNeighbours() {
	s.t.Helper()
	for _, site := range s.sites {
		site.awaitTunNeighbours()
	}
}

func (s *tunStar) checkEachSender() {
	s.t.Helper()
	for from := range s.sites {
		s.checkDelivered(from, textOfSize(8))
	}
}

func (s *tunStar) checkNothingIsLeft() {
	s.t.Helper()
	for i, site := range s.sites {
		if extra := site.receiver.readWithin(10 * time.Millisecond); extra != "" {
			s.t.Errorf("site %c got %d bytes too many", 'a'+i, len(extra))
		}
	}
}

// expectInAnyOrder reads each payload once, with nothing between.
func (s *simulator) expectInAnyOrder(payloads ...string) {
	s.t.Helper()
	for left := slices.Clone(payloads); len(left) > 0; {
		got := s.readWithin(patience)
		at := slices.Index(left, got)
		if at < 0 {
			s.t.Fatalf("got %d bytes, and waits for %d", len(got), len(left[0]))
		}
		left = slices.Delete(left, at, at+1)
	}
}

// nobody stands for a sender that is on no site's LAN.
const nobody = -1

func (s *tunStar) expectElsewhere(from int, payloads ...string) {
	s.t.Helper()
	for i, site := range s.sites {
		if i != from {
			site.receiver.expectInAnyOrder(payloads...)
		}
	}
}

func (s *tunStar) checkDelivered(from int, payloads ...string) {
	s.t.Helper()
	s.sites[from].sender.send(textGroup, payloads...)
	s.expectElsewhere(from, payloads...)
}

// checkMerged has the sender's kernel pass several datagrams on as one packet.
func (s *tunStar) checkMerged(from, size int) {
	s.t.Helper()
	sender := s.sites[from].sender
	raw, err := sender.PacketConn.PacketConn.(*net.UDPConn).SyscallConn()
	sender.must(err)
	setSegmentSize := func(size int) {
		sender.must(raw.Control(func(fd uintptr) { err = unix.SetsockoptInt(int(fd), unix.IPPROTO_UDP, unix.UDP_SEGMENT, size) }))
		sender.must(err)
	}
	segments := []string{textOfSize(size), textOfSize(size), textOfSize(size), textOfSize(9)}
	setSegmentSize(size)
	sender.send(textGroup, strings.Join(segments, ""))
	setSegmentSize(0)
	s.expectElsewhere(from, segments...)
}

// awaitFilter waits until what site b sends, and c does not want, stays off the tunnel to c.
func (s *tunStar) awaitFilter(size int) {
	s.t.Helper()
	hub := s.sites[0]
	eventually(s.t, "the hub to filter for site c", func() bool {
		before := hub.stats().Ports[2].Sent.Packets
		unwanted := "c" + textOfSize(size-1)
		s.sites[1].sender.send(textGroup, unwanted)
		hub.receiver.expect(unwanted)
		s.awaitIdle()
		return hub.stats().Ports[2].Sent.Packets == before
	})
}

func (s *tunStar) awaitIdle() {
	s.t.Helper()
	for _, site := range s.sites {
		eventually(s.t, "the router to be idle", func() bool { return !site.stats().Busy })
	}
}

func TestTunnelsCarryEveryDatagramAmongThreeSites(t *testing.T) {
	overlap(t)
	for _, flag := range []string{"--datapath=userspace", "--datapath=ebpf", "--xdp"} {
		t.Run(flag, func(t *testing.T) {
			s := newTunStar(t, flag)
			for from := range s.sites {
				for _, size := range []int{1, 144, 1392, 1393, 1472, 1473, 8192} {
					s.checkDelivered(from, textOfSize(size), textOfSize(8))
				}
				s.checkMerged(from, 144)
				s.checkMerged(from, 1400)
			}
			s.awaitFilter(144)
			s.awaitFilter(8192)
			s.checkFarEnd()
			if flag == "--xdp" && !s.sites[0].hasNoteWith("tun1 uses TC: it is a tunnel") {
				t.Error(s.sites[0].show("stats"))
			}

			s.tunnels[2].remove()
			eventually(t, "the hub to miss the tunnel", func() bool { return s.sites[0].hasNoteWith("tun2 is missing") })
			s.connect(2)
			s.awaitNeighbours()
			s.checkEachSender()
			s.awaitFilter(144)
			s.checkNothingIsLeft()
		})
	}
}

func TestTheKernelAloneCutsForTunnelsAndOutlivesItsDaemon(t *testing.T) {
	overlap(t)
	s := newTunStar(t, "--datapath=ebpf")
	sendEverySize := func() {
		for from := range s.sites {
			s.checkDelivered(from, textOfSize(144), textOfSize(1393), textOfSize(1472), textOfSize(8192))
		}
	}
	inUserspace := func() (total uint64) {
		s.awaitIdle()
		for _, site := range s.sites {
			total += site.stats().InUserspace
		}
		return total
	}
	// A flow's first packets go to the daemon.
	eventually(t, "every packet to stay in the kernel", func() bool {
		before := inUserspace()
		sendEverySize()
		return inUserspace() == before
	})
	for _, site := range s.sites {
		site.stop(syscall.SIGKILL)
		_ = os.Remove(site.socket)
	}
	sendEverySize()
}
