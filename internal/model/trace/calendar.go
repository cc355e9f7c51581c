package trace

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// The orders of 03-04-21.
const dayFirst, monthFirst, yearFirst = "day-first", "month-first", "year-first"

const compactLayout = "20060102150405"

// offsetInLayout is in each layout that has an offset from UTC.
const offsetInLayout = "07"

var (
	// clockLayouts follow a date. A fraction may follow any seconds.
	clockLayouts = []string{
		"15:04:05", "15:04:05Z07:00", "15:04:05Z0700", "15:04:05Z07", "15:04", "15:04Z07:00", "15:04:05 Z07:00", "15:04:05 Z0700",
		"3:04:05 PM", "3:04 PM", "3:04:05PM", "3:04PM", "15.04.05",
	}
	// wholeLayouts are for what does not start with three numbers.
	wholeLayouts = append([]string{
		compactLayout, "200601021504", "20060102T150405Z07", "20060102T150405", "20060102 150405", "20060102 15:04:05", "2 Jan 2006 15:04:05", "2 January 2006 15:04:05",
		"2-Jan-2006 15:04:05", "2-Jan-06 15:04:05", "Jan 2, 2006 15:04:05", "January 2, 2006 15:04:05", "Jan 2, 2006 3:04:05 PM", "January 2, 2006 3:04:05 PM",
		"Mon, 2 Jan 2006 15:04:05", "Mon, 2 Jan 2006 15:04:05 -0700", time.ANSIC,
	}, clockLayouts...)
)

// A date is three numbers, as written.
type date struct {
	parts    [3]int
	yearLast bool
	dotted   bool
	// yearInDoubt is for such as 21-03-14.
	yearInDoubt bool
}

// splitDate takes one from the start of a text, and returns what follows it.
func splitDate(text string) (d date, rest string, isDate bool) {
	var marks [2]byte
	var sizes [3]int
	for i := range d.parts {
		for sizes[i] < len(text) && text[sizes[i]] >= '0' && text[sizes[i]] <= '9' {
			sizes[i]++
		}
		if sizes[i] == 0 || sizes[i] > 4 {
			return d, "", false
		}
		d.parts[i], _ = strconv.Atoi(text[:sizes[i]])
		if text = text[sizes[i]:]; i < 2 && text != "" {
			marks[i], text = text[0], text[1:]
		}
	}
	if d.yearLast, d.dotted = sizes[0] <= 2, marks[0] == '.'; d.yearLast && sizes[2] == 2 {
		d.yearInDoubt = marks[0] == '-' && d.parts[2] <= 31
	}
	return d, strings.TrimLeft(text, "Tt, _"), marks[0] == marks[1] && strings.IndexByte("./-", marks[0]) >= 0
}

// order is empty if the date could be in either.
func (d date) order() string {
	switch {
	case d.parts[1] > 12:
		return monthFirst
	case d.yearInDoubt:
	case d.parts[0] > 12 || d.dotted:
		return dayFirst
	}
	return ""
}

// A calendar reads written times. One with no zone is in UTC.
type calendar struct {
	order string
	// layout is the one that worked last.
	layout string
	zones  zones
}

func (c *calendar) parse(text string, layouts []string) (time.Time, bool) {
	if at, err := time.Parse(c.layout, text); err == nil && slices.Contains(layouts, c.layout) {
		return at, true
	}
	for _, layout := range layouts {
		if at, err := time.Parse(layout, text); err == nil {
			c.layout = layout
			return at, true
		}
	}
	return time.Time{}, false
}

// read takes an offset in the text before a zone's name, and that before the column's zone.
func (c *calendar) read(written string) (_ time.Time, form string, _ error) {
	text, zone := cutZone(written)
	at, form, err := c.readWithoutZone(text, written)
	zone = cmp.Or(zone, c.zones.ofColumn)
	if err != nil || zone == "" || strings.Contains(c.layout, offsetInLayout) {
		return at, form, err
	}
	at, err = c.zones.place(at, zone)
	return at, form, err
}

// readWithoutZone takes a time whose zone's name has been cut off, and the whole of it for an error.
func (c *calendar) readWithoutZone(text, written string) (_ time.Time, form string, _ error) {
	text = strings.ToUpper(text)
	if strings.HasSuffix(text, "M") || strings.HasSuffix(text, "M.") {
		text = strings.NewReplacer("\u202f", " ", "A.M.", "AM", "P.M.", "PM").Replace(text)
	}
	for _, zone := range [...]string{"UTC", "GMT"} {
		text = strings.TrimSpace(strings.TrimSuffix(text, zone))
	}
	d, rest, isDate := splitDate(text)
	if !isDate {
		if at, known := c.parse(text, wholeLayouts); known {
			return at, "like " + c.layout, nil
		}
	}
	year, month, day, form := d.parts[0], d.parts[1], d.parts[2], "ISO 8601"
	if d.yearLast {
		switch form = cmp.Or(c.order, dayFirst); form {
		case dayFirst:
			day, year = year, day
		case monthFirst:
			month, day, year = year, month, day
		}
	}
	if year < 100 {
		year += 2000 - 100*(year/69) // as Go reads a year of two digits
	}
	midnight := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if isDate && (midnight.Day() != day || int(midnight.Month()) != month) {
		return midnight, "", fmt.Errorf("the time %.40q has no such date, read as %s; correct it, or add date_order to the trace", written, form)
	}
	if ofDay, known := c.parse(cmp.Or(rest, "00:00:00"), clockLayouts); isDate && known {
		return midnight.Add(ofDay.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC))), form, nil
	}
	return midnight, "", fmt.Errorf("the time %.40q cannot be read; write seconds, or a date such as 2020-06-30T14:05:00", written)
}
