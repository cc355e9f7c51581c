package ground

import (
	"math"
	"slices"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/model/oracle"
)

func (p Patch) holds(at geo.Position) bool {
	isInside := math.Sqrt(squaredDistance(p.Centre, at.Geocentric())) <= p.Radius
	return at.Lat >= p.South && at.Lat <= p.North && isInside != p.Outside
}

func TestPatchesHoldTheCircleAndLittleMore(t *testing.T) {
	const maxExcess, maxPatches = 50, 64
	var worst float64
	var most int
	gen.Seeds(t, testenv.Seeds(300), func(t *testing.T, s *gen.Source) {
		sign := func() float64 { return gen.Pick(s, 1.0, -1) }
		upTo := func(limit float64) float64 { return math.Pow(limit, s.Float64()) }
		lat := sign() * gen.Pick(s, 0, 90, 90-1/upTo(1e7), 1/upTo(1e7), 90*s.Float64(), 90*s.Float64())
		lon := sign() * 180 * s.Float64()
		radius := gen.Pick(s, upTo(Farthest), Farthest*s.Float64(), Farthest+2-upTo(1e7), oneBallLimit)
		farther := s.IntN(2) == 0
		patches := Cover(lat, lon, radius, farther)
		most = max(most, len(patches))
		for range 150 {
			offEdge := sign() * gen.Pick(s, upTo(200)-0.99, 60*s.Float64(), upTo(2e7))
			at, _ := travel(lat, 2*math.Pi*s.Float64(), radius+offEdge)
			at.Lon += lon
			excess := oracle.GroundDistance(lat, lon, at.Lat, at.Lon) - radius
			if farther {
				excess = -excess
			}
			isHeld := slices.ContainsFunc(patches, func(p Patch) bool { return p.holds(at) })
			if isHeld {
				worst = max(worst, excess)
			}
			if excess < -0.001 && !isHeld || excess > maxExcess && isHeld || len(patches) > maxPatches {
				t.Fatalf("Cover(%v, %v, %v, %v), in %d patches: %+v is %v m beyond, and held is %v",
					lat, lon, radius, farther, len(patches), at, excess, isHeld)
			}
		}
	})
	t.Logf("at most %d patches, and %.1f m too generous", most, worst)
}
