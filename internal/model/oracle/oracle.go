// Package oracle says whether a receiver wants a payload, by evaluating its
// expression plainly. It uses no keys, boxes, trees or programs, so that it can
// check them: a report's "wanted" comes from here.
package oracle

import (
	"math"
	"math/big"
	"slices"
	"sync/atomic"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/words"
)

// A Filter is a parsed expression.
type Filter struct {
	*layout
	alternatives []expr.Node
}

type layout struct {
	space      *filter.Space
	dimensions []filter.Dimension
}

// latest spares a million filters of one space a layout each.
var latest atomic.Pointer[layout]

func layoutOf(space *filter.Space) *layout {
	l := latest.Load()
	if l == nil || l.space != space {
		l = &layout{space: space, dimensions: space.Dimensions()}
		latest.Store(l)
	}
	return l
}

func (l *layout) index(name string) (dim int) {
	for l.dimensions[dim].Name != name {
		dim++
	}
	return dim
}

// New parses an expression that vm.Compile accepts for the space.
func New(space *filter.Space, expression string) (*Filter, error) {
	f := &Filter{layout: layoutOf(space)}
	return f, words.Parse(space, expression, func(node expr.Node) error {
		f.alternatives = append(f.alternatives, node)
		return nil
	})
}

// Wants reports whether any record of the payload satisfies the expression or
// cannot be classified.
func (f *Filter) Wants(payload []byte) bool {
	readings := f.read(payload)
	return readings == nil || f.wantsAny(readings)
}

// A reading is a record and one point of the region that it covers.
type reading struct {
	record      []byte
	lows, highs []value
	point       []value
}

// read returns nil for a payload that cannot be classified.
func (l *layout) read(payload []byte) (readings []reading) {
	records, count := [][]byte{payload}, len(l.dimensions)
	if l.space == filter.DIS() {
		records = entityStates(payload)
	}
	for _, record := range records {
		values := make([]value, 2*count)
		r := reading{record: record, lows: values[:count], highs: values[count:]}
		for i, d := range l.dimensions {
			low, hasLow := read(record, d.Low)
			high, hasHigh := read(record, d.High)
			if !hasLow || !hasHigh || high.less(low) {
				return nil
			}
			r.lows[i], r.highs[i] = low, high
		}
		if slices.Equal(r.lows, r.highs) {
			r.point = r.lows
		}
		readings = append(readings, r)
	}
	return readings
}

func (f *Filter) wantsAny(readings []reading) bool {
	for _, r := range readings {
		first := len(f.dimensions)
		if r.point == nil {
			r.point, first = slices.Clone(r.lows), 0
		}
		for i := range f.alternatives {
			if f.holdsSomewhere(&f.alternatives[i], &r, first) {
				return true
			}
		}
	}
	return false
}

// holdsSomewhere tries the points of the record's extents at which the truth
// of node can change, in the dimensions from dim on.
func (f *Filter) holdsSomewhere(node *expr.Node, r *reading, dim int) bool {
	for dim < len(f.dimensions) && r.lows[dim] == r.highs[dim] {
		dim++
	}
	if dim == len(f.dimensions) {
		return f.holds(node, r)
	}
	for _, v := range appendEdges([]value{r.lows[dim]}, node, f.dimensions[dim]) {
		if r.point[dim] = v; !v.less(r.lows[dim]) && !r.highs[dim].less(v) && f.holdsSomewhere(node, r, dim+1) {
			return true
		}
	}
	return false
}

func appendEdges(edges []value, node *expr.Node, d filter.Dimension) []value {
	if node.Op >= expr.Less && node.Op <= expr.Greater && node.Name == d.Name {
		return append(edges, valuesAround(d.Low.Type, node.Value)...)
	}
	for i := range node.Args {
		edges = appendEdges(edges, &node.Args[i], d)
	}
	return edges
}

func (f *Filter) holds(node *expr.Node, r *reading) bool {
	switch node.Op {
	case expr.True, expr.False:
		return node.Op == expr.True
	case expr.Not:
		return !f.holds(&node.Args[0], r)
	case expr.And, expr.Or:
		decisive := node.Op == expr.Or
		for i := range node.Args {
			if f.holds(&node.Args[i], r) == decisive {
				return decisive
			}
		}
		return !decisive
	case expr.Call:
		return f.call(node, r)
	}
	switch order := r.point[f.index(node.Name)].compare(node.Value); node.Op {
	case expr.Less:
		return order < 0
	case expr.LessEqual:
		return order <= 0
	case expr.Equal:
		return order == 0
	case expr.NotEqual:
		return order != 0
	case expr.GreaterEqual:
		return order >= 0
	default:
		return order > 0
	}
}

func (f *Filter) call(node *expr.Node, r *reading) bool {
	field := func(name string) float64 { return r.point[f.index(name)].float }
	number := func(i int) float64 { return node.Args[i].Value.Float }
	switch node.Name {
	case "moving":
		return field("vx") != 0 || field("vy") != 0 || field("vz") != 0
	case "within":
		c := geo.Position{Lat: number(0), Lon: number(1)}.Geocentric()
		return math.Hypot(math.Hypot(field("x")-c[0], field("y")-c[1]), field("z")-c[2]) <= number(2)
	case "one_in":
		return sampleHash(r.record) <= math.MaxUint32/uint64(number(0))
	default:
		return f.near(node, r)
	}
}

func (f *Filter) near(node *expr.Node, r *reading) bool {
	count := len(node.Args) / 2
	radius := node.Args[2*count].Value
	var distance, size float64
	for i := range count {
		v, centre := r.point[f.index(node.Args[i].Name)].float, node.Args[count+i].Value.Float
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
		v, centre := r.point[f.index(node.Args[i].Name)], node.Args[count+i].Value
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
