package trace

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A unit is so many seconds, metres, or metres a second.
type unit struct {
	size      float64
	spellings []string
}

var (
	timeUnits = map[string]unit{
		"s": {1, []string{"s", "sec", "secs", "seconds"}}, "ms": {1e-3, []string{"ms", "msec", "millis", "milliseconds"}},
		"us": {1e-6, []string{"us", "µs", "usec", "micros", "microseconds"}}, "ns": {1e-9, []string{"ns", "nanos", "nanoseconds"}},
		"min": {60, []string{"min", "mins", "minutes"}}, "h": {3600, []string{"h", "hr", "hours"}}, "days": {86400, []string{"d", "days"}},
	}
	altitudeUnits = map[string]unit{"m": {1, []string{"m", "metres", "meters"}}, "ft": {0.3048, []string{"ft", "feet"}}, "km": {1000, []string{"km"}}}
	speedUnits    = map[string]unit{
		"kt": {1852.0 / 3600, []string{"kt", "kts", "kn", "knot", "knots"}}, "m/s": {1, []string{"ms", "mps", "ms1"}},
		"km/h": {1 / 3.6, []string{"kmh", "kph", "kmph"}}, "mph": {0.44704, []string{"mph"}},
	}
)

// unitIn finds one that follows a usual name, as in "AltFt", "time_ms" or "Speed (km/h)", or any name and a space or bracket.
func unitIn(name string, usual []string, units map[string]unit) string {
	name = strings.TrimSpace(name)
	whole, last := plain(strings.NewReplacer("(", " ", "[", " ").Replace(name)), ""
	if at := strings.LastIndexAny(name, "([_ "); at >= 0 {
		last = plain(name[at+1:])
	}
	if _, inside, bracketed := strings.Cut(strings.ReplaceAll(name, "[", "("), "("); bracketed {
		last = plain(append(strings.Fields(inside), "")[0])
	}
	for own, u := range units {
		for _, spelling := range u.spellings {
			stem, ends := strings.CutSuffix(whole, spelling)
			// "ts" is a name by itself, and not a time in seconds.
			if last == spelling || ends && len(stem) > 1 && slices.ContainsFunc(usual, func(known string) bool { return plain(known) == stem }) {
				return own
			}
		}
	}
	return ""
}

// withUnit finds a column by a usual name, or else by one and a unit.
func (t *table) withUnit(usual []string, units map[string]unit) int {
	if at := t.column(usual...); at >= 0 {
		return at
	}
	for _, name := range usual {
		stem := plain(name)
		for at, cell := range t.plainNames {
			if rest, starts := strings.CutPrefix(cell, stem); starts && len(name) > 1 && unitSpelled(rest, units) != "" {
				return at
			}
		}
	}
	return -1
}

// unitSpelled finds the unit that a text is. It is empty if there is none.
func unitSpelled(text string, units map[string]unit) string {
	text = plain(text)
	for name, u := range units {
		if slices.Contains(u.spellings, text) {
			return name
		}
	}
	return ""
}

// unitText is what a column's name has in brackets or says of an angle, or else its cell in the row of units.
func (t *table) unitText(column int) string {
	if _, inside, bracketed := strings.Cut(strings.ReplaceAll(t.header[column], "[", "("), "("); bracketed {
		return inside
	}
	if t.hasWord(column, []string{"rad", "radians"}) {
		return "radians"
	}
	if words := t.words[column]; t.hasWord(column, []string{"deg", "degrees"}) {
		return words[len(words)-1] // It may be a hemisphere, as in lon_degrees_west.
	}
	return strings.Trim(t.unitRow.text(column), "([])")
}

// unitInCells is the unit that follows the number in a column's first value, as in "98.4 m".
func (t *table) unitInCells(column int, units map[string]unit) string {
	if len(t.values(column)) == 0 {
		return ""
	}
	_, suffix := cutUnit(t.values(column)[0])
	return unitSpelled(suffix, units)
}

func cutUnit(text string) (number, suffix string) {
	end := strings.LastIndexAny(text, "0123456789") + 1
	return text[:end], text[end:]
}

// datums may stand in a name's brackets, and are not units.
var datums = []string{"utc", "gmt", "z", "local", "iso", "msl", "amsl", "agl", "hae", "wgs84"}

// unitOf is the one given, or the one that the file states for a role's column. It warns of any that it does not know.
func (r *reader) unitOf(role, column int, given, key string) string {
	if given != "" || column < 0 {
		return given
	}
	name, units := r.name(column), roleUnits[role]
	below := r.unitText(column)
	found := cmp.Or(
		unitIn(name, usualNames[role], units),
		unitSpelled(below, units),
		unitIn("("+below, nil, units),
		r.unitInCells(column, units),
	)
	isKnown := found != "" || below == "" || slices.Contains(datums, plain(below))
	isOfWrittenTimes := role == when && r.holds(column, isWrittenTime)
	if !isKnown && !isOfWrittenTimes {
		r.note(fmt.Sprintf("the column %.64q has no unit that is known; set %s to give it one", name, key))
	}
	return found
}
