package testbed_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/testbed"
)

// inEveryMode runs the live modes only with root.
func inEveryMode(t *testing.T, test func(t *testing.T, mode testbed.Mode)) {
	t.Helper()
	for _, mode := range []testbed.Mode{testbed.Emu, testbed.Userspace, testbed.EBPF} {
		t.Run(string(mode), func(t *testing.T) {
			if mode != testbed.Emu {
				testenv.NeedRoot(t)
			}
			test(t, mode)
		})
	}
}

func checkPerfect(t *testing.T, report *testbed.Report) {
	t.Helper()
	if got := report.Totals.Deliveries; got.Wanted == 0 || got != (testbed.Deliveries{Wanted: got.Wanted, Delivered: got.Wanted}) {
		t.Errorf("%+v", report.Receivers)
	}
}

// chain has a sender, three routers in a row, and two receivers at the end.
const chain = `
topology:
  routers: r1..r3
  hosts: [a, b, c]
  links: [{ends: [a, r1]}, {ends: [r1, r2]}, {ends: [r2, r3]}, {each: [b, c], to: r3}]
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
senders: [{host: a, space: s, start: 300ms, generate: {entities: 1000, rate: 2, duration: 1s, size: 144, ranges: {x: [0, 1000]}}}]
`

func receivers(b, c string) string {
	return fmt.Sprintf("receivers: [{host: b, space: s, filter: %q}, {host: c, space: s, filter: %q}]\n", b, c)
}

// comb is so many narrow boxes, 10 apart.
func comb(count int) string {
	var teeth []string
	for i := range count {
		teeth = append(teeth, fmt.Sprintf("x >= %d && x <= %d", 10*i+1, 10*i+3))
	}
	return strings.Join(teeth, " || ")
}

func TestABudgetLimitsWhatIsAskedButNotWhatIsDelivered(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		report := runText(t, mode, chain+receivers(comb(40), "x == 900"), "filtering.budget=4")
		checkPerfect(t, report)
		if r := report.Routers; r[0].Boxes != 4 || r[1].Boxes != 4 || r[2].Boxes != 41 || r[0].Drops.Filtered < 1000 || r[2].Drops.Filtered == 0 {
			t.Errorf("%+v", r)
		}
	})
}

func TestUnderABudgetASampleDoesNotOpenTheLink(t *testing.T) {
	report, exact := runFile(t, "../examples/resolution.yaml", testbed.Emu, "filtering.budget=2"), runFile(t, "../examples/resolution.yaml", testbed.Emu)
	checkPerfect(t, report)
	if first := report.Routers[0]; first.Boxes != 2 || 2*first.Drops.Filtered < exact.Routers[0].Drops.Filtered {
		t.Errorf("%+v, and with no budget %+v", first, exact.Routers[0])
	}
}

func TestUnderABudgetACoveredChangeSendsNothingAndNarrowingFollows(t *testing.T) {
	run := func(duration, event string) *testbed.Report {
		return runText(t, testbed.Emu, chain+receivers(comb(40), "x == 5")+"events: [{at: 2s, "+event+"}]", "filtering.budget=2", "duration="+duration)
	}
	const narrow = `change: {host: b, space: s, filter: x == 5}`
	same, covered := run("2100ms", `change: {host: c, space: s, filter: x == 5}`), run("2100ms", `change: {host: c, space: s, filter: x == 2}`)
	wider := run("2100ms", `change: {host: c, space: s, filter: x == 900}`)
	oneHop := covered.Totals.ControlBytes - same.Totals.ControlBytes
	if all := wider.Totals.ControlBytes - same.Totals.ControlBytes; 5*oneHop > 2*all {
		t.Errorf("a covered change took %d bytes, and one over three hops %d", oneHop, all)
	}
	if soon, later := run("2100ms", narrow).Routers[0].Boxes, run("3s", narrow).Routers[0].Boxes; soon != 2 || later != 1 {
		t.Errorf("the first router has %d boxes, and later %d", soon, later)
	}
}

func TestAFullTableSimplifies(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		report := runText(t, mode, chain+receivers(comb(400), "false"), "filtering.capacity=10", "senders.0.generate.ranges.x=[0, 8000]")
		if b := report.Receivers[0]; b.Missed > 0 || b.Unwanted == 0 || b.Delivered > 1100 || report.Routers[2].Boxes > 10+64 {
			t.Errorf("%+v\n%+v", b, report.Routers)
		}
	})
	after := runText(t, testbed.Emu, chain+receivers(comb(400), "false")+"events: [{at: 0s, change: {host: b, space: s, filter: x < 9}}]", "filtering.capacity=10")
	if checkPerfect(t, after); after.Routers[2].Boxes != 1 {
		t.Errorf("once there is room: %+v", after.Routers)
	}
}

func TestRoutersLearnWhereTheTrafficIs(t *testing.T) {
	inEveryMode(t, func(t *testing.T, mode testbed.Mode) {
		run := func(cost string) uint64 {
			// All of it lies in the narrower of the two gaps.
			report := runText(t, mode, chain+receivers("x < 10 || x >= 100 && x < 110", "x == 900"), "filtering.budget=2", "filtering.cost="+cost,
				"senders.0.generate.ranges.x=[0, 110]", "senders.0.generate.rate=5")
			checkPerfect(t, report)
			return report.Routers[2].Drops.Filtered
		}
		if byVolume, byTraffic := run("volume"), run("traffic"); 2*byTraffic > byVolume {
			t.Errorf("unneeded datagrams: %d by volume, %d by traffic", byVolume, byTraffic)
		}
	})
}

func TestCooperationLeavesFewPlanes(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		// One plane on each of 28 ports, and four on each of the root's two.
		adjacent := runFile(t, "../examples/regions.yaml", mode, "filtering.strategy=cooperative", "senders.0.generate.rate=1", "senders.0.generate.duration=500ms")
		if checkPerfect(t, adjacent); adjacent.Totals.Planes != 36 {
			t.Errorf("%d planes", adjacent.Totals.Planes)
		}
		for _, filter := range []string{"x > 9 && x < 500 && one_in(2)", comb(300)} {
			identical := runText(t, mode, chain+receivers(filter, filter), "filtering.strategy=cooperative")
			if checkPerfect(t, identical); identical.Totals.Planes == 0 || identical.Totals.Planes != identical.Routers[0].Planes {
				t.Errorf("%+v", identical.Routers)
			}
		}
	})
}

// A new response may have overtaken datagrams that upstream did not filter.
func TestTheLastHopKeepsItsTestsWhileAResponseIsNew(t *testing.T) {
	for duration, want := range map[string]int{"450ms": 4, "600ms": 0} {
		report := runText(t, testbed.Emu, chain+receivers("x > 9 && x < 500", "x > 9 && x < 500"), "filtering.strategy=cooperative",
			"senders.0.generate.duration=100ms", "duration="+duration)
		if planes := report.Routers[2].Planes; planes != want {
			t.Errorf("after %s it has %d planes, want %d", duration, planes, want)
		}
	}
}

func TestADatagramOutsideItsRegionStillArrives(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		run := func(sent string) *testbed.Report {
			report := runText(t, mode, chain+receivers("x > 50 && x < 600", "x > 700 && x < 800"), "filtering.strategy=cooperative",
				"senders.0.region=x <= 500", "senders.0.generate.ranges.x="+sent)
			checkPerfect(t, report)
			return report
		}
		if kept := run("[0, 500]"); kept.Totals.Planes != 1 || kept.Routers[0].OutsideRegion != 0 {
			t.Errorf("a region that is kept to: %+v", kept.Routers)
		}
		if broken := run("[0, 1000]"); broken.Receivers[1].Wanted == 0 || broken.Routers[0].OutsideRegion != 1 {
			t.Errorf("one that is not: %+v", broken.Routers)
		}
	})
}

func TestAnOverloadedLinkShedsLowPrioritiesButStarvesNone(t *testing.T) {
	// 4,000 datagrams a second of 172 bytes are twice the rate.
	const overloaded = chain + "receivers: [{host: b, space: s, filter: x < %d, priority: 200}, {host: c, space: s, filter: x >= %[1]d, priority: 1}]"
	inEveryMode(t, func(t *testing.T, mode testbed.Mode) {
		run := func(border int) *testbed.Report {
			return runText(t, mode, fmt.Sprintf(overloaded, border), "topology.links.1.rate=2752kbit", "senders.0.generate.rate=4", "senders.0.generate.duration=2s")
		}
		quarter := run(250)
		if b, c, r := quarter.Receivers[0], quarter.Receivers[1], quarter.Routers[0]; b.Missed > 0 || c.Missed < 3000 || c.Missed != c.MissedBy.Shed || r.ShedByPriority[1] != uint64(c.Missed) {
			t.Errorf("%+v\n%+v", quarter.Receivers, r)
		}
		greedy := run(750)
		if b, c := greedy.Receivers[0], greedy.Receivers[1]; b.MissedBy.Shed == 0 || c.Delivered < 600 || greedy.Unexplained() > 0 {
			t.Errorf("%+v", greedy.Receivers)
		}
	})
}

func TestThePapersExamplesRun(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		for _, name := range []string{"aircraft", "sensor", "resolution"} {
			report := runFile(t, "../examples/"+name+".yaml", mode, "senders.0.generate.duration=1200ms", "duration=2300ms")
			if r := report.Receivers[0]; r.Delivered == 0 || 5*r.Delivered > report.Totals.Sent || r.Missed != r.MissedBy.Settling {
				t.Errorf("%s: %+v", name, r)
			}
		}
	})
}
