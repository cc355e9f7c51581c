package filter

import (
	"math"

	"github.com/activerouter/activerouter/internal/match/record"
)

var disSpace = newDISSpace(false)

func init() { record.AllPDUsSpace = newDISSpace(true) }

func newDISSpace(allPDUs bool) *Space {
	space := spaceOf(record.Layout{}, disDimensions)
	space.layout = record.DISLayout(space.layout.Fields, allPDUs)
	return space
}

var disDimensions = []Dimension{
	Point(Field{Name: "x", Offset: 48, Type: F64}),
	Point(Field{Name: "y", Offset: 56, Type: F64}),
	Point(Field{Name: "z", Offset: 64, Type: F64}),
	Point(Field{Name: "vx", Offset: 36, Type: F32}),
	Point(Field{Name: "vy", Offset: 40, Type: F32}),
	Point(Field{Name: "vz", Offset: 44, Type: F32}),
	Point(Field{Name: "exercise", Offset: 1, Type: U8}),
	Point(Field{Name: "force", Offset: 18, Type: U8}),
	Point(Field{Name: "kind", Offset: 20, Type: U8}),
	Point(Field{Name: "domain", Offset: 21, Type: U8}),
	Point(Field{Name: "country", Offset: 22, Type: U16}),
	Point(Field{Name: "category", Offset: 24, Type: U8}),
	Point(Field{Name: "site", Offset: 12, Type: U16}),
	Point(Field{Name: "application", Offset: 14, Type: U16}),
	Point(Field{Name: "entity", Offset: 16, Type: U16}),
}

// DIS returns the space of Distributed Interactive Simulation traffic. Each
// Entity State PDU in a datagram is a record, with the dimensions x, y, z, vx,
// vy, vz, exercise, force, kind, domain, country, category, site, application
// and entity. Every call returns the same pointer.
//
// The boxes that package vm compiles for lat, lon, alt and over have ranges in
// further dimensions, which are derived from x, y and z. [Space.Next] and [Tree]
// know those too, but [Space.Dimensions] does not list them.
func DIS() *Space { return disSpace }

// readPDU fills in the keys of a DIS record. A field that the record lacks covers every key.
func (s *Space) readPDU(pdu []byte, keys *Keys) (classified bool) {
	reading := s.layout.Read(pdu)
	if !reading.IsReadable() {
		return false
	}
	for dim := range s.layout.Fields {
		key, present := reading.Key(&s.layout.Fields[dim])
		keys.Low[dim], keys.High[dim] = key, key
		if !present {
			keys.Low[dim], keys.High[dim] = 0, math.MaxUint64
		}
	}
	return true
}
