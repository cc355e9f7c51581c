package bench

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/match/grouping"
)

// paperModel and paperCases, of connections and groups, are Morse and Zyda's.
var (
	paperModel = ddm.Model{Send: 10 * time.Millisecond, Receive: 10 * time.Millisecond, Propagate: 10 * time.Millisecond, Max: time.Second}
	paperCases = [][2]int{{5, 2}, {5, 3}, {6, 2}}
	adaptive   = ddm.OnlineOptions{Refresh: true, Ungroup: true}
)

const paperFederates, paperSeeds = 10, 10

// A DDMResult is how good and how quick grouping is.
type DDMResult struct {
	Quality []GroupingQuality `json:"quality"`
	Loops   []LoopRow         `json:"loops"`
}

// A GroupingQuality is over the paper's random sets. It gives no generator, so there is one for each way to draw receivers uniformly.
type GroupingQuality struct {
	// Uniform is "sets" if each set of receivers is as likely, and "sizes" if each count of them is.
	Uniform string `json:"uniform"`
	Sets    int    `json:"sets"`
	// These count the sets in which a grouping is at least as good as offline IRLOC.
	OnlineAsGood    int `json:"online_as_good"`
	RefreshedAsGood int `json:"refreshed_as_good"`
	// Milliseconds is the mean delivery time over the sets, by strategy.
	Milliseconds map[string]float64 `json:"milliseconds"`
	// These are delivery times after half the receivers leave, against grouping afresh by IRLOC.
	WithUngrouping    float64 `json:"with_ungrouping"`
	WithoutUngrouping float64 `json:"without_ungrouping"`
}

// A LoopRow is the cost of a 100 ms loop, in which each region moves once a minute.
type LoopRow struct {
	Federates            int     `json:"federates"`
	Regions              int     `json:"regions"`
	GroupingMilliseconds float64 `json:"grouping_milliseconds"`
	// Move is the matching of one moved region.
	Move     Latency `json:"move_microseconds"`
	MeanMove float64 `json:"mean_move_microseconds"`
}

func groupingQuality(uniform string) GroupingQuality {
	result := GroupingQuality{Uniform: uniform, Sets: len(paperCases) * paperSeeds, Milliseconds: map[string]float64{}}
	var afresh float64
	for _, c := range paperCases {
		for seed := range uint64(paperSeeds) {
			random := newPaperRandom(seed, c)
			afresh += result.compare(randomConnections(random, c[0], uniform == "sizes"), c[1], random.Perm(paperFederates)[:paperFederates/2])
		}
	}
	result.WithUngrouping, result.WithoutUngrouping = result.WithUngrouping/afresh, result.WithoutUngrouping/afresh
	return result
}

// DDM repeats the paper's experiments.
func DDM(ctx context.Context) (DDMResult, error) {
	result := DDMResult{Quality: []GroupingQuality{groupingQuality("sets"), groupingQuality("sizes")}}
	for _, c := range [][2]int{{2, 50}, {5, 200}, {10, 1000}, {100, 10_000}, {1000, 100_000}} {
		row, err := timeLoops(c[0], shrink(c[1], 50))
		if err = cmp.Or(err, context.Cause(ctx)); err != nil {
			return result, err
		}
		result.Loops = append(result.Loops, row)
	}
	return result, nil
}

// newPaperRandom returns the stream from which one set of a case is drawn.
func newPaperRandom(seed uint64, paperCase [2]int) *rand.Rand {
	return rand.New(rand.NewPCG(seed+1, uint64(10*paperCase[0]+paperCase[1])))
}

// followOnline tells an online grouping of each connection in turn, and returns the groups that they then have.
func followOnline(o *ddm.Online, connections []ddm.Connection) []int {
	for id, c := range connections {
		o.Set(ddm.ID(id), c)
	}
	groups := make([]int, len(connections))
	for id := range groups {
		groups[id] = o.Group(ddm.ID(id))
	}
	return groups
}

func randomConnections(random *rand.Rand, count int, bySize bool) []ddm.Connection {
	connections := make([]ddm.Connection, count)
	for i := range connections {
		c := &connections[i]
		for c.Sender, c.Weight = random.IntN(paperFederates), float64(1+random.IntN(20)); len(c.Receivers) == 0; {
			for federate := range paperFederates {
				if federate != c.Sender && random.IntN(2) == 0 {
					c.Receivers = append(c.Receivers, federate)
				}
			}
		}
		if bySize {
			others := slices.DeleteFunc(random.Perm(paperFederates), func(f int) bool { return f == c.Sender })
			c.Receivers = slices.Sorted(slices.Values(others[:1+random.IntN(len(others))]))
		}
	}
	return connections
}

// compare adds one set to the result, and returns its delivery time when grouped afresh without the leavers.
func (result *GroupingQuality) compare(connections []ddm.Connection, groups int, leavers []int) float64 {
	took := func(connections []ddm.Connection, grouping []int) float64 {
		return 1e3 * paperModel.DeliveryTime(connections, grouping).Seconds() / float64(result.Sets)
	}
	follow := func(o *ddm.Online, connections []ddm.Connection) float64 {
		return took(connections, followOnline(o, connections))
	}
	plain, refreshed := ddm.NewOnline(paperModel, groups, ddm.OnlineOptions{}), ddm.NewOnline(paperModel, groups, adaptive)
	best, _ := paperModel.Optimal(connections, groups) // the sets are small enough
	times := map[string]float64{
		"point_to_point": took(connections, slices.Repeat([]int{ddm.PointToPoint}, len(connections))), "broadcast": took(connections, make([]int, len(connections))),
		"loc": took(connections, paperModel.LOC(connections, groups)), "irloc": took(connections, paperModel.IRLOC(connections, groups)),
		"online": follow(plain, connections), "adaptive": follow(refreshed, connections), "optimal": took(connections, best),
	}
	for strategy, share := range times {
		result.Milliseconds[strategy] += share
	}
	if times["online"] <= times["irloc"] {
		result.OnlineAsGood++
	}
	if times["adaptive"] <= times["irloc"] {
		result.RefreshedAsGood++
	}
	left := slices.Clone(connections)
	for i := range left {
		left[i].Receivers = slices.DeleteFunc(slices.Clone(left[i].Receivers), func(f int) bool { return slices.Contains(leavers, f) })
	}
	result.WithUngrouping += follow(refreshed, left)
	result.WithoutUngrouping += follow(plain, left)
	return took(left, paperModel.IRLOC(left, groups))
}

// timeLoops makes half the regions of each kind, so that each overlaps about three of the other, and moves them anywhere.
func timeLoops(federates, regions int) (row LoopRow, err error) {
	const side, groups, loopsAMinute, minutes = 1 << 20, 16, 600, 7
	plane, random := []ddm.Dimension{{ID: 0, UpperBound: 2 * side}, {ID: 1, UpperBound: 2 * side}}, rand.New(rand.NewPCG(1, 1))
	width := uint32(side * math.Sqrt(1.5/float64(regions)))
	matcher, online := ddm.NewMatcher(), ddm.NewOnline(grouping.UsualModel, groups, adaptive)
	var moves []time.Duration
	var matching, regrouping time.Duration
	for turn := range regions * (1 + minutes) {
		id, x, y := turn, random.Uint32N(side), random.Uint32N(side)
		if turn >= regions {
			id = random.IntN(regions)
		}
		region, _ := ddm.NewRegion(plane, ddm.Range{Lower: x, Upper: x + width}, ddm.Range{Dimension: 1, Lower: y, Upper: y + width}) // it is within bounds
		start := time.Now()
		if id%2 == 0 {
			err = cmp.Or(err, matcher.SetUpdate(ddm.ID(id), id/2%federates, region, float64(1+id/2%20)))
		} else {
			err = cmp.Or(err, matcher.SetSubscription(ddm.ID(id), id/2%federates, region))
		}
		matched := time.Now()
		for _, changed := range matcher.TakeChanged() {
			online.Set(changed, matcher.Connection(changed))
		}
		if turn >= regions {
			moves, matching, regrouping = append(moves, matched.Sub(start)), matching+matched.Sub(start), regrouping+time.Since(matched)
		}
	}
	return LoopRow{
		Federates: federates, Regions: regions, GroupingMilliseconds: 1e3 * regrouping.Seconds() / (loopsAMinute * minutes),
		Move: latencyOf(moves), MeanMove: 1e6 * matching.Seconds() / float64(len(moves)),
	}, err
}
