package compare

import (
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"sync"
)

// rangeForm is loose, so that a mistyped range gets a range's error. It leaves out h1..h8 and ../trace.csv.
var rangeForm = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[-+]?\.?\d.*\.\.`) })

func looksLikeRange(value string) bool { return rangeForm().MatchString(value) }

var errRangeForm = errors.New("write FIRST..LAST or FIRST..LAST:STEP, such as 1..8, 0..100:10 or 0ms..2ms:0.5ms")

// expandRange lists FIRST..LAST or FIRST..LAST:STEP, in the finest unit that the range uses.
func expandRange(text string) ([]string, error) {
	numbers, unit, err := parseRange(text)
	if err != nil {
		return nil, err
	}
	first, last := numbers[0], numbers[1]
	step := big.NewRat(1, 1)
	if len(numbers) > 2 {
		step = numbers[2]
	} else if !first.IsInt() || !last.IsInt() {
		return nil, errors.New("a range of fractions needs a step, as in 0..0.5:0.1")
	}
	switch {
	case step.Sign() <= 0:
		return nil, errors.New("its step must be above 0")
	case first.Cmp(last) > 0:
		return nil, errors.New("it must rise; put the smaller end first")
	}
	var values []string
	for at := first; at.Cmp(last) <= 0; at.Add(at, step) {
		if len(values) == mostRuns {
			return nil, fmt.Errorf("it is over the limit of %d runs; give a larger step, as in 0..10000:100", mostRuns)
		}
		values = append(values, quantity{at, unit}.String())
	}
	return values, nil
}

// parseRange gives the two ends and any step, all in one unit.
func parseRange(text string) (numbers []*big.Rat, unit string, _ error) {
	ends, step, hasStep := strings.Cut(text, ":")
	first, last, _ := strings.Cut(ends, "..")
	parts := []string{first, last}
	if hasStep {
		parts = append(parts, step)
	}
	var quantities []quantity
	for _, part := range parts {
		q, ok := parseQuantity(part)
		if !ok || strings.Contains(text, "...") {
			return nil, "", errRangeForm
		}
		quantities = append(quantities, q)
	}
	return inFinestUnit(quantities)
}

// inFinestUnit gives a number with no unit that of the others, unless they differ.
func inFinestUnit(quantities []quantity) (numbers []*big.Rat, finest string, _ error) {
	mixed := false
	for _, q := range quantities {
		if q.unit == "" {
			continue
		}
		if finest == "" {
			finest = q.unit
		}
		own, other := multipleOf(q.unit), multipleOf(finest)
		if own.base != other.base {
			return nil, "", fmt.Errorf("%.20q and %.20q are not units of the same thing; use one", finest, q.unit)
		}
		mixed = mixed || own.size.Cmp(other.size) != 0
		if own.size.Cmp(other.size) < 0 {
			finest = q.unit
		}
	}
	for _, q := range quantities {
		if q.unit == "" && mixed && q.number.Sign() != 0 {
			return nil, "", fmt.Errorf("%v could be in either of its units; give it one", q)
		}
		if q.unit != "" {
			q.number.Quo(q.inBaseUnit(), multipleOf(finest).size)
		}
		numbers = append(numbers, q.number)
	}
	return numbers, finest, nil
}
