package signal

import (
	"cmp"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/wire"
)

// fitTerms takes a change to the terms that a request should have, and returns the change to send.
// The two differ once a term has been too large for a message or unknown to the peer, since wider terms must then
// stand for it. Several terms may widen to the same one, so a further merge counts them.
func (up *upstreamRequest) fitTerms(added, removed []wire.Term) (add, remove []wire.Term) {
	if up.fitted == nil {
		if slices.ContainsFunc(added, up.needsFitting) {
			return up.startFitting(added, removed)
		}
		return added, removed
	}
	for _, term := range added {
		up.fitTerm(term, up.fitted.addTerm, +1)
	}
	for _, term := range removed {
		up.fitTerm(term, up.fitted.removeTerm, -1)
	}
	return up.fitted.takeChanges()
}

func (up *upstreamRequest) needsFitting(term wire.Term) bool {
	return !up.peer.room.HoldsTerm(term) || up.isUnknownToPeer(term)
}

// fitTerm applies a change to each term that stands for one that the request gains (delta +1) or loses (delta -1).
func (up *upstreamRequest) fitTerm(term wire.Term, change func(wire.Term), delta int) {
	if up.isUnknownToPeer(term) {
		up.unknownTerms += delta
	}
	for _, known := range up.termsForPeer(term) {
		change(up.peer.room.FitTerm(known))
	}
}

// startFitting is fitTerms for the first change that has a term that needs fitting.
func (up *upstreamRequest) startFitting(added, removed []wire.Term) (add, remove []wire.Term) {
	desired := up.advertisedMerge().uncoveredTerms()
	held := append(termsWithout(desired, added), removed...)
	up.fitted = newMerge(up.space)
	for _, term := range desired {
		up.fitTerm(term, up.fitted.addTerm, +1)
	}
	fitted, _ := up.fitted.takeChanges()
	return termsWithout(fitted, held), termsWithout(held, fitted)
}

func termsWithout(all, excluded []wire.Term) []wire.Term {
	return difference(all, slices.Sorted(slices.Values(excluded)), cmp.Compare[wire.Term])
}
