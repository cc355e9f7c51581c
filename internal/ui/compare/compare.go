// Package compare plays a scenario under several settings, and sets the figures side by side.
//
// New, in vary.go, lists the runs, and Play plays them. Table and Plots give the results.
package compare

import (
	"cmp"
	"fmt"

	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/stats"
)

// A Comparison is what "activerouter compare --json" prints.
type Comparison struct {
	Version int `json:"version"`
	// Keys are those varied, in the order given.
	Keys  []string `json:"keys"`
	Seeds int      `json:"seeds"`
	Runs  []Run    `json:"runs"`

	// variations has the values of each key.
	variations []variation
}

// A Run is one combination.
type Run struct {
	Settings map[string]string `json:"settings"`
	// Report is that of the first seed. With several, Means has each figure over them all.
	Report *report.Report            `json:"report"`
	Means  map[string]stats.Estimate `json:"means,omitempty"`
	// NetSaving is the share of data and control together that filters saved. It needs a run with none to go by.
	NetSaving *float64 `json:"net_saving,omitempty"`

	// savingInterval is half the width of NetSaving's 95% interval.
	savingInterval float64
	samples        []sample
	// partial says that the last of the samples was interrupted.
	partial bool
}

// A sample has the figures of one seed, by their keys.
type sample struct {
	seed    uint64
	figures map[string]float64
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
		run := &c.Runs[number]
		for i := 0; i < c.Seeds && !run.partial; i++ {
			settings := c.Settings(number)
			if i > 0 {
				settings = append(settings, fmt.Sprint("seed=", run.Report.Seed+uint64(i)))
			}
			r, err := one(number, settings, i == 0)
			if err != nil {
				return err
			}
			run.addSample(r)
		}
		if c.Seeds > 1 {
			run.findMeans()
		}
		if run.partial {
			c.Runs = c.Runs[:number+1]
			return nil
		}
	}
	c.findSavings()
	return nil
}

func (r *Run) addSample(played *report.Report) {
	figures := map[string]float64{}
	for _, col := range columns(played) {
		figures[col.key()] = col.value(played)
	}
	r.samples = append(r.samples, sample{played.Seed, figures})
	r.Report = cmp.Or(r.Report, played)
	r.partial = played.Partial
}

func (r *Run) findMeans() {
	byKey := map[string][]float64{}
	for _, s := range r.samples {
		for key, value := range s.figures {
			byKey[key] = append(byKey[key], value)
		}
	}
	r.Means = map[string]stats.Estimate{}
	for key, values := range byKey {
		r.Means[key] = stats.Mean(values)
	}
}
