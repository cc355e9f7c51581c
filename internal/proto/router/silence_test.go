package router_test

import (
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// kill stops a router's control plane, and its forwarding.
func (f *fabric) kill(dead *fabricRouter) {
	f.routers = slices.DeleteFunc(f.routers, func(r *fabricRouter) bool { return r == dead })
}

// A fabricHost is a host that signals on one LAN of a fabric.
type fabricHost struct {
	*signal.Host
	lan          int
	address      netip.Addr
	outbox       packet.Outbox
	subscription *signal.Subscription
}

func (f *fabric) addHost(lan int) {
	h := &fabricHost{lan: lan, address: address(lan, 99)}
	prefix := netip.PrefixFrom(h.address, 24)
	h.Host = signal.NewHost(f.now, &h.outbox, seed.Stream(1, "host"), auth.NewRing(f.keys), prefix, func(error) {})
	f.host = h
	f.wait(2 * time.Second)
	var err error
	h.subscription, err = h.Subscribe(testenv.Group, wire.NewLayout(line, false))
	if err != nil {
		f.t.Fatal(err)
	}
}

// runHost gives the host its turn, and returns the time of its next.
func (f *fabric) runHost() time.Duration {
	f.host.Advance(f.now)
	f.host.Flush(f.now)
	next := f.host.Next()
	for _, m := range f.host.outbox.Take() {
		f.transmit(nil, f.host.lan, m)
		next = f.now
	}
	return next
}

func (h *fabricHost) overhear(now time.Duration, lan int, m packet.Control) {
	isForHost := m.Destination == h.address || m.Destination.IsMulticast()
	if lan == h.lan && m.Protocol == packet.ProtoRSVP && isForHost {
		_ = h.Receive(now, packet.ControlOf(0, m.Encode()))
	}
}

// expectReady changes the host's filter, which must come into force within a range of times.
func (f *fabric) expectReady(expression string, soonest, latest time.Duration) {
	f.t.Helper()
	start := f.now
	isReady := false
	f.host.Change(f.host.subscription, terms(f.t, line, expression), func(err error) { isReady = err == nil })
	for !isReady && f.now-start < time.Minute {
		f.wait(10 * time.Millisecond)
	}
	if took := f.now - start; took < soonest || took > latest {
		f.t.Errorf("%q took %v to be ready, want %v to %v", expression, took, soonest, latest)
	}
}

func TestAHostGivesUpOnASilentRouterIfAnotherForwards(t *testing.T) {
	for _, victim := range []int{0, 1} {
		f := &fabric{t: t}
		first := f.addRouter(merging, nil, 0, 1)
		pair := []*fabricRouter{f.addRouter(merging, first, 1, 2), f.addRouter(merging, first, 1, 2)}
		f.addHost(2)
		f.expectReady("x < 10", 0, time.Second)
		f.discoverSender()
		f.kill(pair[victim])
		f.expectReady("x < 20", 3500*time.Millisecond, 4500*time.Millisecond)
		f.expect(15, 1, 2)
		f.expectReady("x < 30", 0, 100*time.Millisecond)
		f.expect(25, 1, 2)
		f.expect(35)
	}
}

func TestAHostWaitsForASilentRouterThatTheOtherDependsOn(t *testing.T) {
	f := &fabric{t: t}
	first := f.addRouter(merging, nil, 0, 1)
	f.addRouter(merging, first, 1, 2)
	f.addHost(1)
	f.expectReady("x < 10", 0, time.Second)
	f.discoverSender()
	f.kill(first)
	f.expectReady("x < 20", 25*time.Second, 36*time.Second)
}

func TestASilentRoutersPortOpensBeforeAnyoneForgetsIt(t *testing.T) {
	f := &fabric{t: t}
	last := f.addRouter(merging, f.addRouter(merging, nil, 0, 1), 1, 2)
	last.configure(lineSpace + receiversOn("b", "x < 10"))
	f.discoverSender()
	f.wait(time.Minute)
	f.expect(30)
	f.kill(last)
	f.wait(16 * time.Second)
	f.expect(30, 1)
	f.routers = append(f.routers, last)
	f.wait(time.Second)
	f.expect(30)
}

func TestARouterBehindADeadAssertWinnerFollowsTheLoser(t *testing.T) {
	f := &fabric{t: t}
	f.addRouter(merging, nil, 0, 1)
	winner := f.addRouter(merging, nil, 0, 1)
	f.addRouter(merging, winner, 1, 2).configure(lineSpace + receiversOn("b", "x < 10"))
	f.discoverSender()
	f.expect(3, 1, 2)
	f.kill(winner)
	f.wait(5 * time.Second)
	f.expect(3, 1, 2)
	f.expect(30)
}
