package record

import (
	"encoding/binary"
	"slices"

	"github.com/activerouter/activerouter/internal/match/bvh"
)

// These sizes and codes are from IEEE 1278.1.
const (
	pduHeaderSize = 12
	versionAt     = 0
	pduTypeAt     = 2
	familyAt      = 3
	lengthAt      = 8
	// EntityStateSize is the size of an Entity State PDU with no variable parameters.
	EntityStateSize  = 144
	parameterSize    = 16
	parameterCountAt = 19
	typeEntityState  = 1
	typeAttribute    = 72
	oldestDISVersion = 4
	newestDISVersion = 7
)

// nextEntityState splits off the Entity State PDU at the start of a payload. It returns nil if there is no whole one.
// Attribute PDUs after it share its verdict, and zeros at the end are padding, so rest leaves out both.
func nextEntityState(payload []byte) (record, rest []byte) {
	size := pduSize(payload, typeEntityState)
	if size == 0 && len(payload) >= EntityStateSize {
		// Some senders leave the length field zero.
		size = EntityStateSize + parameterSize*int(payload[parameterCountAt])
	}
	if size < EntityStateSize || size > len(payload) {
		return nil, nil
	}
	record, rest = payload[:size], payload[size:]
	for {
		size = pduSize(rest, typeAttribute)
		if size < pduHeaderSize || size > len(rest) {
			break
		}
		rest = rest[size:]
	}
	if !slices.ContainsFunc(rest, func(b byte) bool { return b != 0 }) {
		rest = nil
	}
	return record, rest
}

// pduSize returns the length field, or -1 if pdu is not of the given type.
func pduSize(pdu []byte, pduType byte) int {
	if len(pdu) < pduHeaderSize || pdu[versionAt] < oldestDISVersion || pdu[versionAt] > newestDISVersion ||
		pdu[pduTypeAt] != pduType {
		return -1
	}
	return int(binary.BigEndian.Uint16(pdu[lengthAt:]))
}

// A DISField is the name and the place of a field that the DIS spaces have beyond their public dimensions.
type DISField struct {
	Name   string
	Offset int
}

// DerivedFields follow the stored fields in both DIS spaces. Each is a signed number of 32 bits.
var DerivedFields = []DISField{
	{"ground_x", DerivedAt},
	{"ground_y", DerivedAt + DerivedSize},
	{"ground_z", DerivedAt + 2*DerivedSize},
	{"lat", DerivedAt + 3*DerivedSize},
	{"lon", DerivedAt + 4*DerivedSize},
	{"alt", DerivedAt + 5*DerivedSize},
}

// HeaderFields follow those if every PDU is a record. Each is a byte.
var HeaderFields = []DISField{{"pdu", pduTypeAt}, {"family", familyAt}}

// DISLayout returns a DIS layout, given its stored fields.
func DISLayout(stored []Field, allPDUs bool) Layout {
	layout := Layout{Fields: slices.Clone(stored), Size: EntityStateSize, DIS: true, AllPDUs: allPDUs}
	add := func(fields []DISField, number bvh.Number) {
		for _, f := range fields {
			layout.Fields = append(layout.Fields, Field{Number: number, LowOffset: f.Offset, HighOffset: f.Offset})
		}
	}
	add(DerivedFields, bvh.Number{Bits: 8 * DerivedSize, Signed: true})
	if allPDUs {
		add(HeaderFields, bvh.Number{Bits: 8})
	}
	for dim := range layout.Fields {
		layout.Fields[dim].Part = PartAt(layout.Fields[dim].LowOffset)
	}
	return layout
}
