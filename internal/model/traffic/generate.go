package traffic

import (
	"math"
	"math/rand/v2"
	"time"
)

// A Fleet is entities that start anywhere in an area, move in straight lines,
// and turn back at its edges. They report in turn, at a constant rate.
type Fleet struct {
	Entities int
	// Rate is datagrams a second from each entity.
	Rate     float64
	Duration time.Duration
	// Moving is the share of entities that move.
	Moving float64
	// Speed is in units a second.
	Speed float64
	// Area has a span for each axis.
	Area []Span
}

// A Span is the extent of an area along one axis.
type Span struct {
	Low, High float64
}

// Count is how many datagrams the fleet sends.
func (f *Fleet) Count() float64 {
	const roundingError = 1e-6
	return math.Ceil(f.Duration.Seconds()*f.Rate*float64(f.Entities) - roundingError)
}

// At is when the datagram of a turn is sent.
func (f *Fleet) At(turn int) time.Duration {
	return time.Duration(math.Round(f.secondsAt(turn) * float64(time.Second)))
}

func (f *Fleet) secondsAt(turn int) float64 { return float64(turn) / (f.Rate * float64(f.Entities)) }

// CourseBytes is the memory that the courses take for so many turns.
func (f *Fleet) CourseBytes(turns int) int64 {
	const bytesEach = 16
	return int64(min(f.Entities, turns)) * int64(len(f.Area)) * bytesEach
}

// A course is an entity's motion along one axis, from the span's low end.
type course struct {
	start, velocity float64
}

// A flight is a fleet whose courses have been drawn. Any turn follows from those, with no need of the turns before.
type flight struct {
	Fleet
	// courses has one entry for each axis of each entity.
	courses []course
}

// launch draws the courses of the entities that report within so many turns.
func (f *Fleet) launch(random *rand.Rand, turns int) flight {
	axes := len(f.Area)
	entities := min(f.Entities, turns)
	courses := make([]course, entities*axes)
	for entity := range entities {
		isMoving := float64(entity) < f.Moving*float64(f.Entities)
		f.drawCourses(random, courses[entity*axes:][:axes], isMoving)
	}
	return flight{Fleet: *f, courses: courses}
}

func (f *Fleet) drawCourses(random *rand.Rand, courses []course, isMoving bool) {
	var length float64
	for axis, span := range f.Area {
		heading := random.NormFloat64()
		if span.Low == span.High {
			heading = 0
		}
		length = math.Hypot(length, heading)
		courses[axis] = course{start: random.Float64() * (span.High - span.Low), velocity: heading}
	}
	for axis := range courses {
		if isMoving && length > 0 {
			courses[axis].velocity *= f.Speed / length
		} else {
			courses[axis].velocity = 0
		}
	}
}

// locate returns an entity's place and velocity along one axis.
func (f *flight) locate(entity, axis int, seconds float64) (place, velocity float64) {
	span := f.Area[axis]
	c := f.courses[entity*len(f.Area)+axis]
	width := span.High - span.Low
	if width <= 0 {
		return span.Low, c.velocity
	}
	// Turning back at the edges is a straight line, folded. Remainder is slow, and is often not needed.
	folded := c.start + c.velocity*seconds
	if math.Abs(folded) >= width {
		folded = math.Remainder(folded, 2*width)
	}
	if folded < 0 {
		return span.Low - folded, -c.velocity
	}
	return span.Low + math.Abs(folded), c.velocity
}
