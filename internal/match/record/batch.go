package record

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/geo"
)

// A Batch searches a tree for the records of many payloads together.
type Batch struct {
	bvh.Batch
	// Records has the record of each payload.
	Records [bvh.BatchSize][]byte

	lows, highs [bvh.BatchSize]uint64
	// derived has the keys of each derived field.
	derived [partCount - GroundX][bvh.BatchSize]uint64
	// blank stands in for the record of a payload that is left out.
	blank []byte
}

// Start takes each payload's record down to its leaves, after which Next yields the candidates.
// It returns the set of payloads that it left out, which must be searched for alone:
// those that bundle several records, those that are unreadable, those that are not an Entity State with
// all its fields, and any that found the queues full.
func (b *Batch) Start(layout *Layout, image *bvh.Image, payloads [][]byte) (leftOut uint64) {
	if len(b.blank) < layout.Size {
		b.blank = make([]byte, layout.Size)
	}
	records := b.Records[:len(payloads)]
	for i, payload := range payloads {
		record, rest := layout.Next(payload)
		if record == nil || len(rest) > 0 || layout.AllPDUs && !isPlacedEntityState(record) {
			record = b.blank
			leftOut |= 1 << i
		}
		records[i] = record
	}
	b.Begin(image)
	derives := layout.PartsOf(image)&DerivedParts != 0
	for dim := range layout.Stored() {
		field, axis := &layout.Fields[dim], slices.Index(image.Axes, uint8(dim))
		// Deriving from a position finds any NaN in it.
		if axis >= 0 || !derives || field.Part != Position {
			leftOut |= b.readField(field, axis, records)
		}
	}
	if layout.NeedsReading(image) {
		leftOut |= b.readLaterFields(layout, image, records)
	}
	b.Done = leftOut
	b.Descend(len(records))
	return leftOut | b.Abandoned
}

func isPlacedEntityState(pdu []byte) bool {
	return pdu[pduTypeAt] == typeEntityState && !isZero(pdu[entityState.At[Position]:])
}

// readLaterFields gives the search its axes after the stored fields. It returns the set of records that lack one.
func (b *Batch) readLaterFields(layout *Layout, image *bvh.Image, records [][]byte) (lacking uint64) {
	if parts := layout.PartsOf(image) & DerivedParts; parts != 0 {
		lacking = b.derive(parts, records)
	}
	for axis, dim := range image.Axes {
		switch field := &layout.Fields[dim]; {
		case field.Part >= GroundX:
			b.SetAxis(axis, b.derived[field.Part-GroundX][:len(records)], nil)
		case dim >= StoredDISFields:
			b.readField(field, axis, records)
		}
	}
	return lacking
}

// derive fills b.derived for some parts of Entity States. It returns the set of records that lack one.
func (b *Batch) derive(parts PartSet, records [][]byte) (lacking uint64) {
	const groundX, groundY, groundZ = 0, 1, 2
	positionAt := entityState.At[Position]
	for i, record := range records {
		point, found := geo.PointOf(coordinatesOf(record[positionAt:]))
		var ground geo.Ground
		if found {
			ground, found = point.Ground()
		}
		b.derived[groundX][i] = derivedKey(ground.X)
		b.derived[groundY][i] = derivedKey(ground.Y)
		b.derived[groundZ][i] = derivedKey(ground.Z)
		for part := Lat; found && parts>>part != 0; part++ {
			if parts.Has(part) {
				var value int64
				value, found = geodetic(part, &point, &ground)
				b.derived[part-GroundX][i] = derivedKey(value)
			}
		}
		if !found {
			lacking |= 1 << i
		}
	}
	return lacking
}

// readField gives the search one dimension, if that has an axis.
// It returns the set of records that are unreadable there.
func (b *Batch) readField(field *Field, axis int, records [][]byte) (unreadable uint64) {
	if axis < 0 && !field.MayBeUnreadable() {
		return 0
	}
	lows := b.lows[:len(records)]
	unreadable = field.readKeys(records, field.LowOffset, lows)
	var highs []uint64
	if field.IsExtent() {
		highs = b.highs[:len(records)]
		unreadable |= field.readKeys(records, field.HighOffset, highs)
		for i, high := range highs {
			if lows[i] > high {
				unreadable |= 1 << i
			}
		}
	}
	if axis >= 0 {
		b.SetAxis(axis, lows, highs)
	}
	return unreadable
}

// readKeys does the work of bitsAt and key for many records, and tests the field's type only once.
// It returns the set of records that have a NaN.
func (f *Field) readKeys(records [][]byte, offset int, keys []uint64) (nans uint64) {
	keys = keys[:len(records)]
	switch f.Bits {
	case 64:
		for i, record := range records {
			keys[i] = binary.BigEndian.Uint64(record[offset : offset+8])
		}
	case 32:
		for i, record := range records {
			keys[i] = uint64(binary.BigEndian.Uint32(record[offset : offset+4]))
		}
	case 16:
		for i, record := range records {
			keys[i] = uint64(binary.BigEndian.Uint16(record[offset : offset+2]))
		}
	default:
		for i, record := range records {
			keys[i] = uint64(record[offset])
		}
	}
	if f.LittleEndian {
		for i, raw := range keys {
			keys[i] = bits.ReverseBytes64(raw) >> ((64 - f.Bits) % 64)
		}
	}
	if !f.Signed && !f.Float {
		return 0
	}
	for i, raw := range keys {
		var readable bool
		keys[i], readable = f.key(raw)
		if !readable {
			nans |= 1 << i
		}
	}
	return nans
}
