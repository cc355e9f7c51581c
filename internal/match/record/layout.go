package record

import (
	"encoding/binary"
	"math/bits"

	"github.com/activerouter/activerouter/internal/match/bvh"
)

// A Field is one dimension of a record. Its two offsets differ for an extent.
type Field struct {
	bvh.Number
	LowOffset, HighOffset int
	LittleEndian          bool
	Part                  Part
}

// A Type is a filter.Type. That package imports this one, so it cannot be named here.
type Type interface {
	Size() int
	Signed() bool
	Float() bool
}

// FieldOf returns the field that has numbers of a type at the given offsets.
func FieldOf(t Type, lowOffset, highOffset int, littleEndian bool) Field {
	number := bvh.Number{Bits: uint8(8 * t.Size()), Signed: t.Signed(), Float: t.Float()}
	return Field{Number: number, LowOffset: lowOffset, HighOffset: highOffset, LittleEndian: littleEndian}
}

// IsExtent reports whether a record covers a range along the field.
func (f *Field) IsExtent() bool { return f.LowOffset != f.HighOffset }

// MayBeUnreadable reports whether some bytes are no value of the field.
// Those are a NaN, and an extent whose low end is above its high end.
func (f *Field) MayBeUnreadable() bool { return f.Float || f.IsExtent() }

// A Layout says where the numbers are in a group's payloads.
type Layout struct {
	// Fields has the field of each dimension.
	Fields []Field
	// Size is the size of the shortest record.
	Size int
	// DIS says that each Entity State PDU is a record. Otherwise the whole payload is one.
	DIS bool
	// AllPDUs says, of a DIS layout, that every other PDU is a record too.
	AllPDUs bool
}

// StoredDISFields is how many fields of a DIS layout come before the derived ones.
const StoredDISFields = 15

// Stored returns the first fields, which a record has at their own offsets unless NeedsReading says otherwise.
func (l *Layout) Stored() []Field {
	if l.DIS {
		return l.Fields[:StoredDISFields]
	}
	return l.Fields
}

// NeedsReading reports whether a search needs more than the stored fields of an Entity State.
func (l *Layout) NeedsReading(image *bvh.Image) bool {
	// Axes are in the order of their dimensions.
	return l.DIS && (l.AllPDUs || len(image.Axes) > 0 && image.Axes[len(image.Axes)-1] >= StoredDISFields)
}

// PartsOf returns the parts that a tree has axes for.
func (l *Layout) PartsOf(image *bvh.Image) (parts PartSet) {
	for _, dim := range image.Axes {
		parts |= 1 << l.Fields[dim].Part
	}
	return parts
}

// Numbers lists the fields' kinds of number, for a tree.
func (l *Layout) Numbers() []bvh.Number {
	numbers := make([]bvh.Number, len(l.Fields))
	for dim, field := range l.Fields {
		numbers[dim] = field.Number
	}
	return numbers
}

// Next splits a payload into its first record and the rest. The record is nil if there is no whole one.
func (l *Layout) Next(payload []byte) (record, rest []byte) {
	// Most DIS payloads are one Entity State, and need no walk.
	if l.DIS && len(payload) >= EntityStateSize && pduSize(payload, typeEntityState) == len(payload) {
		return payload, nil
	}
	if l.AllPDUs {
		record, rest, _ = l.NextVisible(payload, 0)
		return record, rest
	}
	if l.DIS {
		return nextEntityState(payload)
	}
	if len(payload) < l.Size {
		return nil, nil
	}
	return payload, nil
}

// Start begins a search for a record.
// It reports false if the record is unreadable in any dimension, even one that no box bounds.
func (l *Layout) Start(search *bvh.Search, image *bvh.Image, record []byte) bool {
	if l.NeedsReading(image) {
		return l.startReading(search, image, record)
	}
	axes, fields := image.Axes, l.Stored()
	for dim := range fields {
		field := &fields[dim]
		// Axes are in the order of their dimensions.
		hasAxis := len(axes) > 0 && int(axes[0]) == dim
		if !hasAxis && !field.MayBeUnreadable() {
			continue
		}
		low, readable := field.key(field.bitsAt(record, field.LowOffset))
		high := low
		if readable && field.IsExtent() {
			high, readable = field.key(field.bitsAt(record, field.HighOffset))
		}
		if !readable || low > high {
			return false
		}
		if hasAxis {
			search.SetAxis(image, len(image.Axes)-len(axes), low, high)
			axes = axes[1:]
		}
	}
	search.Start(image)
	return true
}

// startReading is Start for a DIS record whose fields may be elsewhere, derived or missing.
func (l *Layout) startReading(search *bvh.Search, image *bvh.Image, record []byte) bool {
	reading := l.Read(record)
	if !reading.IsReadable() {
		return false
	}
	for axis, dim := range image.Axes {
		low, high := reading.searchKeys(&l.Fields[dim])
		search.SetAxis(image, axis, low, high)
	}
	search.Start(image)
	return true
}

// Confirm makes the exact check of a candidate's box, for a record that is readable.
// If the box overlaps the record, the record matches unless the box's program refuses it.
func (l *Layout) Confirm(image *bvh.Image, found *bvh.Candidate, record []byte) (program []uint64, overlaps bool) {
	var keys bvh.Keys
	if l.NeedsReading(image) {
		reading := l.Read(record)
		for _, dim := range image.Axes {
			keys.Low[dim], keys.High[dim] = reading.searchKeys(&l.Fields[dim])
		}
		return image.Confirm(found, &keys)
	}
	for _, dim := range image.Axes {
		field := &l.Fields[dim]
		keys.Low[dim], _ = field.key(field.bitsAt(record, field.LowOffset))
		keys.High[dim], _ = field.key(field.bitsAt(record, field.HighOffset))
	}
	return image.Confirm(found, &keys)
}

// bitsAt returns the number at an offset, as it is stored.
func (f *Field) bitsAt(record []byte, offset int) uint64 {
	var raw uint64
	switch from := record[offset:]; f.Bits {
	case 64:
		raw = binary.BigEndian.Uint64(from)
	case 32:
		raw = uint64(binary.BigEndian.Uint32(from))
	case 16:
		raw = uint64(binary.BigEndian.Uint16(from))
	default:
		raw = uint64(from[0])
	}
	if f.LittleEndian {
		return bits.ReverseBytes64(raw) >> (64 - f.Bits)
	}
	return raw
}

// key makes a number's bits sort as its values do. It reports false for a NaN.
func (f *Field) key(raw uint64) (key uint64, readable bool) {
	sign := uint64(1) << ((f.Bits - 1) % 64)
	switch {
	case f.Signed:
		return raw ^ sign, true
	case !f.Float:
		return raw, true
	}
	magnitude := raw & (sign - 1)
	key = sign + magnitude
	if raw&sign != 0 {
		key = sign - magnitude
	}
	return key, magnitude <= f.Infinity()
}
