// Package opcode is the encoding of a filter's program, which docs/afsp.md specifies, and its interpreter.
package opcode

import (
	"math"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// The first word of a test.
const (
	Distance = 1
	Sample   = 2

	Mask           = 0xff
	Inverted       = 1 << 8
	CountShift     = 12
	ScaleShift     = 16
	ThresholdShift = 32
)

// The first word of each coordinate of a distance. The second is the size of the centre.
const (
	TypeShift      = 16
	LittleEndian   = 1 << 24
	CentreNegative = 1 << 25
	CentreRounded  = 1 << 26
)

// Head starts a test's first word.
func Head(op uint64, invert bool) uint64 {
	if invert {
		return op | Inverted
	}
	return op
}

// Operand names a field.
func Operand(f filter.Field) uint64 {
	operand := uint64(f.Offset) | uint64(f.Type)<<TypeShift
	if f.LittleEndian {
		operand |= LittleEndian
	}
	return operand
}

// Coordinates counts those of a distance.
func Coordinates(head uint64) int { return int(head >> CountShift & 15) }

// Scale is the power of two by which a distance multiplies.
func Scale(head uint64) int { return int(int16(head >> ScaleShift)) }

// DimensionOf returns the point dimension that an operand reads, or -1.
func DimensionOf(dimensions []filter.Dimension, operand uint64) int {
	operand &^= CentreNegative | CentreRounded
	return slices.IndexFunc(dimensions, func(d filter.Dimension) bool { return !d.IsExtent() && Operand(d.Low) == operand })
}

// A Test is one of a program's, in floating point: for people, and never for a verdict.
type Test struct {
	Inverted bool
	// OneIn is 0 for a distance, which has the rest.
	OneIn  uint64
	Dims   []int
	Centre []float64
	Radius float64
}

// Tests reads a verified program.
func Tests(space *filter.Space, program []uint64) (tests []Test) {
	for len(program) > 0 {
		head, size := program[0], 1
		test := Test{Inverted: head&Inverted != 0}
		if head&Mask == Sample {
			test.OneIn = math.MaxUint32 / max(1, head>>ThresholdShift)
		} else {
			size, test.Radius = 2+2*Coordinates(head), math.Ldexp(math.Sqrt(float64(program[1])), -Scale(head))
		}
		for i := 2; i < size; i += 2 {
			at := math.Ldexp(float64(program[i+1]), -Scale(head))
			if program[i]&CentreNegative != 0 {
				at = -at
			}
			test.Dims = append(test.Dims, DimensionOf(spaces.Dimensions(space), program[i]))
			test.Centre = append(test.Centre, at)
		}
		tests, program = append(tests, test), program[size:]
	}
	return tests
}

// Value is the number that a key stands for, or the nearest that a float64 holds.
func Value(t filter.Type, key uint64) float64 {
	switch raw, unused := t.Bits(key), 64-8*t.Size(); {
	case t == filter.F32:
		return float64(math.Float32frombits(uint32(raw)))
	case t == filter.F64:
		return math.Float64frombits(raw)
	case t.Signed():
		return float64(int64(raw) << unused >> unused)
	default:
		return float64(raw)
	}
}
