package vm

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// A factor is one operand of &&, compiled.
type factor struct {
	node  *expr.Node
	terms []Term
}

// all compiles a conjunction. Multiplying its operands in turn would take quadratic time for a long list of !=.
// So plain boxes are intersected first, and the lists of each dimension are merged before anything is multiplied.
func (c *compiler) all(node *expr.Node, negated bool) ([]Term, error) {
	conjunction := conjunction{possible: true}
	if err := c.gather(&conjunction, node, negated); err != nil {
		return nil, err
	}
	if !conjunction.possible {
		return nil, nil
	}
	product := []Term{{Box: conjunction.box}}
	for _, f := range c.mergeLists(conjunction.factors) {
		var err error
		product, err = c.multiply(f.node, product, f.terms)
		if err != nil {
			return nil, err
		}
	}
	return product, nil
}

// A conjunction is the operands of && so far.
type conjunction struct {
	// box is what the operands that are one plain box have in common, if that is possible.
	box      filter.Box
	possible bool
	// factors are the other operands.
	factors []factor
}

// gather adds a node to a conjunction, and looks through parentheses and negations for more operands.
func (c *compiler) gather(into *conjunction, node *expr.Node, negated bool) error {
	if node.Op == expr.Not {
		return c.gather(into, &node.Args[0], !negated)
	}
	if node.Op == expr.And && !negated || node.Op == expr.Or && negated {
		for i := range node.Args {
			if err := c.gather(into, &node.Args[i], negated); err != nil {
				return err
			}
		}
		return nil
	}
	terms, err := c.compile(node, negated)
	if err != nil || !into.possible {
		return err
	}
	if len(terms) == 1 && len(terms[0].Program) == 0 {
		into.box, into.possible = c.intersect(into.box, terms[0].Box)
		return nil
	}
	into.factors = append(into.factors, factor{node: node, terms: terms})
	return nil
}

// intersect is [filter.Box.Intersect], and notes the dimensions in which the boxes do not meet.
func (c *compiler) intersect(a, b filter.Box) (filter.Box, bool) {
	both, possible := a.Intersect(b)
	if !possible && spaces.IsDIS(c.space) {
		for _, mine := range a {
			if theirs := b.Range(mine.Dim); mine.Low > theirs.High || theirs.Low > mine.High {
				c.emptied.add(mine.Dim)
			}
		}
	}
	return both, possible
}

func (c *compiler) multiply(node *expr.Node, left, right []Term) ([]Term, error) {
	c.pairs += len(left) * len(right)
	var product []Term
	for _, a := range left {
		if err := c.checkSize(node, len(product)); err != nil {
			return nil, err
		}
		for _, b := range right {
			box, possible := c.intersect(a.Box, b.Box)
			if !possible {
				continue
			}
			program := slices.Concat(a.Program, b.Program)
			if len(program) > maxProgramWords {
				return nil, c.errorAt(node, fmt.Sprintf("the functions joined by && here are over the limit of "+
					"%d program words (a distance takes up to 8)", maxProgramWords))
			}
			product = append(product, Term{Box: box, Program: program})
		}
	}
	return product, nil
}

// mergeLists replaces the factors that are lists of ranges in one dimension by their intersection.
func (c *compiler) mergeLists(factors []factor) []factor {
	if len(factors) < 2 {
		return factors
	}
	var lists [filter.MaxDimensions][]factor
	for _, f := range factors {
		if dim, isList := f.onlyDimension(); isList {
			lists[dim] = append(lists[dim], f)
		}
	}
	var merged []factor
	for _, f := range factors {
		dim, isList := f.onlyDimension()
		switch {
		case !isList || len(lists[dim]) == 1:
			merged = append(merged, f)
		case lists[dim][0].node == f.node:
			merged = append(merged, factor{node: f.node, terms: c.commonTerms(dim, lists[dim])})
		}
	}
	return merged
}

// onlyDimension reports whether each of a factor's terms is just a range, all in the same dimension.
func (f factor) onlyDimension() (dim int, isList bool) {
	for _, term := range f.terms {
		if len(term.Box) != 1 || len(term.Program) > 0 || term.Box[0].Dim != f.terms[0].Box[0].Dim {
			return 0, false
		}
		dim = term.Box[0].Dim
	}
	return dim, len(f.terms) > 0
}

func (c *compiler) commonTerms(dim int, lists []factor) []Term {
	ranges := commonRanges(lists)
	if len(ranges) == 0 {
		c.emptied.add(dim)
	}
	terms := make([]Term, len(ranges))
	for i := range ranges {
		terms[i].Box = ranges[i : i+1 : i+1]
	}
	return terms
}

// commonRanges returns the keys that are in every list, as ranges in rising order. It works as a merge sort does.
func commonRanges(lists []factor) []filter.Range {
	if len(lists) == 1 {
		return disjointRanges(lists[0].terms)
	}
	left := commonRanges(lists[:len(lists)/2])
	right := commonRanges(lists[len(lists)/2:])
	var common []filter.Range
	for len(left) > 0 && len(right) > 0 {
		a, b := left[0], right[0]
		both := filter.Range{Dim: a.Dim, Low: max(a.Low, b.Low), High: min(a.High, b.High)}
		if both.Low <= both.High {
			common = append(common, both)
		}
		if a.High < b.High {
			left = left[1:]
		} else {
			right = right[1:]
		}
	}
	return common
}

// disjointRanges sorts the ranges of a list, and joins those that overlap.
func disjointRanges(terms []Term) []filter.Range {
	ranges := make([]filter.Range, len(terms))
	for i, term := range terms {
		ranges[i] = term.Box[0]
	}
	slices.SortFunc(ranges, func(a, b filter.Range) int { return cmp.Compare(a.Low, b.Low) })
	joined := ranges[:1]
	for _, r := range ranges[1:] {
		if last := &joined[len(joined)-1]; r.Low <= last.High {
			last.High = max(last.High, r.High)
		} else {
			joined = append(joined, r)
		}
	}
	return joined
}
