package compare

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/stats"
)

// A column is one figure of a report. The optional ones are shown if any run has them.
type column struct {
	title    string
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
		all = append(all, column{strings.ToUpper(name), false, func(r *report.Report) float64 { return report.PartnerFigures(r)[name] }, func(v float64) string { return fmt.Sprintf("%.6g", v) }})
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
		value:  func(r *report.Report) float64 { return float64(bytes(r)) },
		format: func(v float64) string { return report.Size(uint64(v)) },
	}
}

func ownColumns() []column {
	count := func(v float64) string { return fmt.Sprintf("%.0f", v) }
	milliseconds := func(seconds float64) string { return fmt.Sprintf("%.3f ms", 1e3*seconds) }
	grouped := func(part func(report.Grouping) float64) func(*report.Report) float64 {
		return func(r *report.Report) (total float64) {
			for _, g := range r.Groupings {
				total += part(g)
			}
			return total
		}
	}
	ratio := func(v float64) string { return fmt.Sprintf("%.2f", v) }
	recovered := func(part func(report.Recovery) float64) func(*report.Report) float64 {
		return func(r *report.Report) float64 { return meanOf(r.Recoveries, part) }
	}
	return []column{
		{"WANTED", false, func(r *report.Report) float64 { return float64(r.Totals.Wanted) }, count},
		{"UNWANTED", false, func(r *report.Report) float64 { return float64(r.Totals.Unwanted) }, count},
		{"MISSED", false, func(r *report.Report) float64 { return float64(r.Totals.Missed) }, count},
		linkBytes,
		controlBytes,
		{"PLANES", false, func(r *report.Report) float64 { return float64(r.Totals.Planes) }, count},
		{"GROUPS", true, grouped(func(g report.Grouping) float64 { return float64(g.GroupsUsed) }), count},
		{"COPIES", true, grouped(func(g report.Grouping) float64 { return float64(g.Copies) }), count},
		{"DELIVERY TIME", true, func(r *report.Report) float64 {
			return meanOf(r.Groupings, func(g report.Grouping) float64 { return g.DeliveryTime })
		}, milliseconds},
		{"MEAN DELAY", false, func(r *report.Report) float64 { return r.Totals.Delay.Mean }, milliseconds},
		{"RECOVERY DELAY", true, recovered(func(s report.Recovery) float64 { return s.Delay }), milliseconds},
		{"DUPLICATE REQUESTS", true, recovered(func(s report.Recovery) float64 { return s.DuplicateRequests }), ratio},
		{"DUPLICATE REPAIRS", true, recovered(func(s report.Recovery) float64 { return s.DuplicateRepairs }), ratio},
	}
}

// A Table has a row for each run. Its titles are the keys, and then the figures.
type Table struct {
	Keys, Figures []string
	Rows          []Row
}

// A Row has a run's values of the keys, and its figures.
type Row struct {
	Settings []string
	Figures  []Figure
}

// A Figure is in bytes, seconds, a share or a count. Its Text has the unit, and any interval.
type Figure struct {
	stats.Estimate
	Text string
}

// Table leaves out the figures that no run has.
func (c *Comparison) Table() Table {
	t := Table{Keys: c.Keys, Rows: make([]Row, len(c.Runs))}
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
		for i, run := range c.Runs {
			f := Figure{Estimate: col.of(run), Text: col.format(col.of(run).Mean)}
			if f.Interval > 0 {
				f.Text += " ± " + col.format(f.Interval)
			}
			t.Rows[i].Figures = append(t.Rows[i].Figures, f)
		}
	}
	c.addSavings(&t)
	return t
}
