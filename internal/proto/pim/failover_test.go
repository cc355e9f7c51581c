package pim_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/proto/pim"
)

// standby is another way to the source, on port 2.
var standby = netip.MustParseAddr("10.0.2.1")

// forkedNetwork has a member on port 1, and a second route of some cost through standby.
func forkedNetwork(t *testing.T, cost int, neighbours ...netip.Addr) *network {
	n := startedNetwork(t, neighbours...)
	n.router.Alternatives = func(netip.Addr) []pim.RPF { return []pim.RPF{n.route, pim.NewRPF(2, standby, cost, 24)} }
	n.setMemberPorts(1)
	return n
}

func (n *network) expectUpstream(want netip.Addr) {
	n.t.Helper()
	if route, _ := n.router.Route(flow); route.Upstream != want {
		n.t.Fatalf("at %v, the upstream neighbour is %v, want %v", n.now, route.Upstream, want)
	}
}

// answerGrafts makes a neighbour acknowledge one in every few of its grafts. It returns a count of them all.
func (n *network) answerGrafts(neighbour netip.Addr, every int) *int {
	grafts := new(int)
	n.afterTimers = func() {
		for _, graft := range n.takeSent(pim.TypeGraft) {
			if graft.Upstream != neighbour || len(graft.Joins) == 0 {
				continue
			}
			*grafts++
			if *grafts%every == 0 {
				n.receive(neighbour, joining(pim.TypeGraftAck, ourAddress(portOf(neighbour))))
			}
		}
	}
	return grafts
}

func TestAFlowLeavesASilentNextHopAndStaysAway(t *testing.T) {
	for name, neighbours := range map[string][]netip.Addr{"known": {upstream, standby}, "never heard": {standby}} {
		t.Run(name, func(t *testing.T) {
			n := forkedNetwork(t, ourCost, neighbours...)
			n.answerGrafts(standby, 1)
			n.data(2)
			n.wait(3500 * time.Millisecond)
			n.expectUpstream(upstream)
			n.wait(time.Second)
			n.expectUpstream(standby)

			n.receive(upstream, hello(2))
			n.router.RoutesChanged(n.now)
			n.wait(time.Minute)
			n.expectUpstream(standby)

			n.answerGrafts(upstream, 1)
			n.wait(4500 * time.Millisecond)
			n.expectUpstream(upstream)
		})
	}
}

func TestANextHopThatAnswersGraftsIsKept(t *testing.T) {
	n := forkedNetwork(t, ourCost, upstream, standby)
	grafts := n.answerGrafts(upstream, 1)
	n.data(0)
	n.wait(time.Minute)
	if *grafts > 60 {
		t.Errorf("a minute took %d probes", *grafts)
	}
	n.answerGrafts(upstream, 13)
	for range 60 {
		n.wait(time.Second)
		n.expectUpstream(upstream)
	}
}

func TestOnlyAWantedFlowWithAnAlternativeIsProbed(t *testing.T) {
	lone := startedNetwork(t, upstream, standby)
	unwanted := forkedNetwork(t, ourCost, upstream)
	unwanted.setMemberPorts()
	for _, n := range []*network{lone, unwanted} {
		n.data(0)
		n.wait(time.Minute)
		if grafts := n.takeSent(pim.TypeGraft); len(grafts) > 0 {
			t.Errorf("the router sent %d probes", len(grafts))
		}
	}
}

func TestASilentNextHopIsKeptUntilAnotherSaysHello(t *testing.T) {
	n := forkedNetwork(t, ourCost, upstream)
	n.data(0)
	n.wait(time.Minute)
	n.expectUpstream(upstream)
	n.receive(standby, hello(1))
	n.wait(time.Second)
	n.expectUpstream(standby)
}

func TestABackupThatBringsNoDataIsLeftWhenTheNextHopReturns(t *testing.T) {
	n := forkedNetwork(t, ourCost+1, upstream, standby)
	n.answerGrafts(standby, 1)
	n.data(0)
	n.wait(5 * time.Second)
	n.expectUpstream(standby)
	n.receive(upstream, hello(2))
	n.expectUpstream(upstream)
}

func TestAnAssertsLoserReplacesOnlyASilentWinner(t *testing.T) {
	loser := netip.MustParseAddr("10.0.0.2")
	n := startedNetwork(t, upstream, loser)
	n.setMemberPorts(1)
	n.data(0)
	n.receive(upstream, assert(1))
	grafts := n.answerGrafts(upstream, 1)
	n.receive(loser, assert(2))
	n.wait(time.Minute)
	n.expectUpstream(upstream)
	if *grafts != 1 {
		t.Errorf("a live winner got %d probes, want 1", *grafts)
	}
	n.afterTimers = func() {}
	n.receive(loser, assert(2))
	n.wait(3900 * time.Millisecond)
	n.expectUpstream(loser)
}

func TestAGraftThatStaysUnansweredBringsAHello(t *testing.T) {
	hellosAfter := func(memberPorts ...int) int {
		n := startedNetwork(t, upstream)
		n.data(0)
		n.wait(time.Minute)
		n.outbox.Take()
		n.setMemberPorts(memberPorts...)
		n.wait(2 * time.Second)
		return len(n.takeSent(pim.TypeHello))
	}
	if extra := hellosAfter(1) - hellosAfter(); extra != 1 {
		t.Errorf("2 s of grafts brought %d hellos, want 1", extra)
	}
}
