package signal

import (
	"maps"
	"slices"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A filter that moves would be sent to every router on every sender's tree at each step. So the router that holds
// a host's request asks upstream for a wider term, and says nothing more while the exact one stays inside it.
// Its own table always has the exact term, so the host gets no more than it asked for.
//
// A change has only additions and removals. A move is an added term that is a removed one in a nearby place.

const (
	// stillTime is how long a term stays in one place before it no longer counts as moving.
	stillTime = 10 * time.Second
	// MarginLifetime is the longest that a margin outlasts its term's last move.
	MarginLifetime = stillTime + stillCheckGap
	// stillCheckGap is the least time between two searches of a request for terms that stand still.
	stillCheckGap = time.Second

	// A margin is as wide as the term travels in marginTime, or in marginSteps moves if that is further.
	marginTime  = 8 * time.Second
	marginSteps = 8

	// maxGathered is the most additions and removals in one change that are searched for moves.
	maxGathered = 4096
)

// A mover is a term that has lately moved.
type mover struct {
	// asked stands for the term upstream. It is the term itself after a first move, which may be the only one.
	asked   wire.Term
	movedAt time.Duration
}

// A motion is how the terms that an input asks of upstream differ from its own. The zero value is no difference.
type motion struct {
	movers map[wire.Term]mover
	// checkAt is set while there are movers, to the time of the next search for those that stand still.
	checkAt time.Duration
	// gathered is not nil while a change is kept from upstream, to be searched for moves when it ends.
	// It says of each term in the change whether the input had it before.
	gathered map[wire.Term]bool
}

// askedFor returns the term that stands upstream for one of the input's.
func (m *motion) askedFor(term wire.Term) wire.Term {
	if moving, isMover := m.movers[term]; isMover {
		return moving.asked
	}
	return term
}

// isExact reports whether upstream is asked for just the input's own terms.
func (m *motion) isExact() bool { return len(m.movers) == 0 && len(m.gathered) == 0 }

// gather notes that a term is about to be added or removed. It reports false if upstream is to hear of that now.
func (in *mergeInput) gather(term wire.Term) bool {
	if in.gathered == nil {
		return false
	}
	if len(in.gathered) >= maxGathered {
		in.passOnExactly(in.takeGathered())
		return false
	}
	if _, seen := in.gathered[term]; !seen {
		in.gathered[term] = in.hasTerm(term)
	}
	return true
}

// takeGathered stops gathering, and returns the net change in order.
func (in *mergeInput) takeGathered() (added, removed []wire.Term) {
	for _, term := range slices.Sorted(maps.Keys(in.gathered)) {
		had := in.gathered[term]
		has := in.hasTerm(term)
		if has && !had {
			added = append(added, term)
		} else if had && !has {
			removed = append(removed, term)
		}
	}
	in.gathered = nil
	return added, removed
}

// passOnExactly tells the merges of a change that has no moves.
func (in *mergeInput) passOnExactly(added, removed []wire.Term) {
	for _, term := range added {
		in.propagateAdd(term)
	}
	for _, term := range removed {
		in.withdrawTerm(term)
	}
}

// withdrawTerm takes out of the merges whatever stood for a term that the input has lost.
func (in *mergeInput) withdrawTerm(term wire.Term) {
	in.propagateRemove(in.askedFor(term))
	delete(in.movers, term)
}

// askedTerms lists all that the input has put in each of its merges.
func (in *mergeInput) askedTerms() []wire.Term {
	if in.isExact() {
		return in.termsThenHulls()
	}
	asked := slices.Collect(maps.Keys(in.hulls))
	for term := range in.terms {
		if _, isChanging := in.gathered[term]; !isChanging {
			asked = append(asked, in.askedFor(term))
		}
	}
	for term, had := range in.gathered {
		if had {
			asked = append(asked, in.askedFor(term))
		}
	}
	slices.Sort(asked)
	return asked
}

// startChange begins to gather a change to a host's request or a static one. A request with no terms has
// nothing that could move, so its terms go upstream as they come.
func (req *downstreamRequest) startChange() {
	if req.gathered == nil && req.flags.Has(wire.Wildcard) && len(req.terms) > 0 {
		req.gathered = map[wire.Term]bool{}
	}
}

// endChange passes a gathered change upstream, with a margin for each term that keeps moving.
func (r *Router) endChange(req *downstreamRequest) {
	added, removed := req.takeGathered()
	if len(added) > 0 && len(removed) > 0 && r.mayAskForMargins(req) {
		added = req.followMoves(r.transport.now, added, removed)
	}
	req.passOnExactly(added, removed)
}

// mayAskForMargins is false for a static request that another router may be serving, since that is a last hop too.
func (r *Router) mayAskForMargins(req *downstreamRequest) bool {
	return !req.isStatic || len(r.transport.routerAddresses(req.peer.port)) == 0
}

// followMoves puts in the merges what is to stand for each added term that has moved. It returns the other terms.
func (req *downstreamRequest) followMoves(now time.Duration, added, removed []wire.Term) (others []wire.Term) {
	dimensions := spaces.Dimensions(req.space)
	origins := make([]*shape, len(removed))
	for i, term := range removed {
		origins[i] = newShape(dimensions, term)
	}
	for _, term := range added {
		moved := newShape(dimensions, term)
		origin, step := nearestOrigin(moved, origins)
		if origin == nil {
			others = append(others, term)
			continue
		}
		asked := term
		if last, wasMoving := req.movers[origin.term]; wasMoving {
			asked = chooseMargin(req.space, moved, origin, step, last.asked, now-last.movedAt)
		}
		req.addMover(term, mover{asked: asked, movedAt: now})
	}
	return others
}

// nearestOrigin returns the shape from which another has most likely moved, and the step. It returns nil if none fits.
func nearestOrigin(moved *shape, origins []*shape) (nearest *shape, least float64) {
	for _, origin := range origins {
		step, isMove := moved.stepFrom(origin)
		if isMove && (nearest == nil || step < least) {
			nearest = origin
			least = step
		}
	}
	return nearest, least
}

// chooseMargin returns the term to ask for after a step: the one that upstream has, for as long as that will do.
func chooseMargin(
	space *filter.Space, moved, origin *shape, step float64, held wire.Term, took time.Duration,
) wire.Term {
	var parsed wire.Parsed
	held.Parse(&parsed)
	if parsed.Holds(&moved.parsed) {
		return held
	}
	steps := max(marginSteps, marginTime.Seconds()/took.Seconds())
	wider := moved.withMargin(spaces.Dimensions(space), origin, step, min(steps*step, widestMargin))
	if wider.Check(space) != nil || !wider.Holds(&moved.parsed) {
		return moved.term
	}
	return wider.Encode()
}

func (in *mergeInput) addMover(term wire.Term, moving mover) {
	if in.movers == nil {
		in.movers = map[wire.Term]mover{}
	}
	in.movers[term] = moving
	in.propagateAdd(moving.asked)
	if in.checkAt == 0 {
		in.checkAt = moving.movedAt + stillTime
	}
}

// giveBackMargins asks upstream for the exact term again, in place of each margin whose term has stood still.
func (req *downstreamRequest) giveBackMargins(now time.Duration) {
	if !timers.Due(&req.checkAt, now) {
		return
	}
	for _, term := range slices.Sorted(maps.Keys(req.movers)) {
		stillAt := req.movers[term].movedAt + stillTime
		if stillAt > now {
			req.checkAt = timers.Earliest(req.checkAt, max(stillAt, now+stillCheckGap))
			continue
		}
		req.propagateAdd(term)
		req.withdrawTerm(term)
		req.termChanges++
	}
}
