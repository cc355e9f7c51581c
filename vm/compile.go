// Package vm compiles filter expressions, and runs what boxes cannot say.
//
// To look datagrams up among expressions, start at [Tree]. [Compile] is the step beneath it.
//
// An expression becomes a list of terms, and a record is wanted if it matches
// any of them. Comparisons become boxes, exactly, except that those of lat, lon and
// alt are rounded outward. Distances and sampling become a bounding box and a
// [Program]. docs/filters.md describes the language.
package vm

import (
	"fmt"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/match/words"
)

const (
	maxTerms = 4_000_000
	// && multiplies alternatives. It may give this many more terms than the
	// expression has comparisons, and try this many more pairs.
	maxExtraTerms = 100_000
	maxExtraPairs = 20_000_000
)

// A Term matches a record that lies in Box and that Program admits.
type Term struct {
	Box     filter.Box
	Program Program
}

// Compile turns an expression into terms. An expression that can match nothing gives
// no terms. An error says where in the expression the fault is.
func Compile(space *filter.Space, expression string) ([]Term, error) {
	c := compiler{space: space, dimensions: spaces.Dimensions(space), text: expression}
	c.hasAllPDUs = space == spaces.AllPDUs()
	var all []Term
	err := words.Parse(space, expression, func(node expr.Node) error {
		terms, err := c.alternative(&node)
		if all = append(all, terms...); err == nil {
			err = c.checkSize(&node, len(all))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}

type compiler struct {
	space      *filter.Space
	dimensions []filter.Dimension
	text       string

	hasAllPDUs bool

	comparisons, pairs int
	// emptied has the dimensions in which the current alternative has lost a term, because two ranges did not meet.
	emptied dimensionSet
	loose   looseDimensions
	assumed assumptions
}

func (c *compiler) errorAt(node *expr.Node, message string) error {
	return expr.ErrorAt(c.text, int(node.Offset), message)
}

func (c *compiler) checkSize(node *expr.Node, terms int) error {
	switch {
	case terms > maxTerms:
		return c.errorAt(node, fmt.Sprintf("the expression is over the limit of %d boxes", maxTerms))
	case terms > 2*c.comparisons+maxExtraTerms:
		return c.errorAt(node, fmt.Sprintf("&& multiplies these alternatives past the limit of %d extra boxes; use fewer || inside &&", maxExtraTerms))
	case c.pairs > 8*c.comparisons+maxExtraPairs:
		return c.errorAt(node, fmt.Sprintf("&& multiplies these alternatives past the limit of %d pairs of boxes; use fewer || inside &&", maxExtraPairs))
	}
	return nil
}

// compile carries negation down to the comparisons, where it is exact.
func (c *compiler) compile(node *expr.Node, negated bool) ([]Term, error) {
	switch node.Op {
	case expr.True, expr.False:
		c.comparisons++
		if (node.Op == expr.True) != negated {
			return []Term{{}}, nil
		}
		return nil, nil
	case expr.Not:
		return c.compile(&node.Args[0], !negated)
	case expr.And, expr.Or:
		if (node.Op == expr.And) != negated {
			return c.all(node, negated)
		}
		return c.either(node, negated)
	case expr.Call:
		c.comparisons++
		return c.call(node, negated)
	default:
		c.comparisons++
		return c.compare(node, negated)
	}
}

func (c *compiler) either(node *expr.Node, negated bool) ([]Term, error) {
	var union []Term
	for i := range node.Args {
		terms, err := c.compile(&node.Args[i], negated)
		if err != nil {
			return nil, err
		}
		union = append(union, terms...)
		if err := c.checkSize(node, len(union)); err != nil {
			return nil, err
		}
	}
	if c.assumed.noPosition {
		return distinct(union), nil
	}
	return union, nil
}

// dimension finds the dimension that a node names.
func (c *compiler) dimension(node *expr.Node) (int, error) {
	for i := range c.dimensions {
		if c.dimensions[i].Name == node.Name {
			return i, nil
		}
	}
	if spaces.IsDIS(c.space) && (node.Name == "pdu" || node.Name == "family") {
		return 0, c.errorAt(node, node.Name+" is a field only where every PDU is filtered; add pdus: all to the space")
	}
	for _, d := range c.dimensions {
		if d.Low.Name == node.Name || d.High.Name == node.Name {
			return 0, c.errorAt(node, fmt.Sprintf("%s is one end of the extent %s; compare %s", node.Name, d.Name, d.Name))
		}
	}
	if words.IsGeodetic(node.Name) {
		return 0, c.errorAt(node, node.Name+" is not a field of this space; declare it, or use layout: dis")
	}
	names := words.FieldsOf(c.space)
	return 0, c.errorAt(node, fmt.Sprintf("unknown field %.64q; %s", node.Name, suggest.Hint(node.Name, names)))
}
