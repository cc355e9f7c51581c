package testbed_test

import (
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/testbed"
)

// everyFieldAsYAML is the file that equals everyField.
const everyFieldAsYAML = `
name: "every \"field\": é\\"
seed: 7
duration: 4s
topology:
  file: ../api/v1/routers.gml
  routers: [edge]
  plain_routers: [plain]
  hosts: [radar, ships, tower, logger, h1..h2]
  links:
    - {ends: [edge, west], delay: 2ms, jitter: 1500us, rate: 100kbit, queue: 5, loss: 0.02}
    - {ends: [plain, east], mtu: 1420}
    - {ends: [radar, edge]}
    - {ends: [ships, edge]}
    - {ends: [east, tower, logger], name: office}
    - {ends: [plain, h1..h2]}
spaces:
  - {name: air, group: "239.1.2.3:3000", layout: dis, pdus: all, fragments: filter}
  - name: plane
    group: 239.1.1.1:4000
    fields:
      - {name: x, offset: 0, type: u32}
      - {name: y0, offset: 4, type: f64, endian: little}
      - {name: y1, offset: 12, type: f64, endian: little}
    extents: [{name: y, low: y0, high: y1}]
senders:
  - host: radar
    space: air
    start: 1200ms
    region: kind == 1
    trace: {file: testdata/tracks.csv, speedup: 2, columns: {id: Flug}}
  - host: ships
    space: air
    generate: {entities: 20, rate: 4, duration: 2s, speed: 900, around: {lat: 47.4, lon: 8.5, alt: 300, reach: 20000}}
  - {host: logger, space: plane, capture: {file: ../api/v1/points.pcap, speedup: 3, port: 4000}}
  - {host: ships, space: plane, generate: {entities: 10, ranges: {x: [0, 100], y: [-5, 5]}}}
receivers:
  - {host: tower, space: air, filter: "within(47.4, 8.5, 9000) ||\n one_in(9)", priority: 3}
  - {host: h1, space: plane, filter: "!(x > 40) && one_in(2)"}
  - {host: h2, space: air}
  - {host: radar, space: air, follow: local, filter: "within($lat, $lon, 9km)"}
filtering: {strategy: cooperative, budget: 1, cost: traffic}
events:
  - {at: 0s, join: {host: tower, space: plane, filter: "y > 1"}}
  - {at: 2s, change: {host: tower, space: air, filter: "within(47.5, 8.5, 9000)"}}
  - {at: 2.5s, leave: {host: h2, space: air}}
  - {at: 2.8s, link_down: [plain, east]}
  - {at: 3.1s, link_up: [plain, east]}
  - {at: 3.5s, restart: east}
  - {at: 3.7s, link: {ends: [plain, east], reset: true, delay: 9ms, jitter: 1ms, rate: 1Mbit, loss: 10%, mtu: 900}}
`

// everyField returns a Spec that uses every field of every type in it.
func everyField(t *testing.T) testbed.Spec {
	t.Helper()
	plane, err := filter.NewSpace(
		filter.Point(filter.Field{Name: "x", Type: filter.U32}),
		filter.Extent("y",
			filter.Field{Name: "y0", Offset: 4, Type: filter.F64, LittleEndian: true},
			filter.Field{Name: "y1", Offset: 12, Type: filter.F64, LittleEndian: true}),
	)
	if err != nil {
		t.Fatal(err)
	}
	const ms = time.Millisecond
	return testbed.Spec{
		Name:     `every "field": é\`,
		Seed:     7,
		Duration: 4 * time.Second,
		Topology: testbed.TopologySpec{
			File:         "../api/v1/routers.gml",
			Routers:      []string{"edge"},
			PlainRouters: []string{"plain"},
			Hosts:        []string{"radar", "ships", "tower", "logger", "h1..h2"},
			Links: []testbed.LinkSpec{
				{Ends: []string{"edge", "west"}, Delay: 2 * ms, Jitter: 3 * ms / 2, Rate: 1e5, Queue: 5, Loss: 0.02},
				{Ends: []string{"plain", "east"}, MTU: 1420},
				{Ends: []string{"radar", "edge"}},
				{Ends: []string{"ships", "edge"}},
				{Ends: []string{"east", "tower", "logger"}, Name: "office"},
				{Ends: []string{"plain", "h1..h2"}},
			},
		},
		Spaces: []testbed.SpaceSpec{
			{
				Name: "air", Group: netip.MustParseAddrPort("239.1.2.3:3000"), Layout: filter.DIS(),
				PDUs: "all", Fragments: "filter",
			},
			{Name: "plane", Group: netip.MustParseAddrPort("239.1.1.1:4000"), Layout: plane},
		},
		Senders: []testbed.SenderSpec{
			{Host: "radar", Space: "air", Start: 1200 * ms, Region: "kind == 1", Trace: &testbed.TraceSpec{
				File: "testdata/tracks.csv", Speedup: 2, Columns: map[string]string{"id": "Flug"},
			}},
			{Host: "ships", Space: "air", Generate: &testbed.GenerateSpec{
				Entities: 20, Rate: 4, Duration: 2 * time.Second, Speed: 900,
				Around: testbed.AreaSpec{Lat: 47.4, Lon: 8.5, Alt: 300, Reach: 20_000},
			}},
			{Host: "logger", Space: "plane", Capture: &testbed.CaptureSpec{
				File: "../api/v1/points.pcap", Speedup: 3, Port: 4000,
			}},
			{Host: "ships", Space: "plane", Generate: &testbed.GenerateSpec{
				Entities: 10, Ranges: map[string][2]float64{"x": {0, 100}, "y": {-5, 5}},
			}},
		},
		Receivers: []testbed.ReceiverSpec{
			{Host: "tower", Space: "air", Filter: "within(47.4, 8.5, 9000) ||\n one_in(9)", Priority: 3},
			{Host: "h1", Space: "plane", Filter: "!(x > 40) && one_in(2)"},
			{Host: "h2", Space: "air"},
			{Host: "radar", Space: "air", Follow: "local", Filter: "within($lat, $lon, 9km)"},
		},
		Filtering: testbed.FilteringSpec{Strategy: "cooperative", Budget: 1, Cost: "traffic"},
		Events: []testbed.EventSpec{
			{Join: &testbed.ReceiverSpec{Host: "tower", Space: "plane", Filter: "y > 1"}},
			{At: 2000 * ms, Change: &testbed.ReceiverSpec{Host: "tower", Space: "air", Filter: "within(47.5, 8.5, 9000)"}},
			{At: 2500 * ms, Leave: &testbed.ReceiverSpec{Host: "h2", Space: "air"}},
			{At: 2800 * ms, LinkDown: []string{"plain", "east"}},
			{At: 3100 * ms, LinkUp: []string{"plain", "east"}},
			{At: 3500 * ms, Restart: []string{"east"}},
			{At: 3700 * ms, Link: &testbed.LinkChangeSpec{
				Ends: []string{"plain", "east"}, Reset: true, Delay: 9 * ms, Jitter: ms, Rate: 1e6, Loss: 0.1, MTU: 900,
			}},
		},
	}
}

func TestASpecGivesTheReportOfTheEqualFile(t *testing.T) {
	emulate := func(s *testbed.Scenario, err error) *testbed.Report {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		report, err := testbed.Run(t.Context(), s, testbed.Options{})
		if err != nil {
			t.Fatal(err)
		}
		return report
	}
	for _, settings := range [][]string{
		nil,
		{"seed=0", "senders.1.start=0s", "topology.attach={hosts: h3..h6}", "receivers.1.host=h3..h6"},
	} {
		got := emulate(testbed.Build(everyField(t), settings...))
		want := emulate(testbed.Parse("equal.yaml", []byte(everyFieldAsYAML), settings...))
		if !reflect.DeepEqual(got, want) || want.Totals.Delivered == 0 {
			t.Errorf("with %q:\ngot  %+v\nwant %+v", settings, got, want)
		}
	}
}

func TestAnErrorInASpecNamesTheField(t *testing.T) {
	type spec = testbed.Spec
	unnamed, err := filter.NewSpace(filter.Point(filter.Field{Type: filter.U8}))
	if err != nil {
		t.Fatal(err)
	}
	for want, spoil := range map[string]func(s *spec){
		"Spec: topology is missing":                     func(s *spec) { *s = spec{} },
		"Spec.Duration: duration is -1s":                func(s *spec) { s.Duration = -time.Second },
		`Spec.Topology.Links[1].Ends[1]: "est" is not`:  func(s *spec) { s.Topology.Links[1].Ends[1] = "est" },
		"Spec.Topology.Links[1]: a link needs two":      func(s *spec) { s.Topology.Links[1].Ends = nil },
		"Spec.Topology.Links[0].Loss: loss is 2":        func(s *spec) { s.Topology.Links[0].Loss = 2 },
		"Spec.Spaces[1].Group: group is missing":        func(s *spec) { s.Spaces[1].Group = netip.AddrPort{} },
		"Spec.Spaces[0].Layout: layout is missing":      func(s *spec) { s.Spaces[0].Layout = nil },
		`Spec.Spaces[1].Layout: the name ""`:            func(s *spec) { s.Spaces[1].Layout = unnamed },
		"Spec.Senders[2]: an item of senders needs":     func(s *spec) { s.Senders[2].Capture = nil },
		"Spec.Senders[1].Host: host is missing":         func(s *spec) { s.Senders[1].Host = "" },
		`Spec.Senders[3].Generate.Ranges["z"]: unknown`: func(s *spec) { s.Senders[3].Generate.Ranges["z"] = [2]float64{} },
		"Spec.Receivers[1].Filter: in the filter, col":  func(s *spec) { s.Receivers[1].Filter = "z > 1" },
		"Spec.Receivers[0].Filter: on line 2 of the":    func(s *spec) { s.Receivers[0].Filter = "true ||\nq > 1" },
		"Spec.Filtering.Strategy: strategy cannot be":   func(s *spec) { s.Filtering.Strategy = "merged" },
		"Spec.Events[2].Leave.Filter: unknown key":      func(s *spec) { s.Events[2].Leave.Filter = "true" },
		`Spec.Events[5].Restart[0]: "north" is not`:     func(s *spec) { s.Events[5].Restart[0] = "north" },
	} {
		s := everyField(t)
		spoil(&s)
		if _, err := testbed.Build(s); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestAnErrorOutsideASpecSaysWhereItIs(t *testing.T) {
	trace := filepath.Join(t.TempDir(), "points.csv")
	if err := os.WriteFile(trace, []byte("time,x,y0,y1\n0,1,2,3\n1,many,2,3\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for setting, want := range map[string]string{
		"routing=quick": "in a setting: routing cannot be",
		"senders.3={host: ships, space: plane, trace: {file: '" + trace + "'}}": trace + ":3: ",
	} {
		if _, err := testbed.Build(everyField(t), setting); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}

	s := everyField(t)
	s.Topology.File = "absent.gml"
	_, err := testbed.Build(s)
	if err == nil || !strings.HasSuffix(err.Error(), "(a path is relative to the working directory)") {
		t.Error(err)
	}
}
