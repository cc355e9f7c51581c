package vm_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/ground"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/model/oracle"
	"github.com/activerouter/activerouter/vm"
)

// A trial holds a filter in a router's tree, beside the oracle's reading of it.
type trial struct {
	t          *testing.T
	expression string
	space      *filter.Space
	terms      []vm.Term
	tree       *vm.Tree
	plain      *oracle.Filter
}

func newTrial(t *testing.T, space *filter.Space, expression string) trial {
	t.Helper()
	terms := compile(t, space, expression)
	tree := vm.NewTree(space)
	if _, err := tree.Add(expression, 0); err != nil {
		t.Fatal(err)
	}
	plain, err := oracle.New(space, expression)
	if err != nil {
		t.Fatal(err)
	}
	return trial{t: t, expression: expression, space: space, terms: terms, tree: tree, plain: plain}
}

// passes fails the test if a payload is missed, or passed from beyond the margin.
func (tr trial) passes(payload []byte) bool {
	tr.t.Helper()
	ports, classified := tr.tree.Lookup(payload)
	passed := !classified || ports.Has(0)
	if !passed && tr.plain.Wants(payload) || passed && !tr.plain.Allows(payload) {
		tr.t.Fatalf("%s is wrong to say %v of %x", tr.expression, passed, payload)
	}
	return passed
}

// tryAround tries entities anywhere, and counts the verdicts of others that are near a place on the filter's edge.
func (tr trial) tryAround(s *gen.Source, edge geo.Position, verdicts map[bool]int) {
	payloads := make([][]byte, 16)
	for i := range payloads {
		payloads[i] = entityAt(nudged(s, edge))
		verdicts[tr.passes(payloads[i])]++
		tr.passes(entityAt(anyPlace(s)))
	}
	tr.checkMarks(payloads)
}

// checkMarks holds the oracle's batches to its plain evaluation, for up to 64 payloads.
func (tr trial) checkMarks(payloads [][]byte) {
	var wanted, allowed [1]uint64
	batch := oracle.NewBatch(tr.space, payloads)
	tr.plain.Mark(batch, 0, len(payloads), wanted[:])
	tr.plain.MarkAllowed(batch, 0, len(payloads), allowed[:])
	for i, payload := range payloads {
		if (wanted[0]>>i&1 != 0) != tr.plain.Wants(payload) || (allowed[0]>>i&1 != 0) != tr.plain.Allows(payload) {
			tr.t.Fatalf("%s marks %x wrongly", tr.expression, payload)
		}
	}
}

func entityAt(at geo.Position) []byte { return (&dis.EntityState{Location: at.Geocentric()}).Encode() }

func eitherSign(s *gen.Source) float64 { return gen.Pick(s, 1.0, -1) }

// anySize is as likely to be of one order of magnitude as of another, from 0 up to a limit.
func anySize(s *gen.Source, limit float64) float64 { return math.Pow(limit+1, s.Float64()) - 1 }

// anyPlace favours the poles, the equator and the 180th meridian.
func anyPlace(s *gen.Source) geo.Position {
	angle := func(limit float64) float64 {
		little := anySize(s, 1e6) / 1e6
		return eitherSign(s) * gen.Pick(s, 0, little, limit, limit-little, limit*s.Float64(), limit*s.Float64())
	}
	alt := gen.Pick(s, 0, -anySize(s, 11e3), anySize(s, 3e4), anySize(s, 1e8))
	return geo.Position{Lat: angle(90), Lon: angle(180), Alt: alt}
}

// nudged moves a place by up to a few hundred metres.
func nudged(s *gen.Source, at geo.Position) geo.Position {
	step := func() float64 { return eitherSign(s) * anySize(s, 400) }
	moved := geo.Position{Lat: at.Lat, Lon: at.Lon}.Moved(step(), step())
	moved.Alt = at.Alt + step()
	return moved
}

// wantBothVerdicts guards against trials that all lie on one side.
func wantBothVerdicts(t *testing.T, verdicts map[bool]int) {
	t.Helper()
	if min(verdicts[true], verdicts[false]) < (verdicts[true]+verdicts[false])/10 {
		t.Errorf("the verdicts are too one-sided to show much: %v", verdicts)
	}
}

func TestLatLonAndAltNeverMissAndAreWithin100Metres(t *testing.T) {
	verdicts := map[bool]int{}
	gen.Seeds(t, testenv.Seeds(600), func(t *testing.T, s *gen.Source) {
		at := anyPlace(s)
		comparison := func() string {
			op := gen.Pick(s, "<", "<=", "==", "!=", ">=", ">")
			return gen.Pick(s, "", "not ") + gen.Pick(s,
				fmt.Sprint("lat ", op, at.Lat), fmt.Sprint("lon ", op, at.Lon), fmt.Sprint("alt ", op, at.Alt))
		}
		expression := comparison() + gen.Pick(s, "", " and "+comparison(), " or "+comparison())
		tr := newTrial(t, gen.Pick(s, filter.DIS(), spaces.AllPDUs()), expression)
		tr.passes(entityAt(at))
		tr.tryAround(s, at, verdicts)
	})
	wantBothVerdicts(t, verdicts)
}

func TestOverNeverMissesAndIsWithin100Metres(t *testing.T) {
	verdicts := map[bool]int{}
	gen.Seeds(t, testenv.Seeds(600), func(t *testing.T, s *gen.Source) {
		centre := anyPlace(s)
		around := func(at geo.Position) geo.Position {
			return at.Moved(eitherSign(s)*anySize(s, 3e6), eitherSign(s)*anySize(s, 3e6))
		}
		antipode := geo.Position{Lat: -centre.Lat, Lon: centre.Lon + 180, Alt: centre.Alt}
		edge := gen.Pick(s, anyPlace(s), around(centre), around(antipode))
		radius := oracle.GroundDistance(centre.Lat, centre.Lon, edge.Lat, edge.Lon)
		if s.IntN(20) == 0 {
			radius = gen.Pick(s, 0, ground.Farthest, 1e300)
		}
		expression := fmt.Sprintf("%sover(%v, %v, %v)", gen.Pick(s, "", "!"), centre.Lat, centre.Lon, radius)
		tr := newTrial(t, gen.Pick(s, filter.DIS(), spaces.AllPDUs()), expression)
		tr.tryAround(s, edge, verdicts)
	})
	wantBothVerdicts(t, verdicts)
}

func TestGeodeticFiltersOnKnownPlaces(t *testing.T) {
	overhead := geo.Position{Lat: 47, Lon: 8, Alt: 11_000}
	for _, c := range []struct {
		expression string
		at         geo.Position
		want       bool
	}{
		{"within(47, 8, 10km)", overhead, false},
		{"over(47, 8, 10km)", overhead, true},
		{"alt > 36000ft and alt < 37000ft", overhead, true},
		{"lat > 47.001", overhead, false},
		{"lon > 170 or lon < -170", geo.Position{Lon: -180}, true},
		{"lon > 170 or lon < -170", geo.Position{Lon: 169.99}, false},
		{"over(0, 179.95, 12km)", geo.Position{Lon: -179.95}, true},
		{"over(0, 179.95, 11km)", geo.Position{Lon: -179.95}, false},
		{"over(89.9, 0, 23km)", geo.Position{Lat: 89.9, Lon: 180}, true},
		{"over(90, 0, 10002km)", geo.Position{Lon: 33}, true},
		{"over(90, 0, 10001.8km)", geo.Position{Lon: 33}, false},
	} {
		if newTrial(t, filter.DIS(), c.expression).passes(entityAt(c.at)) != c.want {
			t.Errorf("%s is not %v at %+v", c.expression, c.want, c.at)
		}
	}
}

func TestGeodeticTermsAreDescribedAsWritten(t *testing.T) {
	for _, text := range []string{
		"over(47.46, 8.55, 50000)", "!over(-33.9, -170, 1000000)", "pdu == fire && over(1, 2, 0)", "lat > 90",
		"lat >= 47.1 && lat <= 48 && lon <= -8.0000001 && alt == 300", "ground_x >= 1000.5 && ground_z <= -7",
	} {
		terms := compile(t, spaces.AllPDUs(), text)
		if got := vm.Describe(spaces.AllPDUs(), terms[0]); got != text || len(terms) != 1 {
			t.Errorf("%s is described as %s, of %d terms", text, got, len(terms))
		}
	}
}
