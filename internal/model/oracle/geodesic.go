package oracle

import "math"

// The WGS-84 ellipsoid.
const (
	majorAxis  = 6378137.0
	flattening = 1 / 298.257223563
	minorAxis  = majorAxis * (1 - flattening)
	degree     = math.Pi / 180
)

// A place is a point of the ellipsoid, carried to the unit sphere by squeezing each axis.
type place [3]float64

func placeAt(lat, lon float64) place {
	sinLat, cosLat := math.Sincos(lat * degree)
	sinLon, cosLon := math.Sincos(lon * degree)
	up := (1 - flattening) * sinLat
	size := math.Hypot(up, cosLat)
	return place{cosLat * cosLon / size, cosLat * sinLon / size, up / size}
}

// reducedLat is the latitude on the unit sphere, in radians.
func (p place) reducedLat() float64 { return math.Atan2(p[2], math.Hypot(p[0], p[1])) }

// isWithin reports whether the way along the ground to q is at most so long.
func (p place) isWithin(q place, metres float64) bool {
	var apart, together float64
	for axis := range p {
		apart += (p[axis] - q[axis]) * (p[axis] - q[axis])
		together += (p[axis] + q[axis]) * (p[axis] + q[axis])
	}
	// Stretching the sphere to the ellipsoid multiplies any length by between the two axes.
	angle := 2 * math.Atan2(math.Sqrt(apart), math.Sqrt(together))
	if angle*majorAxis <= metres || angle*minorAxis > metres {
		return angle*majorAxis <= metres
	}
	return p.distanceTo(q) <= metres
}

// GroundDistance returns the length in metres of the shortest way over the ellipsoid between two places.
func GroundDistance(lat1, lon1, lat2, lon2 float64) float64 {
	return placeAt(lat1, lon1).distanceTo(placeAt(lat2, lon2))
}

// distanceTo searches for the heading that leads from one place to the other. It starts from the place nearer a pole,
// mirrored into the south. The longitude gained then grows steadily with the heading, even near the antipode.
func (p place) distanceTo(q place) float64 {
	from, to := p.reducedLat(), q.reducedLat()
	if math.Abs(from) < math.Abs(to) {
		from, to = to, from
	}
	if from > 0 {
		from, to = -from, -to
	}
	// A start exactly on the equator would never leave it. This is a few micrometres.
	const offEquator = -1e-12
	from = min(from, offEquator)
	lonApart := math.Abs(math.Atan2(p[0]*q[1]-p[1]*q[0], p[0]*q[0]+p[1]*q[1]))

	const halvings, closeEnough = 100, 1e-12
	var way geodesic
	low, high := -math.Pi/2, math.Pi/2
	for range halvings {
		heading := (low + high) / 2
		way = geodesicBetween(from, to, heading)
		overshoot := way.lonGained() - lonApart
		if math.Abs(overshoot) < closeEnough {
			break
		}
		if overshoot < 0 {
			low = heading
		} else {
			high = heading
		}
	}
	return minorAxis * way.integrate(func(stretch float64) float64 { return stretch })
}

// A geodesic is an arc of a great circle of the unit sphere, which stands for a geodesic of the ellipsoid.
type geodesic struct {
	// start and end are angles along the circle, from where it crosses the equator northward.
	start, end float64
	// clairaut is the sine of the azimuth at that crossing.
	clairaut float64
	// lonOnSphere is the longitude that the arc gains.
	lonOnSphere float64
}

// geodesicBetween sets out from one reduced latitude, at an angle south of east, until it climbs through another.
func geodesicBetween(from, to, heading float64) geodesic {
	sinFrom, cosFrom := math.Sincos(from)
	sinTo := math.Sin(to)
	clairaut := math.Cos(heading) * cosFrom
	climbAtStart := -math.Sin(heading) * cosFrom
	climbAtEnd := math.Sqrt(max(0, climbAtStart*climbAtStart+math.Sin(from-to)*math.Sin(from+to)))
	return geodesic{
		start:       math.Atan2(sinFrom, climbAtStart),
		end:         math.Atan2(sinTo, climbAtEnd),
		clairaut:    clairaut,
		lonOnSphere: math.Atan2(clairaut*sinTo, climbAtEnd) - math.Atan2(clairaut*sinFrom, climbAtStart),
	}
}

func (g geodesic) lonGained() float64 {
	lag := g.integrate(func(stretch float64) float64 { return (2 - flattening) / (1 + (1-flattening)*stretch) })
	return g.lonOnSphere - flattening*g.clairaut*lag
}

// integrate sums a function of the ellipsoid's local stretch along the arc, by Gauss's rule of three points.
func (g geodesic) integrate(f func(stretch float64) float64) (sum float64) {
	const radiansPerStep = 0.25
	steps := 1 + int(math.Abs(g.end-g.start)/radiansPerStep)
	width := (g.end - g.start) / float64(steps)
	oblateness := (majorAxis*majorAxis/(minorAxis*minorAxis) - 1) * (1 - g.clairaut*g.clairaut)
	at := func(angle float64) float64 {
		sin := math.Sin(angle)
		return f(math.Sqrt(1 + oblateness*sin*sin))
	}
	aside := width / 2 * math.Sqrt(3.0/5)
	for step := range steps {
		middle := g.start + (float64(step)+0.5)*width
		sum += width * (5*at(middle-aside) + 8*at(middle) + 5*at(middle+aside)) / 18
	}
	return sum
}
