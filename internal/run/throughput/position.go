package throughput

import (
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// aimPosition moves an Entity State into the sides of a box that routers work out from its position.
func (s *synthesizer) aimPosition(box filter.Box, record []byte) {
	const (
		pole, antimeridian = 90 * geo.AnglePerDegree, 180 * geo.AnglePerDegree
		seaLevel, ceiling  = 0, 20_000
	)
	start := geo.FromGeocentric(dis.Location(record))
	at := start
	if ground, isBounded := s.groundIn(box, start); isBounded {
		at = ground
	}
	for _, side := range box {
		switch side.Dim {
		case spaces.Lat:
			at.Lat = s.valueIn(side, -pole, pole) / geo.AnglePerDegree
		case spaces.Lon:
			at.Lon = s.valueIn(side, -antimeridian, antimeridian) / geo.AnglePerDegree
		case spaces.Alt:
			at.Alt = s.valueIn(side, seaLevel, ceiling)
		}
	}
	if at == start {
		return
	}
	for axis, metres := range at.Geocentric() {
		putKey(record, s.dimensions[axis], keyOf(filter.F64, metres))
	}
}

// groundIn moves a position over the ground that a box bounds, and keeps its altitude.
func (s *synthesizer) groundIn(box filter.Box, start geo.Position) (_ geo.Position, isBounded bool) {
	const earthRadius = 6_378_137 * geo.GroundPerMetre
	point := geo.Position{Lat: start.Lat, Lon: start.Lon}.Geocentric()
	for _, side := range box {
		axis := side.Dim - spaces.GroundX
		if 0 <= axis && axis < len(point) {
			point[axis] = s.valueIn(side, -earthRadius, earthRadius) / geo.GroundPerMetre
			isBounded = true
		}
	}
	at := geo.FromGeocentric(point)
	at.Alt = start.Alt
	return at, isBounded
}

// valueIn picks from the middle half of a side. It keeps to the usual values if it can.
func (s *synthesizer) valueIn(side filter.Range, usualLow, usualHigh float64) float64 {
	least, greatest := filter.I32.Keys()
	low := opcode.Value(filter.I32, max(side.Low, least))
	high := opcode.Value(filter.I32, min(side.High, greatest))
	from := max(low, usualLow)
	to := min(high, usualHigh)
	// A side that has none of the usual values is entered by a little.
	step := (usualHigh - usualLow) / 100
	switch {
	case low >= usualHigh:
		to = min(high, low+step)
	case high <= usualLow:
		from = max(low, high-step)
	}
	share := 0.25 + s.random.Float64()/2
	return from*(1-share) + to*share
}
