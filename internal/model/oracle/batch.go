package oracle

import (
	"math"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/geo"
)

// A Batch is payloads that have been read once, for many filters. It is safe for concurrent use.
type Batch struct {
	readings [][]reading
	// spans gives each payload's least and greatest value, by dimension.
	spans [][]span
	room  arena
}

// A span is in floats. Rounding keeps order, so whatever lies outside it does so exactly.
type span struct{ low, high float64 }

var everywhere = span{math.Inf(-1), math.Inf(1)}

// NewBatch takes a nil payload for one that cannot be classified.
func NewBatch(space *filter.Space, payloads [][]byte) *Batch {
	b := new(Batch)
	b.Refill(space, payloads)
	return b
}

// Refill replaces a batch's payloads, and uses its memory again. Nobody else may be using the batch.
func (b *Batch) Refill(space *filter.Space, payloads [][]byte) {
	l := layoutOf(space)
	b.readings = b.readings[:0]
	b.room.values = b.room.values[:0]
	b.spans = slices.Grow(b.spans[:0], len(l.dimensions))[:len(l.dimensions)]
	for dim := range b.spans {
		b.spans[dim] = b.spans[dim][:0]
	}
	for _, payload := range payloads {
		readings := l.read(payload, &b.room)
		b.readings = append(b.readings, readings)
		for dim := range b.spans {
			s := everywhere
			for i, r := range readings {
				if i == 0 {
					s = span{s.high, s.low}
				}
				s = span{min(s.low, r.lows[dim].float), max(s.high, r.highs[dim].float)}
			}
			b.spans[dim] = append(b.spans[dim], s)
		}
	}
}

// Mark sets the bit of each payload, from one place up to another, that Wants is true of.
// It evaluates only those that lie within the expression's own bounds.
func (f *Filter) Mark(b *Batch, from, to int, bits []uint64) { f.mark(b, from, to, bits, 0) }

// MarkAllowed is Mark for the payloads that Allows is true of.
func (f *Filter) MarkAllowed(b *Batch, from, to int, bits []uint64) {
	f.mark(b, from, to, bits, Margin)
}

func (f *Filter) mark(b *Batch, from, to int, bits []uint64, margin float64) {
	var dims [2]int
	bounds, bounded := [2]span{everywhere, everywhere}, 0
	whole := expr.Node{Op: expr.Or, Args: f.alternatives}
	for dim := 0; dim < len(f.dimensions) && bounded < len(bounds); dim++ {
		s := f.bounds(&whole, dim)
		if margin > 0 && f.isDIS {
			s = f.widen(s, dim, margin)
		}
		if s != everywhere {
			dims[bounded] = dim
			bounds[bounded] = s
			bounded++
		}
	}
	first, second := b.spans[dims[0]][:to], b.spans[dims[1]][:to]
	for i := from; i < to; i++ {
		outside := flag(first[i].low > bounds[0].high) | flag(first[i].high < bounds[0].low) |
			flag(second[i].low > bounds[1].high) | flag(second[i].high < bounds[1].low)
		if outside == 0 && (b.readings[i] == nil || f.wantsAny(b.readings[i], margin)) {
			bits[i/64] |= 1 << (i % 64)
		}
	}
}

// widen adds a margin to the bounds of a DIS field. The margin has no bound in longitude, because of the poles,
// nor in the location where within may take it for none.
func (f *Filter) widen(s span, dim int, margin float64) span {
	const leastMetresPerDegree = 110_000
	switch {
	case dim == dimLon || dim < dimGround && f.hasAllPDUs:
		return everywhere
	case dim == dimLat:
		margin /= leastMetresPerDegree
	}
	return span{s.low - margin, s.high + margin}
}

// flag spares the processor four branches that it could not predict.
func flag(b bool) (n uint8) {
	if b {
		n = 1
	}
	return n
}

// bounds holds every value of a field for which a node can be true.
func (f *Filter) bounds(node *expr.Node, dim int) span {
	field := f.dimensions[dim].Name
	around := func(centre, radius float64) span {
		reach := math.Abs(radius)*(1+1e-9) + 1e-9*math.Abs(centre) + 1e-300
		return span{centre - reach, centre + reach}
	}
	s := everywhere
	switch {
	case node.Op == expr.And || node.Op == expr.Or:
		for i := range node.Args {
			switch part := f.bounds(&node.Args[i], dim); {
			case node.Op == expr.And || i == 0:
				s = span{max(s.low, part.low), min(s.high, part.high)}
			default:
				s = span{min(s.low, part.low), max(s.high, part.high)}
			}
		}
	case node.Op == expr.Call && node.Name == "within" && dim < dimGround:
		centre := geo.Position{Lat: node.Args[0].Value.Float, Lon: node.Args[1].Value.Float}.Geocentric()
		s = around(centre[dim-dimLocation], node.Args[2].Value.Float)
	case node.Op == expr.Call && node.Name == "over" && dim >= dimGround && dim < dimLat:
		centre := geo.Position{Lat: node.Args[0].Value.Float, Lon: node.Args[1].Value.Float}.Geocentric()
		s = around(centre[dim-dimGround], node.Args[2].Value.Float)
	case node.Op == expr.Call && node.Name == "near" && !f.hasAllPDUs:
		// With pdus: all, near holds wherever this field is if the PDU lacks another.
		for i, count := 0, len(node.Args)/2; i < count; i++ {
			if node.Args[i].Name == field {
				s = around(node.Args[count+i].Value.Float, node.Args[2*count].Value.Float)
			}
		}
	case node.Op < expr.Less || node.Op > expr.Greater || node.Op == expr.NotEqual || node.Name != field:
	case node.Op == expr.Equal:
		s = span{node.Value.Float, node.Value.Float}
	case node.Op < expr.Equal:
		s.high = node.Value.Float
	default:
		s.low = node.Value.Float
	}
	return s
}
