package wire

import (
	"math"
	"slices"

	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/vm"
)

// A distance test is a head and a limit, and then an operand and a centre for each coordinate.
const (
	distanceHeaderWords = 2
	wordsPerCoordinate  = 2
	maxCoordinates      = 3

	// radiusBits is the most bits in a scaled radius, and centreBits the most in a scaled centre that a Ball can have.
	radiusBits = 30
	centreBits = 63
	// roundingUnits is more than a distance test's rounding can add to a distance, in its own scaled units.
	roundingUnits = 4
	// floatError is more than the relative error of a Ball's arithmetic.
	floatError = 0x1p-48
)

// A Ball is a test that a point is near a centre, in floating point.
type Ball struct {
	// Operands name the fields of the coordinates.
	Operands []uint64
	Centre   [maxCoordinates]float64
	Radius   float64
	// scale is the power of two by which the test multiplies, and at is its first word in its program.
	scale int
	at    int
}

// testWords returns the length of the test that starts with a word.
func testWords(head uint64) int {
	if head&opcode.Mask == opcode.Sample {
		return 1
	}
	return distanceHeaderWords + wordsPerCoordinate*opcode.Coordinates(head)
}

// Ball returns the first test of a checked term that a point is near a centre, and whether there is one.
func (p *Parsed) Ball() (Ball, bool) {
	for at := 0; at < len(p.Program); at += testWords(p.Program[at]) {
		if p.Program[at]&(opcode.Mask|opcode.Inverted) == opcode.Distance {
			return readBall(p.Program, at)
		}
	}
	return Ball{}, false
}

func readBall(program vm.Program, at int) (Ball, bool) {
	test := program[at : at+testWords(program[at])]
	ball := Ball{scale: opcode.Scale(test[0]), at: at}
	ball.Radius = math.Ldexp(math.Sqrt(float64(test[1])), -ball.scale)
	for coordinate := range slices.Chunk(test[distanceHeaderWords:], wordsPerCoordinate) {
		operand, magnitude := coordinate[0], coordinate[1]
		// The test caps a value that overflows, and a centre this large could be near the cap.
		if magnitude >= 1<<centreBits {
			return Ball{}, false
		}
		centre := math.Ldexp(float64(magnitude), -ball.scale)
		if operand&opcode.CentreNegative != 0 {
			centre = -centre
		}
		ball.Centre[len(ball.Operands)] = centre
		ball.Operands = append(ball.Operands, operand&^(opcode.CentreNegative|opcode.CentreRounded))
	}
	return ball, true
}

// DistanceTo returns the distance between the centres of two balls with the same operands.
func (b *Ball) DistanceTo(other *Ball) float64 {
	var distance float64
	for i := range b.Operands {
		distance = math.Hypot(distance, b.Centre[i]-other.Centre[i])
	}
	return distance
}

// ProgramWithBall returns a copy of the term's program, in which the test that Ball gave has been moved or resized.
// The scale falls by one, so the radius and the centre may be up to twice as large as they were.
func (p *Parsed) ProgramWithBall(ball Ball) vm.Program {
	scale := ball.scale - 1
	radius := uint64(min(math.Ceil(math.Ldexp(ball.Radius, scale)), 1<<radiusBits))
	head := opcode.Distance | uint64(len(ball.Operands))<<opcode.CountShift
	test := vm.Program{head | uint64(uint16(int16(scale)))<<opcode.ScaleShift, radius * radius}
	for i, operand := range ball.Operands {
		if ball.Centre[i] < 0 {
			operand |= opcode.CentreNegative
		}
		magnitude := min(math.Ldexp(math.Abs(ball.Centre[i]), scale), 1<<centreBits)
		test = append(test, operand, uint64(magnitude))
	}
	return slices.Concat(p.Program[:ball.at], test, p.Program[ball.at+len(test):])
}

// Holds is Covers, but also sees that a ball lies inside another. It may say false of a ball that only just does.
func (p *Parsed) Holds(inner *Parsed) bool {
	if p.Covers(inner) {
		return true
	}
	if p.Priority < inner.Priority || !p.Box.Covers(inner.Box) {
		return false
	}
	large, hasLarge := p.Ball()
	small, hasSmall := inner.Ball()
	if !hasLarge || !hasSmall || !slices.Equal(large.Operands, small.Operands) {
		return false
	}
	return slices.Equal(p.testsBeside(&large), inner.testsBeside(&small)) && large.holds(&small)
}

// testsBeside returns the program without one of its balls.
func (p *Parsed) testsBeside(ball *Ball) vm.Program {
	end := ball.at + testWords(p.Program[ball.at])
	return slices.Concat(p.Program[:ball.at], p.Program[end:])
}

// holds reports whether every point that the inner test admits is truly within this ball, whose test then admits it.
func (b *Ball) holds(inner *Ball) bool {
	reach := b.DistanceTo(inner) + inner.Radius + inner.uncertainty() + b.uncertainty()
	return reach < b.Radius && !math.IsInf(b.Radius, 0)
}

// uncertainty bounds the distance between the edge of a test and the edge of its Ball.
func (b *Ball) uncertainty() float64 {
	size := b.Radius
	for _, centre := range b.Centre {
		size += math.Abs(centre)
	}
	const leastNormal = 0x1p-1022 // Below it, floating point has a larger relative error.
	return math.Ldexp(2*roundingUnits, -b.scale) + size*floatError + leastNormal
}
