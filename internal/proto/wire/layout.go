package wire

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// A Layout is a space as sent, without its names. Two requests can be merged
// only if their layouts are the same bytes. The empty Layout is none.
type Layout string

// A layout starts with a byte for its kind and a byte of flags. In a layout of fields, each dimension follows:
// its type, its byte order, and the 16-bit offsets of its low and its high field.
const (
	layoutHeaderSize = 2
	dimensionSize    = 6

	kindFields  = 1
	kindDIS     = 2
	kindAllPDUs = 3

	flagAllSignal = 1
	flagFragments = 2

	orderLittleEndian = 1
)

// NewLayout encodes a space. allSignal is the promise that no member without a
// filter hides behind a plain router or IGMPv2.
func NewLayout(space *filter.Space, allSignal bool) Layout {
	b := []byte{kindFields, 0}
	if allSignal {
		b[1] = flagAllSignal
	}
	if space == filter.DIS() {
		b[0] = kindDIS
		return Layout(b)
	}
	if space == spaces.AllPDUs() {
		b[0] = kindAllPDUs
		return Layout(b)
	}
	for _, d := range space.Dimensions() {
		var order byte
		if d.Low.LittleEndian {
			order = orderLittleEndian
		}
		b = append(b, byte(d.Low.Type), order)
		b = binary.BigEndian.AppendUint16(b, uint16(d.Low.Offset))
		b = binary.BigEndian.AppendUint16(b, uint16(d.High.Offset))
	}
	return Layout(b)
}

// AllSignal reports whether the layout carries NewLayout's allSignal promise.
func (l Layout) AllSignal() bool { return len(l) >= layoutHeaderSize && l[1]&flagAllSignal != 0 }

// HasAllPDUs reports whether the layout is that of DIS with every PDU a record.
func (l Layout) HasAllPDUs() bool { return len(l) == layoutHeaderSize && l[0] == kindAllPDUs }

// FiltersFragments reports whether a fragmented datagram is to be classified by its first fragment.
func (l Layout) FiltersFragments() bool {
	return l.HasAllPDUs() || len(l) >= layoutHeaderSize && l[1]&flagFragments != 0
}

// WithFragments returns the layout with or without the flag for FiltersFragments.
// A layout that has all PDUs implies the flag, and never carries it.
func (l Layout) WithFragments(filtered bool) Layout {
	if len(l) < layoutHeaderSize {
		return l
	}
	b := []byte(l)
	b[1] &^= flagFragments
	if filtered && !l.HasAllPDUs() {
		b[1] |= flagFragments
	}
	return Layout(b)
}

// Space decodes the layout. The dimensions are named d0, d1 and so on.
func (l Layout) Space() (*filter.Space, error) {
	if len(l) == layoutHeaderSize && l[0] == kindDIS {
		return filter.DIS(), nil
	}
	if l.HasAllPDUs() {
		return spaces.AllPDUs(), nil
	}
	if len(l)%dimensionSize != layoutHeaderSize || l[0] != kindFields {
		return nil, errors.New("the layout is of an unknown kind, or cut off")
	}
	var dimensions []filter.Dimension
	for b := []byte(l[layoutHeaderSize:]); len(b) > 0; b = b[dimensionSize:] {
		low := filter.Field{
			Name:         fmt.Sprint("d", len(dimensions)),
			Type:         filter.Type(b[0]),
			LittleEndian: b[1]&orderLittleEndian != 0,
			Offset:       int(binary.BigEndian.Uint16(b[2:])),
		}
		high := low
		high.Offset = int(binary.BigEndian.Uint16(b[4:]))
		dimensions = append(dimensions, filter.Extent(low.Name, low, high))
	}
	return filter.NewSpace(dimensions...)
}
