package signal_test

import (
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// expectTrunkTerms checks that the first router holds exactly these terms for the last one.
func (c *chain) expectTrunkTerms(want ...wire.Term) {
	c.t.Helper()
	got := slices.Sorted(slices.Values(c.trunkTerms()))
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		c.t.Errorf("at %v the trunk has %d terms, which are not the %d wanted", c.now, len(got), len(want))
	}
}

func TestAChangeTooLargeForMarginsGoesUpstreamWhole(t *testing.T) {
	c := newChain(t, merging)
	c.receiver.want(evenNumbers(0, 5000)...)
	c.settle()
	replacement := evenNumbers(10_000, 15_000)
	c.receiver.want(replacement...)
	c.advance(time.Second)
	c.expectTrunkTerms(replacement...)
}

// Each box is near enough to the other's last place to have come from there.
func TestAMarginFollowsTheNearestOfTwoOrigins(t *testing.T) {
	c := newChain(t, merging)
	still := box(5100, 6100)
	c.receiver.want(box(5000, 6000), still)
	c.advance(time.Second)
	c.receiver.want(box(5010, 6010), still)
	c.advance(time.Second)
	// Only a box that has moved before gets a margin, and that leads it in its direction of travel.
	c.receiver.want(box(5020, 6020))
	c.advance(time.Second)
	c.sender.expectReach(6100, trunkLAN)
	c.sender.expectReach(4900)
}

func TestARequestMadeDuringAChangeHasTheMarginsOfTheLast(t *testing.T) {
	c := newChain(t, merging)
	for low := uint64(5000); low <= 5030; low += 10 {
		c.receiver.want(box(low, low+1000))
		c.advance(time.Second)
	}
	before := c.trunkTerms()
	replacement := evenNumbers(100, 398)
	c.loses = func(m *message) bool { return m.from == c.receiver.node && m.Version != 0 }
	c.receiver.want(replacement...)
	c.settle()
	c.first.start()
	c.sender.announce(wire.Region{})
	c.advance(time.Second)
	c.expectTrunkTerms(before...)
	c.loses = func(*message) bool { return false }
	c.advance(time.Second)
	c.expectTrunkTerms(replacement...)
}

// The other router might be the one that forwards, and it would then pass the margin to the hosts.
func TestAStaticRequestHasNoMarginBesideAnotherRouter(t *testing.T) {
	c := newChain(t, merging)
	c.addRouter("beside", merging, nil, 2, 5)
	c.receiver.joined = true
	var exact wire.Term
	for low := uint64(5000); low <= 5100; low += 10 {
		exact = box(low, low+1000)
		terms := []wire.Term{exact}
		c.last.SetStatic([]signal.PortFilter{{Port: 1, Group: testenv.Group, Layout: layoutX, Terms: terms}})
		c.advance(time.Second)
	}
	c.expectTrunkTerms(exact)
}
