package signal_test

import (
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// In each case the last hop's routes change for several senders at once, so that something
// leaves one of its upstream requests and enters another. LANs 2 and 3 have filters, and LAN 4 a plain member.
func TestEveryRequestWidensBeforeAnyNarrows(t *testing.T) {
	// A routes value gives the receivers' LANs for each sender.
	type routes [][]int
	for name, move := range map[string]struct{ before, after routes }{
		"a sender moves to a later request":    {routes{{2}, {2}, {2, 3}}, routes{{2}, {2, 3}, {2, 3}}},
		"a sender moves to an earlier request": {routes{{2}, {2, 3}, {2, 3}}, routes{{2}, {2}, {2, 3}}},
		"a sender moves to a new request":      {routes{{2}, {2}}, routes{{2}, {2, 3}}},
		"a sender's old request ends":          {routes{{2}, {2, 3}}, routes{{2, 3}, {2, 3}}},
		"two senders change places":            {routes{{2}, {3}}, routes{{3}, {2}}},
		"a term moves":                         {routes{{2, 3}, {4}}, routes{{2}, {3, 4}}},
		"a term moves to an Idle request":      {routes{{}, {2, 3}}, routes{{3}, {2}}},
		"Everything moves":                     {routes{{2, 4}, {3}}, routes{{2}, {3, 4}}},
	} {
		t.Run(name, func(t *testing.T) {
			c := newChain(t, merging)
			c.receiver.want(box(10, 19))
			c.addHost("second receiver", 3).want(box(30, 39))
			c.addHost("plain member", 4).joined = true
			senders := []*testHost{c.sender}
			c.last.onlyLANs[c.sender.address(0)] = move.before[0]
			for _, lans := range move.before[1:] {
				next := c.addHost("another sender", senderLAN)
				c.last.onlyLANs[next.address(0)] = lans
				next.announce(wire.Region{})
				c.advance(time.Second) // A new sender's request has no terms at first.
				senders = append(senders, next)
			}

			earlier := len(c.sentBy(c.last.node, rsvp.Resv, rsvp.ResvTear))
			for i, sender := range senders {
				c.last.onlyLANs[sender.address(0)] = move.after[i]
			}
			c.settle()
			expectWideningFirst(t, c.sentBy(c.last.node, rsvp.Resv, rsvp.ResvTear), earlier)
		})
	}
}

// expectWideningFirst checks that, after the earlier messages, some widen and some narrow, in that order.
func expectWideningFirst(t *testing.T, messages []*message, earlier int) {
	t.Helper()
	flags := map[uint32]wire.Flags{}
	for _, m := range messages[:earlier] {
		flags[m.Request] = m.Flags
	}
	var widened, narrowed bool
	for _, m := range messages[earlier:] {
		gained := m.Flags &^ flags[m.Request]
		lost := flags[m.Request] &^ m.Flags
		flags[m.Request] = m.Flags
		adds := len(m.AddTerms) > 0 || len(m.AddSenders) > 0
		removes := len(m.RemoveTerms) > 0 || len(m.RemoveSenders) > 0 || m.Type == rsvp.ResvTear
		if adds || gained.Has(wire.Everything) || lost.Has(wire.Idle) {
			widened = true
			if narrowed {
				t.Errorf("request %d widens after a request has narrowed", m.Request)
			}
		}
		if removes || lost.Has(wire.Everything) {
			narrowed = true
		}
	}
	if !widened || !narrowed {
		t.Errorf("nothing moved: widened is %v and narrowed is %v", widened, narrowed)
	}
}

func TestRequestKeepsEverythingUntilItsLastTermIsSent(t *testing.T) {
	c := newChain(t, merging)
	c.receiver.joined = true
	c.settle()
	c.expectNoGap(c.sender, lastOfMany, c.receiver)

	c.receiver.want(manyTerms...)
	c.settle()
	c.sender.expectReach(unwanted)
}

func TestLargeChangeAddsBeforeItRemoves(t *testing.T) {
	c := newChain(t, merging)
	c.receiver.want(box(lastOfMany, lastOfMany+10))
	c.settle()
	c.expectNoGap(c.sender, lastOfMany, c.receiver)

	c.receiver.want(manyTerms...)
	c.settle()
	c.sender.expectReach(lastOfMany + 10)
}

func TestTableWidensBeforeARuleStartsToFilter(t *testing.T) {
	c := newChain(t, merging)
	// Another receiver's filter makes each table exist already, without the box that matters.
	c.addHost("other", 3).want(box(30, 39))
	c.receiver.joined = true
	c.settle()
	c.expectNoGap(c.sender, 15, c.receiver)

	c.receiver.want(box(10, 19))
	c.settle()
	c.sender.expectReach(unwanted)
}

func TestTableNarrowsOnlyAfterARuleStopsFiltering(t *testing.T) {
	c := newChain(t, merging)
	// Another receiver's filter keeps each table in use.
	c.addHost("other", 3).want(box(30, 39))
	c.receiver.joined = true
	c.receiver.want(box(10, 19))
	c.settle()
	c.sender.expectReach(unwanted)
	c.expectNoGap(c.sender, 15, c.receiver)

	c.receiver.unsubscribe()
	c.settle()
	c.sender.expectReach(unwanted, trunkLAN, 2)
}
