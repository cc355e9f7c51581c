// Package trace turns CSV and GPX files into datagrams, one for each row. Start at ReadTracks and ReadFields.
package trace

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
)

// MaxBytes is the size of the largest trace.
const MaxBytes = 4 << 30

// These mark the errors of a trace with no time, and of one with neither latitudes nor longitudes.
var (
	ErrNoTime      = errors.New("no time")
	ErrNoPositions = errors.New("no positions")
)

type marked struct {
	error
	mark error
}

func (e marked) Unwrap() []error { return []error{e.error, e.mark} }

// Options settle what a file leaves in doubt. Each is empty to go by the file.
type Options struct {
	// Columns gives the column for a role or a field, where its name is not a usual one.
	Columns                           map[string]string
	Encoding, Decimal                 string
	DateOrder                         string
	TimeUnit, AltitudeUnit, SpeedUnit string
}

// The values of Options.
var (
	Decimals      = []string{point, comma}
	DateOrders    = []string{dayFirst, monthFirst, yearFirst}
	TimeUnits     = []string{"s", "ms", "us", "ns", "min", "h", "days"}
	AltitudeUnits = []string{"m", "ft", "km"}
	SpeedUnits    = []string{"kt", "m/s", "km/h", "mph"}
)

// A Reading says which columns and forms were chosen.
type Reading struct {
	// Columns gives the one chosen for each role or field.
	Columns    map[string]string `json:"columns"`
	Encoding   string            `json:"encoding"`
	HeaderLine int               `json:"header_line"`
	// Delimiter is empty for GPX.
	Delimiter string `json:"delimiter"`
	Decimal   string `json:"decimal"`
	TimeForm  string `json:"time_form,omitempty"`
	// Seconds is from the earliest row to the latest.
	Seconds float64 `json:"seconds"`
	// These two are only for positions.
	AltitudeUnit string `json:"altitude_unit,omitempty"`
	SpeedUnit    string `json:"speed_unit,omitempty"`
	// Notes tell of guesses, and of lines that are not rows.
	Notes []string `json:"-"`
}

// A reader is a table with its ways of reading times and numbers.
type reader struct {
	*table
	Options
	Reading
	encoding input.Encoding
	times    clock
	numbers  numbers
}

// open takes a file's bytes, and a finder for each column that shows a line to be the header.
func open(file string, data []byte, options Options, needed []finder) (*reader, error) {
	text, encoding := input.Decode(data, options.Encoding)
	r := &reader{Options: options, encoding: encoding}
	r.Reading = Reading{Columns: map[string]string{}, Encoding: encoding.Name}
	var notes []string
	var err error
	if isGPX(text) {
		r.table, notes, err = readGPX(file, text)
		for _, note := range notes {
			r.note(note)
		}
		return r, err
	}
	r.table, err = findTable(file, text, needed)
	if err != nil {
		return nil, err
	}
	r.HeaderLine = r.headerLine
	r.Delimiter = map[rune]string{',': "comma", ';': "semicolon", '\t': "tab", '|': "bar"}[r.delimiter]
	r.findUnitRow()
	r.cutFooter(r.timeFinder()(r.table))
	return r, nil
}

// blameFormat replaces the error from a file that is in some other format, since its columns are not the cause.
func blameFormat(file string, data []byte, err error) error {
	if err == nil {
		return nil
	}
	if format := input.FormatOf(data); format != "" && format != input.GPX {
		return input.Errorf(file, 0, "is %s, which is not read as a trace; unpack or convert it to CSV or GPX", format)
	}
	return err
}

func (r *reader) note(text string) { r.Notes = append(r.Notes, fmt.Sprintf("%s: %s", r.file, text)) }

// finder goes by the name that the options give, or else by the usual ones.
func (o *Options) finder(role string, usual []string, units map[string]unit) finder {
	if name, given := o.Columns[role]; given {
		return func(t *table) int { return t.column(name) }
	}
	return func(t *table) int { return t.withUnit(usual, units) }
}

func (o *Options) timeFinder() finder { return o.finder("time", usualNames[when], timeUnits) }

func (r *reader) choose(role string, column int) {
	if column >= 0 {
		r.Reading.Columns[role] = strings.TrimSpace(r.header[column])
	}
}

// read settles the forms, and then visits every row.
func (r *reader) read(timeColumn int, numberColumns []int, visit func(row) error) error {
	r.choose("time", timeColumn)
	r.numbers = newNumbers(r.table, r.Options.Decimal, append(slices.Clone(numberColumns), timeColumn))
	r.times.prepare(r, timeColumn)
	err := cmp.Or(r.each(visit), r.times.finish())
	r.TimeForm, r.Reading.Decimal, r.Seconds = r.times.form, r.numbers.decimal(), r.times.span().Seconds()
	for _, note := range append(r.times.doubts(), r.notes()...) {
		r.note(note)
	}
	return err
}
