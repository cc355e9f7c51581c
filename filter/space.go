// Package filter decides which ports want a datagram.
//
// A [Space] says where the numbers are in a payload, a [Box] is a range of
// them, and a [Tree] holds the boxes of all ports at once. Whatever cannot be
// classified (a short payload, a NaN, a DIS PDU that is not an Entity State) is
// reported as such, and must be forwarded.
//
// To filter by expressions rather than by boxes, use the Tree of package vm.
package filter

import (
	"errors"
	"fmt"
	"slices"

	"github.com/activerouter/activerouter/internal/match/record"
)

// MaxDimensions is the most dimensions that a space can have.
const MaxDimensions = 32

// maxPayload is the payload size of the largest UDP datagram over IPv4.
const maxPayload = 65507

// A Dimension is one axis of a space. A record covers it from its Low field to
// its High field, which are the same for a point.
type Dimension struct {
	Name string `json:"name"`
	Low  Field  `json:"low"`
	High Field  `json:"high"`
}

// Point returns the dimension along which a record has one value.
func Point(f Field) Dimension { return Dimension{Name: f.Name, Low: f, High: f} }

// Extent returns a dimension along which a record covers a range, both ends
// included. Such a record matches every box that it overlaps.
func Extent(name string, low, high Field) Dimension {
	return Dimension{Name: name, Low: low, High: high}
}

// IsExtent reports whether the dimension has two fields.
func (d Dimension) IsExtent() bool { return d.Low.Offset != d.High.Offset }

// A Space is the layout of a group's payloads. It never changes, and is safe
// for concurrent use.
type Space struct {
	dimensions []Dimension
	layout     record.Layout
}

// spaceOf returns the space that has some dimensions, after adding their fields to a layout.
func spaceOf(layout record.Layout, dimensions []Dimension) *Space {
	for _, d := range dimensions {
		layout.Fields = append(layout.Fields, record.FieldOf(d.Low.Type, d.Low.Offset, d.High.Offset, d.Low.LittleEndian))
	}
	return &Space{dimensions: dimensions, layout: layout}
}

// NewSpace returns the space in which each payload is one record.
func NewSpace(dimensions ...Dimension) (*Space, error) {
	if len(dimensions) == 0 {
		return nil, errors.New("a space needs at least one field")
	}
	if len(dimensions) > MaxDimensions {
		return nil, fmt.Errorf("a space has at most %d dimensions, not %d", MaxDimensions, len(dimensions))
	}
	size := 0
	for i, d := range dimensions {
		if slices.ContainsFunc(dimensions[:i], func(earlier Dimension) bool { return earlier.Name == d.Name }) {
			return nil, fmt.Errorf("two dimensions are named %q; rename one", d.Name)
		}
		if d.Low.Type != d.High.Type || d.Low.LittleEndian != d.High.LittleEndian {
			return nil, fmt.Errorf("the two ends of %q need the same type and byte order", d.Name)
		}
		for _, f := range [...]Field{d.Low, d.High} {
			if !f.Type.valid() {
				return nil, fmt.Errorf("field %q has no valid type", f.Name)
			}
			if f.Offset < 0 || f.Offset > maxPayload-f.Type.Size() {
				return nil, fmt.Errorf("field %q has offset %d; it must lie within %d bytes", f.Name, f.Offset, maxPayload)
			}
			size = max(size, f.Offset+f.Type.Size())
		}
	}
	return spaceOf(record.Layout{Size: size}, slices.Clone(dimensions)), nil
}

// Dimensions returns a copy of the dimensions. A [Range] names a dimension by its index.
func (s *Space) Dimensions() []Dimension { return slices.Clone(s.dimensions) }

// Size returns the length of the shortest record that holds every field.
func (s *Space) Size() int { return s.layout.Size }

// Keys holds a record's place in its space, by dimension.
type Keys struct {
	Low, High [MaxDimensions]uint64
}

// Next reads the first record of a payload into keys, and returns that record
// and the rest of the payload, which is empty after the last record. It reports
// false if the record cannot be classified.
func (s *Space) Next(payload []byte, keys *Keys) (record, rest []byte, classified bool) {
	record, rest = s.layout.Next(payload)
	if record == nil || s.layout.DIS && !s.readPDU(record, keys) {
		return nil, nil, false
	}
	if s.layout.DIS {
		return record, rest, true
	}
	for i := range s.dimensions {
		d := &s.dimensions[i]
		low, ok := d.Low.Type.Key(d.Low.read(record))
		high := low
		if ok && d.Low.Offset != d.High.Offset {
			high, ok = d.High.Type.Key(d.High.read(record))
		}
		if !ok || low > high {
			return nil, nil, false
		}
		keys.Low[i%MaxDimensions], keys.High[i%MaxDimensions] = low, high
	}
	return record, rest, true
}
