package bench

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/harness/testenv"
)

const (
	shortfallSeeds = 50
	setsInPaper    = 30
)

// A drawing makes a random set of connections.
type drawing func(random *rand.Rand, count int) []ddm.Connection

func drawUniformSets(random *rand.Rand, count int) []ddm.Connection {
	return randomConnections(random, count, false)
}

func drawUniformCounts(random *rand.Rand, count int) []ddm.Connection {
	return randomConnections(random, count, true)
}

// drawFewReceivers gives each connection one or two receivers.
func drawFewReceivers(draw drawing) drawing {
	return func(random *rand.Rand, count int) []ddm.Connection {
		connections := draw(random, count)
		for i, c := range connections {
			swap := func(a, b int) { c.Receivers[a], c.Receivers[b] = c.Receivers[b], c.Receivers[a] }
			random.Shuffle(len(c.Receivers), swap)
			kept := min(len(c.Receivers), 1+random.IntN(2))
			connections[i].Receivers = slices.Sorted(slices.Values(c.Receivers[:kept]))
		}
		return connections
	}
}

// drawLargestFirst has the connections found in the order in which offline IRLOC takes them.
func drawLargestFirst(draw drawing) drawing {
	return func(random *rand.Rand, count int) []ddm.Connection {
		connections := draw(random, count)
		slices.SortStableFunc(connections, func(a, b ddm.Connection) int {
			return cmp.Compare(positiveEffect(b), positiveEffect(a))
		})
		return connections
	}
}

// forEachSet visits the benchmark's own sets, and then those of further seeds.
func forEachSet(draw drawing, visit func(connections []ddm.Connection, groups int)) {
	for seed := range uint64(testenv.Seeds(shortfallSeeds)) {
		for _, c := range paperCases {
			visit(draw(newPaperRandom(seed, c), c[0]), c[1])
		}
	}
}

// A grouper gives each connection a group.
type grouper func(connections []ddm.Connection, groups int) []int

func groupOnline(options ddm.OnlineOptions) grouper {
	return func(connections []ddm.Connection, groups int) []int {
		return followOnline(ddm.NewOnline(paperModel, groups, options), connections)
	}
}

// groupByReceiver has the federates subscribe in turn, so that a connection is placed before it has all its receivers.
func groupByReceiver(connections []ddm.Connection, groups int) (grouping []int) {
	online := ddm.NewOnline(paperModel, groups, ddm.OnlineOptions{})
	for federate := range paperFederates {
		known := slices.Clone(connections)
		for i, c := range known {
			subscribed, _ := slices.BinarySearch(c.Receivers, federate+1)
			known[i].Receivers = c.Receivers[:subscribed]
		}
		grouping = followOnline(online, known)
	}
	return grouping
}

func groupWithRules(rules onlineRules) grouper {
	return func(connections []ddm.Connection, groups int) []int { return groupByTwin(rules, connections, groups) }
}

// An outcome is how a grouping's delivery time compares with offline IRLOC's, as mean counts in 30 sets.
type outcome struct {
	same   float64
	better float64
}

func (o outcome) asGood() float64 { return o.same + o.better }

func (o outcome) String() string {
	return fmt.Sprintf("%4.1f as good (%4.1f the same)", o.asGood(), o.same)
}

func compareWithOffline(draw drawing, group grouper) (o outcome) {
	share := setsInPaper / float64(len(paperCases)*testenv.Seeds(shortfallSeeds))
	forEachSet(draw, func(connections []ddm.Connection, groups int) {
		online := paperModel.DeliveryTime(connections, group(connections, groups))
		offline := paperModel.DeliveryTime(connections, paperModel.IRLOC(connections, groups))
		if online == offline {
			o.same += share
		}
		if online < offline {
			o.better += share
		}
	})
	return o
}

func TestOnlineGroupsAsItsTwinDoes(t *testing.T) {
	for _, draw := range []drawing{drawUniformSets, drawUniformCounts} {
		forEachSet(draw, func(connections []ddm.Connection, groups int) {
			got := groupOnline(ddm.OnlineOptions{})(connections, groups)
			want := groupByTwin(onlineRules{}, connections, groups)
			if !slices.Equal(got, want) {
				t.Fatalf("%v in %d groups: got %v, want %v", connections, groups, got, want)
			}
		})
	}
}

// The log of this test, with 20 times the seeds, is the table in docs/papers.md.
func TestOrderDecidesOnlineGrouping(t *testing.T) {
	// A change that moves the count by less than this explains little of the gap to the paper.
	const slight = 3
	asDrawn := func(draw drawing) drawing { return draw }
	online := groupOnline(ddm.OnlineOptions{})
	for _, c := range []struct {
		name    string
		change  func(drawing) drawing
		group   grouper
		matters bool
	}{
		{"nothing", asDrawn, online, false},
		{"loads refuse no group", asDrawn, groupWithRules(onlineRules{ignoreLoads: true}), false},
		{"every group is searched", asDrawn, groupWithRules(onlineRules{searchAll: true}), false},
		{"first group that suits", asDrawn, groupWithRules(onlineRules{firstFit: true}), false},
		{"receivers come in turn", asDrawn, groupByReceiver, false},
		{"largest found first", drawLargestFirst, online, true},
		{"one or two receivers", drawFewReceivers, online, true},
		{"adaptive", asDrawn, groupOnline(adaptive), true},
	} {
		var outcomes []outcome
		for _, draw := range []drawing{drawUniformSets, drawUniformCounts} {
			changed := compareWithOffline(c.change(draw), c.group)
			gain := changed.asGood() - compareWithOffline(draw, online).asGood()
			matters := gain > slight
			if matters != c.matters {
				t.Errorf("%s: gains %.1f sets, which is not as the manual explains it", c.name, gain)
			}
			outcomes = append(outcomes, changed)
		}
		t.Logf("%-24s sets: %v  counts: %v", c.name, outcomes[0], outcomes[1])
	}
}
