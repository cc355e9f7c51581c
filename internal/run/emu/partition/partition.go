// Package partition shares a scenario's nodes among workers, by the BencHMAP method
// of Xu's thesis: measured costs and expected traffic weigh a graph, which METIS cuts.
package partition

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/disjoint"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/run/emu"
)

// MaxWorkers is the most in one run.
const MaxWorkers = 4096

// A Weighting says what the graph's weights come from.
type Weighting string

// The thesis's five.
const (
	Full     Weighting = "full"
	Node     Weighting = "node"
	Link     Weighting = "link"
	Constant Weighting = "constant"
	Random   Weighting = "random"
)

// Weightings lists them, with the default first.
var Weightings = []string{string(Full), string(Node), string(Link), string(Constant), string(Random)}

// Options ask for so many machines, of so many cores.
type Options struct {
	Machines, Cores int
	Weighting       Weighting
	Costs           Costs
}

// A Plan is a split, and what is expected of it.
type Plan struct {
	emu.Split `json:"-"`
	Workers   int    `json:"workers"`
	Method    string `json:"method"`
	// Balance is the largest worker's load over the mean.
	Balance  float64 `json:"balance"`
	CutLinks int     `json:"cut_links"`
	// CutTraffic is the share of packets on links that pass between workers.
	CutTraffic float64 `json:"cut_traffic"`
	// Seconds is the lookahead, and zero if no link is cut.
	Seconds float64 `json:"lookahead"`
	// SpeedUp leaves out the time to load the scenario and to write its report.
	SpeedUp float64  `json:"predicted_speed_up"`
	Notes   []string `json:"notes"`
}

// A survey is a scenario's expected work.
type survey struct {
	*scenario.Scenario
	Options
	// packets go by link, and work, in seconds, by node.
	packets, work []float64
	span          time.Duration
	// clusters go by node. The nodes of one are never parted.
	clusters []int32
	count    int
}

// cuttable leaves a host with its router, since a quick level delivers to it with no event.
// A link whose delay is ever zero would leave the workers no lookahead.
func cuttable(n *network.Network, link int) bool {
	ends := n.Links[link].Interfaces
	isHost := func(end network.Interface) bool { return n.Nodes[end.Node].Role == network.Host }
	return n.LeastDelay(link) > 0 && len(ends) == 2 && !slices.ContainsFunc(ends, isHost)
}

func newSurvey(s *scenario.Scenario, o Options) *survey {
	n, schedule := s.Network, s.Schedule()
	v := &survey{Scenario: s, Options: o, packets: expectedPackets(s), work: make([]float64, len(n.Nodes)), span: cmp.Or(s.Duration, schedule.Last()+time.Second)}
	perHop, idle := o.Costs.Hop, 0.1
	if s.Routing == scenario.Dense {
		// Each port meets its neighbour, says hello, and hears of each sender.
		perHop, idle = o.Costs.DenseHop, 100+v.span.Seconds()/3+20*float64(len(s.Senders))
	}
	sets := disjoint.New(len(n.Nodes))
	for index := range n.Links {
		link := &n.Links[index]
		for _, end := range link.Interfaces {
			if v.work[end.Node] += perHop * (idle + v.packets[index]) / 2; !cuttable(n, index) {
				sets.Join(link.Interfaces[0].Node, end.Node)
			}
		}
	}
	v.clusters, v.count = number(len(n.Nodes), sets.Find)
	return v
}

// number gives each of some things the number of its name, in the order in which names first come.
func number(things int, nameOf func(int) int) (numbers []int32, count int) {
	numbers, known := make([]int32, things), map[int]int32{}
	for i := range numbers {
		if _, seen := known[nameOf(i)]; !seen {
			known[nameOf(i)] = int32(len(known))
		}
		numbers[i] = known[nameOf(i)]
	}
	return numbers, len(known)
}

// A graph is weighted. Its edges may be parallel.
type graph struct {
	weights []float64
	edges   []edge
}

type edge struct {
	a, b   int32
	weight float64
}

// graph takes the clusters that inside is true of, and lists them. crossing is the cost of a packet between two parts.
func (v *survey) graph(inside func(cluster int32) bool, crossing float64) (g graph, members []int32) {
	random, places := seed.Stream(v.Seed, "partition"), make([]int32, v.count)
	weigh := func(measured Weighting, cost float64) float64 {
		switch v.Weighting {
		case Full, measured:
			return cost
		case Random:
			return random.Float64()
		default:
			return 1
		}
	}
	for cluster := range int32(v.count) {
		if places[cluster] = -1; inside(cluster) {
			places[cluster], members = int32(len(members)), append(members, cluster)
		}
	}
	g.weights = make([]float64, len(members))
	for node, cluster := range v.clusters {
		if places[cluster] >= 0 {
			g.weights[places[cluster]] += weigh(Node, v.work[node])
		}
	}
	for index, link := range v.Network.Links {
		if a, b := places[v.clusters[link.Interfaces[0].Node]], places[v.clusters[link.Interfaces[1].Node]]; a != b && min(a, b) >= 0 {
			meetings := v.Costs.Window * float64(v.span) / float64(v.Network.LeastDelay(index))
			g.edges = append(g.edges, edge{a, b, weigh(Link, crossing*v.packets[index]+meetings)})
		}
	}
	return g, members
}

// Make cuts between machines, and then within each. It gives fewer workers, with a note, if the network cannot be cut into so many.
func Make(ctx context.Context, s *scenario.Scenario, o Options) (*Plan, error) {
	v, plan := newSurvey(s, o), &Plan{Method: "METIS", Notes: []string{}}
	cut := metis
	if !hasMETIS() {
		cut, plan.Method = simpleSplit, "simple"
		plan.Notes = append(plan.Notes, "gpmetis, from the metis package, is not installed, so the split is a simple one")
	}
	whole, _ := v.graph(func(int32) bool { return true }, betweenMachines*o.Costs.Crossing)
	machines, err := cut(ctx, &whole, o.Machines)
	parts := make([]int, v.count)
	for machine := 0; machine < o.Machines && err == nil; machine++ {
		var cores []int32
		own, members := v.graph(func(cluster int32) bool { return machines[cluster] == int32(machine) }, o.Costs.Crossing)
		cores, err = cut(ctx, &own, o.Cores)
		for i, core := range cores {
			parts[members[i]] = machine*o.Cores + int(core)
		}
	}
	if err != nil {
		return nil, err
	}
	used := slices.Compact(slices.Sorted(slices.Values(parts)))
	plan.Workers, plan.Owners = max(1, len(used)), make([]int32, len(v.clusters))
	for node, cluster := range v.clusters {
		at, _ := slices.BinarySearch(used, parts[cluster])
		plan.Owners[node] = int32(at)
	}
	if plan.Workers < o.Machines*o.Cores {
		plan.Notes = append(plan.Notes, fmt.Sprintf("the network is cut for %d workers, not %d: hosts stay with their routers, and shared LANs and links with no delay stay whole", plan.Workers, o.Machines*o.Cores))
	}
	plan.Split, err = splitOf(s.Network, plan.Owners, plan.Workers)
	v.assess(plan)
	return plan, err
}

// splitOf finds the lookahead, and refuses a cut that may not be made.
func splitOf(n *network.Network, owners []int32, workers int) (emu.Split, error) {
	split := emu.Split{Workers: workers, Owners: owners, Lookahead: timers.Never}
	for index := range n.Links {
		link := &n.Links[index]
		if slices.ContainsFunc(link.Interfaces, func(end network.Interface) bool { return owners[end.Node] != owners[link.Interfaces[0].Node] }) {
			if split.Lookahead = min(split.Lookahead, n.LeastDelay(index)); !cuttable(n, index) {
				return split, fmt.Errorf("it cuts a link of %q that must stay whole", n.Nodes[link.Interfaces[0].Node].Name)
			}
		}
	}
	return split, nil
}

// assess predicts that a run takes as long as its busiest worker, and a meeting for each window.
func (v *survey) assess(plan *Plan) {
	loads, crossings := make([]float64, plan.Workers), make([]float64, plan.Workers)
	var work, packets, slowest float64
	for node, owner := range plan.Owners {
		loads[owner], work = loads[owner]+v.work[node], work+v.work[node]
	}
	for index, link := range v.Network.Links {
		packets += v.packets[index]
		if a, b := plan.Owners[link.Interfaces[0].Node], plan.Owners[link.Interfaces[1].Node]; a != b {
			cost := v.packets[index] * v.Costs.Crossing / 2
			if int(a)/v.Cores != int(b)/v.Cores {
				cost *= betweenMachines
			}
			plan.CutLinks, plan.CutTraffic, crossings[a], crossings[b] = plan.CutLinks+1, plan.CutTraffic+v.packets[index], crossings[a]+cost, crossings[b]+cost
		}
	}
	plan.Balance, plan.CutTraffic, plan.SpeedUp = 1, plan.CutTraffic/max(1, packets), 1
	if plan.CutLinks > 0 {
		plan.Seconds = plan.Lookahead.Seconds()
	}
	if plan.Workers == 1 || work == 0 {
		return
	}
	for worker, load := range loads {
		slowest = max(slowest, load*v.Costs.Contention+crossings[worker])
	}
	meeting := v.Costs.Window * math.Log2(float64(plan.Workers))
	if v.Machines > 1 {
		meeting += networkLatency * math.Log2(float64(v.Machines))
	}
	plan.Balance = slices.Max(loads) * float64(plan.Workers) / work
	plan.SpeedUp = work / (slowest + meeting*min(packets+1, float64(v.span)/float64(plan.Lookahead)))
}
