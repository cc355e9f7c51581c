// Package oracle says whether a receiver wants a payload, by evaluating its
// expression plainly. It uses no keys, boxes, trees or programs, so that it can
// check them: a report's "wanted" comes from here.
package oracle

import (
	"slices"
	"sync/atomic"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/match/words"
)

// Margin is how many metres too generous lat, lon, alt and over may be.
const Margin = 100

// A Filter is a parsed expression.
type Filter struct {
	*layout
	alternatives []expr.Node
}

// A layout is the fields of a space, as the oracle reads them.
type layout struct {
	space      *filter.Space
	dimensions []filter.Dimension
	isDIS      bool
	hasAllPDUs bool
}

// latest spares a million filters of one space a layout each.
var latest atomic.Pointer[layout]

func layoutOf(space *filter.Space) *layout {
	l := latest.Load()
	if l == nil || l.space != space {
		l = &layout{space: space, dimensions: disDimensions, isDIS: spaces.IsDIS(space)}
		l.hasAllPDUs = space == spaces.AllPDUs()
		if !l.isDIS {
			l.dimensions = space.Dimensions()
		}
		latest.Store(l)
	}
	return l
}

func (l *layout) index(name string) (dim int) {
	for l.dimensions[dim].Name != name {
		dim++
	}
	return dim
}

// New parses an expression that vm.Compile accepts for the space.
func New(space *filter.Space, expression string) (*Filter, error) {
	f := &Filter{layout: layoutOf(space)}
	return f, words.Parse(space, expression, func(node expr.Node) error {
		f.alternatives = append(f.alternatives, node)
		return nil
	})
}

// Wants reports whether any record of the payload satisfies the expression or
// cannot be classified.
func (f *Filter) Wants(payload []byte) bool {
	readings := f.read(payload, new(arena))
	return readings == nil || f.wantsAny(readings, 0)
}

// Allows is Wants, with the [Margin] added to each test of lat, lon, alt and over.
// A payload that is allowed but not wanted may be delivered or not, and neither is a fault.
func (f *Filter) Allows(payload []byte) bool {
	readings := f.read(payload, new(arena))
	return readings == nil || f.wantsAny(readings, Margin)
}

// HasMargin reports whether the expression tests lat, lon, alt or over, and so allows more than it wants.
func (f *Filter) HasMargin() bool { return f.isDIS && slices.ContainsFunc(f.alternatives, isGeodetic) }

func isGeodetic(node expr.Node) bool {
	return node.Name == "over" || words.IsGeodetic(node.Name) || slices.ContainsFunc(node.Args, isGeodetic)
}

func (f *Filter) wantsAny(readings []reading, margin float64) bool {
	for i := range readings {
		e := evaluation{layout: f.layout, reading: &readings[i], margin: margin}
		for j := range f.alternatives {
			if e.holdsSomewhere(&f.alternatives[j], readings[i].wide) {
				return true
			}
		}
	}
	return false
}

// A dimensionSet has a bit for each dimension.
type dimensionSet uint32

func (s dimensionSet) has(dim int) bool { return s>>dim&1 != 0 }

// A reading is a record, and the values that it covers in each dimension.
type reading struct {
	record      []byte
	lows, highs []value
	// wide has the dimensions in which the record covers more than one value.
	wide dimensionSet
	// lacks has the fields that a PDU does not have. It covers every value of those.
	lacks dimensionSet
}

// An arena holds the values of readings, in memory that can be used again.
type arena struct {
	values []value
}

func (a *arena) newReading(record []byte, dimensions int) reading {
	count := 2 * dimensions
	if cap(a.values)-len(a.values) < count {
		a.values = make([]value, 0, 2*cap(a.values)+count)
	}
	a.values = a.values[:len(a.values)+count]
	values := a.values[len(a.values)-count:]
	return reading{record: record, lows: values[:dimensions], highs: values[dimensions:]}
}

// read returns nil for a payload that cannot be classified.
func (l *layout) read(payload []byte, room *arena) []reading {
	if l.isDIS {
		return readPDUs(payload, l.hasAllPDUs, room)
	}
	r := room.newReading(payload, len(l.dimensions))
	for dim, d := range l.dimensions {
		low, hasLow := read(payload, d.Low)
		high, hasHigh := read(payload, d.High)
		if !hasLow || !hasHigh || high.less(low) {
			return nil
		}
		r.lows[dim], r.highs[dim] = low, high
		if low != high {
			r.wide |= 1 << dim
		}
	}
	return []reading{r}
}
