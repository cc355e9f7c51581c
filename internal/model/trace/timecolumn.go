package trace

import (
	"fmt"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
)

// timeWords are those by which a name speaks of a time.
var timeWords = []string{
	"time", "timestamp", "datetime", "epoch", "utc", "t", "ts", "seconds", "hour", "zeit", "uhrzeit", "heure", "hora",
}

// isWrittenTime reports whether a text is a date, a time of day, or both.
func isWrittenTime(text string) bool {
	const longest = 80
	_, _, startsWithDate := splitDate(text)
	isCompact := startsWithDigit(text) && strings.IndexAny(text, "T ") == len("20060102")
	isPossible := startsWithDate || isCompact || strings.Contains(text, ":")
	if len(text) > longest || !isPossible {
		return false
	}
	for _, order := range []string{dayFirst, monthFirst} {
		c := calendar{order: order}
		if _, _, err := c.read(text); err == nil {
			return true
		}
	}
	return false
}

func isTimeOrNumber(text string) bool { return isNumber(text) || isWrittenTime(text) }

func isDateAlone(text string) bool {
	_, rest, isDate := splitDate(text)
	return isDate && rest == "" && isWrittenTime(text)
}

func isTimeOfDay(text string) bool {
	hours, _, isClock := strings.Cut(text, ":")
	return isClock && len(hours) <= 2 && isWrittenTime(text)
}

func isDateAndTime(text string) bool {
	return isWrittenTime(text) && !isDateAlone(text) && !isTimeOfDay(text)
}

// chooseTime finds the time's column by its name, or else by its values. It is -1 if there is none.
func (r *reader) chooseTime() (int, error) {
	named := r.timeFinder()(r.table)
	if _, given := r.Options.Columns["time"]; given {
		return named, nil
	}
	if named >= 0 && r.holds(named, isDateAlone) {
		return r.refineDate(named), nil
	}
	if named >= 0 && !r.isEmpty(named) {
		return named, nil
	}
	candidates := r.timeCandidates()
	switch {
	case len(candidates) == 0:
		return named, nil
	case isTimeOrNumber(r.name(candidates[0])):
		return -1, input.Errorf(r.file, r.headerLine,
			"the trace has no header; add a first line that names its columns, such as id,time,lat,lon")
	case len(candidates) > 1:
		return -1, input.Errorf(r.file, r.headerLine,
			"the time could be any of %.200q; name one in the trace with columns: {time: NAME}", r.listNames(candidates))
	case r.holds(candidates[0], isNumber):
		r.note(fmt.Sprintf("the column %.64q is taken for the time; set columns: {time: NAME} to choose",
			r.name(candidates[0])))
	}
	return candidates[0], nil
}

// refineDate prefers, to a column of dates, the only one that has times of day.
func (r *reader) refineDate(dates int) int {
	finer := r.columnsWhere(func(column int) bool {
		if r.hasWord(column, timeWords) && r.holds(column, isTimeOfDay) {
			return true
		}
		return r.holds(column, isDateAndTime) && strings.HasPrefix(r.values(column)[0], r.values(dates)[0])
	})
	if len(finer) == 1 {
		return finer[0]
	}
	return dates
}

// timeCandidates lists the columns that hold the best kind of time that any does.
func (t *table) timeCandidates() []int {
	isNamed := func(column int) bool { return t.hasWord(column, timeWords) }
	varies := func(column int) bool { return len(slices.Compact(slices.Clone(t.values(column)))) > 1 }
	for _, isCandidate := range []func(int) bool{
		func(column int) bool { return t.holds(column, isDateAndTime) },
		func(column int) bool { return t.holds(column, isTimeOfDay) },
		func(column int) bool { return isNamed(column) && t.holds(column, isNumber) },
		func(column int) bool { return t.holds(column, isDateAlone) },
	} {
		if columns := t.columnsWhere(isCandidate); len(columns) > 0 {
			return prefer(prefer(columns, isNamed), varies)
		}
	}
	return nil
}

// prefer keeps the columns that pass a test, unless none does.
func prefer(columns []int, passes func(int) bool) []int {
	kept := slices.DeleteFunc(slices.Clone(columns), func(column int) bool { return !passes(column) })
	if len(kept) == 0 {
		return columns
	}
	return kept
}
