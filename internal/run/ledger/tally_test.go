package ledger

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
)

func expectTally(t *testing.T, got, want Tally) {
	t.Helper()
	if got != want {
		t.Errorf("the tally is\n%+v, want\n%+v", got, want)
	}
}

// deliver records that one copy of each of the datagrams reached the sink on time.
func deliver(l *Ledger, ids ...int) {
	for _, id := range ids {
		l.Arrived(sink, id, 0, l.scenario.Sends[id].At+pathDelay)
	}
}

// everySecond returns datagrams with the given values of x, sent at 1 s, 2 s and so on.
func everySecond(values ...uint32) []datagram {
	datagrams := make([]datagram, len(values))
	for i, x := range values {
		datagrams[i] = datagram{time.Duration(i+1) * time.Second, x}
	}
	return datagrams
}

func TestATallyCountsWantedUnwantedAndMissedDatagrams(t *testing.T) {
	l := New(newScenario(t, everySecond(wantedX, unwantedX, wantedX, wantedX, unwantedX, unwantedX)))
	deliver(l, 0, 1, 4)
	expectTally(t, l.Tallies(0)[sink], Tally{
		Wanted: 3, Delivered: 3,
		Unwanted: 2, LastUnwanted: 5 * time.Second,
		Missed: 2, LastMiss: 4 * time.Second, MissedBy: [CauseCount]int{Unexplained: 2},
	})
}

func TestCopiesBeyondTheFirstAreDuplicatesAndNotDeliveries(t *testing.T) {
	l := New(newScenario(t, everySecond(wantedX, wantedX, wantedX)))
	deliver(l, 0, 1, 2, 1, 1, 0)
	expectTally(t, l.Tallies(0)[sink], Tally{Wanted: 3, Delivered: 3, Duplicates: 3, LastDuplicate: 2 * time.Second})
}

func TestAHostDoesNotWantItsOwnDatagrams(t *testing.T) {
	l := New(newScenario(t, everySecond(wantedX, wantedX), "receivers.0.host=source"))
	deliver(l, 0)
	expectTally(t, l.Tallies(0)[sink], Tally{})
}

func TestARunThatIsCutShortDoesNotMissWhatItNeverSent(t *testing.T) {
	l := New(newScenario(t, everySecond(wantedX, wantedX)))
	l.Sends = 1
	deliver(l, 0)
	expectTally(t, l.Tallies(0)[sink], Tally{Wanted: 1, Delivered: 1})
}

func TestWhatIsWantedGoesByTheInterestAtTheTimeOfSending(t *testing.T) {
	// The changes fall inside words of the bitmaps, in the first, second and third batch.
	const events = "events=[{at: 70s, change: {host: sink, space: s}}, {at: 1100s, leave: {host: sink, space: s}}, " +
		"{at: 2100s, join: {host: sink, space: s, filter: 'x < 20'}}]"
	l := New(newScenario(t, everySecond(slices.Repeat([]uint32{unwantedX}, 2200)...), events))
	wanted := 0
	for id, send := range l.scenario.Sends {
		unfiltered := send.At >= 70*time.Second && send.At < 1100*time.Second
		if unfiltered || send.At >= 2100*time.Second {
			deliver(l, id)
			wanted++
		}
	}
	expectTally(t, l.Tallies(0)[sink], Tally{Wanted: wanted, Delivered: wanted})
}

func TestTheSlowestArrivalAndTheSlackLengthenTheTimeInFlight(t *testing.T) {
	const slowest = 200 * time.Millisecond
	const slack = 50 * time.Millisecond
	earliest := eventTime - slowest - slack
	datagrams := []datagram{{0, wantedX}, {earliest - tick, wantedX}, {earliest, wantedX}}
	l := New(newScenario(t, datagrams, restart))
	l.Arrived(sink, 0, 0, slowest)
	expectMisses(t, l.Tallies(slack)[sink], [CauseCount]int{Fault: 1, Unexplained: 1})
}

func expectMisses(t *testing.T, tally Tally, want [CauseCount]int) {
	t.Helper()
	if tally.MissedBy != want {
		t.Errorf("the misses by cause are %v, want %v", tally.MissedBy, want)
	}
}

// liveLedgerWithMisses returns the ledger of a live run that sent wanted datagrams on schedule, and delivered none.
func liveLedgerWithMisses(t *testing.T, count int, settings ...string) *Ledger {
	t.Helper()
	l := NewLive(newScenario(t, everySecond(slices.Repeat([]uint32{wantedX}, count)...), settings...))
	for id, send := range l.scenario.Sends {
		l.Sent(id, send.At)
	}
	return l
}

func TestALiveRunGoesByWhenADatagramReallyLeft(t *testing.T) {
	l := liveLedgerWithMisses(t, 1, restart)
	l.Sent(0, eventTime)
	expectCause(t, l, Fault)
}

var wholeRun = Span{Until: time.Hour}

func TestOnlyDropsCountedOnThePathExcuseMissesAndEachOnlyOne(t *testing.T) {
	plan := liveLedgerWithMisses(t, 1)
	port := func(node, neighbour string) network.Port {
		return plan.scenario.Network.Port(interfaceToward(t, plan, node, neighbour))
	}
	for counter, want := range map[Counter]int{
		{AtRouter, interfaceToward(t, plan, "r2", "r1").Node, Queue}: 2,
		{AtRouter, interfaceToward(t, plan, "r3", "r1").Node, Queue}: 0,

		{AtInterface, port("r1", "r2").Number, Shed}: 2,
		{AtInterface, port("r2", "r1").Number, Shed}: 0,
		{AtInterface, port("r1", "r3").Number, Shed}: 0,
		{AtLink, port("r1", "r2").Link, Queue}:       2,
		{AtLink, port("r1", "r3").Link, Queue}:       0,
		{AtReceiver, sink, Queue}:                    2,
		{AtReceiver, sink + 1, Queue}:                0,
	} {
		l := liveLedgerWithMisses(t, 5)
		l.Counted(counter, wholeRun, 2)
		counts := [CauseCount]int{Unexplained: 5 - want}
		counts[counter.Cause] = want
		expectMisses(t, l.Tallies(0)[sink], counts)
	}
}

func TestTheWiresDropsCountOnlyOnAnImpairedPath(t *testing.T) {
	for link, want := range map[string][CauseCount]int{"1": {Queue: 1}, "3": {Unexplained: 1}} {
		l := liveLedgerWithMisses(t, 1, "topology.links."+link+".delay=1ms")
		l.Counted(Counter{Site: AtWires, Cause: Queue}, wholeRun, 1)
		expectMisses(t, l.Tallies(0)[sink], want)
	}
}

func TestCountedDropsExcuseOnlyWhatWasInFlight(t *testing.T) {
	l := liveLedgerWithMisses(t, 5)
	sends := l.scenario.Sends
	l.Counted(Counter{AtReceiver, sink, Queue}, Span{sends[1].At + pathDelay + tick, sends[3].At - tick}, 100)
	// A long rise elsewhere must not widen the short one.
	l.Counted(Counter{AtReceiver, sink + 1, Queue}, wholeRun, 100)
	expectMisses(t, l.Tallies(0)[sink], [CauseCount]int{Queue: 1, Unexplained: 4})
}

func TestCountedDropsExcuseOnlyMissesWithNoOtherCause(t *testing.T) {
	l := liveLedgerWithMisses(t, 2)
	l.Dropped(0, interfaceToward(t, l, "r1", "r2"), Loss)
	l.Counted(Counter{AtReceiver, sink, Queue}, wholeRun, 100)
	expectMisses(t, l.Tallies(0)[sink], [CauseCount]int{Loss: 1, Queue: 1})
}

// mostMatched tries every way to give each miss one of its candidates, or none.
func mostMatched(misses [][]int, rises []rise) int {
	if len(misses) == 0 {
		return 0
	}
	most := mostMatched(misses[1:], rises)
	for _, at := range misses[0] {
		if rises[at].count > 0 {
			rises[at].count--
			most = max(most, 1+mostMatched(misses[1:], rises))
			rises[at].count++
		}
	}
	return most
}

func TestClaimsExcuseAsManyMissesAsAnyMatchingCan(t *testing.T) {
	for seed := range uint64(500) {
		random := rand.New(rand.NewPCG(seed, 0))
		rises := make([]rise, 4)
		for i := range rises {
			rises[i].count = 1 + random.Uint64N(2)
		}
		c := newClaims(rises)
		var misses [][]int
		matched := 0
		for range 7 {
			candidates := random.Perm(len(rises))[:1+random.IntN(2)]
			misses = append(misses, candidates)
			if _, found := c.add(candidates); found {
				matched++
			}
		}
		if want := mostMatched(misses, rises); matched != want {
			t.Fatalf("seed %d: %d misses were excused, want %d", seed, matched, want)
		}
	}
}

func TestTheRecordsOfSeveralWorkersAddUp(t *testing.T) {
	datagrams := []datagram{{0, wantedX}, {time.Second, wantedX}, {2 * time.Second, wantedX}}
	s := newScenario(t, datagrams, restart)
	total, ofRouters, ofSink := New(s), New(s), New(s)
	ofRouters.Dropped(1, interfaceToward(t, total, "r1", "r2"), Queue)
	ofRouters.Held(2, eventTime)
	deliver(ofSink, 0, 0)
	total.Add(&ofSink.Records)
	total.Add(&ofRouters.Records)
	expectTally(t, total.Tallies(0)[sink], Tally{
		Wanted: 3, Delivered: 1, Duplicates: 1,
		Missed: 2, LastMiss: 2 * time.Second, MissedBy: [CauseCount]int{Queue: 1, Fault: 1},
	})
}
