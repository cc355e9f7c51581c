package vm

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// A PDU that lacks a field matches every range of it, and every function of it is true. So such a PDU passes
// over(A) && over(B) even if the circles do not meet, and their boxes have nothing in common.
// This file puts back the terms that are lost in that way.

// A dimensionSet has a bit for each dimension.
type dimensionSet uint32

func (s *dimensionSet) add(dims ...int) {
	for _, dim := range dims {
		*s |= 1 << dim
	}
}

// looseDimensions are those in which an alternative has ranges that do not bind a PDU which lacks the field.
type looseDimensions struct {
	// position is for lat, lon, alt, over and within.
	position dimensionSet
	// framed is for the boxes round near and moving.
	framed dimensionSet
}

// assumptions change how an alternative is compiled when it is tried again.
type assumptions struct {
	// noPosition compiles each test of the position to unplacedTerms.
	noPosition bool
	// noFrames compiles near and moving to their programs alone.
	noFrames bool
}

// unplaced is a latitude that no position has. So only a PDU with no position matches it.
var unplaced = filter.Range{Dim: spaces.Lat, Low: keyOfSteps(100 * geo.AnglePerDegree), High: filter.Unbounded}

func unplacedTerms() []Term { return []Term{{Box: filter.Box{unplaced}}} }

// alternative compiles one operand of the outermost ||.
func (c *compiler) alternative(node *expr.Node) ([]Term, error) {
	c.emptied = 0
	c.loose = looseDimensions{}
	c.assumed = assumptions{}
	terms, err := c.compile(node, false)
	if err == nil && c.emptied&c.loose.framed != 0 {
		c.assumed.noFrames = true
		terms, err = c.compile(node, false)
	}
	if err != nil || c.emptied&c.loose.position == 0 {
		return terms, err
	}
	c.assumed.noPosition = true
	more, err := c.compile(node, false)
	testsNoPosition := func(term Term) bool { return !slices.Contains(term.Box, unplaced) }
	return append(terms, slices.DeleteFunc(more, testsNoPosition)...), err
}

// distinct drops repeated terms. With no position, a list of many places is one term many times over.
func distinct(terms []Term) []Term {
	seen := map[string]bool{}
	return slices.DeleteFunc(terms, func(term Term) bool {
		key := fmt.Sprint(term)
		isRepeat := seen[key]
		seen[key] = true
		return isRepeat
	})
}

// looseBall is ball, for fields that a PDU may lack. It has a frame only if a PDU has all the fields or none.
func (c *compiler) looseBall(dims []int, centre []*big.Rat, radius *big.Rat, outside bool) []Term {
	terms := c.ball(dims, centre, radius, outside)
	if !c.hasAllPDUs || outside {
		return terms
	}
	allIn := func(group []int) bool {
		return !slices.ContainsFunc(dims, func(dim int) bool { return !slices.Contains(group, dim) })
	}
	goTogether := allIn(disLocation) || allIn(disVelocity)
	if !goTogether || len(terms) == 0 || c.assumed.noFrames {
		return []Term{{Program: c.ballProgram(dims, centre, radius, false)}}
	}
	c.loose.framed.add(dims...)
	return terms
}
