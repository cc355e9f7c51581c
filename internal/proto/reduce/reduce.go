package reduce

import (
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// MaxTerms is the most terms worth reducing. A larger tree needs its bounds to
// find its way, and would be slower without them.
const MaxTerms = 256

// maxSteps bounds the work. A filter that is only partly reduced is still right.
const maxSteps = 1 << 20

// A reducer is the working state of one call to Terms.
type reducer struct {
	// isExtent says, for each dimension, whether a record may cover a range there. A missing field covers all of it.
	isExtent []bool
	// wanted is the port's filter.
	wanted []term
	// arriving is a filter that every record matches when it gets here.
	arriving []term
	// steps counts the work done so far.
	steps int
	// overlap holds the result of the last call to findOverlap.
	overlap []filter.Range
}

// Terms returns a filter that gives the same verdict and priority as wanted, for
// each record that lies inside region and matches a term of arriving. Inside
// region it admits all that wanted does, whatever arrives.
func Terms(space *filter.Space, wanted, arriving []wire.Term, region filter.Box) []wire.Parsed {
	var r reducer
	for dim, dimension := range spaces.Dimensions(space) {
		r.isExtent = append(r.isExtent, dimension.IsExtent() || spaces.MayBeMissing(space, dim))
	}
	dimensions := len(r.isExtent)
	r.overlap = make([]filter.Range, dimensions)

	r.arriving = parseTermsInRegion(arriving, region, dimensions)
	for _, t := range r.arriving {
		t.clipTo(region)
	}
	r.wanted = parseTermsInRegion(wanted, region, dimensions)
	r.wanted = dropCovered(r.wanted)
	r.wanted = joinAdjacent(r.wanted, dimensions)

	reduced := dropCovered(r.loosenAll())
	terms := make([]wire.Parsed, len(reduced))
	for i, t := range reduced {
		terms[i] = t.toParsed()
	}
	return terms
}

// loosenAll loosens each wanted term, but skips one that an earlier term has grown to cover.
func (r *reducer) loosenAll() []term {
	var loosened []term
	for _, t := range r.wanted {
		if !t.isCoveredByAny(loosened) {
			loosened = append(loosened, r.loosenTerm(t))
		}
	}
	return loosened
}

// loosenTerm returns a term without each test that it does not need: first its program, and then each bound.
// A test is needless if, without it, the term still admits nothing unwanted of what arrives.
func (r *reducer) loosenTerm(t term) term {
	t.ranges = slices.Clone(t.ranges)
	if len(t.program) > 0 {
		withoutProgram := term{ranges: t.ranges, priority: t.priority}
		if r.admitsOnlyWanted(withoutProgram) {
			t = withoutProgram
		}
	}
	for dim := range t.ranges {
		r.dropBoundIfNeedless(t, &t.ranges[dim].Low, noLowBound)
		r.dropBoundIfNeedless(t, &t.ranges[dim].High, noHighBound)
	}
	return t
}

// dropBoundIfNeedless sets a bound, which points into t, to noBound. It puts the bound back if t needs it.
func (r *reducer) dropBoundIfNeedless(t term, bound *uint64, noBound uint64) {
	original := *bound
	if original == noBound {
		return
	}
	*bound = noBound
	if !r.admitsOnlyWanted(t) {
		*bound = original
	}
}

// admitsOnlyWanted reports whether every arriving record that matches t is wanted, at t's priority or above.
// It errs toward false, and is false once the work has run out.
func (r *reducer) admitsOnlyWanted(t term) bool {
	for _, arriving := range r.arriving {
		r.steps++
		if r.steps > maxSteps {
			return false
		}
		if !r.findOverlap(arriving, t) {
			continue
		}
		r.steps += len(r.wanted)
		if !r.overlapIsWanted(arriving, t) {
			return false
		}
	}
	return true
}

// findOverlap sets r.overlap to the ranges of the records that match both terms. It is false if no record can.
func (r *reducer) findOverlap(a, b term) bool {
	for dim, isExtent := range r.isExtent {
		both := intersectRanges(a.ranges[dim], b.ranges[dim])
		r.overlap[dim] = both
		if !isExtent && both.Low > both.High {
			return false
		}
	}
	return true
}

// overlapIsWanted reports whether one wanted term matches every record that both arriving and t do,
// at t's priority or above. It needs r.overlap to be that of those two terms.
func (r *reducer) overlapIsWanted(arriving, t term) bool {
	for _, wanted := range r.wanted {
		if wanted.priority < t.priority || !wanted.containsRanges(r.overlap) {
			continue
		}
		if wanted.programIsImpliedBy(arriving) || wanted.programIsImpliedBy(t) {
			return true
		}
	}
	return false
}
