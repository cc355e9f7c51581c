package vm

import (
	"fmt"
	"math"
	"math/big"

	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// The dimensions of [filter.DIS] that the functions read.
var (
	disLocation = []int{0, 1, 2}
	disVelocity = []int{3, 4, 5}
)

func (c *compiler) call(node *expr.Node, negated bool) ([]Term, error) {
	switch node.Name {
	case "near":
		return c.near(node, negated)
	case "within":
		return c.within(node, negated)
	case "over":
		return c.over(node, negated)
	case "moving":
		if err := c.checkCall(node, true, 0, 0, "moving()"); err != nil {
			return nil, err
		}
		zero := new(big.Rat)
		return c.looseBall(disVelocity, []*big.Rat{zero, zero, zero}, zero, !negated), nil
	case "one_in":
		return c.oneIn(node, negated)
	}
	return nil, c.errorAt(node, fmt.Sprintf("unknown function %.64q; %s", node.Name,
		suggest.Hint(node.Name, []string{"near", "within", "over", "moving", "one_in"})))
}

// checkCall wants so many fields, and then so many numbers.
func (c *compiler) checkCall(node *expr.Node, needsDIS bool, fields, numbers int, usage string) error {
	if needsDIS && !spaces.IsDIS(c.space) {
		return c.errorAt(node, node.Name+" needs a space with layout: dis; in this one, use near or comparisons")
	}
	if len(node.Args) != fields+numbers {
		return c.errorAt(node, fmt.Sprintf("%s has %d arguments; write %s", node.Name, len(node.Args), usage))
	}
	for i := range node.Args {
		if arg := &node.Args[i]; i < fields && arg.Op != expr.Field {
			return c.errorAt(arg, "expected a field; write "+usage)
		} else if i >= fields && arg.Op != expr.Literal {
			return c.errorAt(arg, "expected a number; write "+usage)
		}
	}
	return nil
}

func (c *compiler) radius(arg *expr.Node) (*big.Rat, error) {
	if arg.Value.Float < 0 {
		return nil, c.errorAt(arg, fmt.Sprintf("the radius %v is negative; it must be 0 or more", arg.Value.Float))
	}
	return arg.Value.Exact(), nil
}

func (c *compiler) near(node *expr.Node, negated bool) ([]Term, error) {
	count := 2
	if len(node.Args) > 5 {
		count = 3
	}
	if err := c.checkCall(node, false, count, count+1, "near(x, y, cx, cy, r) or near(x, y, z, cx, cy, cz, r)"); err != nil {
		return nil, err
	}
	dims, centre := make([]int, count), make([]*big.Rat, count)
	for i := range count {
		var err error
		if dims[i], err = c.dimension(&node.Args[i]); err != nil {
			return nil, err
		}
		d, at := c.dimensions[dims[i]], node.Args[count+i].Value
		if _, isDerived := scaleOf(c.space, dims[i]); isDerived {
			return nil, c.errorAt(&node.Args[i], "near cannot measure in "+d.Name+"; use over(lat, lon, distance)")
		}
		if d.IsExtent() {
			return nil, c.errorAt(&node.Args[i], d.Name+" is an extent, and near measures from points; use comparisons")
		}
		if centre[i] = at.Exact(); d.Low.Type.Float() {
			centre[i].SetFloat64(at.Float)
		}
	}
	radius, err := c.radius(&node.Args[2*count])
	if err != nil {
		return nil, err
	}
	return c.looseBall(dims, centre, radius, negated), nil
}

// readCircle reads the arguments of within and of over.
func (c *compiler) readCircle(node *expr.Node, usage string) (at geo.Position, radius *big.Rat, err error) {
	if err := c.checkCall(node, true, 0, 3, usage); err != nil {
		return at, nil, err
	}
	lat, lon := &node.Args[0], &node.Args[1]
	at = geo.Position{Lat: lat.Value.Float, Lon: lon.Value.Float}
	switch {
	case lat.Value.HasUnit || lon.Value.HasUnit:
		err = c.errorAt(lat, "latitude and longitude are in degrees, with no unit; write "+usage)
	case math.Abs(at.Lat) > 90:
		err = c.errorAt(lat, fmt.Sprintf("the latitude %v is not between -90 and 90; latitude comes first", at.Lat))
	case math.Abs(at.Lon) > 360:
		err = c.errorAt(lon, fmt.Sprintf("the longitude %v is not between -360 and 360", at.Lon))
	default:
		radius, err = c.radius(&node.Args[2])
	}
	return at, radius, err
}

func (c *compiler) within(node *expr.Node, negated bool) ([]Term, error) {
	at, radius, err := c.readCircle(node, "within(latitude, longitude, metres)")
	if err != nil {
		return nil, err
	}
	if c.hasAllPDUs && !negated {
		c.loose.position.add(disLocation...)
		if c.assumed.noPosition {
			return unplacedTerms(), nil
		}
	}
	// A sender's trigonometry may differ from ours in the last bits.
	margin := big.NewRat(1, 1_000_000)
	if !negated {
		radius.Add(radius, margin)
	} else if radius.Sub(radius, margin).Sign() < 0 {
		radius.SetInt64(0)
	}
	var centre []*big.Rat
	for _, metres := range at.Geocentric() {
		centre = append(centre, new(big.Rat).SetFloat64(metres))
	}
	return c.ball(disLocation, centre, radius, negated), nil
}

func (c *compiler) oneIn(node *expr.Node, negated bool) ([]Term, error) {
	if err := c.checkCall(node, false, 0, 1, "one_in(n)"); err != nil {
		return nil, err
	}
	n := node.Args[0].Value.Float
	switch {
	case n < 1 || n > math.MaxUint32 || n != math.Floor(n):
		return nil, c.errorAt(&node.Args[0], fmt.Sprintf("one_in(%v) needs a whole number from 1 to %d", n, uint32(math.MaxUint32)))
	case n == 1:
		return c.compile(&expr.Node{Op: expr.True}, negated)
	}
	return []Term{{Program: Program{opcode.Head(opcode.Sample, negated) | uint64(math.MaxUint32/uint32(n))<<opcode.ThresholdShift}}}, nil
}
