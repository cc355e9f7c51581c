package wire

import (
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/vm"
)

// A basic node is one whose messages lack the Extended flag. It knows neither the layout of all PDUs, nor the flag
// for fragments, nor the DIS dimensions from spaces.GroundX on. This file gives what it can be asked for instead.

const (
	// entityStateType is the value of the pdu dimension in an Entity State PDU.
	entityStateType = 1
	// positionDimensions is how many of the first DIS dimensions are the position.
	positionDimensions = 3
)

// IsDIS reports whether the layout is one of the two for DIS.
func (l Layout) IsDIS() bool { return l.HasAllPDUs() || len(l) == layoutHeaderSize && l[0] == kindDIS }

// Basic returns the nearest layout that a basic node knows.
func (l Layout) Basic() Layout {
	if l.HasAllPDUs() {
		return Layout([]byte{kindDIS, l[1]}).WithFragments(false)
	}
	return l.WithFragments(false)
}

// CanJoin reports whether requests with two layouts can share a session.
func (l Layout) CanJoin(other Layout) bool { return l == other || l.Basic() == other.Basic() }

// Join returns the layout that classifies all that either of two does. They must be able to join, or l must be empty.
func (l Layout) Join(other Layout) Layout {
	switch {
	case l == "" || other.HasAllPDUs():
		return other
	case other.FiltersFragments() && !l.FiltersFragments():
		return other
	}
	return l
}

// OtherPDUs returns the terms that match every PDU but an Entity State. In the layout of all PDUs, a filter that was
// written for Entity States alone needs them, since it lets those PDUs pass.
func OtherPDUs() []Term {
	below := Parsed{Term: vm.Term{Box: filter.Box{{Dim: spaces.PDU, High: entityStateType - 1}}}}
	above := Parsed{Term: vm.Term{Box: filter.Box{{Dim: spaces.PDU, Low: entityStateType + 1, High: filter.Unbounded}}}}
	return []Term{below.Encode(), above.Encode()}
}

// Basic returns terms for the layout's Basic form. Together they pass all that the term does in its own layout.
func (t Term) Basic(layout Layout) []Term {
	if !layout.IsDIS() {
		return []Term{t}
	}
	var parsed Parsed
	t.Parse(&parsed)
	if types := parsed.Box.Range(spaces.PDU); types.Low > entityStateType || types.High < entityStateType {
		return nil // A basic node passes the other PDUs unasked.
	}
	isUnknown := func(dim int) bool { return dim < 0 || dim >= spaces.GroundX }
	parsed.dropTestsOf(isUnknown)
	terms := []Term{parsed.Encode()}

	// With all PDUs, an Entity State at all zeros has no position, and so passes every test of one.
	isPosition := func(dim int) bool { return dim < positionDimensions }
	if layout.HasAllPDUs() && parsed.dropTestsOf(isPosition) {
		parsed.Box = append(zeroPosition(), parsed.Box...)
		terms = append(terms, parsed.Encode())
	}
	return terms
}

func zeroPosition() filter.Box {
	zero, _ := filter.F64.Key(0)
	var box filter.Box
	for dim := range positionDimensions {
		box = append(box, filter.Range{Dim: dim, Low: zero, High: zero})
	}
	return box
}

// dropTestsOf takes out of a DIS term each range and test that reads some dimensions, and reports whether it had any.
func (p *Parsed) dropTestsOf(isDropped func(dim int) bool) bool {
	sizeBefore := len(p.Box) + len(p.Program)
	p.Box = slices.DeleteFunc(p.Box, func(r filter.Range) bool { return isDropped(r.Dim) })
	dimensions := filter.DIS().Dimensions()
	var kept vm.Program
	for rest := p.Program; len(rest) > 0; rest = rest[testWords(rest[0]):] {
		test := rest[:testWords(rest[0])]
		readsDropped := false
		for at := distanceHeaderWords; at < len(test); at += wordsPerCoordinate {
			readsDropped = readsDropped || isDropped(opcode.DimensionOf(dimensions, test[at]))
		}
		if !readsDropped {
			kept = append(kept, test...)
		}
	}
	p.Program = kept
	return len(p.Box)+len(p.Program) < sizeBefore
}

// OnCertainFields returns the region without its bounds on fields that a record may lack.
// Such a record matches a box anywhere along that field, so no box may be left out for lying beyond the bound.
func (r Region) OnCertainFields() Region {
	if !r.Declared() || !r.Layout.IsDIS() {
		return r
	}
	space, _ := r.Layout.Space() // A DIS layout is always valid.
	box := slices.DeleteFunc(r.Bounds(), func(side filter.Range) bool { return spaces.MayBeMissing(space, side.Dim) })
	if len(box) == 0 {
		return Region{}
	}
	return Region{Layout: r.Layout, Box: (&Parsed{Term: vm.Term{Box: box}}).Encode()}
}
