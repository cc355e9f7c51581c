package vm

import (
	"errors"
	"fmt"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// A Program is a list of tests that a record must all pass. It has no jumps,
// uses integers only, and is at most 64 words long. The empty program admits
// everything. docs/afsp.md gives the encoding.
type Program []uint64

const maxProgramWords = bvh.MaxProgramWords

const maxScale = opcode.MaxScale

// Verify returns an error unless the program is well formed and reads only
// point fields of the space.
func (p Program) Verify(space *filter.Space) error {
	if len(p) > maxProgramWords {
		return fmt.Errorf("the program has %d words, over the limit of %d", len(p), maxProgramWords)
	}
	for len(p) > 0 {
		switch head := p[0]; head & opcode.Mask {
		case opcode.Sample:
			if uint32(head)&^opcode.Inverted != opcode.Sample {
				return errors.New("a sampling test has reserved bits set")
			}
			p = p[1:]
		case opcode.Distance:
			size := 2 + 2*opcode.Coordinates(head)
			if size < 4 || size > 8 || size > len(p) {
				return fmt.Errorf("a distance test has %d coordinates in %d words", opcode.Coordinates(head), len(p))
			}
			if err := p[:size].verifyBall(space); err != nil {
				return err
			}
			p = p[size:]
		default:
			return fmt.Errorf("unknown operation %d", head&opcode.Mask)
		}
	}
	return nil
}

func (p Program) verifyBall(space *filter.Space) error {
	const usedBits = 0xffff_f1ff
	if scale := opcode.Scale(p[0]); p[0]&^usedBits != 0 || scale < -maxScale || scale > maxScale || p[1] > 1<<(2*radiusBits) {
		return errors.New("a distance test has reserved bits set, or a scale or radius out of range")
	}
	dimensions := spaces.Dimensions(space)
	for i := 2; i < len(p); i += 2 {
		if opcode.DimensionOf(dimensions, p[i]) < 0 {
			return fmt.Errorf("a distance test reads offset %d, which is not a point field of the space", uint16(p[i]))
		}
	}
	return nil
}
