package trace

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"
)

const (
	// motionRows is how many of the earliest rows show how the entities move.
	motionRows = 20_000
	// leastStretch, in metres, is well above the noise of a position.
	leastStretch = 100
	// longestStep is short enough for a track to be nearly straight.
	longestStep = 3 * time.Minute
	// fastest, in metres a second, is above the speed of anything that stays near the Earth.
	fastest = 12_000
)

// A stretch is a part of one entity's track.
type stretch struct {
	metres, seconds float64
	// stated is the distance that the speeds give, in their own unit times seconds.
	stated float64
	// top is the altitude at the end, in its own unit.
	top float64
}

// motion is what the positions show, before any unit is applied to speeds and altitudes.
type motion struct {
	stretches []stretch
	// steps counts the pairs of rows that follow each other in an entity, and jumps those that are too far apart.
	steps, jumps int
}

func groundDistance(a, b *fix) float64 {
	from, to := a.position, b.position
	from.Alt, to.Alt = 0, 0
	p, q := from.Geocentric(), to.Geocentric()
	return math.Hypot(math.Hypot(p[0]-q[0], p[1]-q[1]), p[2]-q[2])
}

// studyMotion takes fixes in time order.
func studyMotion(fixes []fix) (m motion) {
	// A walk is an entity's stretch so far.
	type walk struct {
		start, latest *fix
		stated        float64
	}
	walks := map[int]walk{}
	for i := range min(len(fixes), motionRows) {
		f := &fixes[i]
		w, seen := walks[f.entity]
		walks[f.entity] = walk{start: f, latest: f}
		if !seen {
			continue
		}
		step := f.at - w.latest.at
		m.steps++
		// Times may be rounded to a second.
		if groundDistance(w.latest, f) > fastest*max(1, step.Seconds()) {
			m.jumps++
			continue
		}
		if step > longestStep {
			continue
		}
		w.stated += math.Abs(w.latest.speed+f.speed) / 2 * step.Seconds()
		w.latest = f
		if metres := groundDistance(w.start, f); metres >= leastStretch && f.at > w.start.at {
			m.stretches = append(m.stretches, stretch{metres, (f.at - w.start.at).Seconds(), w.stated, f.position.Alt})
		} else {
			walks[f.entity] = w
		}
	}
	return m
}

// mixesEntities reports whether the rows of what is read as one entity must belong to several.
func (m motion) mixesEntities() bool {
	const stepsForEachJump = 4
	return m.jumps*stepsForEachJump > m.steps
}

// speedUnit is the one that the positions show. It is empty if they show none, or do not agree.
func (m motion) speedUnit() string {
	// The tolerances are for the median, and for the quartiles.
	const tolerance, spread = 0.07, 0.2
	var sizes []float64
	for _, s := range m.stretches {
		if s.stated > 0 {
			sizes = append(sizes, s.metres/s.stated)
		}
	}
	if len(sizes) == 0 {
		return ""
	}
	slices.Sort(sizes)
	low, median, high := sizes[len(sizes)/4], sizes[len(sizes)/2], sizes[len(sizes)*3/4]
	for _, name := range SpeedUnits {
		size := speedUnits[name].size
		if math.Abs(median/size-1) <= tolerance && low/size >= 1-spread && high/size <= 1+spread {
			return name
		}
	}
	return ""
}

// fliesTooHigh reports whether something with an airliner's speed is above any airliner, were altitudes metres.
func (m motion) fliesTooHigh() bool {
	const ceiling, leastSpeed, mostSpeed = 16_000, 80, 330
	return slices.ContainsFunc(m.stretches, func(s stretch) bool {
		pace := s.metres / s.seconds
		return s.top > ceiling && pace > leastSpeed && pace < mostSpeed
	})
}

// fliesInKnots reports whether something has an aircraft's speed, and gives it in knots.
func (m motion) fliesInKnots() bool {
	const leastSpeed = 50
	isAloft := func(s stretch) bool { return s.top > 0 && s.metres/s.seconds > leastSpeed }
	return m.speedUnit() == "kt" && slices.ContainsFunc(m.stretches, isAloft)
}

// settleSpeedUnit lets the positions decide a unit that nothing states, and warns if they contradict the header.
func (r *reader) settleSpeedUnit(stated string, m motion) string {
	chosen := cmp.Or(stated, "kt")
	shown := m.speedUnit()
	if shown == "" || shown == chosen || r.Options.SpeedUnit != "" {
		return chosen
	}
	// Knots along a winding track look like miles an hour.
	if stated != "" || shown == "mph" {
		r.note(fmt.Sprintf("speeds are read in %s, but the positions suggest %s; set speed_unit to choose",
			chosen, shown))
		return chosen
	}
	r.note(fmt.Sprintf("speeds are read in %s, as the positions show; set speed_unit to choose", shown))
	return shown
}

// doubtMetres reports, with a warning, whether altitudes that have no unit look like feet.
func (r *reader) doubtMetres(highest float64, m motion) bool {
	// Airliners fly at up to 45,000 ft, and next to nothing between 25 and 60 km.
	const emptyFrom, emptyTo = 25_000, 60_000
	likeFeet := highest < emptyTo && (highest > emptyFrom || m.fliesTooHigh())
	if likeFeet {
		r.note(fmt.Sprintf("altitudes up to %.0f are read as metres, but look like feet; "+
			"set altitude_unit: ft or m to choose", highest))
	} else if m.fliesInKnots() {
		r.note("altitudes are read as metres, but aircraft that give knots mostly give feet; " +
			"set altitude_unit: ft or m to choose")
	}
	return likeFeet
}
