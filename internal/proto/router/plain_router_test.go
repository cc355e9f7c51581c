package router_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

var plainRouting = signal.Filtering{Strategy: signal.None}

// routeUnicast is an intercept that carries a unicast message to the LAN of its destination.
func (f *fabric) routeUnicast(_ *fabricRouter, lan int, m packet.Control) bool {
	destinationLAN := int(m.Destination.As4()[2])
	if m.Destination.IsMulticast() || destinationLAN == lan {
		return false
	}
	m.TTL--
	f.transmit(nil, destinationLAN, m)
	if f.host != nil {
		f.host.overhear(f.now, destinationLAN, m)
	}
	return true
}

// announceSender makes the fabric's host the sender, with a daemon that sends Paths.
func (f *fabric) announceSender(region wire.Region) {
	h := &fabricHost{lan: 0, address: sender}
	prefix := netip.PrefixFrom(sender, 24)
	h.Host = signal.NewHost(f.now, &h.outbox, seed.Stream(1, "sender"), auth.NewRing(nil), prefix, func(error) {})
	h.Announce(f.now, testenv.Group, region)
	f.host = h
}

// The router upstream could restart unheard, and would then let a stray datagram by with no withdrawal.
func TestARegionIsNotReliedOnBeyondAPlainRouter(t *testing.T) {
	cooperating := signal.Filtering{Strategy: signal.Cooperative}
	for middle, wantReliance := range map[signal.Filtering]bool{cooperating: true, plainRouting: false} {
		f := &fabric{t: t, now: time.Second}
		f.intercept = f.routeUnicast
		first := f.addRouter(cooperating, nil, 0, 1)
		last := f.addRouter(cooperating, f.addRouter(middle, first, 1, 2), 2, 3, 4)
		// The second port's filter leaves the first something to test.
		const secondPort = "  - {port: c, space: s, filter: x == 50}\n"
		last.configure(lineSpace + receiversOn("b", "x == 5", "x == 200") + secondPort)
		f.announceSender(wire.Region{Layout: wire.NewLayout(line, false), Box: terms(t, line, "x < 100")[0]})
		f.wait(5 * time.Second)

		f.expect(5, 1, 2, 3)
		verdict := last.Decide(0, datagram(testenv.Group, 200), true)
		relies := !verdict.Out.Has(1)
		if relies != wantReliance {
			t.Errorf("behind a router with the strategy %v, reliance on the region is %v", middle.Strategy, relies)
		}
	}
}
