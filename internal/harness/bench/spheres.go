package bench

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/model/trace"
	"github.com/activerouter/activerouter/internal/proto/seed"
)

// A sphere is one "within".
type sphere struct {
	at     geo.Position
	centre [3]float64
	radius float64
}

// newSphere rounds as the expression will, so that the two agree.
func newSphere(lat, lon, radius float64) sphere {
	at := geo.Position{Lat: math.Round(lat*1e9) / 1e9, Lon: math.Round(lon*1e9) / 1e9}
	return sphere{at: at, centre: at.Geocentric(), radius: math.Round(radius*1e3) / 1e3}
}

// An exercise is some spheres, the area that they are in, and a way to draw a position inside one.
type exercise struct {
	spheres     []sphere
	least, most geo.Position
	hit         func() [3]float64
	// over says that each sphere is written as an "over".
	over bool
}

// madeUpExercise has radii of 2 to 6 km, over 10 by 15 degrees. Entities are anywhere on the ground inside them.
func madeUpExercise(count int, random *rand.Rand) *exercise {
	e := &exercise{least: geo.Position{Lat: 45, Lon: 0}, most: geo.Position{Lat: 55, Lon: 15}}
	for range count {
		at := e.anywhere(random)
		e.spheres = append(e.spheres, newSphere(at.Lat, at.Lon, 2000+4000*random.Float64()))
	}
	e.hit = func() [3]float64 {
		s := e.spheres[random.IntN(count)]
		north, east := math.Sincos(2 * math.Pi * random.Float64())
		reach := (s.radius - 0.01) * math.Sqrt(random.Float64())
		return s.at.Moved(east*reach, north*reach).Geocentric()
	}
	return e
}

// tracedExercise puts each sphere near a row of a trace, with areas that add up to 30% of the rows' own.
func tracedExercise(path string, count int, random *rand.Rand) (*exercise, error) {
	const metresADegree = 112_000
	rows, err := readPositions(path)
	if err != nil {
		return nil, err
	}
	e := &exercise{}
	e.least, e.most = cornersOf(rows)
	across := func(lat, lon float64) float64 {
		return distance(e.least.Geocentric(), geo.Position{Lat: lat, Lon: lon}.Geocentric())
	}
	radius := math.Sqrt(0.3 * across(e.most.Lat, e.least.Lon) * across(e.least.Lat, e.most.Lon) / math.Pi / float64(count))
	if len(rows) == 0 || radius < 2 {
		return nil, input.Errorf(path, 0, "covers too small an area for %d circles; give fewer --boxes", count)
	}
	var held []geo.Position
	for range count {
		at := rows[random.IntN(len(rows))]
		held = append(held, at)
		lat := at.Lat + (random.Float64()-0.5)*radius/metresADegree
		e.spheres = append(e.spheres, newSphere(max(-90, min(90, lat)), at.Lon, radius))
	}
	e.hit = func() [3]float64 { return held[random.IntN(len(held))].Geocentric() }
	return e, nil
}

// cornersOf returns the least and the greatest latitude and longitude.
func cornersOf(positions []geo.Position) (least, most geo.Position) {
	least, most = geo.Position{Lat: 90, Lon: 180}, geo.Position{Lat: -90, Lon: -180}
	for _, at := range positions {
		least = geo.Position{Lat: min(least.Lat, at.Lat), Lon: min(least.Lon, at.Lon)}
		most = geo.Position{Lat: max(most.Lat, at.Lat), Lon: max(most.Lon, at.Lon)}
	}
	return least, most
}

// readPositions gives a trace's rows at sea level, where a sphere's area is what its radius says.
func readPositions(path string) (rows []geo.Position, _ error) {
	text, err := input.Read(path, trace.MaxBytes)
	if err != nil {
		return nil, err
	}
	tracks, err := trace.ReadTracks(path, text, trace.Options{})
	if err != nil {
		return nil, err
	}
	for _, d := range tracks.Datagrams(dis.Class{}, 1) {
		at := geo.FromGeocentric(dis.Location(d.Payload))
		rows = append(rows, geo.Position{Lat: at.Lat, Lon: at.Lon})
	}
	return rows, nil
}

func (e *exercise) anywhere(random *rand.Rand) geo.Position {
	return geo.Position{
		Lat: e.least.Lat + random.Float64()*(e.most.Lat-e.least.Lat),
		Lon: e.least.Lon + random.Float64()*(e.most.Lon-e.least.Lon),
	}
}

func (e *exercise) expression() string {
	function := "within"
	if e.over {
		function = "over"
	}
	terms := make([]string, len(e.spheres))
	for i, s := range e.spheres {
		terms[i] = fmt.Sprintf("%s(%.9f, %.9f, %.3f)", function, s.at.Lat, s.at.Lon, s.radius)
	}
	return strings.Join(terms, " || ")
}

// clearance is how many metres outside its radius a position is sure to be refused.
func (e *exercise) clearance() float64 {
	if e.over {
		return 100
	}
	return 0.01
}

// misses draws positions outside every sphere. Where the spheres leave no gaps, it looks above them.
func (e *exercise) misses(count int, random *rand.Rand) (positions [][3]float64) {
	const patience = 200
	byZ := slices.SortedFunc(slices.Values(e.spheres), func(a, b sphere) int { return cmp.Compare(a.centre[2], b.centre[2]) })
	clearance := e.clearance()
	reach := 1 + clearance + slices.MaxFunc(byZ, func(a, b sphere) int { return cmp.Compare(a.radius, b.radius) }).radius
	firstAbove := func(z float64) int {
		at, _ := slices.BinarySearchFunc(byZ, z, func(s sphere, z float64) int { return cmp.Compare(s.centre[2], z) })
		return at
	}
	for tries := 0; len(positions) < count; tries++ {
		at := e.anywhere(random)
		if tries > patience*count {
			at.Alt = reach
		}
		point := at.Geocentric()
		near := byZ[firstAbove(point[2]-reach):firstAbove(point[2]+reach)]
		if !slices.ContainsFunc(near, func(s sphere) bool { return distance(s.centre, point) <= s.radius+clearance }) {
			positions = append(positions, point)
		}
	}
	return positions
}

func distance(a, b [3]float64) float64 {
	x, y, z := a[0]-b[0], a[1]-b[1], a[2]-b[2]
	return math.Sqrt(x*x + y*y + z*z)
}

// makeSpheres fills in a load of DIS traffic.
func (l *load) makeSpheres(hits, misses int) (err error) {
	random := seed.Stream(1, "circles")
	var e *exercise
	if l.Trace == "" {
		e = madeUpExercise(l.Boxes, random)
	} else if e, err = tracedExercise(l.Trace, l.Boxes, random); err != nil {
		return err
	}
	e.over = l.Over
	l.space.AllPDUs = l.Over
	for range hits {
		l.hits = append(l.hits, l.entityState(e.hit()))
	}
	for _, at := range e.misses(misses, random) {
		l.misses = append(l.misses, l.entityState(at))
	}
	l.expression, l.Dimensions, l.Size, l.Fields = e.expression(), 3, len(l.hits[0]), ""
	return nil
}

func (l *load) entityState(at [3]float64) []byte {
	pdu := (&dis.EntityState{Location: at}).Encode()
	if l.Attribute {
		// This is a header of version 7 and type 72, with the length of a PDU that has one small record.
		const size = 48
		attribute := [size]byte{0: 7, 2: 72, 3: 1, 9: size}
		pdu = append(pdu, attribute[:]...)
	}
	return pdu
}
