package router_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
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

// A host's request holds for every sender. A router beside that host can ask for a sender only after its Path.
func TestAPortToAPlainRouterStaysOpenUntilTheSendersPathIsAnswered(t *testing.T) {
	f := &fabric{t: t, now: time.Second}
	f.intercept = f.routeUnicast
	upper := f.addRouter(merging, f.addRouter(plainRouting, nil, 0, 1), 1, 2)
	lower := f.addRouter(merging, f.addRouter(plainRouting, upper, 2, 3), 3, 4)
	allSignal := strings.Replace(lineSpace, "name: s,", "name: s, unsignalled: none,", 1)
	lower.configure(allSignal + receiversOn("b", "x == 30"))
	f.requestThroughTunnel(3, address(2, upper.number), "x == 5")
	f.discoverSender()

	f.expect(30, 1, 2, 3, 4)
	notes := upper.node.Filters(nil)[0].Notes
	if !hasNoteWith(notes, "until its Path has come") {
		t.Errorf("the notes are %q", notes)
	}

	f.announceSender(wire.Region{})
	f.wait(249 * time.Millisecond)
	f.expect(20, 1, 2, 3)
	f.wait(2 * time.Millisecond)
	f.expect(20, 1)
	f.expect(30, 1, 2, 3, 4)
}

// requestThroughTunnel adds a host that holds a request at a router beyond a plain one, as another sender's Path
// would make it do.
func (f *fabric) requestThroughTunnel(lan int, hop netip.Addr, expression string) {
	h := &fabricHost{lan: lan, address: address(lan, 99)}
	prefix := netip.PrefixFrom(h.address, 24)
	h.Host = signal.NewHost(f.now, &h.outbox, seed.Stream(1, "host"), auth.NewRing(nil), prefix, func(error) {})
	f.host = h
	subscription, err := h.Subscribe(testenv.Group, wire.NewLayout(line, true))
	if err != nil {
		f.t.Fatal(err)
	}
	h.Change(subscription, terms(f.t, line, expression), func(error) {})
	path := wire.Message{Type: rsvp.Path, Session: testenv.Group, Sender: sender.Next(), Hop: hop, Refresh: time.Minute}
	const ttl = 60
	h.overhear(f.now, lan, packet.Control{
		Source:      path.Sender,
		Destination: testenv.Group.Addr(),
		Protocol:    packet.ProtoRSVP,
		TTL:         ttl,
		Body:        path.Encode(ttl),
	})
	f.wait(time.Second)
}
