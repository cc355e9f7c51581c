package core

import "github.com/activerouter/activerouter/ddm"

// A regionInUse is a region's ranges, with the dimensions that are available where it is used.
// It overlaps as a ddm.Region does, but takes no allocation to make, since every message needs some.
type regionInUse struct {
	available []ddm.Dimension
	ranges    []ddm.Range
}

// rangeIn gives a dimension that the region does not name its default range. That is empty if it is excluded.
func (r regionInUse) rangeIn(dimension ddm.Dimension) (lower, upper uint32) {
	for _, named := range r.ranges {
		if named.Dimension == dimension.ID {
			return named.Lower, named.Upper
		}
	}
	return dimension.DefaultLower, dimension.DefaultUpper
}

// overlapsDefault reports whether the region has any dimension at all.
func (r regionInUse) overlapsDefault() bool { return r.overlaps(r) }

// overlaps reports whether two regions have a dimension in common, and meet in each that they do.
func (r regionInUse) overlaps(other regionInUse) (common bool) {
	for _, mine := range r.available {
		for _, theirs := range other.available {
			if mine.ID != theirs.ID {
				continue
			}
			lower, upper := r.rangeIn(mine)
			otherLower, otherUpper := other.rangeIn(theirs)
			if lower >= upper || otherLower >= otherUpper {
				continue
			}
			if lower >= otherUpper || otherLower >= upper {
				return false
			}
			common = true
		}
	}
	return common
}
