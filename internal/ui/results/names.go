package results

import (
	"strings"

	"github.com/activerouter/activerouter/internal/ui/plot"
)

// These end the names of a repeated measurement's columns.
const (
	medianSuffix = "_median"
	leastSuffix  = "_least"
	mostSuffix   = "_most"
)

// A unitWord is a word of a name that gives its unit.
type unitWord struct {
	// noun stands for the word in a title.
	noun string
	unit plot.Unit
	// size is in that unit.
	size float64
}

var unitWords = map[string]unitWord{
	"seconds":      {"time", plot.Seconds, 1},
	"milliseconds": {"time", plot.Seconds, 1e-3},
	"microseconds": {"time", plot.Seconds, 1e-6},
	"nanoseconds":  {"time", plot.Seconds, 1e-9},
	"bytes":        {"bytes", plot.Bytes, 1},
	"megabytes":    {"memory", plot.Bytes, 1e6},
	"mb":           {"memory", plot.Bytes, 1e6},
	"kpps":         {"rate", plot.PacketsPerSecond, 1e3},
	"percent":      {"", plot.Share, 0.01},
	"saved":        {"saved", plot.Share, 1},
}

// axisOf returns the axis of a column, and the size of the column's unit in that of the axis.
func axisOf(column string) (axis plot.Axis, size float64) {
	size = 1
	var words []string
	for word := range strings.SplitSeq(strings.TrimSuffix(column, medianSuffix), "_") {
		if known, isUnit := unitWords[word]; isUnit {
			word = known.noun
			axis.Unit = known.unit
			size = known.size
		}
		words = append(words, word)
	}
	axis.Title = plot.Sentence(strings.TrimSpace(strings.Join(words, " ")))
	return axis, size
}
