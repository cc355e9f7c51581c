package pim_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/proto/pim"
)

// Port 1 has a router with a better route to the source, and one that gets the flow by that LAN.
var (
	assertWinner = netip.MustParseAddr("10.0.1.8")
	lanReceiver  = netip.MustParseAddr("10.0.1.2")
)

// mistakenNetwork has lost the assert on port 1, and has just asserted in answer to a graft from there.
// The winner answers every probe.
func mistakenNetwork(t *testing.T) *network {
	n := startedNetwork(t, upstream, assertWinner, lanReceiver)
	n.afterTimers = func() {
		for _, graft := range n.takeSent(pim.TypeGraft) {
			if graft.Upstream == assertWinner {
				n.receive(assertWinner, pim.Message{Type: pim.TypeGraftAck, Upstream: ourAddress(1)})
			}
		}
	}
	n.data(0)
	n.receive(assertWinner, assert(ourCost-1))
	n.receive(lanReceiver, joining(pim.TypeGraft, ourAddress(1)))
	return n
}

func (n *network) expectForwardingToLAN(want bool) {
	n.t.Helper()
	route, _ := n.router.Route(flow)
	if route.Out.Has(1) != want {
		n.t.Fatalf("at %v, forwarding to port 1 is %v, want %v", n.now, !want, want)
	}
}

// The winner's route has become worse, and its cancellation was lost. Our assert beats it, so it defers and prunes.
func TestALoserTakesOverFromAWinnerThatDoesNotAnswerItsAssert(t *testing.T) {
	n := mistakenNetwork(t)
	n.receive(assertWinner, prune(ourAddress(1)))
	n.wait(time.Second - time.Millisecond)
	n.expectForwardingToLAN(false)
	n.wait(time.Millisecond)
	n.expectForwardingToLAN(true)
	n.wait(time.Minute)
	n.expectForwardingToLAN(true)
}

func TestALoserKeepsDeferringToAWinnerThatAnswersItsAssert(t *testing.T) {
	n := mistakenNetwork(t)
	n.receive(assertWinner, assert(ourCost-1))
	n.wait(time.Minute)
	n.expectForwardingToLAN(false)
}
