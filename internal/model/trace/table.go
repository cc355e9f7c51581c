package trace

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unsafe"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

// headerReach is how many lines of titles and notes may come before the header.
const headerReach = 50

const longestHeader = 1 << 16

// A table is a CSV file whose header has been found.
type table struct {
	file       string
	header     []string
	headerLine int
	body       []byte
	delimiter  rune
	// repeats counts the header's, as in files that were joined.
	repeats int
	quoted  bool
	nameIndex
	// unitRow has no cells unless a row of units follows the header.
	unitRow row
	// footerLines counts those that were cut from the body.
	footerLines int
	// samples go by column, and are nil until they are needed.
	samples [][]string
	// listed has the rows of a file that is not CSV.
	listed []row
}

// A finder returns a table's column for some purpose, or -1.
type finder func(*table) int

func newReader(text []byte, delimiter rune) *csv.Reader {
	reader := csv.NewReader(bytes.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = delimiter, -1, true
	// A quote inside a cell, as in a ship's name, is only text.
	reader.TrimLeadingSpace, reader.LazyQuotes = delimiter != '\t', true
	return reader
}

// findTable takes for the header the early line, and the delimiter, that gives
// the most of the wanted columns, or else the most cells.
func findTable(file string, text []byte, wanted []finder) (*table, error) {
	var best *table
	bestFound := 0
	for line := 1; line <= headerReach && len(text) > 0 && bestFound < len(wanted); line++ {
		var first []byte
		first, text, _ = bytes.Cut(text, []byte("\n"))
		for _, delimiter := range ",;\t|" {
			cells, err := newReader(first[:min(len(first), longestHeader)], delimiter).Read()
			if err != nil || len(first) > longestHeader {
				continue
			}
			t := &table{file: file, header: cells, headerLine: line, body: text, delimiter: delimiter}
			t.nameIndex = indexNames(cells)
			found := 0
			for _, find := range wanted {
				if find(t) >= 0 {
					found++
				}
			}
			if best == nil || found > bestFound || found == bestFound && len(cells) > len(best.header) {
				best, bestFound = t, found
			}
		}
	}
	if best == nil {
		return nil, input.Errorf(file, 1, "the trace is empty, or has no header of up to %d characters; it needs one, and a row for each datagram", longestHeader)
	}
	best.quoted = bytes.IndexByte(best.body, '"') >= 0
	return best, nil
}

func (t *table) missing(what, fix string) error {
	return input.Errorf(t.file, t.headerLine,
		"no column gives %s; %s. The header has %.300q", what, fix, strings.Join(t.header, ", "))
}

// A row is one line's cells.
type row struct {
	cells []string
	line  int
}

func (r row) text(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return strings.TrimSpace(r.cells[column])
}

var errEnough = errors.New("enough")

// scan visits rows while visit returns true. Faults are left for each to report.
func (t *table) scan(visit func(row) bool) {
	defer func(repeats int) { t.repeats = repeats }(t.repeats)
	_ = t.each(func(r row) error {
		if !visit(r) {
			return errEnough
		}
		return nil
	})
}

// mostRows is never too few, and seldom much too many.
func (t *table) mostRows() int {
	if t.listed != nil {
		return len(t.listed)
	}
	return min(bytes.Count(t.body, []byte("\n"))+1, len(t.body)/len(t.header)+1, traffic.MaxDatagrams)
}

func (t *table) notes() (notes []string) {
	if t.repeats > 0 {
		notes = append(notes, fmt.Sprintf("%d lines repeat the header, and are skipped", t.repeats))
	}
	if t.footerLines > 0 {
		notes = append(notes, fmt.Sprintf("the last %d lines are taken for a footer, and are skipped", t.footerLines))
	}
	return notes
}

func (t *table) isHeader(cells []string) bool {
	return slices.EqualFunc(cells, t.header, func(cell, name string) bool {
		return strings.TrimSpace(strings.TrimPrefix(cell, "\ufeff")) == strings.TrimSpace(name)
	})
}

func (t *table) quotedRows() (next func() (row, error)) {
	reader := newReader(t.body, t.delimiter)
	return func() (r row, err error) {
		if r.cells, err = reader.Read(); err == nil {
			r.line, _ = reader.FieldPos(0)
			r.line += t.headerLine
		}
		return r, err
	}
}

// plainRows is quotedRows for a file with no quote, and copies nothing.
func (t *table) plainRows() (next func() (row, error)) {
	rest, r := unsafe.String(unsafe.SliceData(t.body), len(t.body)), row{line: t.headerLine} // the body never changes
	return func() (row, error) {
		if rest == "" {
			return r, io.EOF
		}
		var text string
		text, rest, _ = strings.Cut(rest, "\n")
		r.cells, r.line = r.cells[:0], r.line+1
		for end := 0; end >= 0; text = text[end+1:] {
			if end = strings.IndexByte(text, byte(t.delimiter)); end < 0 {
				r.cells = append(r.cells, text)
			} else {
				r.cells = append(r.cells, text[:end])
			}
		}
		return r, nil
	}
}

// each calls visit for every row that is not blank.
func (t *table) each(visit func(row) error) error {
	next := t.plainRows()
	if t.quoted {
		next = t.quotedRows()
	} else if t.listed != nil {
		next = t.listedRows()
	}
	for count := 0; ; count++ {
		r, err := next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return input.Errorf(t.file, 0, "%v", err)
		}
		cells := r.cells
		filled := func(cell string) bool { return strings.TrimSpace(cell) != "" }
		switch {
		case !slices.ContainsFunc(cells, filled), r.line == t.unitRow.line:
			continue
		case t.isHeader(cells):
			t.repeats++
			continue
		case count >= traffic.MaxDatagrams:
			return input.Errorf(t.file, r.line, "the trace is over the limit of %d rows; split it", traffic.MaxDatagrams)
		case t.quoted && slices.ContainsFunc(cells, t.swallowsRows):
			return input.Errorf(t.file, r.line, "a quote opens here and runs over the rows below; close it")
		case t.quoted && len(cells) < len(t.header) && slices.ContainsFunc(cells, t.swallowsCells):
			return input.Errorf(t.file, r.line,
				"a quote opens here and runs over the next cells; put quotes around the whole cell, "+
					"and double those inside it")
		case len(cells) > len(t.header) && slices.ContainsFunc(cells[len(t.header):], filled):
			return input.Errorf(t.file, r.line,
				"the row has %d cells and the header %d; put quotes around a cell that holds %q",
				len(cells), len(t.header), t.delimiter)
		}
		if err := visit(r); err != nil {
			return input.Errorf(t.file, r.line, "%v", err)
		}
	}
}

// swallowsRows tells a quote left open from a note of several lines.
func (t *table) swallowsRows(cell string) bool {
	return strings.Contains(cell, "\n") && strings.Count(cell, string(t.delimiter)) >= len(t.header)-1
}

// swallowsCells tells a quote that closed too early, as in "BIG" JOHN, in a row that is short.
func (t *table) swallowsCells(cell string) bool {
	return strings.Contains(cell, `"`) && strings.ContainsRune(cell, t.delimiter)
}
