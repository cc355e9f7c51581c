package datapath

import (
	"net/netip"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/mcast"
)

func TestEachPortIsInOneHalfOfASplit(t *testing.T) {
	const portApart = 64
	from := netip.MustParseAddrPort("10.0.0.1:1")
	to := netip.MustParseAddrPort("239.1.1.1:4000")
	datagram := packet.Datagram(from, to, 1, []byte("payload"))[0]
	key := KeyOf(mcast.Flow{Source: from.Addr(), Group: to.Addr()}, 0)
	rest, apart := NewForwarder(nil), NewForwarder(nil)
	split := SplitOff(rest, portApart, apart)

	var rule Rule
	rule.Out.Add(1)
	rule.Out.Add(portApart)
	split.SetRule(key, &rule)
	for port, half := range map[int]*Forwarder{1: rest, portApart: apart} {
		var want filter.PortSet
		want.Add(port)
		if got := half.Decide(0, datagram, true).Out; got != want {
			t.Errorf("the half with port %d sends to %v", port, got)
		}
	}
	split.DeleteRule(key)
	if !rest.Decide(0, datagram, true).Unknown || !apart.Decide(0, datagram, true).Unknown {
		t.Error("a half has kept the rule")
	}
}
