package signal_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// trunkTerms returns what the first router holds for the last one.
func (c *chain) trunkTerms() []wire.Term {
	terms, _, _ := c.first.Asked(testenv.Group, c.sender.address(0), 1)
	return terms
}

func TestAMovingBoxHasAMarginUpstreamUntilItStandsStill(t *testing.T) {
	for _, strategy := range []signal.Strategy{signal.Merge, signal.Cooperative} {
		c := newChain(t, signal.Filtering{Strategy: strategy})
		const moves, width, step = 60, 1000, 10
		var low uint32
		for move := range uint32(moves) {
			low = 5000 + move*step
			exact := box(uint64(low), uint64(low+width))
			c.receiver.want(exact)
			c.advance(time.Second)
			c.sender.expectReach(low, trunkLAN, 2)
			c.sender.expectReach(low+width, trunkLAN, 2)
			for _, x := range []uint32{low - 1, low + width + 1} {
				if slices.Contains(c.sender.reach(x), 2) {
					t.Fatalf("%s: after move %d the last hop passes x=%d", strategy, move, x)
				}
			}
			if isExact := slices.Equal(c.trunkTerms(), []wire.Term{exact}); isExact != (move < 2) {
				t.Fatalf("%s: after move %d, that the trunk is exact is %v", strategy, move, isExact)
			}
		}
		if sent := len(c.sentBy(c.last.node, rsvp.Resv)); sent > moves/5 || len(c.receiver.answers) != moves {
			t.Errorf("%s: %d Resvs went upstream, and %d moves were confirmed", strategy, sent, len(c.receiver.answers))
		}
		c.advance(signal.MarginLifetime)
		c.sender.expectReach(low - 1)
		c.sender.expectReach(low + width + 1)
	}
}

// groundBall returns a term like that of over, at some metres along one axis.
func groundBall(along, radius uint64) wire.Term {
	const perMetre, scale = 16, 4
	program := vm.Program{opcode.Distance | 3<<opcode.CountShift | scale<<opcode.ScaleShift, 0}
	program[1] = (radius * perMetre << scale) * (radius * perMetre << scale)
	var sides filter.Box
	for i, metres := range []uint64{6_378_137, along, 0} {
		dim := spaces.GroundX + i
		centre, _ := filter.I32.Key(metres * perMetre)
		sides = append(sides, filter.Range{Dim: dim, Low: centre - radius*perMetre, High: centre + radius*perMetre})
		program = append(program, opcode.Operand(spaces.Dimensions(filter.DIS())[dim].Low), metres*perMetre<<scale)
	}
	return (&wire.Parsed{Term: vm.Term{Box: sides, Program: program}}).Encode()
}

func TestOnlyTheBallsThatMoveGetMargins(t *testing.T) {
	c := newChain(t, merging)
	c.receiver.layout = entityStates
	const balls, moving, moves = 200, 20, 30 // The moves take several messages each.
	terms := make([]wire.Term, balls)
	var before int
	for move := range uint64(moves) {
		for i := range uint64(balls) {
			terms[i] = groundBall(i*20_000, 6000)
			if i < moving {
				terms[i] = groundBall(i*20_000+move*200, 6000)
			}
		}
		c.receiver.want(terms...)
		c.advance(time.Second)
		if move == 2 {
			before = len(c.sentBy(c.last.node, rsvp.Resv))
		}
	}
	held := c.trunkTerms()
	for i, term := range terms {
		if slices.Contains(held, term) != (i >= moving) || len(held) != balls {
			t.Fatalf("ball %d is wrongly exact or wide upstream, among %d", i, len(held))
		}
	}
	if sent := len(c.sentBy(c.last.node, rsvp.Resv)) - before; sent > 12 {
		t.Errorf("%d moves sent %d Resvs upstream", moves, sent)
	}
	c.receiver.want()
	c.settle()
	if left := c.trunkTerms(); len(left) > 0 {
		t.Errorf("%d terms outlive their filter", len(left))
	}
}

// The twin is the filter itself: each point that it admits must cross the trunk too.
func TestAMarginPassesAllThatItsBallDoes(t *testing.T) {
	x := filter.Point(filter.Field{Name: "x", Type: filter.F64})
	y := filter.Point(filter.Field{Name: "y", Type: filter.F64, Offset: 8})
	space, _ := filter.NewSpace(x, y)
	matches := func(term wire.Term, payload []byte) bool {
		var keys filter.Keys
		var parsed wire.Parsed
		term.Parse(&parsed)
		space.Next(payload, &keys)
		return parsed.Box.Overlaps(&keys) && parsed.Program.Admits(payload)
	}
	withMargin := 0
	for round := range uint64(40) {
		random := seed.Stream(round, "margins")
		c := newChain(t, merging)
		c.receiver.layout = wire.NewLayout(space, false)
		radius := math.Pow(10, 12*random.Float64()-6)
		centreX := radius * random.NormFloat64() * math.Pow(10, 10*random.Float64()-1)
		var centreY, heading float64
		for range 40 {
			heading += random.NormFloat64() / 2
			centreX += radius / 30 * math.Cos(heading)
			centreY += radius / 30 * math.Sin(heading)
			compiled, err := vm.Compile(space, fmt.Sprintf("near(x, y, %.15f, %.15f, %.15f)", centreX, centreY, radius))
			if err != nil {
				t.Fatal(err)
			}
			exact := wire.EncodeTerms(compiled, 0)[0]
			c.receiver.want(exact)
			c.advance(time.Second)
			asked := c.trunkTerms()[0]
			if asked != exact {
				withMargin++
			}
			for range 100 {
				sin, cos := math.Sincos(2 * math.Pi * random.Float64())
				payload := binary.BigEndian.AppendUint64(nil, math.Float64bits(centreX+radius*cos))
				payload = binary.BigEndian.AppendUint64(payload, math.Float64bits(centreY+radius*sin))
				if matches(exact, payload) && !matches(asked, payload) {
					t.Fatalf("round %d: the margin stops %x", round, payload)
				}
			}
		}
	}
	if withMargin < 1400 {
		t.Errorf("only %d of 1,600 places had a margin", withMargin)
	}
}

func TestAMovingStaticRequestHasAMargin(t *testing.T) {
	c := newChain(t, merging)
	c.receiver.joined = true
	for low := uint64(5000); low <= 5100; low += 10 {
		terms := []wire.Term{box(low, low+1000)}
		c.last.SetStatic([]signal.PortFilter{{Port: 1, Group: testenv.Group, Layout: layoutX, Terms: terms}})
		c.advance(time.Second)
	}
	c.sender.expectReach(6100, trunkLAN, 2)
	c.sender.expectReach(6101, trunkLAN)
	c.advance(signal.MarginLifetime)
	c.sender.expectReach(6101)
}

// The hulls go when the table has room again, which may be while another change is being gathered.
func TestTermsThatLeaveAnOverflowAreNotKeptFromUpstream(t *testing.T) {
	c := newChain(t, signal.Filtering{Strategy: signal.Merge, Capacity: 400})
	other := c.addHost("other", 3)
	other.want(evenNumbers(1000, 1796)...)
	c.settle()
	c.receiver.want(box(10, 19), box(30, 39))
	c.settle()
	c.expectNoGap(c.sender, 35, c.receiver)
	c.loses = func(m *message) bool { return m.from == c.receiver.node && m.Version != 0 }
	c.receiver.want(append(evenNumbers(100, 398), box(10, 19), box(30, 39))...)
	c.settle()
	other.unsubscribe()
	c.settle()
}
