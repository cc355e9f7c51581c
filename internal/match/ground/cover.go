// Package ground turns a distance along the WGS-84 ellipsoid into straight-line distances, which a router can test.
//
// Start at [Cover].
package ground

import (
	"math"

	"github.com/activerouter/activerouter/internal/match/geo"
)

const (
	// oneBallLimit is the radius up to which a ball at the centre is within 25 m of the circle.
	oneBallLimit = 1_000_000
	// maxSpread is how far in metres an arc may stray from its ball. Along the ground that is at most 43 m.
	maxSpread = 30
	// samplesPerArc is how many steps an arc is measured in.
	samplesPerArc = 16
	// maxHalvings bounds the work. No circle has been seen to need it.
	maxHalvings = 12
)

// A Patch is the ground between two latitudes that is inside a ball, or outside it.
type Patch struct {
	South, North float64
	// Centre is geocentric, and on the ellipsoid.
	Centre  [3]float64
	Radius  float64
	Outside bool
}

// Cover returns patches that hold all the ground at most radius metres from a place, or else all that is farther.
// They hold nothing that is more than 50 m beyond that.
func Cover(lat, lon, radius float64, farther bool) []Patch {
	if radius <= oneBallLimit {
		centre := geo.Position{Lat: lat, Lon: lon}.Geocentric()
		return []Patch{{South: -90, North: 90, Centre: centre, Radius: chordOf(radius, farther), Outside: farther}}
	}
	if radius > Farthest && farther {
		return nil
	}
	// A circle that is nearly a point has no arcs to fit, so it is drawn a little larger.
	const leastGap = 1
	if radius > Farthest-leastGap && !farther {
		return []Patch{{South: -90, North: 90, Radius: 0, Outside: true}}
	}
	c := circle{lat: lat, radius: min(radius, Farthest-leastGap), farther: farther}
	patches := c.cover()
	sinLon, cosLon := math.Sincos(lon * radiansPerDegree)
	for i := range patches {
		fromAxis := patches[i].Centre[0]
		patches[i].Centre[0], patches[i].Centre[1] = fromAxis*cosLon, fromAxis*sinLon
	}
	return patches
}

// curvatureFor returns the radius of curvature that makes a chord err toward forwarding.
func curvatureFor(outside bool) float64 {
	if outside {
		return polarRadius * polarRadius / equatorialRadius
	}
	return equatorialRadius * equatorialRadius / polarRadius
}

// chordOf returns the longest straight line under a distance along the ground, or for outside the shortest.
func chordOf(distance float64, outside bool) float64 {
	diameter := 2 * curvatureFor(outside)
	return diameter * math.Sin(distance/diameter)
}

// DistanceOf returns the distance along the ground that a patch's radius stands for.
// It undoes Cover up to 1,000 km, and is within 0.3% for the larger patches that Cover makes.
func DistanceOf(radius float64, outside bool) float64 {
	diameter := 2 * curvatureFor(outside)
	return diameter * math.Asin(min(1, radius/diameter))
}

// A circle is the ground at one distance from a place on the prime meridian. It is symmetric about that meridian,
// and its eastern half runs steadily south as the azimuth grows. So each arc of it has a band of latitude to itself.
type circle struct {
	lat, radius float64
	farther     bool
}

func (c circle) cover() []Patch {
	var patches []Patch
	if corner := c.cornerAzimuth(); corner < math.Pi/2 {
		patches = append(c.coverArc(0, corner, 0), c.coverArc(math.Pi-corner, math.Pi, 0)...)
	} else {
		patches = c.coverArc(0, math.Pi, 0)
	}
	patches[0].North = 90
	patches[len(patches)-1].South = -90
	return patches
}

// cornerAzimuth returns the azimuth at which geodesics that set out northward meet those that set out southward.
// That happens only near the antipode, where the circle becomes a lens. Otherwise the result is a right angle.
func (c circle) cornerAzimuth() float64 {
	shortest, overtaken := 0.0, math.Pi/2
	if _, isShortest := travel(c.lat, overtaken, c.radius); isShortest {
		return overtaken
	}
	const halvings = 50
	for range halvings {
		middle := (shortest + overtaken) / 2
		if _, isShortest := travel(c.lat, middle, c.radius); isShortest {
			shortest = middle
		} else {
			overtaken = middle
		}
	}
	return shortest
}

// coverArc fits one ball to the arc between two azimuths, or halves the arc if none fits.
func (c circle) coverArc(from, to float64, halvings int) []Patch {
	north, _ := travel(c.lat, from, c.radius)
	south, _ := travel(c.lat, to, c.radius)
	centre := equidistant(north.Geocentric(), south.Geocentric())
	least, most := math.Inf(1), 0.0
	for step := range samplesPerArc + 1 {
		reach := c.reach(centre, from+(to-from)*float64(step)/samplesPerArc, c.radius)
		least = min(least, reach)
		most = max(most, reach)
	}
	middle := (from + to) / 2
	if most-least > maxSpread && halvings < maxHalvings {
		return append(c.coverArc(from, middle, halvings+1), c.coverArc(middle, to, halvings+1)...)
	}

	const stepInward = 10
	ballHoldsNearSide := c.reach(centre, middle, c.radius-stepInward) < c.reach(centre, middle, c.radius)
	patch := Patch{South: south.Lat, North: north.Lat, Centre: centre, Outside: ballHoldsNearSide == c.farther}
	// The arc may stray a little farther between two samples than at either.
	const betweenSamples = 1
	patch.Radius = most + betweenSamples
	if patch.Outside {
		patch.Radius = least - betweenSamples
	}
	return []Patch{patch}
}

// reach returns the straight distance from a point to the end of a geodesic from the circle's centre.
func (c circle) reach(from [3]float64, azimuth, distance float64) float64 {
	end, _ := travel(c.lat, azimuth, distance)
	return math.Sqrt(squaredDistance(from, end.Geocentric()))
}

// equidistant returns the nearer of the two points on the ellipsoid, in the plane of the prime meridian,
// that are as far from p as from q.
func equidistant(p, q [3]float64) [3]float64 {
	// The point at angle t is (a cos t, 0, b sin t), which gives byCos cos t + bySin sin t = level.
	byCos := equatorialRadius * (q[0] - p[0])
	bySin := polarRadius * (q[2] - p[2])
	var level float64
	for axis := range p {
		level += (q[axis] - p[axis]) * (q[axis] + p[axis]) / 2
	}
	phase := math.Atan2(bySin, byCos)
	offset := math.Acos(max(-1, min(1, level/math.Hypot(byCos, bySin))))
	one := [3]float64{equatorialRadius * math.Cos(phase+offset), 0, polarRadius * math.Sin(phase+offset)}
	other := [3]float64{equatorialRadius * math.Cos(phase-offset), 0, polarRadius * math.Sin(phase-offset)}
	if squaredDistance(one, p) < squaredDistance(other, p) {
		return one
	}
	return other
}

func squaredDistance(p, q [3]float64) (sum float64) {
	for axis := range p {
		sum += (p[axis] - q[axis]) * (p[axis] - q[axis])
	}
	return sum
}
