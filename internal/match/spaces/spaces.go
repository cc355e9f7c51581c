// Package spaces gives the internal view of a filter.Space.
// Package filter cannot export that view, because all that it exports is promised.
package spaces

import (
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/record"
)

// These are the dimensions of the DIS spaces after those that filter.DIS lists.
// Package geo has the units and the error bounds of the derived ones.
const (
	// GroundX, GroundY and GroundZ are the geocentric coordinates of the point on the ellipsoid under a position.
	GroundX = record.StoredDISFields + iota
	GroundY
	GroundZ
	Lat
	Lon
	Alt
	// PDU and Family are only in the space of AllPDUs.
	PDU
	Family
)

var allPDUs, _ = record.AllPDUsSpace.(*filter.Space)

// AllPDUs returns the DIS space in which every PDU is a record. Every call returns the same pointer.
func AllPDUs() *filter.Space { return allPDUs }

// IsDIS reports whether a space is filter.DIS or AllPDUs.
func IsDIS(space *filter.Space) bool { return space == filter.DIS() || space == allPDUs }

// Dimensions returns every dimension that a box or a program may name, which in DIS is more than the space lists.
func Dimensions(space *filter.Space) []filter.Dimension {
	dimensions := space.Dimensions()
	add := func(fields []record.DISField, t filter.Type) {
		for _, f := range fields {
			dimensions = append(dimensions, filter.Point(filter.Field{Name: f.Name, Offset: f.Offset, Type: t}))
		}
	}
	if IsDIS(space) {
		add(record.DerivedFields, filter.I32)
	}
	if space == allPDUs {
		add(record.HeaderFields, filter.U8)
	}
	return dimensions
}

// MayBeMissing reports whether a record can lack a dimension. It then matches every range there, as a wide extent does.
func MayBeMissing(space *filter.Space, dim int) bool {
	if space == allPDUs {
		return allPDUsLayout.Fields[dim].Part != record.Fixed
	}
	return space == filter.DIS() && dim >= GroundX
}

// allPDUsLayout is kept, since Read needs it for each record.
var allPDUsLayout = LayoutOf(allPDUs)

// Read starts the reading of a record that the space's Next has split off.
func Read(space *filter.Space, bytes []byte) record.Reading {
	if space == allPDUs {
		return allPDUsLayout.Read(bytes)
	}
	return record.Reading{Bytes: bytes}
}

// LayoutOf returns the layout that a space holds privately.
func LayoutOf(space *filter.Space) record.Layout {
	layout := record.Layout{Size: space.Size()}
	for _, d := range space.Dimensions() {
		field := record.FieldOf(d.Low.Type, d.Low.Offset, d.High.Offset, d.Low.LittleEndian)
		layout.Fields = append(layout.Fields, field)
	}
	if IsDIS(space) {
		return record.DISLayout(layout.Fields, space == allPDUs)
	}
	return layout
}
