package topo

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/harness/testenv"
)

func TestRealFilesHaveTheirPublishedCounts(t *testing.T) {
	for name, want := range map[string][3]int{
		"Abilene.gml": {11, 14, 1}, "Abilene.graphml": {11, 14, 1}, "Arpanet19728.gml": {29, 32, 1}, "Geant2012.gml": {40, 61, 1}, "Ntt.graphml": {47, 216, 16},
		"Interoute.gml": {110, 156, 1}, "Cogentco.graphml": {197, 245, 1}, "Kdl.gml": {754, 899, 1}, "ts100-0.alt": {100, 187, 1}, "r10-0.alt": {10, 14, 1},
		"brite-bottomup.brite": {100, 200, 1}, "brite-topdown.brite": {1500, 3060, 1}, "inet.txt": {3500, 6146, 1},
		"rocketfuel-1221.latencies.intra": {108, 153, 3}, "rocketfuel-1221.weights.intra": {108, 153, 3}, "clos02.clab.yml": {14, 16, 1},
	} {
		text, _ := input.ReadText(testenv.Data(t, "topology/"+name), MaxBytes)
		g, err := Read("no-extension", text)
		if err != nil || [3]int{len(g.Nodes), len(g.Links), g.Components()} != want {
			t.Errorf("%s: %d nodes, %d links, %v", name, len(g.Nodes), len(g.Links), err)
			continue
		}
		saved := append([]byte("\ufeff"), bytes.ReplaceAll(append(text, "\n\n"...), []byte("\n"), []byte(" \r\n"))...)
		if again, err := Read("no-extension", input.Text(saved)); err != nil || !reflect.DeepEqual(again, g) {
			t.Errorf("%s, as Windows saves it: %v", name, err)
		}
	}
}

func TestDelaysRatesAndNames(t *testing.T) {
	g, err := Read("f", []byte(`graph [ edge [ source 1 target 2 LinkSpeedRaw 1e10 ] edge [ source 2 target 3 ] edge [ source 3 target 3 ] # a comment
		node [ id 1 label "A &amp; B" Latitude 0 Longitude 0 ] node [ id 2 label "C" Latitude 0 Longitude 90 graphics [ id 9 ] ] node [ id 3 label "C" ] ]`))
	// A quarter of the equator is 10,007.5 km.
	if want := []Link{{0, 1, 50038 * time.Microsecond, 1e10}, {1, 2, 0, 0}}; err != nil || !reflect.DeepEqual(g.Links, want) || strings.Join(g.Names(), ",") != "A & B,C#2,C#3" {
		t.Errorf("%+v, %v", g, err)
	}
}

func TestATopologyReadsAlikeHoweverItWasSaved(t *testing.T) {
	for clean, saved := range map[string]string{
		"a b 1.5\nb c 2\n":        "Backbone links\n\nfrom;to;ms\na;b;1,5\n;;\nb;c;2\n",
		"graph [ node [ id 1 ] ]": "Our network, second draft\nGRAPH [\tNode [ ID 1 ] ]",
		`<graphml><node id="b"/><node id="a"/><edge source="a" target="b"/></graphml>`: `<graphml><node id="a"><graph><node id="b"/></graph></node><edge source="a" target="b"/></graphml>`,
	} {
		want, _ := Read("f", []byte(clean))
		if got, err := Read("f", []byte(saved)); err != nil || !reflect.DeepEqual(got.Nodes, want.Nodes) || !reflect.DeepEqual(got.Links, want.Links) {
			t.Errorf("%q: %+v, %v", saved, got, err)
		}
	}
}

var samples = map[string]string{
	"graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]":                     `f:3: the link from "1" to "2"`,
	"graph [\nnode [ id 1 ]\nnode [ id 1 ] ]":                                  "f:3: a node's id",
	"graph [\nnode [ id 1\nLatitude north Longitude 1 ] ]":                     `f:2: the latitude is "north"`,
	"graph [\nnode [ id 1":                                                     "f:2: the file ends inside",
	"graph [" + strings.Repeat("a [", 100):                                     "limit of 64",
	"<graphml>\n<node id='1'></graphml>":                                       "f:2: in node: not valid XML",
	"VERTICES (index name):\n0 a\nEDGES (from to):\n0 0":                       "f:4: this line of the edges",
	"Nodes: ( 1 )\n0 1 1\nEdges: ( 1 )\n0 0 0 1 1 fast":                        "f:4: the bandwidth",
	"2 1\n0 1 1\n1 2 2\n0 1":                                                   "f:4: a line must be",
	"a b 1\nb a 1\nb c":                                                        "f:3: a line must be",
	"<gexf><graph/></gexf>":                                                    "f: is GEXF",
	"topology:\n  nodes: {a: {}}\n  links:\n  - endpoints: ['a:e1', 'b:e1']\n": `f:4: the link from "a" to "b"`,
	`Flights of 2018` + "\ntime,x\n1,2":                                        "f:1: is not a topology",
}

func TestDamagedFilesNameTheirLine(t *testing.T) {
	for text, want := range samples {
		if _, err := Read("f", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q: %v", text, err)
		}
	}
}

func TestGeneratedGraphsAreConnectedAndOfTheRightSize(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for i, c := range []struct {
		*Graph
		nodes, fewest, most int
	}{
		{Tree(random, 6, 5, 1), 1555, 3108, 3108}, {Tree(random, 2, 2, 5), 3, 2, 2}, {TransitStub(random, 1, 4, 3, 8), 100, 99, 150},
		{Waxman(random, 200, 4, 0.1), 200, 400, 430}, {Waxman(random, 2, 9, 0.1), 2, 1, 1}, {Grid(3, 4), 12, 17, 17}, {FatTree(4), 36, 48, 48},
	} {
		if len(c.Nodes) != c.nodes || len(c.Links) < c.fewest || len(c.Links) > c.most || c.Components() != 1 {
			t.Errorf("graph %d has %d nodes, %d links and %d components", i, len(c.Nodes), len(c.Links), c.Components())
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(sndlibSample)
	f.Add("graph [ node [ id 1 lat 1 lon 2 ] node [ id 2 ] edge [ source 1 target 2 dist 3 ] ]")
	for text := range samples {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if g, err := Read("f", []byte(text)); err != nil && !input.Is(err) || err == nil && g.Components() > len(g.Names()) {
			t.Error(err)
		}
	})
}
