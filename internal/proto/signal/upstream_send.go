package signal

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// An update is a change to one upstream request, on its way to the peer.
type update struct {
	peer   *peer
	change wire.Change
	// interimFlags go in every message of the change but the last.
	interimFlags wire.Flags
}

// sendChanges tells each peer how its requests have changed. A sender may be moving from one request
// to another, so every request at a peer widens before any of them narrows or is torn down.
func (u *upstreamState) sendChanges(t *transport, session netip.AddrPort) {
	updates := u.takeUpdates(t.now)
	var narrowings []update
	for i, next := range updates {
		// One change adds before it removes, so the last for its peer can go whole.
		if next.narrows() && hasUpdateFor(updates[i+1:], next.peer) {
			widening, narrowing := next.splitWideningFromNarrowing()
			widening.send(t, session)
			narrowings = append(narrowings, narrowing)
		} else {
			next.send(t, session)
		}
	}
	for _, narrowing := range narrowings {
		narrowing.send(t, session)
	}
	u.tearDownEndedRequests(t, session)
}

func hasUpdateFor(updates []update, p *peer) bool {
	return slices.ContainsFunc(updates, func(u update) bool { return u.peer == p })
}

// narrows reports whether the peer may forward less after the update than during it.
func (u *update) narrows() bool {
	removes := len(u.change.RemoveTerms) > 0 || len(u.change.RemoveSenders) > 0
	narrowsFlags := u.change.Flags != u.interimFlags&^wire.Filling
	return removes || narrowsFlags
}

// splitWideningFromNarrowing returns two updates that together have the effect of this one.
// Only the second has the version and the final flags.
func (u *update) splitWideningFromNarrowing() (widening, narrowing update) {
	widening = *u
	widening.change.Version = 0
	widening.change.Flags = u.interimFlags
	widening.change.RemoveTerms = nil
	widening.change.RemoveSenders = nil

	narrowing = *u
	narrowing.change.Layout = ""
	narrowing.change.AddTerms = nil
	narrowing.change.AddSenders = nil
	return widening, narrowing
}

// send queues the update in as many Resv messages as it needs (RFC 2205, 3.1.4).
func (u *update) send(t *transport, session netip.AddrPort) {
	for _, part := range u.change.Split(u.interimFlags, u.peer.room) {
		t.sendReliably(u.peer, &wire.Message{Type: rsvp.Resv, Session: session, Refresh: refreshPeriod, Change: part})
	}
}

// tearDownEndedRequests forgets the requests that have ended, with a ResvTear (RFC 2205, 3.1.6) for each
// one that its peer has heard of.
func (u *upstreamState) tearDownEndedRequests(t *transport, session netip.AddrPort) {
	u.requests = slices.DeleteFunc(u.requests, func(up *upstreamRequest) bool {
		if up.ended && !up.neverSent() {
			header := wire.Change{Request: up.id, Flags: up.flags}
			t.sendReliably(up.peer, &wire.Message{Type: rsvp.ResvTear, Session: session, Change: header})
		}
		return up.ended
	})
}

func (up *upstreamRequest) neverSent() bool { return up.version == 0 }

// takeUpdates returns an update for each request that differs from what its peer was last sent.
// It gives each a new version and records it as advertised, so the caller must send them all.
func (u *upstreamState) takeUpdates(now time.Duration) []update {
	var updates []update
	for _, up := range u.requests {
		if up.ended {
			continue
		}
		change := up.takeChange(now, &u.sampler)
		isUpToDate := !up.neverSent() && up.flags == up.advertised.flags && changesOnlyFlags(&change)
		if isUpToDate {
			continue
		}
		interimFlags := up.interimFlags()
		up.version = nextNonZero(up.version)
		change.Version = up.version
		up.advertised = advertisedRequest{layout: up.layout, flags: up.flags, senders: up.senders}
		updates = append(updates, update{peer: up.peer, change: change, interimFlags: interimFlags})
	}
	return updates
}

// takeChange returns the difference between the desired request and the advertised one, with no version.
func (up *upstreamRequest) takeChange(now time.Duration, sampler *trafficSampler) wire.Change {
	change := wire.Change{
		Request: up.id,
		Flags:   up.flags,
	}
	if !slices.Equal(up.senders, up.advertised.senders) {
		change.AddSenders = difference(up.senders, up.advertised.senders, netip.Addr.Compare)
		change.RemoveSenders = difference(up.advertised.senders, up.senders, netip.Addr.Compare)
	}
	if up.layout != up.advertised.layout {
		change.Layout = up.layoutForPeer()
	}
	switch {
	case up.share != nil:
		limit := up.currentTermLimit(sampler)
		change.AddTerms, change.RemoveTerms = up.share.takeChanges(now, up.merge, limit, sampler.lastSample)
	case up.merge != nil:
		change.AddTerms, change.RemoveTerms = up.merge.takeChanges()
	}
	change.AddTerms, change.RemoveTerms = up.fitTerms(change.AddTerms, change.RemoveTerms)
	return change
}

// changesOnlyFlags reports whether a change has no layout, terms or senders.
func changesOnlyFlags(c *wire.Change) bool {
	hasTerms := len(c.AddTerms) > 0 || len(c.RemoveTerms) > 0
	hasSenders := len(c.AddSenders) > 0 || len(c.RemoveSenders) > 0
	return c.Layout == "" && !hasTerms && !hasSenders
}

// interimFlags returns the flags for the peer to hold while a change is still arriving.
// They ask for all that the old flags and the new ones do.
func (up *upstreamRequest) interimFlags() wire.Flags {
	if up.neverSent() {
		if up.flags.Has(wire.Wildcard) {
			// A host gets the whole group until its first request is complete.
			return up.flags | wire.Filling
		}
		return up.flags
	}
	inEither := up.flags | up.advertised.flags
	inBoth := up.flags & up.advertised.flags
	// Idle asks for less, unlike the other flags, so it stays only if both have it.
	return inEither&^wire.Idle | inBoth
}

// difference returns the elements of all that are not in excluded, which must be sorted.
func difference[E any](all, excluded []E, compare func(a, b E) int) []E {
	var rest []E
	for _, element := range all {
		if _, found := slices.BinarySearchFunc(excluded, element, compare); !found {
			rest = append(rest, element)
		}
	}
	return rest
}
