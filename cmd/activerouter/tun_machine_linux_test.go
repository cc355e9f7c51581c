package main

import (
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

func TestAGatewayItselfSendsAndReceivesOnATunnel(t *testing.T) {
	overlap(t)
	inTunDatapaths(t, func(t *testing.T, flag string) {
		s := newTunStar(t, flag)
		gateway := s.sites[2].gateway
		onTunnel := gateway.simulatorOn("tun0", 4000).join(textGroup)
		eventually(t, "the router to notice its own member", func() bool { return len(s.sites[2].stats().Ports) == 3 })
		// The first comes in by the member's own interface, and the second by another.
		for _, from := range []int{0, 2} {
			payloads := []string{textOfSize(8), textOfSize(1472)}
			s.checkDelivered(from, payloads...)
			onTunnel.expectInAnyOrder(payloads...)
		}

		payloads := []string{textOfSize(8), textOfSize(3000)}
		gateway.simulatorOn("tun0", 0).send(textGroup, payloads...)
		s.expectElsewhere(nobody, payloads...)
		onTunnel.expectInAnyOrder(payloads...)
		// A second copy of anything would come before this.
		last := textOfSize(9)
		s.checkDelivered(0, last)
		onTunnel.expect(last)
	})
}

func TestAHostDaemonFollowsItsEntityOnATunnel(t *testing.T) {
	overlap(t)
	inTunDatapaths(t, func(t *testing.T, flag string) {
		isolate(t)
		gateway, laptop := newMachine(t), newMachine(t)
		crowd := gateway.newHost("lan", 1, 1500).simulator(0)
		r := gateway.serveBesideOthers("router", followedSpace, flag, "--iface", "lan,tun0")
		socket := runFolder(t) + "/host.sock"
		config := writeFile(t, t.TempDir(), "host.yaml", followedSpace)
		daemon := laptop.start("afsp", "daemon", "--insecure", "--iface", "tun0", "--config", config, "--socket", socket)
		t.Cleanup(func() { daemon.stop(syscall.SIGTERM) })
		daemon.await("signalling")

		laptopEnd := tunEnd{machine: laptop, name: "tun0", address: "10.8.0.2", beyond: []string{"10.9.0.0/16"}}
		joinByTun(tunEnd{machine: gateway, name: "tun0", address: "10.8.0.1"}, laptopEnd, true)
		eventually(t, "the note on a silent tunnel", func() bool { return r.hasNoteWith(silentTunnelNote) })
		receiver := laptop.simulatorOn("tun0", 3000).join(followedGroup)
		own := laptop.simulatorOn("tun0", 0)
		own.must(own.SetMulticastLoopback(false))
		laptop.start("afsp", "subscribe", "--socket", socket, "--space", "air", "--follow", "local", followedFilter).await("ready")

		flight := followedFlight{t: t, own: own, receiver: receiver, crowd: crowd}
		eventually(t, "filtering to start", func() bool { return !flight.reaches(0, 0) })
		own.send(followedGroup, followedState(1, 1, 0, 0, 0))
		eventually(t, "the filter to follow", func() bool { return flight.reaches(0, 0) && !flight.reaches(50_000, 0) })
		if r.hasNoteWith(silentTunnelNote) {
			t.Error(r.show("stats"))
		}
	})
}

const silentTunnelNote = "no neighbour answers on the tunnel"

func TestLoopbackIsRefusedAsAPort(t *testing.T) {
	serve := exec.Command("activerouter", "serve", "--insecure", "--iface", "lo")
	checkFails(t, serve, "2 lo is not an Ethernet interface or an IP tunnel")
}

// checkFarEnd checks that the hub takes site b's sender to be beyond that site's router, and not on the tunnel.
func (s *tunStar) checkFarEnd() {
	s.t.Helper()
	if routes := s.sites[0].show("routes"); !strings.Contains(routes, "10.8.1.2") {
		s.t.Error(routes)
	}
	if s.sites[0].hasNoteWith(silentTunnelNote) {
		s.t.Error(s.sites[0].show("stats"))
	}
}
