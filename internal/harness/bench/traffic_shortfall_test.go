package bench

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/pnn"
)

const (
	aircraftTrace = "traces/switzerland_adsb_2018-08-01_11h.csv"
	shipTrace     = "traces/NYHarbor_2020_06_30_first_hour.csv"
)

func loadPayloads(t *testing.T, name string) [][]byte {
	t.Helper()
	payloads, err := readPayloads(testenv.Data(t, name))
	if err != nil {
		t.Fatal(err)
	}
	return payloads
}

// groupByPNN returns each receiver's box. With no sample, it goes by volume.
func groupByPNN(t *testing.T, boxes []filter.Box, budget int, sample [][]byte) []int {
	t.Helper()
	result, err := pnn.Simplify(filter.DIS(), boxes, budget, pnn.Options{Traffic: sample})
	if err != nil {
		t.Fatal(err)
	}
	return result.Holder
}

// tryEveryGrouping returns the fewest unneeded datagrams, as the filters themselves count them.
func tryEveryGrouping(boxes []filter.Box, budget int, payloads [][]byte) int {
	least := math.MaxInt
	for code := range int(math.Pow(float64(budget), float64(len(boxes)))) {
		hulls := map[int]filter.Box{}
		for _, box := range boxes {
			holder := code % budget
			code /= budget
			if hulls[holder] == nil {
				hulls[holder] = slices.Clone(box)
			}
			for i, r := range hulls[holder] {
				hulls[holder][i].Low = min(r.Low, box[i].Low)
				hulls[holder][i].High = max(r.High, box[i].High)
			}
		}
		least = min(least, admitted(slices.Collect(maps.Values(hulls)), payloads))
	}
	return least - admitted(boxes, payloads)
}

func TestHindsightFindsTheBestOfAllGroupings(t *testing.T) {
	const receivers, budget, stride, sets = 6, 3, 50, 4
	var payloads [][]byte
	for chunk := range slices.Chunk(loadPayloads(t, aircraftTrace), stride) {
		payloads = append(payloads, chunk[0])
	}
	for set := range sets {
		boxes := placeReceivers(payloads, onTracks, set)[:receivers]
		h := newHindsight(boxes, payloads)
		poorStart := h.hullsOf([]int{0, 1, 2, 0, 1, 2})
		got := h.countUnneeded(h.searchBest(poorStart))
		want := tryEveryGrouping(boxes, budget, payloads)
		if got != want {
			t.Errorf("set %d: the search admits %d unneeded datagrams, and the best grouping %d", set, got, want)
		}
		bound := newCornerHindsight(boxes, payloads).boundFromBelow(budget, math.MaxInt)
		if bound > want || bound == 0 {
			t.Errorf("set %d: the bound from corners is %d, and the best grouping admits %d", set, bound, want)
		}
	}
}

var proveBound = flag.Bool("prove-bound", false, "bound what any four boxes save on aircraft, which takes minutes")

func TestNoFourBoxesBeatTheBound(t *testing.T) {
	if !*proveBound {
		t.Skip("needs -prove-bound")
	}
	const budget, mostSavedPercent = 4, 21
	// Proving the optimum itself takes too long, so the ceiling is this share of the best grouping's count.
	const ceilingShare = 0.875
	payloads := loadPayloads(t, aircraftTrace)
	sampled := payloads[:len(payloads)/2]
	evaluated := payloads[len(payloads)/2:]
	var u unneededCounts
	for set := range receiverSets {
		boxes := placeReceivers(sampled, onTracks, set)
		h := newHindsight(boxes, evaluated)
		byVolume := h.hullsOf(groupByPNN(t, boxes, budget, nil))
		ceiling := int(ceilingShare * float64(h.countUnneeded(h.searchBest(byVolume))))
		u.byVolume += h.countUnneeded(byVolume)
		u.byHindsight += newCornerHindsight(boxes, evaluated).boundFromBelow(budget, ceiling)
	}
	t.Logf("with receivers on tracks, no four boxes save more than %.1f%%", u.savedPercent(u.byHindsight))
	if u.savedPercent(u.byHindsight) > mostSavedPercent {
		t.Error("the bound is not as the manual gives it")
	}
}

// unneededCounts are of a trace's second half, for each way to choose the boxes.
type unneededCounts struct {
	byVolume  int
	byTraffic int
	// bySearch has the best boxes for the first half, and byHindsight the best for the second.
	bySearch    int
	byHindsight int
}

func (u *unneededCounts) addReceivers(t *testing.T, boxes []filter.Box, budget int, sampled, evaluated [][]byte) {
	t.Helper()
	past := newHindsight(boxes, sampled)
	future := newHindsight(boxes, evaluated)
	byTraffic := future.hullsOf(groupByPNN(t, boxes, budget, sampled))
	informed := future.hullsOf(groupByPNN(t, boxes, budget, evaluated))
	u.byVolume += future.countUnneeded(future.hullsOf(groupByPNN(t, boxes, budget, nil)))
	u.byTraffic += future.countUnneeded(byTraffic)
	u.bySearch += future.countUnneeded(past.searchBest(byTraffic))
	u.byHindsight += future.countUnneeded(future.searchBest(informed))
}

func (u *unneededCounts) savedPercent(count int) float64 {
	return 100 - 100*float64(count)/float64(u.byVolume)
}

func (u *unneededCounts) String() string {
	return fmt.Sprintf("traffic saves %.0f%%, a search of the sample %.0f%%, and hindsight %.0f%%",
		u.savedPercent(u.byTraffic), u.savedPercent(u.bySearch), u.savedPercent(u.byHindsight))
}

// The log of this test, with 20 times the seeds, is the table in docs/papers.md.
func TestHindsightSavesLittleOnAircraft(t *testing.T) {
	const mostSavedPercent = 50
	payloads := loadPayloads(t, aircraftTrace)
	sampled := payloads[:len(payloads)/2]
	evaluated := payloads[len(payloads)/2:]
	for _, placement := range []string{onTracks, anywhere} {
		for _, budget := range []int{4, 8, 16} {
			var u unneededCounts
			for set := range testenv.Seeds(1) {
				u.addReceivers(t, placeReceivers(sampled, placement, set), budget, sampled, evaluated)
			}
			t.Logf("%s, budget %d: %v", placement, budget, &u)
			beatsTheRest := u.byHindsight <= min(u.byVolume, u.byTraffic)
			if !beatsTheRest || u.savedPercent(u.byHindsight) > mostSavedPercent {
				t.Errorf("%s, budget %d: %+v is not as the manual explains it", placement, budget, u)
			}
		}
	}
}

// measureSpread returns the least share of a trace's area that holds half its rows, on a grid.
func measureSpread(payloads [][]byte) float64 {
	const side = 32
	least, most := extentOf(payloads)
	cellOf := func(value, low, high float64) int { return min(side-1, int(side*(value-low)/(high-low))) }
	counts := make([]int, side*side)
	for _, payload := range payloads {
		at := geo.FromGeocentric(dis.Location(payload))
		counts[side*cellOf(at.Lat, least.Lat, most.Lat)+cellOf(at.Lon, least.Lon, most.Lon)]++
	}
	slices.Sort(counts)
	cells := 0
	for rows := 0; 2*rows < len(payloads); cells++ {
		rows += counts[len(counts)-1-cells]
	}
	return float64(cells) / float64(len(counts))
}

func TestAircraftAreSpreadMoreEvenlyThanShips(t *testing.T) {
	const leastFactor = 5
	aircraft := measureSpread(loadPayloads(t, aircraftTrace))
	ships := measureSpread(loadPayloads(t, shipTrace))
	t.Logf("half the rows lie in %.1f%% of the aircraft's area, and in %.1f%% of the ships'", 100*aircraft, 100*ships)
	if aircraft < leastFactor*ships {
		t.Error("the traces are not as the manual describes them")
	}
}
