package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// setCarrying reloads a site's router, with carry_ttl1 set on every port or on none.
func (s *tunStar) setCarrying(number int, carries bool) {
	s.t.Helper()
	site := s.sites[number]
	config := fmt.Sprintf(tunSiteConfig, 'a'+number) + "ports:\n"
	for port := range strings.SplitSeq(site.Args[slices.Index(site.Args, "--iface")+1], ",") {
		config += fmt.Sprintf("  - {name: %s, carry_ttl1: %t}\n", port, carries)
	}
	path := site.Args[slices.Index(site.Args, "--config")+1]
	site.sender.must(os.WriteFile(path, []byte(config), 0o600))
	site.sender.must(site.Process.Signal(syscall.SIGHUP))
	site.await("reloaded the config")
}

// checkStaysHome has site b send with a TTL that must run out. A datagram with a usual TTL follows it.
func (s *tunStar) checkStaysHome(ttl int) {
	s.t.Helper()
	sender := s.sites[1].sender
	sender.must(sender.SetMulticastTTL(ttl)).send(textGroup, textOfSize(20))
	sender.must(sender.SetMulticastTTL(16))
	s.checkDelivered(1, textOfSize(21))
}

func TestTTL1IsCarriedRoundARingOnlyWhileItsKeyIsSet(t *testing.T) {
	overlap(t)
	inTunDatapaths(t, func(t *testing.T, flag string) {
		s := startTunSites(t, flag, "lan,tun1,tun2", "lan,tun0,tun3", "lan,tun0,tun3")
		b := tunEnd{machine: s.sites[1].gateway, name: "tun3", address: "10.8.3.1"}
		c := tunEnd{machine: s.sites[2].gateway, name: "tun3", address: "10.8.3.2", beyond: []string{"10.9.1.0/24"}}
		joinByTun(b, c, false)
		s.awaitNeighbours()
		sendWithTTL1 := func(from int) *simulator {
			sender := s.sites[from].sender
			return sender.must(sender.SetMulticastTTL(1))
		}

		sendWithTTL1(1).send(textGroup, textOfSize(8))
		eventually(t, "a note that names the key", func() bool {
			return s.sites[1].hasNoteWith(`set "carry_ttl1: true" on the port lan`)
		})
		for number := range s.sites {
			s.setCarrying(number, true)
		}
		// Sites a and c have not sent before, so their first datagrams make their rules.
		for from := range s.sites {
			sendWithTTL1(from)
			s.checkDelivered(from, textOfSize(144), textOfSize(8192))
		}
		s.awaitFilterFor(0, 1)
		s.awaitFilterFor(1, 2)
		for _, site := range s.sites {
			if site.hasNoteWith("TTL 1") {
				t.Error(site.show("stats"))
			}
		}
		// This has TTL 1 when it reaches the next router, which is not its first hop.
		s.checkStaysHome(2)
		s.setCarrying(1, false)
		s.checkStaysHome(1)
		s.checkNothingIsLeft()
	})
}

// awaitFilterFor waits until what one site sends, and another does not want, reaches none of the latter's ports.
func (s *tunStar) awaitFilterFor(from, to int) {
	s.t.Helper()
	heard := func() uint64 {
		s.awaitIdle()
		stats := s.sites[to].stats()
		return stats.Forwarded + stats.Drops.Filtered + stats.Drops.WrongPort
	}
	eventually(s.t, "the filter to reach the sender's site", func() bool {
		before := heard()
		unwanted := string(rune('a'+to)) + textOfSize(20)
		s.sites[from].sender.send(textGroup, unwanted)
		s.sites[len(s.sites)-from-to].receiver.expect(unwanted)
		time.Sleep(20 * time.Millisecond)
		return heard() == before
	})
}

func TestTTL1ArrivesOnceByTwoGatewaysOnOneLAN(t *testing.T) {
	overlap(t)
	inTunDatapaths(t, func(t *testing.T, flag string) {
		isolate(t)
		config := fmt.Sprintf(tunSiteConfig, 'a') + "ports: [{name: lan, carry_ttl1: true}]\n"
		lan, far := newMachine(t), newMachine(t)
		lan.ip("link add eth0 up type bridge mcast_snooping 0", "address add 10.9.1.9/24 dev eth0")
		farReceiver := far.newHost("lan", 2, 1500).simulator(4000).join(textGroup)
		routers := []servedRouter{far.serveBesideOthers("far", config, flag, "--iface", "lan,tun1,tun2")}
		for i := 1; i <= 2; i++ {
			gateway := newMachine(t)
			lan.ip(fmt.Sprintf("link add port%d index 10%[1]d up master eth0 type veth peer lan netns %s", i, gateway.path()))
			gateway.ip(fmt.Sprintf("address add 10.9.1.%d/24 dev lan", i), "link set lan up")
			farEnd := tunEnd{machine: far, name: fmt.Sprint("tun", i), address: fmt.Sprintf("10.8.%d.1", i)}
			farEnd.beyond = []string{fmt.Sprint("10.9.1.0/24 metric ", i)}
			joinByTun(farEnd, tunEnd{machine: gateway, name: "tun0", address: fmt.Sprintf("10.8.%d.2", i)}, false)
			routers = append(routers, gateway.serveBesideOthers(fmt.Sprint(i), config, flag, "--iface", "lan,tun0"))
		}
		for _, r := range routers {
			r.awaitTunNeighbours()
		}
		sender := lan.simulatorOn("eth0", 0)
		nearReceiver := lan.simulator(4000).join(textGroup)
		sender.must(sender.SetMulticastTTL(1))
		for range 50 {
			payload := textOfSize(1400)
			sender.send(textGroup, payload)
			farReceiver.expect(payload)
			nearReceiver.expect(payload)
		}
	})
}
