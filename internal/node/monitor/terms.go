package monitor

import (
	"cmp"
	"math"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// earthRadius is the mean, in metres. It is near enough for a drawing.
const earthRadius = 6_371_000

// Filters is at most MostTerms of the terms that a router's ports hold.
type Filters struct {
	Version uint64 `json:"version"`
	Total   int    `json:"total"`
	Terms   []Term `json:"terms"`
}

// A Term is one box of a port's filter, in words and, if it limits a DIS position, on the ground.
type Term struct {
	Port  string `json:"port"`
	Space string `json:"space"`
	Text  string `json:"text"`
	Area  *Area  `json:"area,omitempty"`
}

// An Area is the ground between two latitudes and two longitudes that is inside each Circle and outside each Hole.
type Area struct {
	South   float64  `json:"south"`
	North   float64  `json:"north"`
	West    float64  `json:"west"`
	East    float64  `json:"east"`
	Circles []Circle `json:"circles,omitempty"`
	Holes   []Circle `json:"holes,omitempty"`
	// IsRough says that the circle only surrounds a box whose axes are the Earth's, as a budget makes.
	IsRough bool `json:"rough,omitempty"`
}

// A Circle is on the ground. Its radius is in degrees of arc.
type Circle struct {
	Lat    float64 `json:"lat"`
	Lon    float64 `json:"lon"`
	Radius float64 `json:"radius"`
}

// A frame is three dimensions that hold geocentric coordinates.
type frame struct {
	dims     []int
	perMetre float64
}

// frames are those of the point on the ground, and of the position itself.
var frames = []frame{
	{dims: []int{spaces.GroundX, spaces.GroundY, spaces.GroundZ}, perMetre: geo.GroundPerMetre},
	{dims: []int{0, 1, 2}, perMetre: 1},
}

// DescribeTerms puts the terms in order of port, space and text.
func DescribeTerms(excerpts []signal.Excerpt, ports []router.PortStatus, known []wire.Space) []Term {
	var terms []Term
	for _, excerpt := range excerpts {
		if excerpt.Port >= len(ports) {
			continue // The local port is hidden while it has no member.
		}
		for _, encoded := range excerpt.Terms {
			var parsed wire.Parsed
			encoded.Parse(&parsed)
			terms = append(terms, Term{
				Port:  ports[excerpt.Port].Name,
				Space: spaceName(excerpt, known),
				Text:  vm.Describe(excerpt.Space, parsed.Term),
				Area:  areaOf(excerpt.Space, parsed.Term),
			})
		}
	}
	slices.SortFunc(terms, func(a, b Term) int {
		return cmp.Or(cmp.Compare(a.Port, b.Port), cmp.Compare(a.Space, b.Space), cmp.Compare(a.Text, b.Text))
	})
	return terms
}

func spaceName(excerpt signal.Excerpt, known []wire.Space) string {
	for _, space := range known {
		if space.Group == excerpt.Session {
			return space.Name
		}
	}
	return excerpt.Session.String()
}

// areaOf returns nil for a term that has no outline on the ground.
func areaOf(space *filter.Space, term vm.Term) *Area {
	if !spaces.IsDIS(space) {
		return nil
	}
	area := &Area{}
	area.South, area.North = degreesOf(space, term.Box, spaces.Lat, 90)
	area.West, area.East = degreesOf(space, term.Box, spaces.Lon, 180)
	for _, test := range opcode.Tests(space, term.Program) {
		area.addTest(test)
	}
	if len(area.Circles) == 0 {
		area.surround(space, term.Box)
	}
	isWholeEarth := area.North-area.South == 180 && area.East-area.West == 360
	if isWholeEarth && len(area.Circles)+len(area.Holes) == 0 {
		return nil
	}
	return area
}

// addTest draws a test of the distance from a place. Other tests do not show on the ground.
func (a *Area) addTest(test opcode.Test) {
	for _, f := range frames {
		if !slices.Equal(test.Dims, f.dims) {
			continue
		}
		circle, isDrawn := f.circle([3]float64(test.Centre), test.Radius)
		if isDrawn && test.Inverted {
			a.Holes = append(a.Holes, circle)
		} else if isDrawn {
			a.Circles = append(a.Circles, circle)
		}
	}
}

// surround draws a circle round a box that bounds all three of a frame's dimensions.
func (a *Area) surround(space *filter.Space, box filter.Box) {
	for _, f := range frames {
		var centre [3]float64
		radius := 0.0
		for axis, dim := range f.dims {
			low, high := sidesOf(space, box, dim)
			centre[axis] = low/2 + high/2
			radius = math.Hypot(radius, high/2-low/2)
		}
		circle, isDrawn := f.circle(centre, radius)
		if isDrawn {
			a.Circles = []Circle{circle}
			a.IsRough = true
			return
		}
	}
}

// circle turns a ball into the circle that a ball of its size, centred on the ground beneath, would cut.
func (f frame) circle(centre [3]float64, radius float64) (_ Circle, isDrawn bool) {
	for axis := range centre {
		centre[axis] /= f.perMetre
	}
	at := geo.FromGeocentric(centre)
	arc := 2 * math.Asin(min(1, radius/f.perMetre/(2*earthRadius)))
	circle := Circle{Lat: at.Lat, Lon: at.Lon, Radius: arc * 180 / math.Pi}
	return circle, !math.IsInf(radius, 0) && !math.IsNaN(circle.Lat+circle.Lon+circle.Radius)
}

// degreesOf returns a box's bounds on latitude or longitude, within plus or minus limit.
func degreesOf(space *filter.Space, box filter.Box, dim int, limit float64) (low, high float64) {
	low, high = sidesOf(space, box, dim)
	clamp := func(angle float64) float64 { return max(-limit, min(limit, angle/geo.AnglePerDegree)) }
	return clamp(low), clamp(high)
}

// sidesOf returns a box's bounds in one dimension. A side that it lacks is infinite.
func sidesOf(space *filter.Space, box filter.Box, dim int) (low, high float64) {
	fieldType := spaces.Dimensions(space)[dim].Low.Type
	least, greatest := fieldType.Keys()
	keys := box.Range(dim)
	low, high = math.Inf(-1), math.Inf(1)
	if keys.Low > least && keys.Low <= greatest {
		low = opcode.Value(fieldType, keys.Low)
	}
	if keys.High < greatest && keys.High >= least {
		high = opcode.Value(fieldType, keys.High)
	}
	return low, high
}
