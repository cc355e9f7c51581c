package datapath_test

import (
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/pdutest"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

func decidingAlone(f *datapath.Forwarder) pdutest.Subject {
	return pdutest.Subject{Datapath: f, Decide: func(p packet.IPv4) datapath.Verdict { return f.Decide(0, p, true) }}
}

func decidingInBatches(f *datapath.Forwarder) pdutest.Subject {
	batch := f.NewBatch()
	return pdutest.Subject{Datapath: f, Decide: func(p packet.IPv4) datapath.Verdict {
		defer batch.Finish()
		batch.Add(0, p, true)
		batch.Classify()
		return *batch.Verdict(0)
	}}
}

func TestWholeExercises(t *testing.T) {
	for name, check := range pdutest.AllChecks(testenv.Seeds(200), testenv.Seeds(150)) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			stopped := func() time.Duration { return 0 }
			check(t, decidingAlone(datapath.NewForwarder(stopped)))
			check(t, decidingInBatches(datapath.NewForwarder(stopped)))
		})
	}
}

func TestALaterFragmentPassesWhenItsFirstCannotBeTrusted(t *testing.T) {
	var now time.Duration
	f := datapath.NewForwarder(func() time.Duration { return now })
	decidingAlone(f).Install(datapath.NewTable(spaces.AllPDUs()), filter.Ports(1), false)
	fragments := packet.Datagram(testenv.Somewhere, testenv.Group, 7, pdutest.Blank(pdutest.Signal, 2000))
	expect := func(when string, gap time.Duration, want datapath.Counter) {
		t.Helper()
		f.Decide(0, fragments[0], true)
		now += gap
		if got := f.Decide(0, fragments[1], true); got.Outcome != want {
			t.Errorf("%s: %+v", when, got)
		}
	}
	expect("in time", 249*time.Millisecond, datapath.Filtered)
	expect("late", 250*time.Millisecond, datapath.Unjudged)
	expect("just after a surprise", 0, datapath.Unjudged)
	now += time.Second
	expect("a second after it", 0, datapath.Filtered)
	f.SetPartialView(true)
	expect("behind the kernel", 0, datapath.Unjudged)
}
