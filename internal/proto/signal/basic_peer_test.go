package signal_test

import (
	"encoding/binary"
	"math"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

var (
	entityStates = wire.NewLayout(filter.DIS(), false)
	allPDUs      = wire.NewLayout(spaces.AllPDUs(), false)
)

// playBasic makes the router that basic points to, if any, behave as a basic one. Its messages lose all that is
// extended, and the test fails if it is sent what it would refuse.
func (n *network) playBasic(basic **testRouter) {
	n.onMessage = func(m *message, _ bool) {
		r := *basic
		if r == nil {
			return
		}
		if m.from == r.node {
			m.Extended = false
			m.StopsAt = netip.Addr{}
			m.packet.Body = m.Encode(m.packet.TTL)
			return
		}
		port := slices.Index(r.lans, m.lan)
		if port < 0 || m.packet.Destination != r.address(port) {
			return
		}
		isKnown := m.Layout == "" || m.Layout == entityStates
		var parsed wire.Parsed
		for _, term := range m.AddTerms {
			term.Parse(&parsed)
			isDerived := func(side filter.Range) bool { return side.Dim >= len(filter.DIS().Dimensions()) }
			isKnown = isKnown && !slices.ContainsFunc(parsed.Box, isDerived) && len(parsed.Program) == 0
		}
		if !isKnown || m.StopsAt.IsValid() {
			n.t.Errorf("%s is sent what it does not know: %+v", r.name, m.Message)
		}
	}
}

// A pdu is a PDU on the equator, whose y is so many metres. It is at all zeros if y is 0.
type pdu struct {
	kind, exercise byte
	y              float64
}

const entityStatePDU, signalPDU = 1, 26

func (p pdu) reaches(c *chain, lan int) bool {
	payload := make([]byte, 144)
	copy(payload, []byte{7, p.exercise, p.kind, 1})
	binary.BigEndian.PutUint16(payload[8:], uint16(len(payload)))
	if p.y != 0 {
		binary.BigEndian.PutUint64(payload[48:], math.Float64bits(6_378_137))
		binary.BigEndian.PutUint64(payload[56:], math.Float64bits(p.y))
	}
	sent := packet.Datagram(netip.AddrPortFrom(c.sender.address(0), 1), testenv.Group, 0, payload)[0]
	crossesTrunk := c.first.verdict(sent).Out.Has(1)
	return crossesTrunk && (lan == trunkLAN || c.last.verdict(sent).Out.Has(slices.Index(c.last.lans, lan)))
}

func (c *chain) expectPDUs(lan int, want map[pdu]bool) {
	c.t.Helper()
	for p, reaches := range want {
		if p.reaches(c, lan) != reaches {
			c.t.Errorf("that %+v reaches LAN %d is not %v", p, lan, reaches)
		}
	}
}

// inExercise returns a term that also needs the exercise to be 1.
func inExercise(term wire.Term) wire.Term {
	const exercise = 6
	var parsed wire.Parsed
	term.Parse(&parsed)
	parsed.Box, _ = parsed.Box.Intersect(filter.Box{{Dim: exercise, Low: 1, High: 1}})
	return parsed.Encode()
}

func yBetween1000And2000() wire.Term {
	low, _ := filter.F64.Key(math.Float64bits(1000))
	high, _ := filter.F64.Key(math.Float64bits(2000))
	return (&wire.Parsed{Term: vm.Term{Box: filter.Box{{Dim: 1, Low: low, High: high}}}}).Encode()
}

func TestABasicRouterIsAskedForASuperset(t *testing.T) {
	for name, test := range map[string]struct {
		layout wire.Layout
		term   wire.Term
		// basic is what passes a basic router.
		basic map[pdu]bool
	}{
		"over": {entityStates, groundBall(1500, 500), map[pdu]bool{{entityStatePDU, 1, 9000}: true}},
		"all PDUs": {allPDUs, yBetween1000And2000(), map[pdu]bool{
			{entityStatePDU, 1, 0}: true, {entityStatePDU, 1, 9000}: false, {signalPDU, 2, 0}: true,
		}},
		"fragments": {entityStates.WithFragments(true), yBetween1000And2000(), nil},
	} {
		for _, lan := range []int{trunkLAN, 2} {
			t.Run(name, func(t *testing.T) {
				c := newChain(t, merging)
				router, port := c.first, 1
				if lan != trunkLAN {
					router = c.last
				}
				var basic *testRouter
				c.playBasic(&basic)
				c.receiver.layout = test.layout
				c.receiver.want(inExercise(test.term))
				c.settle()
				// The router is downgraded, and then upgraded again.
				for _, basic = range []*testRouter{router, nil} {
					router.start()
					c.advance(2 * time.Second)
					c.expectPDUs(2, map[pdu]bool{{entityStatePDU, 1, 1500}: true, {entityStatePDU, 2, 1500}: false})
					var want netip.Addr
					if basic != nil {
						want = router.address(port)
						c.expectPDUs(lan, test.basic)
					} else {
						c.expectPDUs(trunkLAN, map[pdu]bool{{entityStatePDU, 1, 9000}: false})
					}
					if got, _ := c.receiver.FilteringStopsAt(testenv.Group); got != want {
						t.Errorf("filtering stops at %v, want %v", got, want)
					}
					c.receiver.answers = nil
					c.receiver.want(inExercise(test.term))
					c.settle()
					if !slices.Equal(c.receiver.answers, []error{nil}) {
						t.Errorf("the program is told %v", c.receiver.answers)
					}
				}
			})
		}
	}
}

func TestLayoutsThatClassifyMoreOrLessShareASession(t *testing.T) {
	for _, strategy := range []signal.Strategy{signal.Merge, signal.Cooperative} {
		c := newChain(t, signal.Filtering{Strategy: strategy})
		c.onReport = func(from *node, text string) {
			if text != "tells its program: in force" {
				t.Errorf("%s %s", from.name, text)
			}
		}
		all := c.addHost("all", 3)
		fragments := c.addHost("fragments", 4)
		c.receiver.layout = entityStates
		all.layout = allPDUs
		fragments.layout = entityStates.WithFragments(true)
		for _, h := range []*testHost{c.receiver, all, fragments} {
			h.want(inExercise(yBetween1000And2000()))
			c.advance(time.Second)
		}
		want := map[pdu]bool{
			{entityStatePDU, 1, 1500}: true, {entityStatePDU, 1, 9000}: false,
			{signalPDU, 1, 0}: true, {signalPDU, 2, 0}: true,
		}
		c.expectPDUs(2, want)
		c.expectPDUs(4, want)
		c.expectPDUs(3, map[pdu]bool{{signalPDU, 1, 0}: true, {signalPDU, 2, 0}: false, {entityStatePDU, 1, 0}: true})

		all.unsubscribe()
		c.advance(time.Second)
		want[pdu{entityStatePDU, 1, 0}] = false
		c.expectPDUs(2, want)
	}
}

func TestARegionHidesNoBoxFromAPDUWithoutAPosition(t *testing.T) {
	c := newChain(t, signal.Filtering{Strategy: signal.Cooperative})
	c.receiver.layout = allPDUs
	c.receiver.want(yBetween1000And2000())
	far, _ := filter.F64.Key(math.Float64bits(5000))
	region := wire.Parsed{Term: vm.Term{Box: filter.Box{{Dim: 1, Low: far, High: filter.Unbounded}}}}
	c.sender.announce(wire.Region{Layout: allPDUs, Box: region.Encode()})
	c.advance(time.Second)
	c.expectPDUs(2, map[pdu]bool{{signalPDU, 1, 0}: true})
}

func TestABudgetKeepsDerivedBoundsAndPDUsWithoutThem(t *testing.T) {
	c := newChain(t, signal.Filtering{Strategy: signal.Merge, Budget: 1})
	c.receiver.layout = allPDUs
	c.receiver.want(groundBall(1500, 500), groundBall(5500, 500))
	c.advance(time.Second)
	c.expectPDUs(trunkLAN, map[pdu]bool{{entityStatePDU, 1, 3500}: true, {entityStatePDU, 1, 9000}: false})
	c.expectPDUs(2, map[pdu]bool{
		{entityStatePDU, 1, 5500}: true, {entityStatePDU, 1, 3500}: false, {signalPDU, 1, 0}: true,
	})
}
