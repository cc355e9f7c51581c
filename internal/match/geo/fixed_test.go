package geo

import (
	"math"
	"math/rand/v2"
	"testing"
)

func pointAt(c [3]float64) (Point, bool) {
	return PointOf(math.Float64bits(c[0]), math.Float64bits(c[1]), math.Float64bits(c[2]))
}

// anyPosition favours the poles, the equator, the 180th meridian and the edges of the octants.
func anyPosition(random *rand.Rand) Position {
	angle := func(limit float64) float64 {
		if random.IntN(2) == 0 {
			return limit * (2*random.Float64() - 1)
		}
		edge := 45*float64(random.IntN(int(2*limit/45)+1)) - limit
		return min(max(edge+random.NormFloat64()*math.Pow(10, -12*random.Float64()), -limit), limit)
	}
	heights := []float64{-3_100_000, -30_000, -10, 0, 10, 30_000, 2_000_000, 40_000_000, 260_000_000}
	return Position{Lat: angle(90), Lon: angle(180), Alt: heights[random.IntN(len(heights))] * random.Float64()}
}

func TestIntegersStayWithinTheirBoundsOverTheWholeGlobe(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	worst := map[string]float64{}
	for range 500_000 {
		at := anyPosition(random)
		check := func(name string, miss, bound float64) {
			worst[name] = max(worst[name], math.Abs(miss))
			if math.Abs(miss) > bound {
				t.Fatalf("%+v: %s is out by %v", at, name, miss)
			}
		}
		c := at.Geocentric()
		p, inRange := pointAt(c)
		g, found := p.Ground()
		if !inRange || !found {
			t.Fatalf("%+v has no ground point", at)
		}
		foot := Position{Lat: at.Lat, Lon: at.Lon}.Geocentric()
		level := math.Hypot(float64(g.X)/GroundPerMetre-foot[0], float64(g.Y)/GroundPerMetre-foot[1])
		check("ground", math.Hypot(level, float64(g.Z)/GroundPerMetre-foot[2]), GroundError)
		check("lat", float64(g.Lat())-at.Lat*AnglePerDegree, AngleError)
		check("alt", float64(p.Alt(&g))-at.Alt, AltError)
		if lon, hasLon := p.Lon(); hasLon {
			check("lon", float64(lon)-at.Lon*AnglePerDegree, AngleError)
		} else {
			check("distance from the axis with no lon", math.Hypot(c[0], c[1]), math.Sqrt2)
		}
	}
	t.Log(worst)
}

func TestAbsurdPositionsHaveNoGroundPoint(t *testing.T) {
	for _, c := range [][3]float64{{}, {1, 2, 3}, {3e6, 0, 0}, {0, 0, -3e6}, {1 << 28, 0, 0}, {7e6, math.Inf(-1), 0}} {
		p, inRange := pointAt(c)
		if _, found := p.Ground(); inRange && found {
			t.Errorf("%v has a ground point", c)
		}
	}
}
