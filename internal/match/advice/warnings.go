// Package advice finds what is legal in a filter, but probably not what its writer meant.
//
// Start at [Warnings].
package advice

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/match/words"
	"github.com/activerouter/activerouter/vm"
)

const (
	contradiction = "because its conditions cannot all hold; for either of two conditions, write || or in [a, b]"

	maxWarnings = 3
	// maxTests keeps advice quick for a filter of a million boxes, which no person wrote.
	maxTests = 10_000
)

var errEnough = errors.New("enough tests have been seen")

// Warnings names the comparisons that never or always hold, or else says if the filter matches nothing.
// An expression that does not compile has none.
func Warnings(space *filter.Space, expression string) []string {
	tests, complete := testsOf(space, expression)
	var warnings []string
	for _, test := range tests {
		if test.Op == expr.False {
			// Whoever writes false means it.
			complete = false
		}
		if !test.Op.IsComparison() || len(warnings) == maxWarnings {
			continue
		}
		if warning := checkComparison(space, test); warning != "" {
			warnings = append(warnings, warning)
		}
	}
	if !complete {
		return warnings
	}
	terms, err := vm.Compile(space, expression)
	switch {
	case err != nil:
		return nil
	case len(warnings) > 0:
		return warnings
	case len(terms) == 0:
		return []string{"the filter matches nothing, " + contradiction}
	case spaces.IsDIS(space) && !slices.ContainsFunc(terms, admitsSomeLatitude):
		return []string{"the filter matches nothing that has a position, " + contradiction}
	}
	return nil
}

func admitsSomeLatitude(term vm.Term) bool {
	return opcode.Value(filter.I32, term.Box.Range(spaces.Lat).Low) <= 90*geo.AnglePerDegree
}

// testsOf returns the first comparisons, calls and constants of an expression, and whether they are all that it has.
func testsOf(space *filter.Space, expression string) (tests []*expr.Node, complete bool) {
	var collect func(node *expr.Node)
	collect = func(node *expr.Node) {
		if node.Op != expr.And && node.Op != expr.Or && node.Op != expr.Not {
			tests = append(tests, node)
			return
		}
		for i := range node.Args {
			collect(&node.Args[i])
		}
	}
	err := words.Parse(space, expression, func(node expr.Node) error {
		collect(&node)
		if len(tests) > maxTests {
			return errEnough
		}
		return nil
	})
	switch {
	case errors.Is(err, errEnough):
		return tests[:maxTests], false
	case err != nil:
		return nil, false
	}
	return tests, true
}

// checkComparison returns a warning, or "". A bound at the very end of a field's range, such as x >= 0, draws none.
func checkComparison(space *filter.Space, test *expr.Node) string {
	values, known := valuesOf(space, test.Name)
	if !known {
		return ""
	}
	written := fmt.Sprintf("%s %v %v", test.Name, test.Op, test.Value)
	isAtEnd := test.Value.Float == values.least || test.Value.Float == values.greatest
	switch {
	case !values.canHold(test.Op, test.Value):
		return fmt.Sprintf("%s can never hold, because %s is %v", written, test.Name, values)
	case !values.canHold(test.Op.Negated(), test.Value) && !isAtEnd:
		return fmt.Sprintf("%s always holds, because %s is %v", written, test.Name, values)
	}
	return ""
}

// A valueSet is the values that a field can have.
type valueSet struct {
	of              filter.Type
	least, greatest float64
}

func valuesOf(space *filter.Space, field string) (valueSet, bool) {
	if spaces.IsDIS(space) && words.IsGeodetic(field) {
		limit := map[string]float64{"lat": 90, "lon": 180, "alt": math.Inf(1)}[field]
		return valueSet{of: filter.F64, least: -limit, greatest: limit}, true
	}
	for _, d := range spaces.Dimensions(space) {
		if d.Name == field {
			t := d.Low.Type
			least, greatest := t.Keys()
			return valueSet{of: t, least: opcode.Value(t, least), greatest: opcode.Value(t, greatest)}, true
		}
	}
	return valueSet{}, false
}

// canHold reports whether some value satisfies a comparison. In doubt it says so.
func (s valueSet) canHold(op expr.Op, number expr.Number) bool {
	// Beyond this, a float64 cannot tell one integer from the next.
	const exactIntegers = 1 << 53
	v := number.Float
	isRounded := math.Abs(v) >= exactIntegers
	switch op {
	case expr.Less:
		return s.least < v || isRounded && s.least == v
	case expr.LessEqual:
		return s.least <= v
	case expr.Greater:
		return s.greatest > v || isRounded && s.greatest == v
	case expr.GreaterEqual:
		return s.greatest >= v
	case expr.Equal:
		return s.has(v)
	default:
		return true
	}
}

func (s valueSet) has(v float64) bool {
	switch {
	case v < s.least || v > s.greatest:
		return false
	case s.of == filter.F32:
		return float64(float32(v)) == v
	}
	return s.of == filter.F64 || v == math.Floor(v)
}

func (s valueSet) String() string {
	switch s.of {
	case filter.F32:
		return "an f32, and no f32 is exactly that number"
	case filter.F64:
		return fmt.Sprintf("from %v to %v", s.least, s.greatest)
	case filter.U64, filter.I64:
		return fmt.Sprintf("a whole number of type %v", s.of)
	default:
		return fmt.Sprintf("a whole number from %.0f to %.0f", s.least, s.greatest)
	}
}
