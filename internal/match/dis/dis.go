// Package dis writes Entity State PDUs and lists the PDUs of a datagram (IEEE 1278.1).
package dis

import (
	"encoding/binary"
	"math"
	"slices"
	"time"
)

const (
	// EntityStateSize is that of a PDU with no variable parameters.
	EntityStateSize = 144
	typeEntityState = 1
	headerSize      = 12
)

// A Class is what sort of entity it is, and whose.
type Class struct {
	Exercise, Force, Kind, Domain, Category uint8
	Country                                 uint16
}

// An EntityState is the part of the PDU that we fill in.
type EntityState struct {
	Class
	Site, Application, Entity uint16
	Time                      time.Duration
	// Location is geocentric metres, and Velocity metres a second.
	Location, Velocity [3]float64
	Marking            string
}

// Encode returns the PDU in version 7.
func (e *EntityState) Encode() []byte { return e.EncodeInto(new([EntityStateSize]byte)) }

// EncodeInto is Encode, over zeros that the caller has.
func (e *EntityState) EncodeInto(zeros *[EntityStateSize]byte) []byte {
	const (
		version        = 7
		familyEntities = 1
		reckonVelocity = 2 // DRM(F, P, W)
		charsetASCII   = 1
	)
	b := zeros[:]
	b[0], b[1], b[2], b[3] = version, e.Exercise, typeEntityState, familyEntities
	// Time is in 2^31 parts of the hour. The lowest bit, clear, marks it as relative.
	binary.BigEndian.PutUint32(b[4:], uint32((e.Time%time.Hour).Hours()*(1<<31))<<1)
	binary.BigEndian.PutUint16(b[8:], EntityStateSize)
	binary.BigEndian.PutUint16(b[12:], e.Site)
	binary.BigEndian.PutUint16(b[14:], e.Application)
	binary.BigEndian.PutUint16(b[16:], e.Entity)
	b[18], b[20], b[21], b[24] = e.Force, e.Kind, e.Domain, e.Category
	binary.BigEndian.PutUint16(b[22:], e.Country)
	for axis := range 3 {
		binary.BigEndian.PutUint32(b[36+4*axis:], math.Float32bits(float32(e.Velocity[axis])))
		binary.BigEndian.PutUint64(b[48+8*axis:], math.Float64bits(e.Location[axis]))
	}
	b[88], b[128] = reckonVelocity, charsetASCII
	copy(b[129:140], e.Marking)
	return b
}

// Number gives the index-th entity of a site its application and entity
// numbers, avoiding the reserved ones.
func (e *EntityState) Number(site uint16, index int) {
	const perApplication = 65000
	e.Site, e.Application, e.Entity = site, uint16(1+index/perApplication), uint16(1+index%perApplication)
}

// Type returns a PDU's type.
func Type(pdu []byte) uint8 { return pdu[2] }

// Exercise returns a PDU's exercise.
func Exercise(pdu []byte) uint8 { return pdu[1] }

// IsEntityState reports whether a PDU is a whole Entity State.
func IsEntityState(pdu []byte) bool {
	return len(pdu) >= EntityStateSize && Type(pdu) == typeEntityState
}

// PDUs returns the whole PDUs at the start of a datagram.
func PDUs(datagram []byte) [][]byte {
	var pdus [][]byte
	for rest := datagram; len(rest) >= headerSize && rest[0] >= 1 && rest[0] <= 7; {
		size := int(binary.BigEndian.Uint16(rest[8:]))
		if size == 0 {
			if size = len(rest); IsEntityState(rest) {
				size = EntityStateSize + 16*int(rest[19])
			}
		}
		if size < headerSize || size > len(rest) {
			break
		}
		pdus, rest = append(pdus, rest[:size]), rest[size:]
		// Version 7 starts each PDU of a bundle on a multiple of 8 bytes.
		rest = rest[max(0, slices.IndexFunc(rest[:min(len(rest), -size&7+1)], func(b byte) bool { return b != 0 })):]
	}
	return pdus
}

// Location reads an Entity State's, in geocentric metres.
func Location(pdu []byte) (location [3]float64) {
	for axis := range location {
		location[axis] = math.Float64frombits(binary.BigEndian.Uint64(pdu[48+8*axis:]))
	}
	return location
}
