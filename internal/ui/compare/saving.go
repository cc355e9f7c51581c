package compare

import (
	"maps"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/plot"
	"github.com/activerouter/activerouter/internal/ui/stats"
)

const (
	strategyKey = "filtering.strategy"
	savingTitle = "NET SAVING"
)

// findSavings holds each run to the one that differs from it only in having no filters.
func (c *Comparison) findSavings() {
	for _, plain := range c.Runs {
		if !strings.EqualFold(plain.Settings[strategyKey], "none") {
			continue
		}
		settings := maps.Clone(plain.Settings)
		for i, run := range c.Runs {
			settings[strategyKey] = run.Settings[strategyKey]
			if maps.Equal(settings, run.Settings) {
				c.Runs[i].holdTo(plain)
			}
		}
	}
}

// holdTo finds the saving of the means, and that of each seed against the same seed with no filters.
func (r *Run) holdTo(plain Run) {
	r.NetSaving = new(report.ShareSaved(plain.allBytes(), r.allBytes()))
	var without, with []float64
	for i, s := range r.samples {
		without = append(without, plain.samples[i].allBytes())
		with = append(with, s.allBytes())
		s.figures[KeyOf(savingTitle)] = report.ShareSaved(without[i], with[i])
	}
	r.savingInterval = stats.Ratio(with, without).Interval
}

func (s sample) allBytes() float64 { return s.figures[linkBytes.key()] + s.figures[controlBytes.key()] }

// allBytes is a run's data and control together, as a mean if it had several seeds.
func (r Run) allBytes() float64 { return linkBytes.of(r).Mean + controlBytes.of(r).Mean }

// addSavings gives a table its last column, if every run has a saving.
func (c *Comparison) addSavings(t *Table) {
	if slices.ContainsFunc(c.Runs, func(run Run) bool { return run.NetSaving == nil }) {
		return
	}
	t.Figures = append(t.Figures, savingTitle)
	t.units = append(t.units, plot.Share)
	for i, run := range c.Runs {
		figure := newFigure(stats.Estimate{Mean: *run.NetSaving, Interval: run.savingInterval}, report.Percent)
		t.Rows[i].Figures = append(t.Rows[i].Figures, figure)
	}
}
