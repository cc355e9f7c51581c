package trace

import (
	"slices"
	"strconv"
	"strings"
)

// A sample has the first few values of each column, from its first sampleRows rows.
const sampleRows, sampleValues = 1000, 12

// absentWords stand where a cell has no value.
var absentWords = []string{"", "nan", "na", "n/a", "#n/a", "null", "none", "-", `\n`}

func isAbsent(text string) bool {
	return len(text) <= len("#n/a") && !isDigits(text) && slices.Contains(absentWords, strings.ToLower(text))
}

func startsWithDigit(text string) bool { return text != "" && isDigits(text[:1]) }

// isNumber takes either decimal mark.
func isNumber(text string) bool {
	_, err := strconv.ParseFloat(strings.Replace(tidy(text), ",", ".", 1), 64)
	return err == nil && !isAbsent(text)
}

// values returns a column's sample.
func (t *table) values(column int) []string {
	if t.samples == nil {
		t.takeSamples()
	}
	return t.samples[column]
}

func (t *table) takeSamples() {
	t.samples = make([][]string, len(t.header))
	rows := 0
	t.scan(func(r row) bool {
		for column := range min(len(r.cells), len(t.header)) {
			if text := r.text(column); len(t.samples[column]) < sampleValues && !isAbsent(text) {
				t.samples[column] = append(t.samples[column], text)
			}
		}
		rows++
		return rows < sampleRows
	})
}

// holds reports whether at least half of a column's sample is of a kind. So a stray cell does not hide a column, and
// is reported later with its line.
func (t *table) holds(column int, isOfKind func(string) bool) bool {
	values := t.values(column)
	others := 0
	for _, text := range values {
		if !isOfKind(text) {
			others++
		}
		if 2*others > len(values) {
			return false
		}
	}
	return len(values) > 0
}

// isEmpty reports whether a column has no value in any row.
func (t *table) isEmpty(column int) bool {
	empty := true
	t.scan(func(r row) bool {
		empty = isAbsent(r.text(column))
		return empty
	})
	return empty
}
