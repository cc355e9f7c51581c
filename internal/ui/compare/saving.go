package compare

import (
	"maps"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/stats"
)

const strategyKey = "filtering.strategy"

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
				c.Runs[i].NetSaving = new(report.ShareSaved(plain.allBytes(), run.allBytes()))
			}
		}
	}
}

// allBytes is a run's data and control together, as a mean if it had several seeds.
func (r Run) allBytes() float64 { return linkBytes.of(r).Mean + controlBytes.of(r).Mean }

// addSavings gives a table its last column, if every run has a saving.
func (c *Comparison) addSavings(t *Table) {
	if slices.ContainsFunc(c.Runs, func(run Run) bool { return run.NetSaving == nil }) {
		return
	}
	t.Figures = append(t.Figures, "NET SAVING")
	for i, run := range c.Runs {
		figure := Figure{Estimate: stats.Estimate{Mean: *run.NetSaving}, Text: report.Percent(*run.NetSaving)}
		t.Rows[i].Figures = append(t.Rows[i].Figures, figure)
	}
}
