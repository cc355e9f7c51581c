package trace

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// An angle reads a column of latitudes or of longitudes.
type angle struct {
	what string
	// letters are those of the two hemispheres, the positive first.
	letters string
	limit   float64
	// sideColumn has the letter, or is -1. factor is for a header that names radians or a hemisphere.
	column, sideColumn int
	factor             float64
}

func (r *reader) newAngle(column int, what, letters string, limit float64) angle {
	a := angle{what: what, letters: letters, limit: limit, column: column, sideColumn: -1, factor: 1}
	if unit := r.unitText(column); unit != "" {
		switch unit = strings.TrimPrefix(strings.TrimPrefix(plain(unit), "degrees"), "deg"); {
		case strings.HasPrefix(unit, "rad"):
			a.factor = 180 / math.Pi
		case unit == "south" || unit == "west" || strings.EqualFold(unit, letters[1:]):
			a.factor = -1
		}
	}
	// The letter has a column of its own in what comes from NMEA, beside the number or named after it.
	r.scan(func(first row) bool {
		for side, name := range r.plainNames[:min(len(first.cells), len(r.header))] {
			letter := strings.ToUpper(first.text(side))
			named := name == strings.ToLower(letters) || strings.HasPrefix(name, what[:3]) || side == column+1 && (name == "" || strings.HasPrefix(name, "hem"))
			if named && len(letter) == 1 && strings.Contains(letters, letter) {
				a.sideColumn = side
			}
		}
		return isAbsent(first.text(column))
	})
	return a
}

// degrees reads an angle's text from a row. It is NaN if the text says that there is none.
func (r *reader) degrees(cells row, text string, a *angle) (float64, error) {
	if isAbsent(text) {
		return math.NaN(), nil
	}
	digits, err := r.numbers.readText(text, a.column, true)
	if err != nil {
		return 0, err
	}
	value, notPlain := strconv.ParseFloat(digits, 64)
	value *= a.factor
	if notPlain != nil || a.sideColumn >= 0 {
		text += cells.text(a.sideColumn)
		value = a.written(strings.ToUpper(text))
	}
	switch {
	case math.Abs(value) <= a.limit:
		return value, nil
	case value == unknownLatitude:
		return math.NaN(), nil
	}
	return 0, fmt.Errorf("the %s is %.40q; it must be a number from %v to %v", a.what, text, -a.limit, a.limit)
}

// written reads such as 33.9S or 47°27'36"N, and is NaN for anything else.
func (a *angle) written(text string) (value float64) {
	sign, bare := 1.0, strings.Trim(text, a.letters)
	if unsigned, negative := strings.CutPrefix(strings.TrimSpace(bare), "-"); negative || strings.Contains(text, a.letters[1:]) {
		sign, bare = -1, unsigned
	}
	parts := strings.FieldsFunc(bare, func(c rune) bool { return unicode.IsSpace(c) || strings.ContainsRune(`°º'"′″’”:`, c) })
	if len(parts) == 0 || len(parts) > 3 || len(text)-len(strings.Trim(text, a.letters)) > 1 || slices.ContainsFunc(parts[:len(parts)-1], func(part string) bool { return !isDigits(part) }) {
		return math.NaN()
	}
	for i, part := range parts {
		number, err := strconv.ParseFloat(strings.Replace(part, ",", ".", 1), 64)
		if err != nil || number < 0 || i > 0 && number >= 60 {
			return math.NaN()
		}
		value += number / math.Pow(60, float64(i))
	}
	return sign * value
}
