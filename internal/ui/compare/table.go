package compare

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/plot"
	"github.com/activerouter/activerouter/internal/ui/stats"
)

// A column is one figure of a report. The optional ones are shown if any run has them.
type column struct {
	title    string
	unit     plot.Unit
	optional bool
	value    func(*report.Report) float64
	format   func(float64) string
}

// KeyOf is a figure's name in JSON and CSV.
func KeyOf(title string) string { return strings.ReplaceAll(strings.ToLower(title), " ", "_") }

func (c column) key() string { return KeyOf(c.title) }

func (c column) of(run Run) stats.Estimate {
	if run.Means != nil {
		return run.Means[c.key()]
	}
	return stats.Estimate{Mean: c.value(run.Report)}
}

// meanOf is a figure of each of a report's spaces that has one.
func meanOf[Row any](rows []Row, figure func(Row) float64) (mean float64) {
	for _, row := range rows {
		mean += figure(row) / float64(len(rows))
	}
	return mean
}

// columns end with the figures of a report's partner.
func columns(of *report.Report) (all []column) {
	for _, name := range slices.Sorted(maps.Keys(report.PartnerFigures(of))) {
		all = append(all, column{
			title:  strings.ToUpper(name),
			value:  func(r *report.Report) float64 { return report.PartnerFigures(r)[name] },
			format: func(v float64) string { return fmt.Sprintf("%.6g", v) },
		})
	}
	return append(ownColumns(), all...)
}

// These columns together are all that a run put on its links.
var (
	linkBytes    = bytesColumn("LINK BYTES", func(r *report.Report) uint64 { return r.Totals.LinkBytes })
	controlBytes = bytesColumn("CONTROL BYTES", func(r *report.Report) uint64 { return r.Totals.ControlBytes })
)

func bytesColumn(title string, bytes func(*report.Report) uint64) column {
	return column{
		title:  title,
		unit:   plot.Bytes,
		value:  func(r *report.Report) float64 { return float64(bytes(r)) },
		format: func(v float64) string { return report.Size(uint64(v)) },
	}
}

func countColumn(title string, count func(*report.Report) float64) column {
	return column{title: title, value: count, format: func(v float64) string { return fmt.Sprintf("%.0f", v) }}
}

func datagramsColumn(title string, count func(*report.Report) int) column {
	c := countColumn(title, func(r *report.Report) float64 { return float64(count(r)) })
	c.unit = plot.Datagrams
	return c
}

func ratioColumn(title string, ratio func(*report.Report) float64) column {
	return column{title: title, value: ratio, format: func(v float64) string { return fmt.Sprintf("%.2f", v) }}
}

func timeColumn(title string, seconds func(*report.Report) float64) column {
	format := func(v float64) string { return fmt.Sprintf("%.3f ms", 1e3*v) }
	return column{title: title, unit: plot.Seconds, value: seconds, format: format}
}

func optional(c column) column {
	c.optional = true
	return c
}

func ownColumns() []column {
	grouped := func(part func(report.Grouping) float64) func(*report.Report) float64 {
		return func(r *report.Report) (total float64) {
			for _, g := range r.Groupings {
				total += part(g)
			}
			return total
		}
	}
	recovered := func(part func(report.Recovery) float64) func(*report.Report) float64 {
		return func(r *report.Report) float64 { return meanOf(r.Recoveries, part) }
	}
	requests := recovered(func(s report.Recovery) float64 { return s.DuplicateRequests })
	repairs := recovered(func(s report.Recovery) float64 { return s.DuplicateRepairs })
	return []column{
		datagramsColumn("WANTED", func(r *report.Report) int { return r.Totals.Wanted }),
		datagramsColumn("UNWANTED", func(r *report.Report) int { return r.Totals.Unwanted }),
		datagramsColumn("MISSED", func(r *report.Report) int { return r.Totals.Missed }),
		linkBytes,
		controlBytes,
		countColumn("PLANES", func(r *report.Report) float64 { return float64(r.Totals.Planes) }),
		optional(countColumn("GROUPS", grouped(func(g report.Grouping) float64 { return float64(g.GroupsUsed) }))),
		optional(countColumn("COPIES", grouped(func(g report.Grouping) float64 { return float64(g.Copies) }))),
		optional(timeColumn("DELIVERY TIME", func(r *report.Report) float64 {
			return meanOf(r.Groupings, func(g report.Grouping) float64 { return g.DeliveryTime })
		})),
		timeColumn("MEAN DELAY", func(r *report.Report) float64 { return r.Totals.Delay.Mean }),
		optional(timeColumn("RECOVERY DELAY", recovered(func(s report.Recovery) float64 { return s.Delay }))),
		optional(ratioColumn("DUPLICATE REQUESTS", requests)),
		optional(ratioColumn("DUPLICATE REPAIRS", repairs)),
	}
}

// A Table has a row for each run. Its titles are the keys, and then the figures.
type Table struct {
	Keys, Figures []string
	Rows          []Row
	// HasIntervals says that the figures are means over seeds.
	HasIntervals bool

	units []plot.Unit
}

// A Row has a run's values of the keys, and its figures.
type Row struct {
	Settings []string
	Figures  []Figure
	// Seeds has the same figures for each seed that was played to its end.
	Seeds []SeedRow
}

// A SeedRow has the figures of one seed of a run.
type SeedRow struct {
	Seed    uint64
	Figures []float64
}

// A Figure is in bytes, seconds, a share or a count. Its Text has the unit, and any interval.
type Figure struct {
	stats.Estimate
	Text string
}

func newFigure(estimate stats.Estimate, format func(float64) string) Figure {
	f := Figure{Estimate: estimate, Text: format(estimate.Mean)}
	if f.Interval > 0 {
		f.Text += " ± " + format(f.Interval)
	}
	return f
}

// Table leaves out the figures that no run has.
func (c *Comparison) Table() Table {
	t := Table{Keys: c.Keys, Rows: make([]Row, len(c.Runs)), HasIntervals: c.Seeds > 1}
	for i, run := range c.Runs {
		for _, key := range c.Keys {
			t.Rows[i].Settings = append(t.Rows[i].Settings, run.Settings[key])
		}
	}
	for _, col := range columns(c.Runs[0].Report) {
		if col.optional && !slices.ContainsFunc(c.Runs, func(run Run) bool { return col.of(run).Mean != 0 }) {
			continue
		}
		t.Figures = append(t.Figures, col.title)
		t.units = append(t.units, col.unit)
		for i, run := range c.Runs {
			t.Rows[i].Figures = append(t.Rows[i].Figures, newFigure(col.of(run), col.format))
		}
	}
	c.addSavings(&t)
	for i, run := range c.Runs {
		t.Rows[i].Seeds = run.seedRows(t.Figures)
	}
	return t
}

func (r Run) seedRows(titles []string) (rows []SeedRow) {
	for _, s := range r.samples {
		row := SeedRow{Seed: s.seed}
		for _, title := range titles {
			row.Figures = append(row.Figures, s.figures[KeyOf(title)])
		}
		rows = append(rows, row)
	}
	if r.partial {
		return rows[:len(rows)-1]
	}
	return rows
}
