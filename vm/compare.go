package vm

import (
	"math"
	"math/big"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
)

// A cut parts the keys of a type around a number: those less than it, the one
// equal to it if there is one, and those greater.
type cut struct {
	// key is that of the greatest value not above the number.
	key   uint64
	exact bool
	// belowAll says that every value is above the number, so key means nothing.
	belowAll bool
}

// cutAt compares integers with the number as written, and floats with the
// float64 nearest to it.
func cutAt(t filter.Type, number expr.Number) cut {
	if t.Float() {
		return cutFloat(t, number.Float)
	}
	// Away from whole numbers, and among small ones, a float64 decides.
	if floor := math.Floor(number.Float); math.Abs(floor) < 1<<53 && (floor != number.Float || number.Short()) {
		return cutInteger(t, big.NewInt(int64(floor)), floor == number.Float)
	}
	return cutRational(t, number.Exact())
}

func cutRational(t filter.Type, number *big.Rat) cut {
	return cutInteger(t, new(big.Int).Div(number.Num(), number.Denom()), number.IsInt())
}

func cutInteger(t filter.Type, floor *big.Int, whole bool) cut {
	_, greatest := t.Keys()
	if t.Signed() {
		floor.Add(floor, new(big.Int).SetUint64(greatest/2+1))
	}
	switch {
	case floor.Sign() < 0:
		return cut{belowAll: true}
	case !floor.IsUint64() || floor.Uint64() > greatest:
		return cut{key: greatest}
	}
	return cut{key: floor.Uint64(), exact: whole}
}

func cutFloat(t filter.Type, number float64) cut {
	if t == filter.F64 {
		key, _ := t.Key(math.Float64bits(number))
		return cut{key: key, exact: true}
	}
	nearest := float32(max(-math.MaxFloat32, min(number, math.MaxFloat32)))
	key, _ := t.Key(uint64(math.Float32bits(nearest)))
	if float64(nearest) > number {
		key--
	}
	return cut{key: key, exact: float64(nearest) == number}
}

// below returns the keys less than the number, with the equal one if asked.
func (c cut) below(t filter.Type, dim int, orEqual bool) (filter.Box, bool) {
	least, greatest := t.Keys()
	high := c.key
	if c.exact && !orEqual {
		if high == least {
			return nil, false
		}
		high--
	}
	if c.belowAll || high == greatest {
		return nil, !c.belowAll
	}
	return filter.Box{{Dim: dim, High: high}}, true
}

// above returns the keys greater than the number, with the equal one if asked.
func (c cut) above(t filter.Type, dim int, orEqual bool) (filter.Box, bool) {
	least, greatest := t.Keys()
	low := c.key
	if c.belowAll {
		return nil, true
	}
	if !c.exact || !orEqual {
		if low == greatest {
			return nil, false
		}
		low++
	}
	if low == least {
		return nil, true
	}
	return filter.Box{{Dim: dim, Low: low, High: filter.Unbounded}}, true
}

func between(t filter.Type, dim int, low, high cut) (filter.Box, bool) {
	from, hasFrom := low.above(t, dim, true)
	to, hasTo := high.below(t, dim, true)
	if !hasFrom || !hasTo {
		return nil, false
	}
	return from.Intersect(to)
}

func (c *compiler) compare(node *expr.Node, negated bool) ([]Term, error) {
	dim, err := c.dimension(node)
	if err != nil {
		return nil, err
	}
	if scale, isDerived := scaleOf(c.space, dim); isDerived {
		return c.compareDerived(node, dim, scale, negated)
	}
	op := node.Op
	less := (op == expr.Less || op == expr.LessEqual || op == expr.NotEqual) != negated
	equal := (op == expr.LessEqual || op == expr.Equal || op == expr.GreaterEqual) != negated
	greater := (op == expr.Greater || op == expr.GreaterEqual || op == expr.NotEqual) != negated

	var terms []Term
	keep := func(box filter.Box, possible bool) {
		if possible {
			terms = append(terms, Term{Box: box})
		}
	}
	t := c.dimensions[dim].Low.Type
	at := cutAt(t, node.Value)
	if less {
		keep(at.below(t, dim, equal))
	}
	if greater {
		keep(at.above(t, dim, equal))
	}
	if !less && !greater {
		keep(between(t, dim, at, at))
	}
	return terms, nil
}
