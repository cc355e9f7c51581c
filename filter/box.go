package filter

import (
	"fmt"
	"math"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/record"
)

// Unbounded is the High of a range that has no upper end. A Low of zero is no
// lower end.
const Unbounded = math.MaxUint64

// A Range holds the keys (see [Type.Key]) of one dimension from Low to High,
// both included:
//
//	struct {
//		Dim       int
//		Low, High uint64
//	}
type Range = bvh.Range

// A Box is a range in each of some dimensions, in rising order of Dim. It holds
// every value of the others, so an empty Box holds everything.
type Box []Range

// Range returns the box's range in a dimension.
func (b Box) Range(dim int) Range {
	for _, r := range b {
		if r.Dim == dim {
			return r
		}
	}
	return Range{Dim: dim, High: Unbounded}
}

// Overlaps reports whether a record with these keys matches the box.
func (b Box) Overlaps(keys *Keys) bool {
	for _, r := range b {
		if keys.Low[r.Dim] > r.High || keys.High[r.Dim] < r.Low {
			return false
		}
	}
	return true
}

// Covers reports whether all of other lies in b.
func (b Box) Covers(other Box) bool {
	for _, r := range b {
		if inner := other.Range(r.Dim); inner.Low < r.Low || inner.High > r.High {
			return false
		}
	}
	return true
}

// Intersect returns what lies in both boxes, and false if nothing does.
func (b Box) Intersect(other Box) (Box, bool) {
	both := make(Box, 0, len(b)+len(other))
	for len(b) > 0 && len(other) > 0 {
		switch mine, theirs := b[0], other[0]; {
		case mine.Dim < theirs.Dim:
			both, b = append(both, mine), b[1:]
		case mine.Dim > theirs.Dim:
			both, other = append(both, theirs), other[1:]
		case mine.Low > theirs.High || theirs.Low > mine.High:
			return nil, false
		default:
			both = append(both, Range{Dim: mine.Dim, Low: max(mine.Low, theirs.Low), High: min(mine.High, theirs.High)})
			b, other = b[1:], other[1:]
		}
	}
	return append(append(both, b...), other...), true
}

// Check returns an error unless the box is well formed and fits the space.
func (s *Space) Check(b Box) error {
	previous, count := -1, len(s.layout.Fields)
	for _, r := range b {
		if r.Dim <= previous || r.Dim >= count {
			return fmt.Errorf("dimension %d of a box is out of order, or not one of the space's %d", r.Dim, count)
		}
		previous = r.Dim
		name, greatest := s.describeDimension(r.Dim)
		if r.Low > r.High || r.Low > greatest {
			return fmt.Errorf("a box's range of %s, keys %d to %d, is empty", name, r.Low, r.High)
		}
	}
	return nil
}

// describeDimension returns the name and the greatest key of a dimension, which may be one that DIS does not list.
func (s *Space) describeDimension(dim int) (name string, greatest uint64) {
	later := dim - len(s.dimensions)
	switch {
	case later < 0:
		_, greatest = s.dimensions[dim].Low.Type.Keys()
		return s.dimensions[dim].Name, greatest
	case later < len(record.DerivedFields):
		return record.DerivedFields[later].Name, math.MaxUint32
	}
	return record.HeaderFields[later-len(record.DerivedFields)].Name, math.MaxUint8
}
