package record

import (
	"encoding/binary"
	"math"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/geo"
)

// positionSize is that of three float64 coordinates.
const positionSize = 24

// A Reading gives the fields of one record, wherever its type of PDU has them. It derives a field when first asked.
// A Reading with only Bytes has each stored field at the offset that names it.
type Reading struct {
	Bytes []byte
	// Cut says that the record goes on past Bytes, in later fragments.
	Cut bool

	// format is nil unless every PDU is a record.
	format *Format
	// missing has the parts that the record is known to lack.
	missing PartSet
	// grounded says that point and ground have been worked out, unless they are missing.
	grounded bool
	point    geo.Point
	ground   geo.Ground
}

// Read starts the reading of a record that Next has split off.
func (l *Layout) Read(record []byte) Reading {
	r := Reading{Bytes: record}
	if l.AllPDUs {
		r.findFormat()
	}
	return r
}

func (r *Reading) findFormat() {
	r.format = FormatOf(r.Bytes)
	r.missing = r.format.Lacks
	if !r.missing.Has(Position) && isZero(r.Bytes[r.format.At[Position]:]) {
		r.missing |= 1<<Position | DerivedParts
	}
}

// isZero reports whether a position is all zeros, of either sign. Simulators send that when they have none.
func isZero(position []byte) bool {
	x, y, z := coordinatesOf(position)
	return (x|y|z)<<1 == 0
}

func coordinatesOf(position []byte) (x, y, z uint64) {
	position = position[:positionSize]
	order := binary.BigEndian
	return order.Uint64(position), order.Uint64(position[8:]), order.Uint64(position[16:])
}

// Bits returns the number of so many bytes that an offset names, in network byte order.
func (r *Reading) Bits(offset, size int) (raw uint64, present bool) {
	if offset >= DerivedAt {
		value, found := r.derive(PartAt(offset))
		return uint64(uint32(value)), found
	}
	if r.format != nil {
		offset, present = r.locate(PartAt(offset), offset)
		if !present {
			return 0, false
		}
	}
	for _, b := range r.Bytes[offset:][:size] {
		raw = raw<<8 | uint64(b)
	}
	return raw, true
}

// locate returns where this record has the stored field that an offset names.
func (r *Reading) locate(part Part, offset int) (at int, present bool) {
	if r.format == nil {
		return offset, true
	}
	return offset + r.format.Moved(part), !r.missing.Has(part)
}

// findGround works out the ground point, on which every derived field depends.
func (r *Reading) findGround() {
	r.grounded = true
	at, found := r.locate(Position, int(entityState.At[Position]))
	if found {
		r.point, found = geo.PointOf(coordinatesOf(r.Bytes[at:]))
	}
	if found {
		r.ground, found = r.point.Ground()
	}
	if !found {
		r.missing |= DerivedParts
	}
}

func (r *Reading) derive(part Part) (value int64, present bool) {
	if !r.grounded {
		r.findGround()
	}
	if r.missing.Has(part) {
		return 0, false
	}
	switch part {
	case GroundX:
		return r.ground.X, true
	case GroundY:
		return r.ground.Y, true
	case GroundZ:
		return r.ground.Z, true
	}
	return geodetic(part, &r.point, &r.ground)
}

// geodetic returns a latitude, a longitude or an altitude.
func geodetic(part Part, point *geo.Point, ground *geo.Ground) (value int64, present bool) {
	switch part {
	case Lat:
		return ground.Lat(), true
	case Lon:
		return point.Lon()
	}
	return point.Alt(ground), true
}

// derivedKey is the key of a derived value, which is a signed number of 32 bits.
func derivedKey(value int64) uint64 { return uint64(value - math.MinInt32) }

// Key returns the key of a DIS field. It is not meant for a NaN, which IsReadable finds.
func (r *Reading) Key(field *Field) (key uint64, present bool) {
	if field.Part >= GroundX {
		value, found := r.derive(field.Part)
		return derivedKey(value), found
	}
	at, present := r.locate(field.Part, field.LowOffset)
	if present {
		key, _ = field.key(field.bitsAt(r.Bytes, at))
	}
	return key, present
}

// IsReadable reports whether a DIS record has no NaN in its position or its velocity.
func (r *Reading) IsReadable() bool {
	if at, present := r.locate(Position, int(entityState.At[Position])); present {
		x, y, z := coordinatesOf(r.Bytes[at:])
		if max(x<<1, y<<1, z<<1)>>1 > (bvh.Number{Bits: 64}).Infinity() {
			return false
		}
	}
	at, present := r.locate(Velocity, int(entityState.At[Velocity]))
	if !present {
		return true
	}
	v := r.Bytes[at:]
	x, y, z := binary.BigEndian.Uint32(v), binary.BigEndian.Uint32(v[4:]), binary.BigEndian.Uint32(v[8:])
	return uint64(max(x<<1, y<<1, z<<1)>>1) <= bvh.Number{Bits: 32}.Infinity()
}

// searchKeys returns the keys to search a Tree for, along one field.
// A record with no position lies where the stand-ins are. Any other missing field covers its whole range.
func (r *Reading) searchKeys(field *Field) (low, high uint64) {
	key, present := r.Key(field)
	switch {
	case present:
		return key, key
	case field.Part >= Position && r.missing.Has(field.Part):
		return field.nowhere(), field.nowhere()
	case field.Part == Lon:
		// The rest of the position is known, so the range must stop short of the stand-ins.
		return 0, field.nowhere() - 1
	}
	return 0, field.nowhere()
}
