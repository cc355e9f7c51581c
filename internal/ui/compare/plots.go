package compare

import (
	"fmt"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/ui/plot"
)

const budgetKey = "filtering.budget"

// A sweep is the key that runs along the x axis.
type sweep struct {
	key  string
	axis plot.Axis
	// places has each value's place on the axis.
	places map[string]float64
}

// HasSweep reports whether some key has several values, so that there will be plots.
func (c *Comparison) HasSweep() bool {
	return slices.ContainsFunc(c.variations, func(v variation) bool { return len(v.values) > 1 })
}

// Plots has one for each figure against the swept key, with a line for each combination of the other keys.
func (c *Comparison) Plots() (plots []plot.Plot) {
	if !c.HasSweep() {
		return nil
	}
	swept := c.chooseSweep()
	table := c.Table()
	for column, title := range table.Figures {
		p := plot.Plot{
			Title: plot.Sentence(title) + " against " + swept.key,
			X:     swept.axis,
			Y:     plot.Axis{Title: plot.Sentence(title), Unit: table.units[column]},
			Notes: c.notes(swept),
		}
		for i, run := range c.Runs {
			if !run.partial {
				p.Add(c.lineName(run, swept.key), swept.pointOf(run, table.Rows[i].Figures[column]))
			}
		}
		plots = append(plots, p)
	}
	return plots
}

// chooseSweep takes the first key with a range, or else the first with numbers, or else the first with several values.
func (c *Comparison) chooseSweep() sweep {
	several := slices.DeleteFunc(slices.Clone(c.variations), func(v variation) bool { return len(v.values) < 2 })
	for _, needsRange := range []bool{true, false} {
		for _, v := range several {
			swept, isNumeric := numericSweep(v)
			if isNumeric && (v.isRange || !needsRange) {
				return swept
			}
		}
	}
	v := several[0]
	swept := sweep{key: v.key, axis: plot.Axis{Title: v.key, Categories: v.values}, places: map[string]float64{}}
	for i, value := range v.values {
		swept.places[value] = float64(i)
	}
	return swept
}

// numericSweep needs every value to be a number, and their units to be of one thing.
func numericSweep(v variation) (_ sweep, isNumeric bool) {
	swept := sweep{key: v.key, axis: plot.Axis{Title: v.key}, places: map[string]float64{}}
	var places []float64
	for _, value := range v.values {
		q, ok := parseQuantity(value)
		if !ok {
			return sweep{}, false
		}
		if q.unit != "" {
			base := multipleOf(q.unit).base
			if swept.axis.Unit != "" && swept.axis.Unit != base {
				return sweep{}, false
			}
			swept.axis.Unit = base
		}
		place, _ := q.inBaseUnit().Float64()
		swept.places[value] = place
		places = append(places, place)
	}
	swept.axis.Logarithmic = plot.SuitsLogarithm(places)
	return swept, true
}

func (s sweep) pointOf(run Run, figure Figure) plot.Point {
	return plot.Point{
		X:     s.places[run.Settings[s.key]],
		Y:     figure.Mean,
		Below: figure.Interval,
		Above: figure.Interval,
		Apart: s.isUnlimited(run),
	}
}

// isUnlimited is true of a budget of 0, which is no limit, and so is not the neighbour of 1.
func (s sweep) isUnlimited(run Run) bool { return s.key == budgetKey && run.Settings[s.key] == "0" }

func (c *Comparison) lineName(run Run, sweptKey string) string {
	var settings []string
	for _, v := range c.variations {
		if v.key != sweptKey && len(v.values) > 1 {
			settings = append(settings, v.key+"="+run.Settings[v.key])
		}
	}
	return strings.Join(settings, ", ")
}

func (c *Comparison) notes(swept sweep) (notes []string) {
	if c.Seeds > 1 {
		notes = append(notes, fmt.Sprintf("Means of %d seeds, with 95%% confidence intervals.", c.Seeds))
	}
	if slices.ContainsFunc(c.Runs, swept.isUnlimited) {
		notes = append(notes, "A budget of 0 is no limit.")
	}
	if c.Runs[len(c.Runs)-1].partial {
		notes = append(notes, "The comparison was interrupted. Only whole runs are drawn.")
	}
	return notes
}
