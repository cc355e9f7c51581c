package trace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// The decimal marks.
const point, comma = "point", "comma"

// numbers reads cells however a spreadsheet wrote them. Only one such as 1,234 is in doubt:
// it goes by the other cells of its column, or else of the file.
type numbers struct {
	table   *table
	columns []int
	given   string
	// marks go by column, and are empty where no cell has told.
	marks   map[int]string
	inFile  string
	scanned bool
}

func newNumbers(t *table, given string, columns []int) numbers {
	const firstRows = 1000
	n := numbers{table: t, columns: slices.Sorted(slices.Values(columns)), given: given, marks: map[int]string{}}
	n.scan(firstRows)
	return n
}

// scan with a count below zero reads every row.
func (n *numbers) scan(count int) {
	n.table.scan(func(r row) bool {
		for _, column := range n.columns {
			if column >= len(r.cells) {
				break
			}
			if mark := markOf(tidy(r.text(column))); mark != "" && n.marks[column] == "" {
				// A comma is the stronger sign, since a point may be only a program's habit.
				if n.marks[column] = mark; n.inFile != comma {
					n.inFile = mark
				}
			}
		}
		count--
		return count != 0
	})
}

func (n *numbers) decimal() string { return cmp.Or(n.given, n.inFile, point) }

var typography = strings.NewReplacer("\u2212", "-", "\u00a0", "", "\u202f", "", "\u2009", "", "'", "", "\u2019", "", "°", "")

// tidy takes out spaces and apostrophes between thousands.
func tidy(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r > 0x7f || r == '\'' || r == ' ' }) {
		return text
	}
	text = typography.Replace(text)
	if whole := text[:strings.IndexAny(text+".", ".,")]; isGrouped(whole, " ") {
		return strings.ReplaceAll(text, " ", "")
	}
	return text
}

// isGrouped reports whether a whole number is written in thousands.
func isGrouped(whole, mark string) bool {
	first, rest, parted := strings.Cut(strings.TrimLeft(whole, "+-"), mark)
	for group := range strings.SplitSeq(rest, mark) {
		parted = parted && len(group) == 3 && isDigits(group)
	}
	return parted && len(first) <= 3 && isDigits(first) && first[0] != '0'
}

func isDigits(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// markOf is the decimal mark that one number shows, if it leaves no doubt.
func markOf(text string) string {
	at := strings.LastIndexAny(text, ".,")
	if at < 0 || strings.Trim(text, "0123456789.,+-eE") != "" {
		return ""
	}
	own, other := point, comma
	if text[at] == ',' {
		own, other = comma, point
	}
	switch once := strings.IndexByte(text, text[at]) == at; {
	case isGrouped(text, text[at:at+1]) && !once:
		return other
	case once && !isGrouped(text, text[at:at+1]):
		return own
	}
	return ""
}

// read returns a cell as strconv reads it. small says that the value cannot reach 1,000.
func (n *numbers) read(r row, column int, small bool) (string, error) {
	return n.readText(r.text(column), column, small)
}

// readText is read for a part of a cell.
func (n *numbers) readText(text string, column int, small bool) (string, error) {
	text = tidy(text)
	if strings.IndexByte(text, ',') < 0 && n.decimal() == point && strings.Count(text, ".") < 2 || !strings.ContainsAny(text, ".,") {
		return text, nil
	}
	mark := markOf(text)
	if mark == "" && small {
		return strings.Replace(text, ",", ".", 1), nil
	} else if mark == "" && cmp.Or(n.given, n.marks[column]) == "" && !n.scanned {
		n.scanned = true
		n.scan(-1)
	}
	decimal, thousands := ".", ","
	switch cmp.Or(mark, n.given, n.marks[column], n.inFile) {
	case comma:
		decimal, thousands = ",", "."
	case "":
		if isGrouped(text, ",") {
			return "", fmt.Errorf("%q could have a decimal comma or a thousands separator, and no row decides; "+
				"add decimal: comma or point to the trace", text)
		}
	}
	whole, fraction, hasFraction := strings.Cut(text, decimal)
	if isGrouped(whole, thousands) {
		whole = strings.ReplaceAll(whole, thousands, "")
	}
	if hasFraction {
		return whole + "." + fraction, nil
	}
	return whole, nil
}
