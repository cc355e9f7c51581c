package signal

import (
	"errors"
	"maps"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/wire"
)

var errSubscriptionClosed = errors.New("the subscription was closed")

// A Subscription is one program's filter.
type Subscription struct {
	mergeInput
	session *hostSession
	// version numbers the latest change.
	version uint32
	// completions are those of the changes that are not yet in force, oldest first.
	completions []completion
}

// A completion is the function to call when one version of a subscription is in force, or is refused.
type completion struct {
	version uint32
	done    func(error)
}

// Subscribe adds a filter that matches nothing. Change gives it its terms.
func (h *Host) Subscribe(session netip.AddrPort, layout wire.Layout) (*Subscription, error) {
	s, err := h.findOrAddSession(session, layout)
	if err != nil {
		return nil, err
	}
	h.lastInputSerial++
	sub := &Subscription{mergeInput: newMergeInput(h.lastInputSerial), session: s}
	sub.layout = layout
	s.subscriptions = append(s.subscriptions, sub)
	h.dirty.Add(session)
	return sub, nil
}

// findOrAddSession returns an error if the layout is not valid, or the session has one that it cannot join.
func (h *Host) findOrAddSession(id netip.AddrPort, layout wire.Layout) (*hostSession, error) {
	if s := h.sessions[id]; s != nil {
		if !s.layout.CanJoin(layout) {
			return nil, errLayoutConflict
		}
		return s, nil
	}
	if _, err := layout.Space(); err != nil {
		return nil, err
	}
	s := &hostSession{id: id, layout: layout, tunnels: map[netip.Addr]struct{}{}}
	h.sessions[id] = s
	return s, nil
}

// Change replaces a subscription's terms, which must fit its layout. A later
// Flush or Receive calls done, which must not call the host, once they are in
// force or have been refused.
func (h *Host) Change(sub *Subscription, terms []wire.Term, done func(error)) {
	sub.replaceTerms(terms)
	sub.version = nextNonZero(sub.version)
	sub.awaitConfirmation(sub.version)
	sub.completions = append(sub.completions, completion{version: sub.version, done: done})
	h.dirty.Add(sub.session.id)
}

// replaceTerms adds and removes only the terms that differ.
func (sub *Subscription) replaceTerms(terms []wire.Term) {
	stale := maps.Clone(sub.terms)
	for _, term := range terms {
		delete(stale, term)
		if !sub.hasTerm(term) {
			sub.addTerm(term, notInTable)
		}
	}
	for _, term := range slices.Sorted(maps.Keys(stale)) {
		sub.removeTerm(term)
	}
}

// Unsubscribe removes a filter.
func (h *Host) Unsubscribe(sub *Subscription) {
	s := sub.session
	s.subscriptions = slices.DeleteFunc(s.subscriptions, func(other *Subscription) bool { return other == sub })
	sub.completeUpTo(sub.version, errSubscriptionClosed)
	h.dirty.Add(s.id)
}

// completeConfirmedChanges tells each program of its changes that every router has now confirmed.
func (s *hostSession) completeConfirmedChanges() {
	for _, sub := range s.subscriptions {
		version := sub.takeConfirmedVersion()
		if version != 0 {
			sub.completeUpTo(version, nil)
		}
	}
}

// completeUpTo passes err to the completion of a version, and to those of all earlier ones.
func (sub *Subscription) completeUpTo(version uint32, err error) {
	for len(sub.completions) > 0 && !isAfter(sub.completions[0].version, version) {
		sub.completions[0].done(err)
		sub.completions = sub.completions[1:]
	}
}
