package signal

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// maxHulls is how many hulls may stand for the terms of one request that a full table cannot take.
const maxHulls = 64

// An overflow holds the terms of a request that found the table full. A few hulls, which cover them all,
// go in the table and upstream in their place. So a full table forwards too much, and never too little.
type overflow struct {
	terms map[wire.Term]struct{}
	hulls *aggregate
	// newTerms are those that the hulls do not yet cover.
	newTerms []wire.Term
	// peakCount is the most terms that there have been since the hulls were last made afresh.
	peakCount int
}

// roomInTable returns how many more boxes a session's table can hold exactly. It may be negative.
func (r *Router) roomInTable(s *session) int {
	if s.table.NearlyFull() {
		return 0
	}
	capacity := cmp.Or(r.filtering.Capacity, MaxBoxes)
	return capacity - s.table.Len() + len(s.pendingRemovals)
}

// mustOverflow reports whether a request's next term must be kept out of the table.
func (r *Router) mustOverflow(s *session, req *downstreamRequest) bool {
	if !req.installed {
		return false
	}
	return req.overflow != nil || r.roomInTable(s) <= 0
}

// addOverflowTerm sets a term aside, for the next flush to cover with a hull.
func (r *Router) addOverflowTerm(s *session, req *downstreamRequest, term wire.Term) error {
	if req.overflow == nil {
		req.overflow = &overflow{terms: map[wire.Term]struct{}{}, hulls: newAggregate(req.space)}
		req.hulls = map[wire.Term]bvh.ID{}
		r.report(fmt.Errorf("the table for %v is full, so part of the request from %s is simplified",
			s.id, req.requesterName()))
	}
	over := req.overflow
	if len(over.terms) >= MaxBoxes {
		return fmt.Errorf("over the limit of %d boxes beyond a full table", MaxBoxes)
	}
	over.terms[term] = struct{}{}
	over.newTerms = append(over.newTerms, term)
	return nil
}

// removeOverflowTerm forgets a term, if it is one that was set aside. The hulls narrow later.
func (req *downstreamRequest) removeOverflowTerm(term wire.Term) {
	if req.overflow == nil {
		return
	}
	if _, has := req.overflow.terms[term]; has {
		delete(req.overflow.terms, term)
		req.chargeBoxes(-1)
	}
}

// updateOverflows updates the overflow of each request that has one, and refuses any for which that fails.
func (r *Router) updateOverflows(s *session) {
	for _, req := range s.downstream {
		if req.overflow == nil {
			continue
		}
		if err := r.updateOverflow(s, req); err != nil {
			r.refuseRequest(s, req, &refusal{wire.CodeAdmission, err})
		}
	}
}

// updateOverflow makes a request's hulls cover its overflow. Once the table has room for the terms themselves,
// they replace the hulls and the overflow ends.
func (r *Router) updateOverflow(s *session, req *downstreamRequest) error {
	over := req.overflow
	roomWithoutHulls := max(0, r.roomInTable(s)+len(req.hulls))
	hasHalved := 2*len(over.terms) < over.peakCount
	switch {
	case len(over.terms) <= roomWithoutHulls:
		// The terms must reach upstream as their hulls leave it, so none may be gathered.
		req.passOnExactly(req.takeGathered())
		if err := r.moveOverflowToTable(s, req); err != nil {
			return err
		}
		over.hulls.clear()
		req.overflow = nil
	case hasHalved:
		over.hulls.set(over.sortedTerms(), maxHulls, nil)
		over.peakCount = 0
	default:
		over.hulls.widen(over.newTerms, maxHulls, nil)
	}
	over.newTerms = nil
	over.peakCount = max(over.peakCount, len(over.terms))
	added, removed := over.hulls.takeChanges()
	return r.changeHulls(s, req, added, removed)
}

func (o *overflow) sortedTerms() []wire.Term { return slices.Sorted(maps.Keys(o.terms)) }

func (r *Router) moveOverflowToTable(s *session, req *downstreamRequest) error {
	var parsed wire.Parsed
	for _, term := range req.overflow.sortedTerms() {
		term.Parse(&parsed)
		if err := r.addExactTerm(s, req, term, &parsed); err != nil {
			return err
		}
	}
	return nil
}

// changeHulls adds and removes a request's hulls, in the table and in its upstream merges.
func (r *Router) changeHulls(s *session, req *downstreamRequest, added, removed []wire.Term) error {
	var parsed wire.Parsed
	for _, hull := range added {
		hull.Parse(&parsed)
		id, err := s.insertBox(req, &parsed)
		if err != nil {
			return err
		}
		req.hulls[hull] = id
		req.propagateAdd(hull)
		r.countTerm(s, req, &parsed, +1)
	}
	for _, hull := range removed {
		hull.Parse(&parsed)
		s.pendingRemovals = append(s.pendingRemovals, req.hulls[hull])
		delete(req.hulls, hull)
		req.propagateRemove(hull)
		r.countTerm(s, req, &parsed, -1)
	}
	return nil
}
