package results_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/bench"
	"github.com/activerouter/activerouter/internal/ui/plot"
	"github.com/activerouter/activerouter/internal/ui/results"
	"github.com/activerouter/activerouter/internal/ui/sheet"
)

type router struct {
	Name    string       `json:"name"`
	Rounds  int          `json:"rounds"`
	Kpps    bench.Sample `json:"kpps,omitzero"`
	Skipped string       `json:"skipped,omitempty"`
	Hidden  int          `json:"-"`
}

type sweepCase struct {
	Part    string   `json:"part"`
	Boxes   int      `json:"boxes"`
	Routers []router `json:"routers"`
}

func plotsOf[Result any](result Result) []plot.Plot {
	return results.Plots(results.Tables(reflect.ValueOf(result)))
}

func titlesOf(plots []plot.Plot) string {
	var titles []string
	for _, p := range plots {
		titles = append(titles, p.Title)
	}
	return strings.Join(titles, "; ")
}

func TestEveryPartOfAResultIsInTheCSV(t *testing.T) {
	result := struct {
		Missed map[string]int `json:"missed_by"`
		Notes  []string       `json:"notes"`
		Cases  []sweepCase    `json:"cases"`
		Series []float64      `json:"megabytes"`
	}{
		Missed: map[string]int{"queue": 2, "loss": -1},
		Notes:  []string{"=a", "b,c"},
		Cases: []sweepCase{{"p", 10, []router{
			{Name: "@x", Rounds: 3, Kpps: bench.Sample{Median: 2.5, Least: 1, Most: 1e7}},
			{Name: "y", Skipped: "needs root"},
		}}},
		Series: []float64{7},
	}
	const want = `table,missed_by_loss,missed_by_queue,notes,part,boxes,name,rounds,kpps_median,kpps_least,kpps_most,` +
		`skipped,step,megabytes
summary,-1,2,"'=a; b,c",,,,,,,,,,
routers,,,,p,10,'@x,3,2.5,1,10000000,,,
routers,,,,p,10,y,0,,,,needs root,,
megabytes,,,,,,,,,,,,1,7
`
	if got := string(sheet.Benchmark(results.Tables(reflect.ValueOf(result)))); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestASweepHasALineForEachSubjectWithItsRange(t *testing.T) {
	rate := bench.Sample{Median: 5, Least: 4, Most: 8}
	routers := []router{
		{Name: "a", Rounds: 3, Kpps: rate}, {Name: "b", Rounds: 3, Kpps: rate}, {Name: "c", Skipped: "no"},
	}
	plots := plotsOf([]sweepCase{{"p", 10, routers}, {"p", 100, routers}, {"p", 1000, routers}, {"q", 10, routers}})
	if got := titlesOf(plots); got != "Rate against boxes (part=p); Rate against name (part=q)" {
		t.Fatal(got)
	}
	p := plots[0]
	if len(p.Lines) != 2 || p.Lines[1].Name != "b" || p.Y.Unit != plot.PacketsPerSecond || !p.X.Logarithmic {
		t.Fatalf("%+v", p)
	}
	if got := p.Lines[1].Points[2]; got != (plot.Point{X: 1000, Y: 5000, Below: 1000, Above: 3000}) {
		t.Errorf("%+v", got)
	}
	if got := plots[1].X.Categories; !slices.Equal(got, []string{"a", "b"}) {
		t.Error(got)
	}
}

func TestTheBenchmarksSweepsAreFound(t *testing.T) {
	var memory []bench.StateRow
	var ddm bench.DDMResult
	var simplify bench.SimplifyResult
	for i := 1; i <= 3; i++ {
		memory = append(memory,
			bench.StateRow{Figure: 2, Groups: 50 * i, Techniques: "all"},
			bench.StateRow{Figure: 3, CrossLinks: 25 * i, Techniques: "all"},
			bench.StateRow{Figure: 4, Receivers: 64 * i, Techniques: "some"},
			bench.StateRow{Figure: 4, Receivers: 64 * i, Techniques: "all"})
		ddm.Loops = append(ddm.Loops, bench.LoopRow{Federates: i})
		for _, trace := range []string{"a", "b"} {
			simplify.Traffic = append(simplify.Traffic, bench.TrafficRow{Trace: trace, Budget: i, ByVolume: 9 - i})
		}
	}
	got := titlesOf(slices.Concat(plotsOf(memory), plotsOf(ddm), plotsOf(simplify)))
	for _, want := range []string{
		"Multicast memory against groups (figure=2)", "Process memory against cross links (figure=3)",
		"Unicast memory against receivers (figure=4)", "Grouping time against federates (loops)",
		"Unneeded by volume against budget (traffic)",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not among %s", want, got)
		}
	}
}

func TestASeriesIsPlottedByStepAndALoneRowIsNot(t *testing.T) {
	type soak struct {
		Mode      string    `json:"mode"`
		Changes   int       `json:"changes"`
		Megabytes []float64 `json:"megabytes"`
	}
	plots := plotsOf([]soak{{"ebpf", 9, []float64{1, 2, 3}}})
	if len(plots) != 1 || fmt.Sprint(plots[0].Lines[0].Points[2]) != fmt.Sprint(plot.Point{X: 3, Y: 3e6}) {
		t.Errorf("%+v", plots)
	}
}
