// Package pdutest holds a datapath to the meaning of filters on whole DIS exercises, and on fragments.
// The Go datapath and the kernel's run the same checks.
//
// source.go makes up PDUs and terms. checks.go compares a datapath with a plain list of terms, and is the place to
// start. fragments.go has the checks of fragments.
package pdutest

import (
	"encoding/binary"
	"math"
	"math/rand/v2"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/record"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/vm"
)

// These are types of PDU.
const (
	EntityState = 1
	Signal      = 26
	Attribute   = 72
)

var allDimensions = spaces.Dimensions(spaces.AllPDUs())

// A Source makes up traffic and terms from so few values that they often meet.
type Source struct{ *rand.Rand }

// NewSource returns a source that repeats for a seed.
func NewSource(seed int) Source { return Source{rand.New(rand.NewPCG(uint64(seed), 0))} }

func pick[T any](s Source, choices ...T) T { return choices[s.IntN(len(choices))] }

// Blank returns a PDU of version 7 and exercise 1, whose body is zeros.
func Blank(pduType uint8, size int) []byte {
	pdu := make([]byte, size)
	pdu[0], pdu[1], pdu[2] = 7, 1, pduType
	binary.BigEndian.PutUint16(pdu[8:], uint16(size))
	return pdu
}

// Place writes a PDU's position.
func Place(pdu []byte, position [3]float64) []byte {
	for axis, metres := range position {
		binary.BigEndian.PutUint64(pdu[int(record.FormatOf(pdu).At[record.Position])+8*axis:], math.Float64bits(metres))
	}
	return pdu
}

// Position returns one anywhere from deep in the Earth to far above it, or now and then an absurd one.
func (s Source) Position() [3]float64 {
	if s.IntN(5) == 0 {
		absurd := [][3]float64{{}, {math.Copysign(0, -1)}, {1, 2, 3}, {0.5, 0, 6.4e6}, {1e300}, {math.Inf(1), 1, 1}}
		return pick(s, absurd...)
	}
	return geo.Position{
		Lat: pick(s, -90, 0, 47, 47, 180*s.Float64()-90) + s.Float64()/100,
		Lon: pick(s, 8, 8, 179.995, 360*s.Float64()) + s.Float64()/100,
		Alt: pick(s, 0, 0, 11e3, 100e3, -3.3e6, 3e8) * s.Float64(),
	}.Geocentric()
}

// PDU returns a whole one of any type and version.
func (s Source) PDU() []byte {
	pduType := pick(s, EntityState, EntityState, EntityState, 2, 25, Signal, 33, uint8(s.IntN(80)), uint8(s.IntN(256)))
	pdu := Blank(pduType, record.EntityStateSize+pick(s, 0, 0, 0, 16, s.IntN(40)))
	pdu[0], pdu[1], pdu[3] = pick[byte](s, 4, 5, 6, 7, 7, 7), byte(s.IntN(3)), byte(s.IntN(3))
	for i := 12; i < len(pdu); i++ {
		pdu[i] = byte(s.IntN(2))
	}
	format := record.FormatOf(pdu)
	if !format.Lacks.Has(record.Position) {
		Place(pdu, s.Position())
	}
	for axis := 0; axis < 3 && !format.Lacks.Has(record.Velocity); axis++ {
		speed := pick[float32](s, 0, 0, -3, 250)
		binary.BigEndian.PutUint32(pdu[int(format.At[record.Velocity])+4*axis:], math.Float32bits(speed))
	}
	return pdu
}

// Payload returns a PDU or a bundle, which is sometimes damaged.
func (s Source) Payload() []byte {
	payload := s.PDU()
	for s.IntN(3) == 0 {
		if s.IntN(3) > 0 {
			payload = append(payload, make([]byte, -len(payload)&7)...)
		}
		payload = append(payload, pick(s, s.PDU(), Blank(Attribute, 12+s.IntN(200)))...)
	}
	switch s.IntN(16) {
	case 0:
		return payload[:s.IntN(len(payload))]
	case 1:
		return append(payload, make([]byte, s.IntN(20))...)
	case 2:
		payload[pick(s, 0, 8, 9, 9)] = pick(s, 0, byte(s.IntN(256)))
	case 3:
		// These two bytes start a NaN of either width.
		copy(payload[32+4*s.IntN(16):], []byte{0x7f, 0xff})
	}
	return payload
}

// Term returns one that some PDU is at the edge of.
func (s Source) Term(space *filter.Space) (term vm.Term) {
	var keys filter.Keys
	for classified := false; !classified; {
		_, _, classified = space.Next(s.PDU(), &keys)
	}
	dimensions := spaces.Dimensions(space)
	for range s.IntN(3) {
		dim := s.IntN(len(dimensions))
		key := keys.Low[dim]
		side := filter.Range{Dim: dim, Low: pick(s, key, key, 0), High: pick(s, key, key, filter.Unbounded)}
		if box, possible := term.Box.Intersect(filter.Box{side}); possible {
			term.Box = box
		}
	}
	switch first := pick(s, 0, 3, 12, spaces.GroundX, spaces.GroundX, spaces.Lat); s.IntN(4) {
	case 0:
		term.Program = vm.Program{opcode.Head(opcode.Sample, s.IntN(2) == 0) | math.MaxUint32/2<<opcode.ThresholdShift}
	case 1, 2:
		var centre [3]float64
		for i := range centre {
			centre[i] = opcode.Value(dimensions[first+i].Low.Type, keys.Low[first+i])
			if !(math.Abs(centre[i]) < 1<<32) {
				centre[i] = 0
			}
		}
		ball := Ball(first, centre, pick(s, 1.0, 500, 10_000))
		if s.IntN(3) == 0 {
			ball.Box = nil
			ball.Program[0] |= pick[uint64](s, 0, opcode.Inverted)
		}
		if box, possible := term.Box.Intersect(ball.Box); possible {
			term = vm.Term{Box: box, Program: ball.Program}
		}
	}
	return term
}

// Ball returns the term for a ball along three dimensions in a row. Only one on the ground gets a box.
func Ball(first int, centre [3]float64, radius float64) (term vm.Term) {
	const scale = 8
	limit := uint64(radius) << scale
	term.Program = vm.Program{opcode.Distance | 3<<opcode.CountShift | scale<<opcode.ScaleShift, limit * limit}
	for i, at := range centre {
		operand := opcode.Operand(allDimensions[first+i].Low)
		if at < 0 {
			operand |= opcode.CentreNegative
		}
		term.Program = append(term.Program, operand, uint64(math.Abs(at))<<scale)
		if key := max(at-math.MinInt32, radius); first == spaces.GroundX {
			side := filter.Range{Dim: first + i, Low: uint64(key - radius), High: uint64(key + radius)}
			term.Box = append(term.Box, side)
		}
	}
	return term
}
