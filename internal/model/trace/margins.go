package trace

import (
	"bytes"
	"slices"
	"strings"
)

// footerReach is how many lines of totals and notes may follow the rows.
const footerReach = 20

// footerWords start a line of totals.
var footerWords = []string{"total", "totals", "sum", "mean", "average", "count", "rows", "records", "end"}

// otherUnitWords start the units of columns that need no conversion, and the forms of times.
var otherUnitWords = []string{"deg", "degree", "degrees", "rad", "radians", "utc", "yyyy", "hh", "dd"}

// findUnitRow takes the first row for the columns' units, if it has those and no value.
func (t *table) findUnitRow() {
	t.scan(func(first row) bool {
		if isUnitRow(first) {
			t.unitRow = row{cells: slices.Clone(first.cells), line: first.line}
		}
		return false
	})
}

func isUnitRow(r row) bool {
	filled, units := 0, 0
	for column := range r.cells {
		text := r.text(column)
		if isTimeOrNumber(text) {
			return false
		}
		if text != "" {
			filled++
		}
		if isUnit(text) {
			units++
		}
	}
	return units > 0 && 2*units >= filled
}

func isUnit(text string) bool {
	words := wordsOf(text)
	if len(words) == 0 {
		return text == "°"
	}
	for _, units := range []map[string]unit{timeUnits, altitudeUnits, speedUnits} {
		if unitSpelled(words[0], units) != "" {
			return true
		}
	}
	return slices.Contains(otherUnitWords, words[0])
}

// cutFooter takes totals and notes off the end of the body. timeColumn is -1 if no name shows it.
func (t *table) cutFooter(timeColumn int) {
	for t.footerLines < footerReach && len(t.header) > 1 {
		body := bytes.TrimRight(t.body, " \t\n"+string(t.delimiter))
		start := bytes.LastIndexByte(body, '\n') + 1
		line := body[start:]
		endsQuotedCell := bytes.Count(line, []byte(`"`))%2 == 1
		if start == 0 || endsQuotedCell || len(line) > longestHeader {
			return
		}
		cells, err := newReader(line, t.delimiter).Read()
		if err != nil || !isFooter(row{cells: cells}, timeColumn, len(t.header)) {
			return
		}
		t.body = body[:start]
		t.footerLines++
	}
}

// isFooter tells totals and notes from a last row that is damaged, which stays an error.
func isFooter(r row, timeColumn, width int) bool {
	filled := slices.DeleteFunc(slices.Clone(r.cells), func(cell string) bool { return strings.TrimSpace(cell) == "" })
	if len(filled) == 0 || isTimeOrNumber(filled[0]) || strings.ContainsRune(filled[0], 0) {
		return false
	}
	words := wordsOf(filled[0])
	isTotal := len(words) > 0 && slices.Contains(footerWords, words[0])
	// In a line such as "Total,3", the count may stand under the time.
	if isTotal && len(filled) == 2 && width > 2 {
		return true
	}
	hasTime := startsWithDigit(r.text(timeColumn)) || isTimeOrNumber(r.text(timeColumn))
	if timeColumn < 0 {
		hasTime = slices.ContainsFunc(filled, isWrittenTime)
	}
	if hasTime {
		return false
	}
	isProse := len(words) > 1 && strings.Contains(filled[0], " ") && !slices.ContainsFunc(filled, isNumber)
	isComment := strings.HasPrefix(filled[0], "#")
	return len(filled) == 1 || isTotal || isProse || isComment
}
