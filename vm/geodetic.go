package vm

import (
	"math"
	"math/big"
	"strconv"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/ground"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// A derivedScale says how a field that routers derive from a DIS position is held as an integer.
type derivedScale struct {
	// perUnit is how many steps make a degree or a metre.
	perUnit float64
	// slack is how many steps a bound is moved outward. It covers the router's error, and one more for rounding.
	slack float64
	// limit is the largest size that the field can have, in degrees or metres.
	limit float64
}

var (
	groundScale = derivedScale{perUnit: geo.GroundPerMetre, slack: geo.GroundError*geo.GroundPerMetre + 1, limit: 1e7}
	latScale    = derivedScale{perUnit: geo.AnglePerDegree, slack: geo.AngleError + 1, limit: 90}
	lonScale    = derivedScale{perUnit: geo.AnglePerDegree, slack: geo.AngleError + 1, limit: 180}
	altScale    = derivedScale{perUnit: 1, slack: geo.AltError + 1, limit: 1e9}

	disGround = []int{spaces.GroundX, spaces.GroundY, spaces.GroundZ}
)

// scaleOf reports false for a dimension that is not derived.
func scaleOf(space *filter.Space, dim int) (derivedScale, bool) {
	switch {
	case !spaces.IsDIS(space) || dim < spaces.GroundX || dim > spaces.Alt:
		return derivedScale{}, false
	case dim == spaces.Lat:
		return latScale, true
	case dim == spaces.Lon:
		return lonScale, true
	case dim == spaces.Alt:
		return altScale, true
	}
	return groundScale, true
}

func keyOfSteps(steps float64) uint64 { return uint64(int64(steps) - math.MinInt32) }

// box returns the values from low to high, rounded outward. An end at the field's limit is left open.
func (s derivedScale) box(dim int, low, high float64) filter.Box {
	if low <= -s.limit && high >= s.limit {
		return nil
	}
	r := filter.Range{Dim: dim, High: filter.Unbounded}
	if low > -s.limit {
		r.Low = keyOfSteps(math.Round(low*s.perUnit) - s.slack)
	}
	if high < s.limit {
		r.High = keyOfSteps(math.Round(high*s.perUnit) + s.slack)
	}
	return filter.Box{r}
}

// compareDerived compiles a comparison of lat, lon or alt. A router's longitude has the right sign even on the
// 180th meridian, so no range wraps round.
func (c *compiler) compareDerived(node *expr.Node, dim int, s derivedScale, negated bool) ([]Term, error) {
	if node.Value.HasUnit && s.perUnit == geo.AnglePerDegree {
		return nil, c.errorAt(node, node.Name+" is in degrees; leave out the unit")
	}
	op, number := node.Op, node.Value.Float
	if negated {
		op = op.Negated()
	}
	low, high := -s.limit, s.limit
	if op == expr.Equal || op == expr.Greater || op == expr.GreaterEqual {
		low = max(low, number)
	}
	if op == expr.Equal || op == expr.Less || op == expr.LessEqual {
		high = min(high, number)
	}
	c.loose.position.add(dim)
	isStrict := op == expr.Less || op == expr.Greater
	if low > high || low == high && isStrict || c.assumed.noPosition {
		return unplacedTerms(), nil
	}
	return []Term{{Box: s.box(dim, low, high)}}, nil
}

// over compiles to balls round the ground point. A large circle takes several, each with its band of latitude.
func (c *compiler) over(node *expr.Node, negated bool) ([]Term, error) {
	at, radius, err := c.readCircle(node, "over(latitude, longitude, distance)")
	if err != nil {
		return nil, err
	}
	c.loose.position.add(spaces.GroundX, spaces.GroundY, spaces.GroundZ, spaces.Lat)
	metres, _ := radius.Float64()
	patches := ground.Cover(at.Lat, at.Lon, metres, negated)
	if len(patches) == 0 || c.assumed.noPosition {
		return unplacedTerms(), nil
	}
	terms := make([]Term, len(patches))
	for i, patch := range patches {
		terms[i] = c.patchTerm(patch)
	}
	return terms, nil
}

func (c *compiler) patchTerm(patch ground.Patch) Term {
	band := latScale.box(spaces.Lat, patch.South, patch.North)
	radius := patch.Radius*groundScale.perUnit + ballSlack(patch.Outside)
	if radius <= 0 {
		return Term{Box: band}
	}
	var centre []*big.Rat
	for _, metres := range patch.Centre {
		centre = append(centre, new(big.Rat).SetFloat64(math.Round(metres*groundScale.perUnit)))
	}
	// The centre is on the ellipsoid, so the ball's frame is never empty.
	term := c.ball(disGround, centre, new(big.Rat).SetFloat64(radius), patch.Outside)[0]
	term.Box = append(term.Box, band...)
	return term
}

// ballSlack is the steps to add to the radius of a ball round the ground point, so that it errs toward forwarding.
func ballSlack(outside bool) float64 {
	if outside {
		return -groundScale.slack
	}
	return groundScale.slack
}

// describe writes a range of a derived field as the comparisons that compile to it.
func (s derivedScale) describe(name string, r filter.Range, hasLow, hasHigh bool) (parts []string) {
	low := (opcode.Value(filter.I32, r.Low) + s.slack) / s.perUnit
	high := (opcode.Value(filter.I32, r.High) - s.slack) / s.perUnit
	write := func(op string, number float64) string { return name + op + strconv.FormatFloat(number, 'f', -1, 64) }
	switch {
	case hasLow && low > s.limit:
		return []string{write(" > ", s.limit)}
	case hasLow && hasHigh && low == high:
		return []string{write(" == ", low)}
	}
	if hasLow {
		parts = append(parts, write(" >= ", low))
	}
	if hasHigh {
		parts = append(parts, write(" <= ", high))
	}
	return parts
}
