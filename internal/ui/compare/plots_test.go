package compare

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/plot"
)

// played gives the seeds of run n the link bytes 100n + 10, 20 and 30. It is interrupted at the given play, from 1.
func played(t *testing.T, interruptAt int, varied ...string) *Comparison {
	t.Helper()
	const seeds = 3
	c, err := New(varied, seeds, namesTakeRanges)
	if err != nil {
		t.Fatal(err)
	}
	plays := 0
	err = c.Play(func(run int, _ []string, _ bool) (*report.Report, error) {
		r := &report.Report{Seed: uint64(1 + plays%seeds)}
		plays++
		r.Totals.LinkBytes = uint64(100*run) + 10*r.Seed
		r.Partial = plays == interruptAt
		return r, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func plotOf(c *Comparison, measure string) plot.Plot {
	plots := c.Plots()
	return plots[slices.IndexFunc(plots, func(p plot.Plot) bool { return p.Y.Title == measure })]
}

func TestEachMeasureIsPlottedWithALineForEachOtherValue(t *testing.T) {
	c := played(t, 0, "filtering.strategy=none,merge", "rate=1,2", "delay=500us..1ms:500us", "fixed=a")
	p := plotOf(c, "Link bytes")
	if len(c.Plots()) != len(c.Table().Figures) {
		t.Errorf("%d plots", len(c.Plots()))
	}
	if p.X.Title != "delay" || p.X.Unit != plot.Seconds || len(p.Lines) != 4 {
		t.Fatalf("%+v", p)
	}
	// Student's t for two degrees of freedom is 4.303, and the standard deviation is 10.
	interval := 4.303 * 10 / math.Sqrt(3)
	last := p.Lines[3]
	point := last.Points[1]
	if last.Name != "filtering.strategy=merge, rate=2" || point.X != 0.001 || point.Y != 720 {
		t.Errorf("%+v", last)
	}
	if math.Abs(point.Above-interval) > 1e-9 || point.Below != point.Above {
		t.Errorf("%+v, want an interval of %v", point, interval)
	}
}

func TestASavingHasAnIntervalAndAValueForEachSeed(t *testing.T) {
	row := played(t, 0, "filtering.strategy=merge,none").Table().Rows[0]
	// The ratio of the means is 20/120. The residuals are 10 - 110/6, 0 and 30 - 130/6, each over 120.
	interval := 4.303 * (25.0 / 3 / 120) / math.Sqrt(3)
	last := len(row.Figures) - 1
	if saving := row.Figures[last]; math.Abs(saving.Mean-5.0/6) > 1e-9 || math.Abs(saving.Interval-interval) > 1e-9 {
		t.Errorf("%+v, want an interval of %v", saving, interval)
	}
	if third := row.Seeds[2]; third.Seed != 3 || math.Abs(third.Figures[last]-100.0/130) > 1e-9 {
		t.Errorf("%+v", third)
	}
}

func TestTheAxisSuitsTheValues(t *testing.T) {
	if x := plotOf(played(t, 0, "k=a,5"), "Wanted").X; !slices.Equal(x.Categories, []string{"a", "5"}) {
		t.Errorf("%+v", x)
	}
	if x := plotOf(played(t, 0, "k=10,100,1000"), "Wanted").X; !x.Logarithmic {
		t.Errorf("%+v", x)
	}
	if x := plotOf(played(t, 0, "k=1..200"), "Wanted").X; x.Logarithmic {
		t.Errorf("%+v", x)
	}
	points := plotOf(played(t, 0, "filtering.budget=0..1"), "Wanted").Lines[0].Points
	if !points[0].Apart || points[1].Apart {
		t.Errorf("no limit is joined to the limits: %+v", points)
	}
}

func TestAnInterruptedRunIsNotPlotted(t *testing.T) {
	c := played(t, 5, "k=1..4")
	p := plotOf(c, "Link bytes")
	wholeSeeds := len(c.Table().Rows[1].Seeds)
	if len(p.Lines[0].Points) != 1 || !strings.Contains(p.Notes[1], "interrupted") || wholeSeeds != 1 {
		t.Errorf("%+v", p)
	}
}
