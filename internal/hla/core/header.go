package core

import (
	"encoding/binary"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A datagram starts with the interest header, which routers filter on. All of it is u32:
// the federation, the class, and the first and last value of the update region in each slot.
const (
	headerSlots = 8
	wordSize    = 4
	headerSize  = wordSize * (2 + 2*headerSlots)
)

// HeaderSpace is the interest header, as AFSP sees it.
func HeaderSpace(group netip.AddrPort) *wire.Space {
	field := func(name string, word int) filter.Field {
		return filter.Field{Name: name, Offset: wordSize * word, Type: filter.U32}
	}
	space := &wire.Space{
		Name:       "hla " + group.String(),
		Group:      group,
		Dimensions: []filter.Dimension{filter.Point(field("federation", 0)), filter.Point(field("class", 1))},
	}
	for slot := range headerSlots {
		name := fmt.Sprint("d", slot)
		extent := filter.Extent(name, field(name+"_first", 2+2*slot), field(name+"_last", 3+2*slot))
		space.Dimensions = append(space.Dimensions, extent)
	}
	return space
}

type slotBounds struct {
	first uint32
	last  uint32
}

// headerBounds are a region's, by slot.
type headerBounds [headerSlots]slotBounds

// inSlots takes a dimension that the region does not name to be whole.
func (f *federation) inSlots(ranges []ddm.Range) (bounds headerBounds) {
	for slot := range bounds {
		bounds[slot].last = math.MaxUint32
	}
	for _, r := range ranges {
		if slot := slices.Index(f.Slots, handle(r.Dimension)); slot >= 0 {
			bounds[slot] = slotBounds{first: r.Lower, last: r.Upper - 1}
		}
	}
	return bounds
}

func (f *federation) boundsOf(region handle) headerBounds {
	if region == defaultRegion {
		return f.inSlots(nil)
	}
	return f.inSlots(f.Regions[region].Ranges)
}

func (bounds headerBounds) union(other headerBounds) headerBounds {
	for slot, b := range other {
		bounds[slot] = slotBounds{first: min(bounds[slot].first, b.first), last: max(bounds[slot].last, b.last)}
	}
	return bounds
}

func (f *federation) appendHeader(to []byte, class uint32, region handle) []byte {
	to = binary.BigEndian.AppendUint32(to, f.ID)
	to = binary.BigEndian.AppendUint32(to, class)
	for _, bounds := range f.boundsOf(region) {
		to = binary.BigEndian.AppendUint32(to, bounds.first)
		to = binary.BigEndian.AppendUint32(to, bounds.last)
	}
	return to
}
