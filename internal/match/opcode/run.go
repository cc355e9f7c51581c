package opcode

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/record"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

const (
	// MaxScale is the largest power of two by which a distance may multiply or divide.
	MaxScale = 1100
	// far is twice the largest radius. Three squares of it fit in 64 bits.
	far = 1 << 31
)

// Admits reports whether a record that the space's Next has classified passes a verified program.
func Admits(space *filter.Space, program []uint64, bytes []byte) bool {
	reading := spaces.Read(space, bytes)
	return Run(program, &reading)
}

// Run reports whether a record passes a verified program. A test of what the record lacks holds, inverted or not.
// internal/node/bpf/program.h does the same, bit for bit.
func Run(program []uint64, r *record.Reading) bool {
	for ; len(program) > 0; program = program[testWords(program[0]):] {
		if !passes(program[:testWords(program[0])], r) {
			return false
		}
	}
	return true
}

func passes(test []uint64, r *record.Reading) bool {
	head := test[0]
	invert := head&Inverted != 0
	if head&Mask == Sample {
		return r.Cut || (hash(r.Bytes) <= uint32(head>>ThresholdShift)) != invert
	}
	var squares uint64
	for i := 2; i < len(test); i += 2 {
		raw, present := r.Bits(int(uint16(test[i])), filter.Type(test[i]>>TypeShift).Size())
		if !present {
			return true
		}
		d := distance(raw, test[i], test[i+1], Scale(head), invert)
		squares += d * d
	}
	return (squares <= test[1]) != invert
}

// distance is along one axis, in fixed point. Where bits were lost it is
// rounded toward forwarding: up for a test of "outside", and down otherwise.
func distance(raw, operand, centre uint64, scale int, roundUp bool) uint64 {
	negative, mantissa, exponent := decompose(raw, operand)
	value, lost := shift(mantissa, exponent+scale)
	d := max(value, centre) - min(value, centre)
	if negative != (operand&CentreNegative != 0) {
		d = min(value, far) + min(centre, far)
	}
	var doubt uint64
	if lost {
		doubt++
	}
	if operand&CentreRounded != 0 {
		doubt++
	}
	if d = min(d, far); roundUp {
		return d + doubt
	}
	return d - min(d, doubt)
}

// decompose reads a field as ±mantissa × 2^exponent.
func decompose(raw, operand uint64) (negative bool, mantissa uint64, exponent int) {
	t := filter.Type(operand >> TypeShift)
	width := 8 * t.Size()
	if operand&LittleEndian != 0 {
		raw = bits.ReverseBytes64(raw) >> (64 - width)
	}
	negative = raw>>(width-1) != 0
	switch {
	case t.Float():
		fractionBits, bias := 52, 1023
		if t == filter.F32 {
			fractionBits, bias = 23, 127
		}
		mantissa, exponent = raw&(1<<fractionBits-1), int(raw>>fractionBits)&(2*bias+1)
		switch exponent {
		case 0:
			return negative, mantissa, 1 - bias - fractionBits
		case 2*bias + 1:
			return negative, 1, 2 * MaxScale // infinity, at any scale
		}
		return negative, mantissa | 1<<fractionBits, exponent - bias - fractionBits
	case t.Signed() && negative:
		return true, -raw << (64 - width) >> (64 - width), 0
	}
	return false, raw, 0
}

// shift multiplies by 2^power, saturating, and says whether low bits were lost.
func shift(value uint64, power int) (shifted uint64, lost bool) {
	switch {
	case value == 0:
		return 0, false
	case power < 0:
		return value >> -power, value>>-power<<-power != value
	case power > bits.LeadingZeros64(value):
		return math.MaxUint64, false
	}
	return value << power, false
}

// hash depends on the record's bytes alone, so every hop samples alike.
func hash(bytes []byte) uint32 {
	const multiplier = 0x9e3779b97f4a7c15
	h := uint64(len(bytes))
	for len(bytes) > 0 {
		var word [8]byte
		bytes = bytes[copy(word[:], bytes):]
		h = (h ^ binary.BigEndian.Uint64(word[:])) * multiplier
		h ^= h >> 32
	}
	return uint32(h * multiplier >> 32)
}
