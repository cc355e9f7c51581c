package opcode

import (
	"math"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/record"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// ProgramsOf returns what a tree must know of a space's verified programs.
func ProgramsOf(space *filter.Space) record.Programs {
	dimensions := spaces.Dimensions(space)
	without := func(program []uint64, parts record.PartSet) ([]uint64, int) {
		return withoutParts(dimensions, program, parts)
	}
	return record.Programs{FindBall: ballFinder(space, dimensions), Without: without}
}

// withoutParts is record.Programs.Without.
func withoutParts(dimensions []filter.Dimension, program []uint64, parts record.PartSet) (kept []uint64, ballDim int) {
	// Most programs test none of the parts, and are not copied.
	kept, ballDim = program, -1
	for at := 0; at < len(kept); {
		end := at + testWords(kept[at])
		operand := findOperand(kept[at:end], parts)
		if operand == 0 {
			at = end
			continue
		}
		if kept[at]&Inverted == 0 {
			ballDim = DimensionOf(dimensions, operand)
		}
		kept = slices.Concat(kept[:at], kept[end:])
	}
	return kept, ballDim
}

// findOperand returns the first operand of a DIS test that is in one of some parts, or zero.
func findOperand(test []uint64, parts record.PartSet) uint64 {
	for i := 2; i < len(test); i += 2 {
		if parts.Has(record.PartAt(int(uint16(test[i])))) {
			return test[i]
		}
	}
	return 0
}

// isSearchedAsPoint reports whether no record is searched for as a range along a dimension.
// A missing field is a range, unless stand-ins take its place. A longitude can be missing with no stand-in.
func isSearchedAsPoint(space *filter.Space, dim int, d filter.Dimension) bool {
	if !spaces.MayBeMissing(space, dim) {
		return !d.IsExtent()
	}
	part := record.PartAt(d.Low.Offset)
	return part >= record.Position && part != record.Lon
}

// ballFinder returns a function that finds, in a program, the first test that a point is near a centre.
func ballFinder(space *filter.Space, dimensions []filter.Dimension) func(program []uint64) (bvh.Ball, bool) {
	// No operand is zero, so none names a range.
	operands := make([]uint64, len(dimensions))
	for dim, d := range dimensions {
		if isSearchedAsPoint(space, dim, d) {
			operands[dim] = Operand(d.Low)
		}
	}
	return func(program []uint64) (bvh.Ball, bool) {
		for rest := program; len(rest) > 0; rest = rest[testWords(rest[0]):] {
			if rest[0]&(Mask|Inverted) == Distance {
				return ballOf(rest, operands, testWords(rest[0]) == len(program))
			}
		}
		return bvh.Ball{}, false
	}
}

func testWords(head uint64) int {
	if head&Mask == Sample {
		return 1
	}
	return 2 + 2*Coordinates(head)
}

func ballOf(test, operands []uint64, alone bool) (bvh.Ball, bool) {
	ball := bvh.Ball{Count: Coordinates(test[0]), Radius: math.Sqrt(float64(test[1])), Exponent: -Scale(test[0]), Alone: alone}
	for i := range ball.Count {
		operand, centre := test[2+2*i], test[3+2*i]
		ball.Dims[i] = slices.Index(operands, operand&^(CentreNegative|CentreRounded))
		// The program takes a value that overflows for 2^64, which a centre this large could be near.
		if ball.Dims[i] < 0 || centre >= 1<<63 {
			return bvh.Ball{}, false
		}
		ball.Centre[i] = float64(centre)
		if operand&CentreNegative != 0 {
			ball.Centre[i] = -ball.Centre[i]
		}
	}
	return ball, true
}
