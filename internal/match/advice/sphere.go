package advice

import (
	"fmt"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/vm"
)

// ceiling is about the greatest height of aircraft, in metres. A larger sphere holds those overhead.
const ceiling = 20_000

// Hints says if a filter has a within so small that it leaves out aircraft overhead. That may be what was meant,
// so the hint is for a person at a terminal. A filter that tests the domain or the altitude draws none.
func Hints(space *filter.Space, expression string) []string {
	tests, _ := testsOf(space, expression)
	mindsHeight := func(test *expr.Node) bool { return test.Name == "domain" || test.Name == "alt" }
	if !spaces.IsDIS(space) || slices.ContainsFunc(tests, mindsHeight) {
		return nil
	}
	for _, test := range tests {
		if !isWithin(test) || test.Args[2].Value.Float >= ceiling {
			continue
		}
		lat, lon, radius := test.Args[0].Value, test.Args[1].Value, test.Args[2].Value
		return []string{fmt.Sprintf("within is a sphere, so it leaves out an aircraft more than %[3]v m overhead; "+
			"over(%[1]v, %[2]v, %[3]v) takes any altitude", lat, lon, radius)}
	}
	return nil
}

// ExplainMiss returns a sentence if a filter refuses a payload that it would pass with over in place of within.
// Otherwise it returns "".
func ExplainMiss(space *filter.Space, expression string, payload []byte) string {
	tests, _ := testsOf(space, expression)
	rewritten := []byte(expression)
	for _, test := range tests {
		if isWithin(test) {
			// The spaces keep the offsets of later calls as they are.
			copy(rewritten[test.Offset:], "  over")
		}
	}
	withOver := string(rewritten)
	if withOver == expression || passes(space, expression, payload) || !passes(space, withOver, payload) {
		return ""
	}
	return "within is a sphere, and this entity is above or below it; over takes any altitude, and would pass it"
}

func isWithin(test *expr.Node) bool {
	return test.Op == expr.Call && test.Name == "within" && len(test.Args) == 3
}

func passes(space *filter.Space, expression string, payload []byte) bool {
	tree := vm.NewTree(space)
	if _, err := tree.Add(expression, 0); err != nil {
		return false
	}
	ports, classified := tree.Lookup(payload)
	return !classified || ports.Has(0)
}
