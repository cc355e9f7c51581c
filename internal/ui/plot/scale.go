package plot

import (
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"
)

const (
	// tickDigits is enough for any tick, and few enough to drop the error of binary fractions.
	tickDigits = 12
	// finestSpan is the least span of an axis, as a share of its values, whose ticks differ in those digits.
	finestSpan = 1e-9
	// slack keeps a value that is on a tick, but for rounding, from getting another tick beyond it.
	slack = 1e-9
)

// A tick's label is exactly its value, in the unit that the axis's title names.
type tick struct {
	value float64
	label string
}

// A scale maps the values of an axis to shares of its length.
type scale struct {
	title string
	ticks []tick
	// from and to are the ends. On a logarithmic scale they are exponents.
	from, to    float64
	logarithmic bool
}

func (s scale) shareOf(value float64) float64 {
	if s.logarithmic {
		value = max(s.from, math.Log10(max(0, value)))
	}
	return (value - s.from) / (s.to - s.from)
}

// newScale covers some values, in about so many steps or fewer.
func newScale(axis Axis, values []float64, steps int) scale {
	switch {
	case len(axis.Categories) > 0:
		return categoryScale(axis)
	case len(values) == 0:
		return linearScale(axis, []float64{0}, steps)
	case axis.Logarithmic && slices.Max(values) > 0:
		return logarithmicScale(axis, values, steps)
	}
	return linearScale(axis, values, steps)
}

func categoryScale(axis Axis) scale {
	const margin = 0.5
	s := scale{title: axis.Title, from: -margin, to: float64(len(axis.Categories)) - margin}
	for i, name := range axis.Categories {
		s.ticks = append(s.ticks, tick{float64(i), name})
	}
	return s
}

func linearScale(axis Axis, values []float64, steps int) scale {
	least, most := slices.Min(values), slices.Max(values)
	size := max(math.Abs(least), math.Abs(most))
	if most-least <= size*finestSpan {
		least = min(least, 0)
		most = max(most, 0)
	}
	if size == 0 {
		most = 1
	}
	step := roundStep((most - least) / float64(steps))
	hasFraction := slices.ContainsFunc(values, func(value float64) bool { return value != math.Trunc(value) })
	isCount := axis.Unit == "" || axis.Unit == Datagrams
	if isCount && !hasFraction {
		step = max(step, 1)
	}
	first := math.Floor(least/step + slack)
	last := math.Ceil(most/step - slack)
	factor, symbol := axis.Unit.prefixed(size)
	s := scale{title: titleWith(axis.Title, symbol), from: first * step, to: last * step}
	for i := range int(last-first) + 1 {
		value := (first + float64(i)) * step
		s.ticks = append(s.ticks, tick{value, label(value / factor)})
	}
	return s
}

// roundStep is the least of 1, 2 or 5 times a power of ten that is at least rough.
func roundStep(rough float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(rough)))
	for _, times := range []float64{1, 2, 5} {
		if times*decade >= rough*(1-slack) {
			return times * decade
		}
	}
	return 10 * decade
}

func logarithmicScale(axis Axis, values []float64, steps int) scale {
	positive := slices.DeleteFunc(slices.Clone(values), func(value float64) bool { return value <= 0 })
	first := int(math.Floor(math.Log10(slices.Min(positive)) + slack))
	last := max(first+1, int(math.Ceil(math.Log10(slices.Max(positive))-slack)))
	stride := (last - first + steps - 1) / steps
	factor, symbol := axis.Unit.prefixed(math.Pow10(first))
	if symbol != "" {
		symbol += ", "
	}
	s := scale{title: titleWith(axis.Title, symbol+"log scale"), from: float64(first), logarithmic: true}
	if len(positive) < len(values) {
		s.from -= float64(stride)
		s.ticks = append(s.ticks, tick{0, "0"})
	}
	for exponent := first; exponent < last+stride; exponent += stride {
		value := math.Pow10(exponent)
		s.ticks = append(s.ticks, tick{value, label(value / factor)})
		s.to = float64(exponent)
	}
	return s
}

// prefixed gives the multiple of a unit that suits values of some size, and its symbol.
func (u Unit) prefixed(size float64) (factor float64, symbol string) {
	const onePercent = 0.01
	takesPrefix := false
	switch u {
	case Share:
		return onePercent, string(u)
	case Seconds:
		takesPrefix = size > 0 && size < 1
	case Bytes, BitsPerSecond, PacketsPerSecond:
		takesPrefix = size > 1
	}
	if !takesPrefix {
		return 1, string(u)
	}
	scaled, prefix := humanize.ComputeSI(size)
	return size / scaled, prefix + string(u)
}

func titleWith(title, symbol string) string {
	if symbol == "" {
		return title
	}
	return title + " (" + symbol + ")"
}

// label writes a tick with every digit that it has.
func label(value float64) string {
	const smallestPlain, largestPlain = 1e-6, 1e12
	short := strconv.FormatFloat(value, 'g', tickDigits, 64)
	rounded, _ := strconv.ParseFloat(short, 64) // it was just written
	switch size := math.Abs(rounded); {
	case size == 0:
		return "0"
	case size < smallestPlain || size > largestPlain:
		return short
	}
	return humanize.Commaf(rounded)
}
