package main

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
)

// vpnQuietTime is how long a test waits for a packet that should not come.
const vpnQuietTime = 200 * time.Millisecond

// No site wants an entity over Lugano.
var vpnFarAway = geo.Position{Lat: 46.004, Lon: 8.911}

// The sizes are: a plain Entity State; one that fits Ethernet but not WireGuard; one with the most variable
// parameters; and the largest PDU that DIS allows.
var vpnPDUSizes = []int{dis.EntityStateSize, 1456, 4224, 8192}

// A sentPDU is a broadcast, and the sites that should get it.
type sentPDU struct {
	label    string
	bytes    []byte
	from     *vpnSite
	wantedBy []*vpnSite
}

func (p sentPDU) String() string {
	var numbers []int
	for _, site := range p.wantedBy {
		numbers = append(numbers, site.number)
	}
	return fmt.Sprintf("%s, of %d bytes, from site %d for sites %v", p.label, len(p.bytes), p.from.number, numbers)
}

func (p sentPDU) hasArrived() bool {
	return !slices.ContainsFunc(p.wantedBy, func(site *vpnSite) bool { return !site.heard.has(p.label) })
}

func (s *vpnStar) send(from *vpnSite, at geo.Position, size int, wantedBy ...*vpnSite) sentPDU {
	s.t.Helper()
	label, pdu := s.newLabelledPDU(at, size)
	from.broadcast(pdu)
	return sentPDU{label: label, bytes: pdu, from: from, wantedBy: wantedBy}
}

func (s *vpnStar) awaitArrival(sent ...sentPDU) {
	s.t.Helper()
	for _, pdu := range sent {
		eventually(s.t, pdu.String(), pdu.hasArrived)
	}
}

// mustReachByTunnel reports whether a gateway is on the way from a PDU's sender to a site that wants it.
func (s *vpnStar) mustReachByTunnel(pdu sentPDU, site *vpnSite) bool {
	if site == pdu.from {
		return false
	}
	if site == s.sites[0] {
		return slices.ContainsFunc(pdu.wantedBy, func(wanting *vpnSite) bool { return wanting != pdu.from })
	}
	return slices.Contains(pdu.wantedBy, site)
}

// faultsOf says how the PDUs' deliveries, and their ways through the tunnels, differ from the right ones.
func (s *vpnStar) faultsOf(sent []sentPDU) (faults []string) {
	for _, pdu := range sent {
		for _, site := range s.sites {
			var want []string
			// A simulator hears its own broadcast once, from its own machine.
			if site == pdu.from || slices.Contains(pdu.wantedBy, site) {
				want = []string{string(pdu.bytes)}
			}
			if got := site.heard.with(pdu.label); !slices.Equal(got, want) {
				faults = append(faults,
					fmt.Sprintf("%v: site %d got %d copies, want %d unchanged", pdu, site.number, len(got), len(want)))
			}
			if site.tunnelled.has(pdu.label) != s.mustReachByTunnel(pdu, site) {
				faults = append(faults, fmt.Sprintf("%v: %d of its packets came through a tunnel to site %d",
					pdu, len(site.tunnelled.with(pdu.label)), site.number))
			}
		}
	}
	return faults
}

// checkExactDelivery waits for the wanted PDUs, and then for any that should not come.
func (s *vpnStar) checkExactDelivery(sent []sentPDU) {
	s.t.Helper()
	s.awaitArrival(sent...)
	time.Sleep(vpnQuietTime)
	if faults := s.faultsOf(sent); len(faults) > 0 {
		const mostShown = 20
		for _, fault := range faults[:min(len(faults), mostShown)] {
			s.t.Error(fault)
		}
		s.t.Fatalf("%d faults in all", len(faults))
	}
}

// sendFrom broadcasts one entity that is far from every site, and one near each.
func (s *vpnStar) sendFrom(from *vpnSite, size int) []sentPDU {
	s.t.Helper()
	sent := []sentPDU{s.send(from, vpnFarAway, size)}
	for _, site := range s.sites {
		sent = append(sent, s.send(from, site.airport, size, site))
	}
	return sent
}

// awaitFiltering probes until the tunnels carry just what is wanted. A new sender's first datagrams go everywhere.
func (s *vpnStar) awaitFiltering() {
	s.t.Helper()
	eventually(s.t, "the sites to filter for each other", func() bool {
		var probes []sentPDU
		for _, from := range s.sites {
			probes = append(probes, s.sendFrom(from, dis.EntityStateSize)...)
		}
		time.Sleep(vpnQuietTime)
		return len(s.faultsOf(probes)) == 0
	})
}

func (s *vpnStar) checkEverySize() {
	s.t.Helper()
	var sent []sentPDU
	for _, size := range vpnPDUSizes {
		for _, from := range s.sites {
			sent = append(sent, s.sendFrom(from, size)...)
			// A VPN's own socket has little room, so a burst could be lost there.
			s.awaitArrival(sent...)
		}
	}
	s.checkExactDelivery(sent)
}

// remakeTunnel deletes both ends of a site's tunnel, and makes them again. The routers are left running.
func (s *vpnStar) remakeTunnel(spoke *vpnSite) {
	s.t.Helper()
	spokeEnd := spoke.ends[0]
	spokeEnd.remove()
	spokeEnd.peer.remove()
	s.vpn.start(spokeEnd.peer)
	s.vpn.start(spokeEnd)
}

func checkSitesOverVPN(t *testing.T, vpn vpnProgram, siteCount int) {
	t.Helper()
	for _, datapath := range []string{"userspace", "ebpf"} {
		t.Run(datapath, func(t *testing.T) {
			t.Parallel()
			star := newVPNStar(t, vpn, siteCount)
			star.serve(datapath, "merge")
			star.awaitFiltering()
			star.checkEverySize()

			t.Log("deleting the tunnel of the site behind the firewall, and making it again")
			star.remakeTunnel(star.sites[siteCount-1])
			star.awaitFiltering()
			star.checkEverySize()
		})
	}
}

func TestThreeSitesExchangeBroadcastsOverWireGuard(t *testing.T) {
	t.Parallel()
	checkSitesOverVPN(t, wireGuardGo{}, 3)
}

func TestTwoSitesExchangeBroadcastsOverOpenVPN(t *testing.T) {
	t.Parallel()
	checkSitesOverVPN(t, openVPN{}, 2)
}
