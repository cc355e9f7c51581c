// Package compare plays a scenario under several settings, and sets the figures side by side.
package compare

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/stats"
)

const mostRuns = 1000

// A Comparison is what "activerouter compare --json" prints.
type Comparison struct {
	Version int `json:"version"`
	// Keys are those varied, in the order given.
	Keys  []string `json:"keys"`
	Seeds int      `json:"seeds"`
	Runs  []Run    `json:"runs"`
}

// A Run is one combination.
type Run struct {
	Settings map[string]string `json:"settings"`
	// Report is that of the first seed. With several, Means has each figure over them all.
	Report *report.Report            `json:"report"`
	Means  map[string]stats.Estimate `json:"means,omitempty"`
	// NetSaving is the share of data and control together that filters saved. It needs a run with none to go by.
	NetSaving *float64 `json:"net_saving,omitempty"`
}

// Settings are a run's, each as KEY=VALUE.
func (c *Comparison) Settings(run int) (settings []string) {
	for _, key := range c.Keys {
		settings = append(settings, key+"="+c.Runs[run].Settings[key])
	}
	return settings
}

// Play gets each report from one, which is told whether it is a run's first seed. It stops after a partial report.
func (c *Comparison) Play(one func(run int, settings []string, first bool) (*report.Report, error)) error {
	for number := range c.Runs {
		run, figures, partial := &c.Runs[number], map[string][]float64{}, false
		for i := 0; i < c.Seeds && !partial; i++ {
			settings := c.Settings(number)
			if i > 0 {
				settings = append(settings, fmt.Sprint("seed=", run.Report.Seed+uint64(i)))
			}
			r, err := one(number, settings, i == 0)
			if err != nil {
				return err
			}
			run.Report, partial = cmp.Or(run.Report, r), r.Partial
			for _, col := range columns(r) {
				figures[col.key()] = append(figures[col.key()], col.value(r))
			}
		}
		if c.Seeds > 1 {
			run.Means = map[string]stats.Estimate{}
			for key, values := range figures {
				run.Means[key] = stats.Mean(values)
			}
		}
		if partial {
			c.Runs = c.Runs[:number+1]
			return nil
		}
	}
	c.findSavings()
	return nil
}

// New lists every combination of some KEY=A,B,...
func New(varied []string, seeds int) (*Comparison, error) {
	if seeds < 1 || seeds > mostRuns {
		return nil, input.Errorf("", 0, "--seeds must be from 1 to %d", mostRuns)
	}
	c := &Comparison{Version: 1, Seeds: seeds, Runs: []Run{{Settings: map[string]string{}}}}
	for _, vary := range varied {
		key, list, _ := strings.Cut(vary, "=")
		values := splitValues(list)
		switch {
		case key == "" || slices.Contains(values, ""):
			return nil, input.Errorf("", 0, "--vary %.80q is not KEY=A,B,..., such as filtering.budget=0,4,64", vary)
		case slices.Contains(c.Keys, key):
			return nil, input.Errorf("", 0, "%.80s is varied twice; list all its values in one --vary", key)
		case len(c.Runs)*len(values) > mostRuns:
			return nil, input.Errorf("", 0,
				"the combinations are over the limit of %d runs; give fewer keys or values to --vary", mostRuns)
		}
		var runs []Run
		for _, run := range c.Runs {
			for _, value := range values {
				runs = append(runs, Run{Settings: maps.Clone(run.Settings)})
				runs[len(runs)-1].Settings[key] = value
			}
		}
		c.Keys, c.Runs = append(c.Keys, key), runs
	}
	return c, nil
}

// splitValues leaves alone the commas inside brackets, as in within(47, 8, 5000).
func splitValues(list string) (values []string) {
	depth, start := 0, 0
	for i, c := range list + "," {
		switch {
		case strings.ContainsRune("([{", c):
			depth++
		case strings.ContainsRune(")]}", c):
			depth--
		case c == ',' && (depth <= 0 || i == len(list)):
			values, start = append(values, strings.TrimSpace(list[start:i])), i+1
		}
	}
	return values
}
