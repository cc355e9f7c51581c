package signal_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// signatureSize is what keys would add to each message.
const signatureSize = 52

// highestEven ends a filter of even numbers that takes several messages.
const highestEven = 400

func exceeds(m *message, mtu int) bool { return m.packet.Size()+signatureSize > mtu }

// setMTU tells every node of an MTU, and loses what exceeds it.
func (c *chain) setMTU(mtu int) {
	c.loses = func(m *message) bool { return exceeds(m, mtu) }
	for _, h := range c.hosts {
		h.SetMTU(mtu)
	}
	for _, r := range c.routers {
		for port := range r.lans {
			r.SetMTU(port, mtu)
		}
	}
}

// expectEvenNumbers checks that the receiver has been answered, and that both routers hold its filter.
func (c *chain) expectEvenNumbers() {
	c.t.Helper()
	if !slices.Equal(c.receiver.answers, []error{nil}) {
		c.t.Errorf("the answers are %v, want one confirmation", c.receiver.answers)
	}
	c.sender.expectReach(0, trunkLAN, 2)
	c.sender.expectReach(highestEven, trunkLAN, 2)
	c.sender.expectReach(highestEven - 1)
}

func TestMessagesFitThePortsMTU(t *testing.T) {
	for _, mtu := range []int{576, 1420, 9000} {
		c := newChain(t, merging)
		c.setMTU(mtu)
		c.receiver.want(evenNumbers(0, highestEven)...)
		c.settle()
		c.expectEvenNumbers()
	}
}

func TestAnMTUMayFallWhileMessagesAreInFlight(t *testing.T) {
	c := newChain(t, merging)
	c.receiver.want(evenNumbers(0, highestEven)...)
	c.flush()
	c.setMTU(wire.MinMTU)
	c.settle()
	c.expectEvenNumbers()
}

func TestAStreamFallsBackWhenOnlyLargeMessagesAreLost(t *testing.T) {
	c := newChain(t, merging)
	c.loses = func(m *message) bool { return exceeds(m, wire.MinMTU) }
	c.receiver.want(evenNumbers(0, highestEven)...)
	// Each of the two hops takes under 3 s.
	c.advance(6 * time.Second)
	c.expectEvenNumbers()
}

func TestAnOutageIsNotBlamedOnTheSizeOfMessages(t *testing.T) {
	c := newChain(t, merging)
	c.loses = func(*message) bool { return true }
	c.receiver.want(evenNumbers(0, highestEven)...)
	c.advance(10 * time.Second)
	c.loses = func(*message) bool { return false }
	c.advance(time.Second)
	c.expectEvenNumbers()
	sent := c.sentBy(c.receiver.node, rsvp.Resv)
	if sent[0].ID.Epoch != sent[len(sent)-1].ID.Epoch {
		t.Error("the stream started again")
	}
}

func TestMessagesThroughAPlainRouterFitTheLeastMTU(t *testing.T) {
	n := newNetwork(t)
	h := n.addHost("receiver", 2)
	h.want(evenNumbers(0, highestEven)...)
	path := wire.Message{
		Type: rsvp.Path, Session: testenv.Group, Refresh: time.Minute,
		Sender: netip.MustParseAddr("10.0.0.9"), Hop: netip.MustParseAddr("10.0.1.9"),
	}
	h.receive(packet.Control{Source: path.Sender, Destination: testenv.Group.Addr(), Body: path.Encode(1)})
	n.settle()
	terms := 0
	for _, m := range n.sentBy(h.node, rsvp.Resv) {
		terms += len(m.AddTerms)
		if exceeds(m, wire.MinMTU) {
			t.Errorf("a Resv of %d bytes was sent", m.packet.Size())
		}
	}
	if terms != 201 {
		t.Errorf("%d terms were sent, want 201", terms)
	}
}

// wideLayout has as many dimensions as there can be. The first is x, and the others all read the word after it.
func wideLayout() wire.Layout {
	dimensions := []filter.Dimension{fieldX}
	for i := 1; i < filter.MaxDimensions; i++ {
		field := filter.Field{Name: fmt.Sprint("f", i), Type: filter.U32, Offset: 4}
		dimensions = append(dimensions, filter.Point(field))
	}
	return layoutOf(dimensions...)
}

// hugeTerm is too large for the least MTU. It matches x=3, and its program is a sample test that always holds.
// Such terms differ only in the length of that program, which is the first thing to be left out.
func hugeTerm(words int) wire.Term {
	const passAll = 0xffffffff<<32 | 2
	term := vm.Term{Box: filter.Box{{Low: 3, High: 3}}, Program: slices.Repeat(vm.Program{passAll}, words)}
	return (&wire.Parsed{Term: term}).Encode()
}

func TestATermTooLargeToSendIsAskedForAsASuperset(t *testing.T) {
	c := newChain(t, merging)
	c.setMTU(wire.MinMTU)
	c.receiver.layout = wideLayout()
	for _, step := range []struct {
		terms  []wire.Term
		wanted []uint32
	}{
		{[]wire.Term{box(1, 1), box(2, 2)}, []uint32{1, 2}},
		{[]wire.Term{box(1, 1), hugeTerm(64), hugeTerm(63)}, []uint32{1, 3}},
		{[]wire.Term{hugeTerm(63)}, []uint32{3}},
		{[]wire.Term{hugeTerm(63), box(3, 3)}, []uint32{3}},
		{[]wire.Term{hugeTerm(64), box(2, 2)}, []uint32{2, 3}},
		{[]wire.Term{box(1, 1)}, []uint32{1}},
	} {
		c.receiver.want(step.terms...)
		c.settle()
		for x := range uint32(4) {
			if slices.Contains(step.wanted, x) {
				c.sender.expectReach(x, trunkLAN, 2)
			} else {
				c.sender.expectReach(x)
			}
		}
	}
}
