package page

import (
	"fmt"
	"math"
	"math/bits"
	"reflect"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/run/ledger"
	"github.com/activerouter/activerouter/internal/run/play"
	"github.com/activerouter/activerouter/internal/run/report"
)

const small = `
topology:
  routers: [r1, r2]
  hosts: [source, left, right]
  links: [{ends: [source, r1]}, {ends: [r1, r2]}, {each: [left, right], to: r2}]
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: f32}, {name: y, offset: 4, type: f32}]}]
senders: [{host: source, space: s, generate: {entities: 500, duration: 2s}}]
receivers:
  - {host: left, space: s, filter: "near(x, y, 20, 30, 15)"}
  - {host: right, space: s, filter: "x > 60 && x < 90 && y > 50 && y < 80", priority: 1}
`

const large = `
routing: session
topology: {generate: {kind: transit_stub, domains: 20}, attach: {hosts: [source, h1..h7999]}}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: f32}, {name: y, offset: 4, type: f32}]}]
senders: [{host: source, space: s, generate: {entities: 500, duration: 2s}}]
receivers: [{host: h1..h7999, space: s, random: {x: [0, 100], y: [0, 100]}, filter: "near(x, y, $x, $y, 3)"}]
`

func playDetailed(tb testing.TB, text string, o play.Options, settings ...string) (*play.Scenario, play.Outcome) {
	tb.Helper()
	s, err := play.Parse("test.yaml", []byte(text), settings...)
	if o.Detailed = true; err != nil {
		tb.Fatal(err)
	}
	outcome, err := play.Run(tb.Context(), s, o)
	if err != nil {
		tb.Fatal(err)
	}
	return s, outcome
}

func add(tb testing.TB, p *Page, text string, settings ...string) play.Outcome {
	tb.Helper()
	s, outcome := playDetailed(tb, text, play.Options{}, settings...)
	p.Add(tb.Context(), s, play.Options{Logger: testenv.Logger(tb)}, outcome, settings)
	return outcome
}

func marked(marks []byte) (count uint64) {
	for _, b := range marks {
		count += uint64(bits.OnesCount8(b))
	}
	return count
}

// The sample holds all the traffic here, so each link must have carried just what its drawn filter admits.
func TestDrawnFiltersAdmitWhatLinksCarried(t *testing.T) {
	for _, mode := range []report.Mode{report.Emu, report.Userspace, report.EBPF} {
		t.Run(string(mode), func(t *testing.T) {
			if mode != report.Emu {
				testenv.NeedRoot(t)
			}
			s, outcome := playDetailed(t, small, play.Options{Mode: mode}, "filtering.budget=1", "senders.0.generate.duration=1s")
			d, wanted := draw(s.Scenario, outcome, nil, mostViews), outcome.Report.Totals.Wanted
			for _, l := range d.Links {
				if l.Packets > 0 && marked(l.Views[0].Simplified.Admits) != l.Packets {
					t.Errorf("%d to %d carried %d, and its filter admits %d", l.From, l.To, l.Packets, marked(l.Views[0].Simplified.Admits))
				}
			}
			if trunk := d.Links[2]; marked(trunk.Views[0].Exact.Admits) != uint64(wanted) || trunk.Packets <= uint64(wanted) {
				t.Errorf("%+v", trunk)
			}
			var carried uint64
			for _, m := range outcome.Detail.Buckets {
				carried += m.Bytes
			}
			if carried != outcome.Report.Totals.LinkBytes {
				t.Errorf("the chart has %d bytes, of %d", carried, outcome.Report.Totals.LinkBytes)
			}
		})
	}
}

func TestExactFiltersAdmitWhatLinksCarriedFromManySenders(t *testing.T) {
	for seed := range 5 {
		s, outcome := playDetailed(t, large, play.Options{}, fmt.Sprint("seed=", seed), "topology={generate: {kind: waxman, routers: 30}, attach: {hosts: h1..h60}}",
			"senders.0={host: h1..h9, space: s, generate: {entities: 50, duration: 2s}}", "receivers.0.host=h5..h60", "receivers.0.filter=near(x, y, $x, $y, 15)")
		d := draw(s.Scenario, outcome, nil, mostViews)
		for _, l := range d.Links {
			if d.Nodes[l.From].Kind == "router" && l.Packets+uint64(len(l.Views)) > 0 && marked(l.Views[0].Exact.Admits) != l.Packets {
				t.Errorf("%d to %d carried %d, and its filter admits %d", l.From, l.To, l.Packets, marked(l.Views[0].Exact.Admits))
			}
		}
	}
}

func TestChartsAddUpToTheReportAtEveryLevel(t *testing.T) {
	for _, settings := range [][]string{{"routing=session"}, {"routing=dense", "topology.links.1.rate=10kbit", "topology.links.1.queue=5"}, {"routing=centralized", "topology.links.1.rate=10kbit", "topology.links.1.queue=5"}} {
		_, one := playDetailed(t, small, play.Options{}, settings...)
		_, two := playDetailed(t, small, play.Options{Workers: 2}, settings...)
		var sum ledger.Bucket
		for _, m := range one.Detail.Buckets {
			sum.Bytes, sum.Shed = sum.Bytes+m.Bytes, sum.Shed+m.Shed
		}
		if shed := one.Report.Routers[0].Drops.Shed; sum.Bytes != one.Report.Totals.LinkBytes || sum.Shed != shed || (shed > 0) != (len(settings) > 1) || !reflect.DeepEqual(one, two) {
			t.Errorf("%v: %+v against %+v", settings, sum, one.Report.Totals)
		}
	}
}

func TestShapesLieOverTheTrafficThatTheyAdmit(t *testing.T) {
	const dis = `
topology: {routers: [r1, r2], hosts: [source, a, b], links: [{ends: [source, r1]}, {ends: [r1, r2]}, {each: [a, b], to: r2}]}
spaces: [{name: s, group: "239.1.1.1:4000", layout: dis}]
senders: [{host: source, space: s, generate: {entities: 1000, duration: 1s, around: {lat: -60, lon: 180}}}]
receivers: [{host: a, space: s, filter: "within(-60.1, 179.8, 15000)"}, {host: b, space: s, filter: "within(-59.9, -179.7, 9000)"}]`
	overGround := strings.NewReplacer("within", "over", "layout: dis", "layout: dis, pdus: all").Replace(dis)
	inDegrees := strings.NewReplacer(
		"within(-60.1, 179.8, 15000)", "lat > -60.2 and lat < -60 and lon > -179.8 and lon < -179.5",
		"within(-59.9, -179.7, 9000)", "lat > -59.9 and lat < -59.8 and lon > -179.9 and lon < -179.6").Replace(dis)
	for _, text := range []string{small, dis, overGround, inDegrees} {
		s, outcome := playDetailed(t, text, play.Options{}, "filtering.budget=1")
		d := draw(s.Scenario, outcome, nil, mostViews)
		plot, v := d.Spaces[0], d.Links[2].Views[0]
		for _, filter := range []selection{v.Exact, *v.Simplified} {
			wrong := uint64(0)
			for i := range len(plot.Points) / 2 {
				inside := false
				for _, number := range filter.Shapes {
					inside = inside || plot.Shapes[number].holds(float64(plot.Points[2*i]), float64(plot.Points[2*i+1]))
				}
				if inside != (filter.Admits[i/8]>>(i%8)&1 == 1) {
					wrong++
				}
			}
			if 20*wrong >= marked(filter.Admits) {
				t.Errorf("%d points are on the wrong side of %+v, which admits %d", wrong, plot.Shapes, marked(filter.Admits))
			}
		}
	}
}

func TestOnlyPDUsWithAPositionAreOnTheMap(t *testing.T) {
	const recording = `
topology: {routers: r, hosts: [source, a], links: [{each: [source, a], to: r}]}
spaces: [{name: s, group: "239.1.1.1:4000", layout: dis, pdus: all}]
senders: [{host: source, space: s, capture: {file: %q}}]
receivers: [{host: a, space: s, filter: "over(21, -158, 500km) and moving()"}]`
	// The log has 97 Entity States, of two entities on Oahu, among other PDUs.
	log := testenv.Data(t, "dis/Entity90DegreesTurnPlainText.dislog")
	s, outcome := playDetailed(t, fmt.Sprintf(recording, log), play.Options{})
	plot := draw(s.Scenario, outcome, nil, mostViews).Spaces[0]
	longitudes := plot.Axes[0]
	if len(plot.Points) != 2*97 || longitudes.From < -159 || longitudes.To > -157 {
		t.Errorf("%d points in %+v", len(plot.Points)/2, plot.Axes)
	}
}

func (s shape) holds(x, y float64) bool {
	at := func(i int) float64 { return float64(s.Outline[i%len(s.Outline)]) }
	if s.Round {
		return math.Hypot((2*x-at(0)-at(2))/(at(2)-at(0)), (2*y-at(1)-at(3))/(at(3)-at(1))) <= 1
	}
	for i := 0; i < len(s.Outline); i += 2 {
		if (at(i+2)-at(i))*(y-at(i+1)) < (at(i+3)-at(i+1))*(x-at(i)) {
			return false
		}
	}
	return len(s.Outline) > 0
}

func TestNodesStandOnTheirCoordinates(t *testing.T) {
	s, outcome := playDetailed(t, "topology: {attach: {hosts: h1..h9}}", play.Options{}, "topology.file="+testenv.Data(t, "topology/Geant2012.gml"))
	at, taken := map[string]node{}, map[[2]float32]bool{}
	for _, n := range draw(s.Scenario, outcome, nil, mostViews).Nodes {
		at[n.Name], taken[[2]float32{n.X, n.Y}] = n, true
	}
	if !(at["PT"].X < at["FR"].X && at["FR"].X < at["TR"].X && at["GR"].Y < at["DE"].Y && at["DE"].Y < at["IS"].Y) || len(taken) != 49 {
		t.Errorf("%d places: %+v", len(taken), at)
	}
}
