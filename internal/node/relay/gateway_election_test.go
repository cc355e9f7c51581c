package relay

import (
	"net/netip"
	"testing"
)

var electedGroup = netip.MustParseAddrPort("239.1.2.3:3000")

func electionAt(address string) *gatewayElection {
	return newGatewayElection(electedGroup, electedGroup.Port(), netip.MustParseAddr(address))
}

func TestCopiesGoOnTheWireOnlyForWhoeverIsNoLiveGateway(t *testing.T) {
	working, spare := electionAt("10.0.0.1"), electionAt("10.0.0.2")
	listeners := []netip.Addr{spare.own}
	working.hearGateway(beaconGap, spare.tickFor(beaconGap, nil, false))
	spare.hearGateway(silence, working.tickFor(silence, listeners, false))
	if want := (duty{role: StandingBy, speaker: working.own}); spare.duty != want {
		t.Errorf("got %+v, want %+v", spare.duty, want)
	}
	spare.hearGateway(2*silence, working.tickFor(2*silence, listeners, false))
	if !working.duty.isOnWire || !spare.duty.isOnWire {
		t.Errorf("beside a router whose beacons have stopped: %+v and %+v", working.duty, spare.duty)
	}
}

func FuzzAGatewayStandsByOnlyForAnother(f *testing.F) {
	f.Add(electionAt("10.0.0.1").tickFor(silence, nil, false))
	f.Add(electionAt("10.0.0.2").tickFor(silence, nil, true))
	f.Fuzz(func(t *testing.T, beacon []byte) {
		e := electionAt("10.0.0.2")
		e.hearGateway(0, beacon)
		if e.duty.role == Working || e.duty.speaker == e.own {
			t.Errorf("got %+v", e.duty)
		}
	})
}
