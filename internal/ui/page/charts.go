package page

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/run/ledger"
	"github.com/activerouter/activerouter/internal/ui/plot"
)

var trafficAxis = plot.Axis{Title: "Traffic on all links", Unit: plot.BitsPerSecond}

// ratesOf has the mean rate of each step at the middle of that step.
func ratesOf(name string, d *ledger.Detail, count func(ledger.Bucket) uint64) plot.Line {
	line := plot.Line{Name: name}
	for i, bucket := range d.Buckets {
		middle := time.Duration(i)*d.Step + d.Step/2
		line.Points = append(line.Points, plot.Point{X: middle.Seconds(), Y: float64(count(bucket)) / d.Step.Seconds()})
	}
	return line
}

func bitsOf(name string, d *ledger.Detail) plot.Line {
	return ratesOf(name, d, func(m ledger.Bucket) uint64 { return 8 * m.Bytes })
}

// addCharts gives a run its plots over time, and a sentence in place of each that would be empty.
func (r *run) addCharts(own, plain *ledger.Detail) {
	traffic := []plot.Line{bitsOf("all links", own)}
	if plain != nil {
		traffic = []plot.Line{bitsOf("with filters", own), bitsOf("with none", plain)}
	}
	if hasValues(traffic) {
		r.Charts = append(r.Charts, overTime("Traffic over time", trafficAxis, traffic))
	} else {
		r.Uncharted = append(r.Uncharted, "No link carried data.")
	}
	drops := []plot.Line{
		ratesOf("shed by priority", own, func(m ledger.Bucket) uint64 { return m.Shed }),
		ratesOf("queue full", own, func(m ledger.Bucket) uint64 { return m.Overflowed }),
		ratesOf("lost on a link", own, func(m ledger.Bucket) uint64 { return m.Lost }),
	}
	if hasValues(drops) {
		axis := plot.Axis{Title: "Copies dropped", Unit: plot.PacketsPerSecond}
		r.Charts = append(r.Charts, overTime("Sheds and losses over time", axis, drops))
	} else {
		r.Uncharted = append(r.Uncharted, "Nothing was shed, found a queue full, or was lost.")
	}
}

// togetherCharts is empty for two runs or fewer, whose own charts say as much.
func togetherCharts(runs []*run) []plot.Plot {
	var lines []plot.Line
	for _, r := range runs {
		lines = append(lines, r.carried)
	}
	if len(lines) < 3 || !hasValues(lines) {
		return nil
	}
	return []plot.Plot{overTime("Traffic of each run over time", trafficAxis, lines)}
}

func hasValues(lines []plot.Line) bool {
	return slices.ContainsFunc(lines, func(line plot.Line) bool {
		return slices.ContainsFunc(line.Points, func(point plot.Point) bool { return point.Y != 0 })
	})
}

func overTime(title string, y plot.Axis, lines []plot.Line) plot.Plot {
	return plot.Plot{Title: title, X: plot.Axis{Title: "Time", Unit: plot.Seconds}, Y: y, Lines: lines, Unmarked: true}
}

// Plots are those of a comparison's sweep if there is one, and otherwise those over time of the run shown at first.
func (p *Page) Plots() []plot.Plot {
	if len(p.Sweep) > 0 || len(p.runs) == 0 {
		return p.Sweep
	}
	return p.runs[p.first()].Charts
}
