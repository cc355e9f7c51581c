package signal

import (
	"cmp"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/wire"
)

// fitTerms takes a change to the terms that a request should have, and returns the change to send.
// The two differ once a term has been too large for a message, since a wider term must then stand for it.
// Several terms may widen to the same one, so a further merge counts them.
func (up *upstreamRequest) fitTerms(added, removed []wire.Term) (add, remove []wire.Term) {
	room := up.peer.room
	if up.fitted == nil {
		isTooLarge := func(term wire.Term) bool { return !room.HoldsTerm(term) }
		if slices.ContainsFunc(added, isTooLarge) {
			return up.startFitting(added, removed)
		}
		return added, removed
	}
	for _, term := range added {
		up.fitted.addTerm(room.FitTerm(term))
	}
	for _, term := range removed {
		up.fitted.removeTerm(room.FitTerm(term))
	}
	return up.fitted.takeChanges()
}

// startFitting is fitTerms for the first change that has a term too large.
func (up *upstreamRequest) startFitting(added, removed []wire.Term) (add, remove []wire.Term) {
	desired := up.advertisedMerge().uncoveredTerms()
	held := append(termsWithout(desired, added), removed...)
	up.fitted = newMerge(up.space)
	for _, term := range desired {
		up.fitted.addTerm(up.peer.room.FitTerm(term))
	}
	fitted, _ := up.fitted.takeChanges()
	return termsWithout(fitted, held), termsWithout(held, fitted)
}

func termsWithout(all, excluded []wire.Term) []wire.Term {
	return difference(all, slices.Sorted(slices.Values(excluded)), cmp.Compare[wire.Term])
}
