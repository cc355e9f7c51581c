package signal

import (
	"math"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// The geometry of a margin. Floating point only proposes a wider term. Whether it may stand for an exact one is
// decided by wire.Parsed.Holds.

const (
	// widestMargin is the most that a margin adds to a radius, or to half of a side, as a part of it.
	widestMargin = 0.5
	// leadPart is the part of its margin by which a wider term is shifted in the direction of travel.
	// A term that keeps its course then stays inside almost twice as long.
	leadPart = 0.8
)

// A shape is a term as something that can move: a ball, if it has one, and the sides of its box.
type shape struct {
	term   wire.Term
	parsed wire.Parsed
	ball   wire.Ball
	// ballDims gives the dimension of each of the ball's coordinates. It is empty if the term has no ball.
	ballDims []int
	// sides has an entry for each range of the box.
	sides []side
}

// A side is a range in its field's own numbers.
type side struct {
	low, high float64
}

func (s side) middle() float64    { return s.low/2 + s.high/2 }
func (s side) halfWidth() float64 { return s.high/2 - s.low/2 }

func newShape(dimensions []filter.Dimension, term wire.Term) *shape {
	s := &shape{term: term}
	term.Parse(&s.parsed)
	s.ball, _ = s.parsed.Ball()
	for _, operand := range s.ball.Operands {
		s.ballDims = append(s.ballDims, opcode.DimensionOf(dimensions, operand))
	}
	for _, r := range s.parsed.Box {
		kind := dimensions[r.Dim].Low.Type
		least, greatest := kind.Keys()
		low := opcode.Value(kind, max(r.Low, least))
		high := opcode.Value(kind, min(r.High, greatest))
		s.sides = append(s.sides, side{low: low, high: high})
	}
	return s
}

// stepFrom returns how far a shape is from an earlier one, as a part of its radius or of half a side.
// It reports false if the shape is not the earlier one in a nearby place.
func (s *shape) stepFrom(before *shape) (step float64, isMove bool) {
	isSameKind := s.parsed.Priority == before.parsed.Priority && slices.Equal(s.ballDims, before.ballDims)
	if !isSameKind || len(s.sides) != len(before.sides) {
		return 0, false
	}
	if len(s.ballDims) > 0 {
		step = s.ball.DistanceTo(&before.ball) / s.ball.Radius
	}
	for i, now := range s.parsed.Box {
		old := before.parsed.Box[i]
		if now.Dim != old.Dim || step > widestMargin {
			return 0, false
		}
		if now == old || slices.Contains(s.ballDims, now.Dim) {
			continue
		}
		if now.Low == old.Low || now.High == old.High {
			return 0, false // The side has grown or shrunk.
		}
		step = max(step, math.Abs(s.sides[i].middle()-before.sides[i].middle())/s.sides[i].halfWidth())
	}
	return step, step > 0 && step <= widestMargin
}

// withMargin returns a wider term for a shape that has just taken a step from an earlier one.
// The margin is a part of the shape's size, as the step is.
func (s *shape) withMargin(dimensions []filter.Dimension, before *shape, step, margin float64) wire.Parsed {
	stepsAhead := leadPart * margin / step
	wider := wire.Parsed{Priority: s.parsed.Priority}
	wider.Program = s.parsed.Program
	ball := s.ball
	if len(s.ballDims) > 0 {
		ball.Radius *= 1 + margin
		for i := range s.ballDims {
			ball.Centre[i] += stepsAhead * (s.ball.Centre[i] - before.ball.Centre[i])
		}
		wider.Program = s.parsed.ProgramWithBall(ball)
	}
	for i, r := range s.parsed.Box {
		var lead, extra float64
		if at := slices.Index(s.ballDims, r.Dim); at >= 0 {
			lead = ball.Centre[at] - s.ball.Centre[at]
			extra = margin * s.ball.Radius
		} else if r != before.parsed.Box[i] {
			lead = stepsAhead * (s.sides[i].middle() - before.sides[i].middle())
			extra = margin * s.sides[i].halfWidth()
		}
		if extra > 0 {
			kind := dimensions[r.Dim].Low.Type
			r.Low = min(r.Low, keyNear(kind, s.sides[i].low+lead-extra, math.Floor))
			r.High = max(r.High, keyNear(kind, s.sides[i].high+lead+extra, math.Ceil))
		}
		wider.Box = append(wider.Box, r)
	}
	return wider
}

// keyNear returns the key of a type's value that is near a number. An integer type rounds it as given.
func keyNear(kind filter.Type, value float64, round func(float64) float64) uint64 {
	least, greatest := kind.Keys()
	var key uint64
	switch {
	case !(value > opcode.Value(kind, least)):
		return least
	case round(value) >= opcode.Value(kind, greatest):
		return greatest
	case kind == filter.F64:
		key, _ = kind.Key(math.Float64bits(value))
	case kind == filter.F32:
		key, _ = kind.Key(uint64(math.Float32bits(float32(value))))
	case kind.Signed():
		key, _ = kind.Key(uint64(int64(round(value))) & greatest)
	default:
		key = uint64(round(value))
	}
	return key
}
