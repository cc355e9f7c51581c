package page

import (
	"math"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/vm"
)

// ground is DIS in longitude and latitude, about the middle of the traffic.
type ground struct{ middle geo.Position }

func newGround(records []record) ground {
	var sum [3]float64
	var altitude float64
	for _, r := range records {
		if at := locationOf(&r); math.Abs(at[0])+math.Abs(at[1])+math.Abs(at[2]) < 1e9 {
			sum, altitude = [3]float64{sum[0] + at[0], sum[1] + at[1], sum[2] + at[2]}, altitude+geo.FromGeocentric(at).Alt
		}
	}
	count := float64(max(1, len(records)))
	middle := geo.FromGeocentric([3]float64{sum[0] / count, sum[1] / count, sum[2] / count})
	middle.Alt = altitude / count
	return ground{middle}
}

func (g ground) names() [2]string { return [2]string{"longitude", "latitude"} }

func stretch(latitude float64) float64 { return 1 / max(0.05, math.Cos(latitude*math.Pi/180)) }

func (g ground) aspect() float64 { return stretch(g.middle.Lat) }

// flatten keeps traffic across longitude 180 together.
func (g ground) flatten(location [3]float64) point {
	at := geo.FromGeocentric(location)
	return point{g.middle.Lon + math.Remainder(at.Lon-g.middle.Lon, 360), at.Lat}
}

func (g ground) place(r *record) point { return g.flatten(locationOf(r)) }

// locationOf reads a position from the keys, since each type of PDU has it at an offset of its own.
func locationOf(r *record) (location [3]float64) {
	for axis := range location {
		location[axis] = opcode.Value(filter.F64, r.keys.Low[axis])
	}
	return location
}

const metresInDegree = 111_200

// outline draws a term's distance test if it has one, and otherwise its box.
func (g ground) outline(term vm.Term, frame [2]point) (corners []point, round bool) {
	if centre, radius := ballIn(filter.DIS(), term, 0, 1, 2); centre != nil {
		return g.circle([3]float64(centre), radius), true
	}
	if centre, radius := ballIn(filter.DIS(), term, spaces.GroundX, spaces.GroundY, spaces.GroundZ); centre != nil {
		for axis := range centre {
			centre[axis] /= geo.GroundPerMetre
		}
		return g.circle([3]float64(centre), radius/geo.GroundPerMetre), true
	}
	return g.clipToDegrees(g.footprint(term.Box, frame), term.Box), false
}

// circle returns the corners of the ellipse that a circle on the ground is drawn as.
func (g ground) circle(centre [3]float64, radius float64) []point {
	at := g.flatten(centre)
	north := radius / metresInDegree
	east := north * stretch(at[1])
	return []point{{at[0] - east, at[1] - north}, {at[0] + east, at[1] + north}}
}

// geocentricSides gives a box's bounds on one of the Earth's axes, whether of a position or of the ground under it.
func geocentricSides(box filter.Box, axis int) (low, high float64) {
	low, high = sides(filter.DIS(), box, axis)
	groundLow, groundHigh := sides(filter.DIS(), box, spaces.GroundX+axis)
	return max(low, groundLow/geo.GroundPerMetre), min(high, groundHigh/geo.GroundPerMetre)
}

// clipToDegrees keeps the part of a convex outline that is within a box's latitudes and longitudes.
func (g ground) clipToDegrees(outline []point, box filter.Box) (corners []point) {
	var ring [][3]float64
	for _, corner := range outline {
		ring = append(ring, [3]float64{corner[0], corner[1]})
	}
	west, east := sides(filter.DIS(), box, spaces.Lon)
	if !math.IsInf(west, 0) || !math.IsInf(east, 0) {
		west = max(west/geo.AnglePerDegree, -180)
		east = min(east/geo.AnglePerDegree, 180)
		// As in flatten, the longitudes are those nearest to the traffic.
		turn := 360 * math.Round((g.middle.Lon-(west+east)/2)/360)
		ring = clip(clip(ring, 0, west+turn, 1), 0, east+turn, -1)
	}
	south, north := sides(filter.DIS(), box, spaces.Lat)
	ring = clip(clip(ring, 1, south/geo.AnglePerDegree, 1), 1, north/geo.AnglePerDegree, -1)
	for _, corner := range ring {
		corners = append(corners, point{corner[0], corner[1]})
	}
	return corners
}

// footprint cuts a box, whose axes are the Earth's, by the ground that lies under it.
func (g ground) footprint(box filter.Box, frame [2]point) (corners []point) {
	var low, high, centre [3]float64
	reach, bounded := 0.0, false
	for i := range centre {
		low[i], high[i] = geocentricSides(box, i)
		centre[i], reach, bounded = low[i]/2+high[i]/2, max(reach, high[i]-low[i]), bounded || !math.IsInf(low[i], 0) || !math.IsInf(high[i], 0)
	}
	under, widest := g.middle, metresInDegree*max(frame[1][0]-frame[0][0], frame[1][1]-frame[0][1])
	if !bounded {
		return rectangle(frame[0], frame[1])
	}
	if reach <= 4*widest {
		under = geo.FromGeocentric(centre)
		under.Alt = 0
	} else {
		reach = widest
	}
	var ring [][3]float64
	for _, corner := range rectangle(point{-reach, -reach}, point{reach, reach}) {
		from, step := under.Geocentric(), under.Velocity(corner[0], corner[1], 0)
		ring = append(ring, [3]float64{from[0] + step[0], from[1] + step[1], from[2] + step[2]})
	}
	for i := range centre {
		ring = clip(clip(ring, i, low[i], 1), i, high[i], -1)
	}
	for _, corner := range ring {
		corners = append(corners, g.flatten(corner))
	}
	return corners
}

// clip keeps the part of a convex polygon on one side of a bound.
func clip(ring [][3]float64, axis int, bound, side float64) (kept [][3]float64) {
	for i, from := range ring {
		to := ring[(i+1)%len(ring)]
		here, there := side*(from[axis]-bound), side*(to[axis]-bound)
		if here >= 0 {
			kept = append(kept, from)
		}
		if (here >= 0) != (there >= 0) {
			t := here / (here - there)
			kept = append(kept, [3]float64{from[0] + t*(to[0]-from[0]), from[1] + t*(to[1]-from[1]), from[2] + t*(to[2]-from[2])})
		}
	}
	return kept
}
