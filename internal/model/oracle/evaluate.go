package oracle

import (
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
)

// An evaluation tests one record.
type evaluation struct {
	*layout
	*reading
	// margin is in metres, and makes geodetic tests generous.
	margin float64
	// chosen has the value that is being tried in each wide dimension.
	chosen []value
}

// An outcome is yes, no, or the index of an open dimension on which the answer depends.
type outcome int

const (
	yes outcome = -1
	no  outcome = -2
)

func outcomeOf(holds bool) outcome {
	if holds {
		return yes
	}
	return no
}

// holdsSomewhere reports whether a node holds for some values that the record covers in the open dimensions.
// It tries the ends of a dimension, and then each value at which the truth of the node can change.
func (e *evaluation) holdsSomewhere(node *expr.Node, open dimensionSet) bool {
	result := e.evaluate(node, false, open)
	if result == yes || result == no {
		return result == yes
	}
	dim := int(result)
	if e.chosen == nil {
		e.chosen = make([]value, len(e.dimensions))
	}
	holdsAt := func(v value) bool {
		e.chosen[dim] = v
		return !v.less(e.lows[dim]) && !e.highs[dim].less(v) && e.holdsSomewhere(node, open&^(1<<dim))
	}
	return holdsAt(e.lows[dim]) || holdsAt(e.highs[dim]) ||
		slices.ContainsFunc(appendEdges(nil, node, e.dimensions[dim]), holdsAt)
}

func appendEdges(edges []value, node *expr.Node, d filter.Dimension) []value {
	if node.Op.IsComparison() && node.Name == d.Name {
		return append(edges, valuesAround(d.Low.Type, node.Value)...)
	}
	for i := range node.Args {
		edges = appendEdges(edges, &node.Args[i], d)
	}
	return edges
}

// evaluate carries negation down, because a test of what a PDU lacks holds whether negated or not.
func (e *evaluation) evaluate(node *expr.Node, negated bool, open dimensionSet) outcome {
	switch node.Op {
	case expr.True, expr.False:
		return outcomeOf((node.Op == expr.True) != negated)
	case expr.Not:
		return e.evaluate(&node.Args[0], !negated, open)
	case expr.And, expr.Or:
		return e.combine(node, negated, open)
	case expr.Call:
		return outcomeOf(e.call(node, negated))
	default:
		return e.compare(node, negated, open)
	}
}

func (e *evaluation) combine(node *expr.Node, negated bool, open dimensionSet) outcome {
	isEither := (node.Op == expr.Or) != negated
	decisive, result := outcomeOf(isEither), outcomeOf(!isEither)
	for i := range node.Args {
		part := e.evaluate(&node.Args[i], negated, open)
		if part == decisive {
			return decisive
		}
		if part != yes && part != no {
			result = part
		}
	}
	return result
}

func (e *evaluation) compare(node *expr.Node, negated bool, open dimensionSet) outcome {
	op := node.Op
	if negated {
		op = op.Negated()
	}
	switch dim := e.index(node.Name); {
	case e.isDIS && slices.Contains(geodeticDims, dim):
		return outcomeOf(e.compareGeodetic(dim, op, node.Value.Float))
	case open.has(dim):
		return outcome(dim)
	case e.wide.has(dim):
		return outcomeOf(holdsOfOrder(op, e.chosen[dim].compare(node.Value)))
	default:
		return outcomeOf(holdsOfOrder(op, e.lows[dim].compare(node.Value)))
	}
}

// holdsOfOrder reports whether a comparison holds of a value that is below (-1), at (0) or above (1) its number.
func holdsOfOrder(op expr.Op, order int) bool {
	switch op {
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
