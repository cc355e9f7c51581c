package trace

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
)

// A clock reads a column of times as distances from its first.
type clock struct {
	calendar
	numbers *numbers
	// dateColumn is -1 unless the date stands apart from the time of day.
	column, dateColumn int
	// unit is empty to take large numbers for milliseconds, or finer, since 1970.
	unit string
	// form says how the first time was written.
	form  string
	first time.Time
	// counted says that it was a number.
	counted bool
	// unsettled is the first time, while its date could be read either way and no row has had another.
	unsettled string
	table     *table
	// likeDays says that every time could be a spreadsheet's count of days.
	likeDays bool
	// least and most are the distances from the first.
	least, most time.Duration
	// These are for times of day with no date.
	latest     time.Time
	days       int
	disordered bool
}

func (c *clock) text(r row) string {
	if c.dateColumn >= 0 {
		return r.text(c.dateColumn) + " " + r.text(c.column)
	}
	return r.text(c.column)
}

func (c *clock) prepare(r *reader, column int) {
	c.table, c.numbers, c.column, c.dateColumn, c.order = r.table, &r.numbers, column, -1, r.DateOrder
	c.unit = r.unitOf(when, column, r.TimeUnit, "time_unit")
	c.zones.ofColumn = zoneInHeader(r.name(column) + " " + r.unitRow.text(column))
	r.scan(func(first row) bool {
		if isAbsent(first.text(column)) {
			return true
		}
		hours, _, isClock := strings.Cut(first.text(column), ":")
		if date := dateColumn(r.table, first); date >= 0 && date != column && isClock && len(hours) <= 2 {
			c.dateColumn, r.Reading.Columns["time"] = date, strings.TrimSpace(r.header[date])+" and "+r.Reading.Columns["time"]
		} else if date >= 0 && date != column && len(first.text(column)) <= len("235959") && c.unit == "" {
			r.Notes = append(r.Notes, fmt.Sprintf("%s: its times are read as seconds, without the column %.64q; write them as 23:59:59 to join the two, or add time_unit: s", r.file, r.header[date]))
		}
		c.likeDays = c.unit == "" && len(first.text(column)) > len("43312.4583")
		if d, _, isDate := splitDate(c.text(first)); isDate && d.yearLast && c.order == "" {
			if c.order = d.order(); c.order == "" {
				c.unsettled = strings.Clone(c.text(first))
			}
		}
		return false
	})
}

var otherDateNames = []string{"utcd", "fecha", "jour"}

// dateColumn finds one that is named for dates, and has one with no time in a row.
func dateColumn(t *table, r row) int {
	found := -1
	for column, name := range t.plainNames {
		_, rest, isDate := splitDate(r.text(column))
		isDate = isDate && rest == "" || len(r.text(column)) == len("20060102") && isDigits(r.text(column))
		speaksOfDate := strings.Contains(name, "dat") || name == "day" || slices.Contains(otherDateNames, name)
		if isDate && (name == "date" || found < 0 && speaksOfDate) {
			found = column
		}
	}
	return found
}

// passMidnight moves a time of day with no date into the next day, as long as the rows are in order.
func (c *clock) passMidnight(at time.Time) (time.Time, error) {
	const day = 24 * time.Hour
	at = at.Add(time.Duration(c.days) * day)
	if step := at.Sub(c.latest); c.form != "" && step < -day/2 {
		c.days, at = c.days+1, at.Add(day)
	} else if c.form != "" && (step < -time.Hour || step > day/2) {
		c.disordered = true
	}
	if c.latest = at; c.disordered && c.days > 0 {
		return at, errors.New("the times have no date, and are not in order, so midnight could be anywhere; add a column named date, or sort the rows")
	}
	return at, nil
}

// settle looks for a date that can be read only one way, once there is a second. Within one day, the order changes no interval.
func (c *clock) settle(text string) (err error) {
	first, _, _ := splitDate(c.unsettled)
	if d, _, isDate := splitDate(text); !isDate || d == first {
		return nil
	}
	c.table.scan(func(r row) bool {
		if d, _, isDate := splitDate(c.text(r)); isDate && d.yearLast {
			c.order = d.order()
		}
		return c.order == ""
	})
	if c.order == "" && first.yearInDoubt {
		return fmt.Errorf("%.40q could start with its day, its month or its year; add date_order: day-first, month-first or year-first to the trace", text)
	} else if c.order == "" {
		return fmt.Errorf("%.40q could be day first or month first, and no row decides; add date_order: day-first or month-first to the trace", text)
	}
	c.first, c.form, err = c.calendar.read(c.unsettled)
	c.unsettled = ""
	return err
}

func (c *clock) span() time.Duration { return c.most - c.least }

// finish refuses times that would make a trace of a month as days, and of half a minute as seconds.
func (c *clock) finish() error {
	if c.likeDays && c.form != "" && c.span() < 31*time.Second {
		return input.Errorf(c.table.file, c.table.headerLine, "the times could be a spreadsheet's days or seconds; add time_unit: days or s to the trace")
	}
	return nil
}

func (c *clock) doubts() (notes []string) {
	if c.unsettled != "" {
		notes = append(notes,
			fmt.Sprintf("%q could be day first or month first, which changes nothing within its one day; "+
				"set date_order to choose", c.unsettled))
	}
	if c.zones.repeated > 0 {
		notes = append(notes, fmt.Sprintf(
			"%d times are in the hour that comes twice when clocks go back, and are placed by the order of the rows",
			c.zones.repeated))
	}
	if c.days > 0 {
		notes = append(notes, "its times have no date, and are taken to pass midnight")
	}
	if c.form == "" {
		notes = append(notes, "it has no rows")
	} else if c.likeDays {
		notes = append(notes,
			"its times are read as seconds, but look like a spreadsheet's days; set time_unit: days or s to choose")
	}
	return notes
}

func (c *clock) read(r row) (time.Duration, error) {
	if c.unsettled != "" {
		if err := c.settle(c.text(r)); err != nil {
			return 0, err
		}
	}
	at, form, counted, err := c.instant(r)
	if err == nil && !counted && at.Year() == 0 {
		at, err = c.passMidnight(at)
	}
	switch {
	case err != nil:
		return 0, err
	case c.form == "":
		c.form, c.first, c.counted = form, at, counted
	case counted != c.counted || (at.Year() == 0) != (c.first.Year() == 0):
		return 0, fmt.Errorf("the time %.40q is not written as the first row's is (%s); correct it", c.text(r), c.form)
	}
	const longest = 100 * 365 * 24 * time.Hour
	if since := at.Sub(c.first); since.Abs() < longest {
		c.least, c.most = min(c.least, since), max(c.most, since)
		return since, nil
	}
	return 0, fmt.Errorf("the time %.40q is over 100 years from the first row's; correct it", c.text(r))
}

func (c *clock) instant(r row) (at time.Time, form string, counted bool, err error) {
	text := c.text(r)
	// Such digits are a date more often than milliseconds of 1976 or of 2600.
	compact := (len(text) == len(compactLayout) || len(text) == len(compactLayout)-2) && c.unit == "" && (text[:2] == "19" || text[:2] == "20") && isDigits(text)
	if !compact && c.dateColumn < 0 && strings.IndexByte(text, ':') < 0 {
		digits, err := c.numbers.read(r, c.column, false)
		if err != nil {
			return at, "", true, err
		} else if number, err := strconv.ParseFloat(digits, 64); err == nil && math.Abs(number) < 9e18 {
			if mantissa, _, rounded := strings.Cut(strings.ToUpper(digits), "E+"); rounded && number > 1e9 && len(mantissa) <= len("1.53312120") {
				return at, "", true, fmt.Errorf("a spreadsheet has rounded the time %.40q; save its column as whole numbers", text)
			}
			at, form = c.count(number)
			return at, form, true, nil
		}
	}
	c.likeDays = false
	at, form, err = c.calendar.read(text)
	return at, form, false, err
}

func (c *clock) count(number float64) (time.Time, string) {
	const soon = 1e11 // seconds since 1970 do not get this far
	c.likeDays = c.likeDays && number > 30_000 && number < 60_000
	perSecond, form := 1.0, "seconds"
	switch size := math.Abs(number); {
	case c.unit == "days", c.unit == "h", c.unit == "min": // a spreadsheet keeps them to a millisecond
		return time.UnixMilli(int64(max(-9e18, min(9e18, math.Round(number*timeUnits[c.unit].size*1000))))), c.unit
	case c.unit == "ns", c.unit == "" && size >= soon*1e6:
		perSecond, form = 1e9, "nanoseconds"
	case c.unit == "us", c.unit == "" && size >= soon*1e3:
		perSecond, form = 1e6, "microseconds"
	case c.unit == "ms", c.unit == "" && size >= soon:
		perSecond, form = 1e3, "milliseconds"
	}
	seconds := math.Floor(number / perSecond)
	nanoseconds := (number - seconds*perSecond) * (1e9 / perSecond)
	if math.Abs(seconds) > 1e6 { // a float64 holds such a time only to about a microsecond
		nanoseconds = 1000 * math.Round(nanoseconds/1000)
	}
	if c.form == "" && seconds > 1e8 {
		form = "epoch " + form
	}
	return time.Unix(int64(seconds), int64(math.Round(nanoseconds))), form
}
