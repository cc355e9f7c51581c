package oracle

import (
	"math"
	"math/big"
	"slices"

	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/geo"
)

// call reports whether a function holds of a record, or for negated whether it fails.
// A function of a field that the record lacks does both.
func (e *evaluation) call(node *expr.Node, negated bool) bool {
	if e.readsLackingField(node) {
		return true
	}
	number := func(i int) float64 { return node.Args[i].Value.Float }
	var holds bool
	switch node.Name {
	case "moving":
		holds = e.field("vx") != 0 || e.field("vy") != 0 || e.field("vz") != 0
	case "within":
		c := geo.Position{Lat: number(0), Lon: number(1)}.Geocentric()
		holds = math.Hypot(math.Hypot(e.field("x")-c[0], e.field("y")-c[1]), e.field("z")-c[2]) <= number(2)
	case "over":
		radius := number(2) + e.margin
		if negated {
			radius = number(2) - e.margin
		}
		x, y, z := e.lows[dimGround].float, e.lows[dimGround+1].float, e.lows[dimGround+2].float
		at := place{x / majorAxis, y / majorAxis, z / minorAxis}
		holds = placeAt(number(0), number(1)).isWithin(at, radius)
	case "one_in":
		holds = sampleHash(e.record) <= math.MaxUint32/uint64(number(0))
	default:
		holds = e.near(node)
	}
	return holds != negated
}

func (e *evaluation) field(name string) float64 { return e.lows[e.index(name)].float }

func (e *evaluation) readsLackingField(call *expr.Node) bool {
	if e.lacks == 0 {
		return false
	}
	switch call.Name {
	case "moving":
		return e.lacks.has(dimVelocity)
	case "within":
		// A router may take a position that has no ground point for none at all.
		return e.lacks.has(dimLocation) || e.hasAllPDUs && e.margin > 0 && e.lacks.has(dimGround)
	case "over":
		return e.lacks.has(dimGround)
	}
	return slices.ContainsFunc(call.Args, func(arg expr.Node) bool {
		return arg.Op == expr.Field && e.lacks.has(e.index(arg.Name))
	})
}

// compareGeodetic reports whether a comparison of lat, lon or alt holds anywhere within the margin of the record.
func (e *evaluation) compareGeodetic(dim int, op expr.Op, number float64) bool {
	if e.lacks.has(dim) {
		return true
	}
	at := e.lows[dim].float
	if e.margin == 0 {
		return span{at, at}.satisfies(op, number)
	}
	switch dim {
	case dimLat:
		// A degree of latitude is longest at the poles.
		reach := e.margin / (majorAxis * majorAxis / minorAxis) / degree
		return span{max(at-reach, -90), min(at+reach, 90)}.satisfies(op, number)
	case dimLon:
		fromAxis := math.Hypot(e.lows[dimGround].float, e.lows[dimGround+1].float)
		if fromAxis <= e.margin {
			return span{-180, 180}.satisfies(op, number)
		}
		reach := math.Asin(e.margin/fromAxis) / degree
		return slices.ContainsFunc([]float64{at - 360, at, at + 360}, func(lon float64) bool {
			return span{max(lon-reach, -180), min(lon+reach, 180)}.satisfies(op, number)
		})
	default:
		return span{at - e.margin, at + e.margin}.satisfies(op, number)
	}
}

// satisfies reports whether a comparison holds of some value in the span.
func (s span) satisfies(op expr.Op, number float64) bool {
	if s.low > s.high {
		return false
	}
	hasEqual := s.low <= number && number <= s.high
	return s.low < number && holdsOfOrder(op, -1) ||
		hasEqual && holdsOfOrder(op, 0) ||
		s.high > number && holdsOfOrder(op, 1)
}

func (e *evaluation) near(node *expr.Node) bool {
	count := len(node.Args) / 2
	radius := node.Args[2*count].Value
	var distance, size float64
	for i := range count {
		v, centre := e.lows[e.index(node.Args[i].Name)].float, node.Args[count+i].Value.Float
		if math.IsInf(v, 0) {
			return false
		}
		distance, size = math.Hypot(distance, v-centre), size+math.Abs(v)+math.Abs(centre)
	}
	if math.Abs(distance-radius.Float) > 1e-12*size+1e-300 {
		return distance <= radius.Float
	}
	// Too close to call in floating point.
	left := radius.Exact()
	left.Mul(left, left)
	for i := range count {
		v, centre := e.lows[e.index(node.Args[i].Name)], node.Args[count+i].Value
		d := centre.Exact()
		if !v.whole {
			d.SetFloat64(centre.Float)
		}
		d.Sub(d, v.exact())
		left.Sub(left, new(big.Rat).Mul(d, d))
	}
	return left.Sign() >= 0
}

// sampleHash follows the definition of one_in in docs/afsp.md.
func sampleHash(record []byte) uint64 {
	const golden = 0x9e3779b97f4a7c15
	state := uint64(len(record))
	for start := 0; start < len(record); start += 8 {
		for i, b := range record[start:min(start+8, len(record))] {
			state ^= uint64(b) << (56 - 8*i)
		}
		state *= golden
		state ^= state >> 32
	}
	return state * golden >> 32
}
