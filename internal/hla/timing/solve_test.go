package timing

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// slowGALTs lowers each promise by each message that another could send, until nothing changes.
func slowGALTs(k Kind, clocks []*Clock) []Time {
	promises := make([]Time, len(clocks))
	for i, c := range clocks {
		promises[i] = c.ownPromise(k)
	}
	leastOfOthers := func(i int) Time {
		least := Unbounded
		for j, promise := range promises {
			if j != i {
				least = min(least, promise)
			}
		}
		return least
	}
	for changed := true; changed; {
		changed = false
		for i, c := range clocks {
			woken := c.floorAfter(k, max(c.Time, min(c.Requested, leastOfOthers(i))))
			if c.Regulating && c.followsQueue() && woken < promises[i] {
				promises[i] = woken
				changed = true
			}
		}
	}
	galts := make([]Time, len(clocks))
	for i := range clocks {
		galts[i] = leastOfOthers(i)
	}
	return galts
}

func randomClock(k Kind, random *rand.Rand) *Clock {
	below := func(n int) Time { return k.FromNumber(float64(random.IntN(n))) }
	c := &Clock{Time: below(10), Regulating: random.IntN(5) > 0, Constrained: random.IntN(5) > 0}
	c.SetLookahead(k, below(5))
	c.SetLookahead(k, below(3))
	modes := []Mode{"", Advance, AdvanceAvailable, NextMessage, NextMessage, NextMessageAvailable, FlushQueue}
	mode := modes[random.IntN(len(modes))]
	if mode == "" {
		return c
	}
	c.Request(mode, k.Add(c.Time, below(30)), 1)
	c.Report(1, k.Add(c.Time, below(40)))
	if random.IntN(4) == 0 {
		c.Doubt(2, below(30))
	}
	return c
}

func TestSolveAgreesWithASlowFixedPoint(t *testing.T) {
	for seed := range uint64(testenv.Seeds(20_000)) {
		random := rand.New(rand.NewPCG(seed, 0))
		k := []Kind{Float, Integer}[seed%2]
		clocks := make([]*Clock, 1+random.IntN(6))
		for i := range clocks {
			clocks[i] = randomClock(k, random)
		}
		Solve(k, clocks)
		for i, want := range slowGALTs(k, clocks) {
			if clocks[i].GALT != want {
				t.Fatalf("seed %d: clock %d has the GALT %d; want %d", seed, i, clocks[i].GALT, want)
			}
		}
	}
}

func TestEarliestReachingAllowsForRounding(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	for range 1000 {
		goal, interval := fromFloat(10*random.Float64()), fromFloat(5*random.Float64())
		got := Float.earliestReaching(goal, interval)
		if Float.Add(got, interval) < goal || got.float() > max(0, goal.float()-interval.float())+1e-14 {
			t.Fatalf("%v is not the least that %v takes to %v", got.float(), interval.float(), goal.float())
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, number := range []float64{0, 1, -1, math.Copysign(0, -1), math.NaN(), math.Inf(1), math.Inf(-1)} {
		f.Add(math.Float64bits(number))
	}
	f.Fuzz(func(t *testing.T, bits uint64) {
		encoded := make([]byte, encodedSize)
		for i := range encoded {
			encoded[encodedSize-1-i] = byte(bits >> (8 * i))
		}
		number := math.Float64frombits(bits)
		got, ok := Float.Decode(encoded)
		if ok != (number >= 0) || ok && got.float() != min(number, math.MaxFloat64) {
			t.Errorf("the float %v gave %v, %v", number, got.float(), ok)
		}
		got, ok = Integer.Decode(encoded)
		if ok == Integer.IsNegative(encoded) || ok != (bits <= math.MaxInt64) || ok && got != Time(bits) {
			t.Errorf("the integer %x gave %x, %v", bits, got, ok)
		}
	})
}
