package vm

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/ground"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// Describe writes a verified term as an expression. A term with no program reads back
// through Compile as the same box. The numbers of a distance are rounded.
func Describe(space *filter.Space, term Term) string {
	dimensions, tests := spaces.Dimensions(space), opcode.Tests(space, term.Program)
	var parts []string
	for _, r := range term.Box {
		d := dimensions[r.Dim]
		least, greatest := d.Low.Type.Keys()
		hasLow := r.Low > least && !implied(tests, d, r.Dim, r.Low)
		hasHigh := r.High < greatest && !implied(tests, d, r.Dim, r.High)
		if scale, isDerived := scaleOf(space, r.Dim); isDerived {
			parts = append(parts, scale.describe(d.Name, r, hasLow, hasHigh)...)
			continue
		}
		if r.Low == r.High && r.Low > least && r.Low < greatest {
			parts = append(parts, d.Name+" == "+nameOrValue(space, d, r.Low))
			continue
		}
		if hasLow {
			parts = append(parts, boundText(d, ">", r.Low, r.Low-1))
		}
		if hasHigh {
			parts = append(parts, boundText(d, "<", r.High, r.High+1))
		}
	}
	for _, test := range tests {
		parts = append(parts, testText(space, test))
	}
	if len(parts) == 0 {
		return "true"
	}
	return strings.Join(parts, " && ")
}

// nameOrValue writes a type or family of PDU by its name, and any other value as a number.
func nameOrValue(space *filter.Space, d filter.Dimension, key uint64) string {
	if space == spaces.AllPDUs() && (d.Name == "pdu" || d.Name == "family") {
		return dis.NamesOf(d.Name).Name(uint8(key))
	}
	return valueText(d.Low.Type, key)
}

// implied reports whether a bound only frames a distance.
func implied(tests []opcode.Test, d filter.Dimension, dim int, key uint64) bool {
	return slices.ContainsFunc(tests, func(test opcode.Test) bool {
		at := slices.Index(test.Dims, dim)
		if at < 0 || test.Inverted {
			return false
		}
		tolerance := test.Radius / 1e6
		if slices.Equal(test.Dims, disGround) {
			tolerance++ // The frame is in whole steps.
		}
		return math.Abs(math.Abs(opcode.Value(d.Low.Type, key)-test.Centre[at])-test.Radius) <= tolerance
	})
}

func testText(space *filter.Space, test opcode.Test) string {
	not := ""
	if test.Inverted {
		not = "!"
	}
	switch isDIS := spaces.IsDIS(space); {
	case test.OneIn > 0:
		return fmt.Sprintf("%sone_in(%d)", not, test.OneIn)
	case isDIS && test.Inverted && test.Radius == 0 && slices.Equal(test.Dims, disVelocity) && [3]float64(test.Centre) == [3]float64{}:
		return "moving()"
	case isDIS && slices.Equal(test.Dims, disGround):
		return not + overText(test)
	case isDIS && slices.Equal(test.Dims, disLocation):
		if at := geo.FromGeocentric([3]float64(test.Centre)); math.Abs(at.Alt) < 1 {
			return fmt.Sprintf("%swithin(%s, %s, %s)", not, rounded(at.Lat, 5), rounded(at.Lon, 5), rounded(test.Radius, 1))
		}
	}
	var names, numbers []string
	decimals := 6 - int(math.Floor(math.Log10(max(test.Radius, 1e-300))))
	for i, dim := range test.Dims {
		names = append(names, spaces.Dimensions(space)[dim].Name)
		numbers = append(numbers, rounded(test.Centre[i], decimals))
	}
	return fmt.Sprintf("%snear(%s, %s)", not, strings.Join(append(names, numbers...), ", "), rounded(test.Radius, decimals))
}

// overText writes a ball round the ground point.
func overText(test opcode.Test) string {
	var centre [3]float64
	for axis := range centre {
		centre[axis] = test.Centre[axis] / groundScale.perUnit
	}
	at := geo.FromGeocentric(centre)
	chord := max(0, test.Radius-ballSlack(test.Inverted)) / groundScale.perUnit
	distance := ground.DistanceOf(chord, test.Inverted)
	return fmt.Sprintf("over(%s, %s, %s)", rounded(at.Lat, 5), rounded(at.Lon, 5), rounded(distance, 1))
}

func rounded(value float64, decimals int) string {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'f', max(0, decimals), 64), 64) // it has just been written
	if size := math.Abs(value); size >= 1e21 || size > 0 && size < 1e-6 {
		return fmt.Sprint(value)
	}
	return strconv.FormatFloat(value+0, 'f', -1, 64)
}

// boundText prefers "x < 0.5" to "x <= 0.49999999999999994".
func boundText(d filter.Dimension, op string, inside, outside uint64) string {
	closed, open := valueText(d.Low.Type, inside), valueText(d.Low.Type, outside)
	if d.Low.Type.Float() && !strings.Contains(open, "Inf") && (len(open) < len(closed) || strings.Contains(closed, "Inf")) {
		return d.Name + " " + op + " " + open
	}
	return d.Name + " " + op + "= " + closed
}

func valueText(t filter.Type, key uint64) string {
	switch raw, unused := t.Bits(key), 64-8*t.Size(); {
	case t.Float():
		return strconv.FormatFloat(opcode.Value(t, key), 'g', -1, 64)
	case t.Signed():
		return strconv.FormatInt(int64(raw)<<unused>>unused, 10)
	default:
		return strconv.FormatUint(raw, 10)
	}
}
