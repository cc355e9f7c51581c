package core_test

import (
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func TestEachAdvanceRefusesABadTimeOrASecondRequest(t *testing.T) {
	withRegulatorAndConstrained(t, 5, func(s *stage, _, b *player) {
		b.stepTimeTo(3)
		for _, advance := range allTimeAdvances {
			throws(b, fedpro.LogicalTimeAlreadyPassed, advance, s.at(2))
			throws(b, fedpro.LogicalTimeAlreadyPassed, advance, s.minusOneTime())
			throws(b, fedpro.InvalidLogicalTime, advance, &fedpro.AtTime{})
		}
		must(b, fedpro.TimeAdvanceRequest, s.at(9))
		for _, advance := range allTimeAdvances {
			throws(b, fedpro.InTimeAdvancingState, advance, s.at(10))
		}
	})
}

func TestATimeAdvanceDeliversInOrderWhatIsSafe(t *testing.T) {
	withRegulatorAndConstrained(t, 1, func(s *stage, a, b *player) {
		for _, stamp := range []int{11, 10, 3, 7} {
			a.shoutAtTime(stamp)
		}
		must(b, fedpro.TimeAdvanceRequest, s.at(10))
		a.stepTimeTo(9)
		b.hearsShoutAtTime(3, bothStamped)
		b.hearsShoutAtTime(7, bothStamped)
		b.hearsNothing()
		a.stepTimeTo(20)
		b.hearsShoutAtTime(10, bothStamped)
		b.isGrantedTime(10)
		gives(b, fedpro.QueryLITS, nothing, s.validTime(11))
		gives(b, fedpro.QueryGALT, nothing, s.validTime(21))
	})
}

func TestWithZeroLookaheadOnlyAnAvailableGrantAllowsASendAtItsTime(t *testing.T) {
	for _, modes := range [][2]timeAdvance{
		{fedpro.TimeAdvanceRequestAvailable, fedpro.TimeAdvanceRequest},
		{fedpro.NextMessageRequestAvailable, fedpro.NextMessageRequest},
	} {
		available, closing := modes[0], modes[1]
		withRegulatorAndConstrained(t, 0, func(s *stage, a, b *player) {
			must(a, available, s.at(5))
			a.isGrantedTime(5)
			must(b, available, s.at(5))
			b.isGrantedTime(5)
			a.shoutAtTime(5)
			must(b, available, s.at(5))
			b.hearsShoutAtTime(5, bothStamped)
			b.isGrantedTime(5)

			must(b, closing, s.at(5))
			b.hearsNothing()
			must(a, closing, s.at(5))
			a.isGrantedTime(5)
			b.isGrantedTime(5)
			throws(a, fedpro.InvalidLogicalTime, fedpro.SendInteractionWithTime, a.shoutStamped(5))
		})
	}
}

func TestANextMessageRequestForTheFinalTimeReturnsAtEachMessage(t *testing.T) {
	inBothKindsOfTime(t, func(s *stage, a, b *player) {
		final := &fedpro.AtTime{Time: &fedpro.Time{Data: s.time.Encode(s.time.Final())}}
		a.manageTime(0)
		b.manageTime(1)
		for _, stamp := range []int{7, 7, 9} {
			a.shoutAtTime(stamp)
		}
		must(a, fedpro.NextMessageRequest, final)
		must(b, fedpro.NextMessageRequest, final)
		b.hearsShoutAtTime(7, bothStamped)
		b.hearsShoutAtTime(7, bothStamped)
		b.isGrantedTime(7)
		must(b, fedpro.NextMessageRequestAvailable, final)
		b.hearsShoutAtTime(9, bothStamped)
		b.isGrantedTime(9)
		a.hearsNothing()
		must(b, fedpro.NextMessageRequest, final)
		hears(a, fedpro.TimeAdvanceGrant, final)
		hears(b, fedpro.TimeAdvanceGrant, final)
	})
}

func TestAFlushDeliversAllAndGrantsNoMoreThanIsSafe(t *testing.T) {
	withRegulatorAndConstrained(t, 5, func(s *stage, a, b *player) {
		a.shoutAtTime(100)
		a.shoutAtTime(15)
		must(b, fedpro.FlushQueueRequest, s.at(50))
		b.hearsShoutAtTime(15, bothStamped)
		b.hearsShoutAtTime(100, bothStamped)
		hears(b, fedpro.FlushQueueGrant, &fedpro.Flushed{Time: s.at(5).Time, Optimistic: s.at(15).Time})

		a.shoutAtTime(8)
		a.stepTimeTo(60)
		must(b, fedpro.FlushQueueRequest, s.at(50))
		b.hearsShoutAtTime(8, bothStamped)
		hears(b, fedpro.FlushQueueGrant, &fedpro.Flushed{Time: s.at(8).Time, Optimistic: s.at(8).Time})
		must(b, fedpro.FlushQueueRequest, s.at(50))
		hears(b, fedpro.FlushQueueGrant, &fedpro.Flushed{Time: s.at(50).Time, Optimistic: s.at(50).Time})
	})
}

func TestNoGrantIsMadeForTheUpdateOfARemovedObject(t *testing.T) {
	withRegulatorAndConstrained(t, 1, func(s *stage, a, b *player) {
		object := shareTimedThing(a, b)
		must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.place, 5))
		a.stepTimeTo(1)
		must(b, fedpro.NextMessageRequest, s.at(10))
		c := s.join("c")
		c.regulateFrom(0, 1)
		a.stepTimeTo(20)
		must(a, fedpro.DeleteObjectInstance, &fedpro.Delete{Object: object.Handle()})
		next(b, fedpro.RemoveObjectInstance)
		must(c, fedpro.ResignFederationExecution, &fedpro.Resignation{})
		b.isGrantedTime(10)
	})
}

// The crash is one entry, in which the first resignation causes a report before the second deletes the object.
func TestNoGrantIsMadeForAnUpdateThatACrashRemoves(t *testing.T) {
	s := newStage(t, 2)
	b, c := s.join("b"), s.join("c")
	s.join("d")
	a := s.join("a")
	a.regulateFrom(0, 1)
	c.regulateFrom(0, 1)
	b.constrainAtZero()
	object := shareTimedThing(a, b)
	must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.place, 5))
	must(b, fedpro.NextMessageRequest, s.at(10))
	a.Host.Crash()
	s.Run()
	next(b, fedpro.RemoveObjectInstance)
	b.isGrantedTime(10)
}

func TestNoGrantIsMadeForAMessageThatWasUnsubscribed(t *testing.T) {
	withRegulatorAndConstrained(t, 1, func(s *stage, a, b *player) {
		a.shoutAtTime(5)
		a.stepTimeTo(20)
		must(b, fedpro.UnsubscribeInteractionClass, b.shout.One())
		gives(b, fedpro.QueryLITS, nothing, s.validTime(21))
		must(b, fedpro.NextMessageRequest, s.at(10))
		b.isGrantedTime(10)
	})
}

func liveHeapBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // The second empties the pools that earlier tests filled.
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// This test is not parallel, since it measures the heap.
func TestAMillionStepsLeaveNothingBehind(t *testing.T) {
	const (
		steps = 1_000_000
		// In each round one message is retracted, and another is delivered by a next-message request.
		stepsInRound = 100
		// mostGrowth is less than a word for each round.
		mostGrowth = 64 << 10
	)
	const seldom = 1000
	defer debug.SetGCPercent(debug.SetGCPercent(seldom))
	s := newStage(t, 1)
	a, b := s.join("a"), s.join("b")
	must(a, fedpro.PublishInteractionClass, a.shout.One())
	must(b, fedpro.SubscribeInteractionClass, b.shout.One())
	a.regulateFrom(0, 1)
	b.constrainAtZero()
	// The steps do not wait for their grants, as a session's first advance must.
	must(a, fedpro.TimeAdvanceRequestAvailable, s.at(0))
	a.isGrantedTime(0)
	grants := 0
	a.Heard = func(fedpro.Envelope) { grants++ }
	before := liveHeapBytes()
	for now := 0; now < steps; now += stepsInRound {
		end := now + stepsInRound
		must(a, fedpro.Retract, a.shoutAtTime(end-1))
		a.shoutAtTime(end)
		for step := now + 1; step <= end; step++ {
			a.Send(fedpro.TimeAdvanceRequest.Request(s.at(step)), func([]byte) {})
		}
		s.Run()
		must(b, fedpro.NextMessageRequest, s.at(steps))
		b.hearsShoutAtTime(end, bothStamped)
		b.isGrantedTime(end)
	}
	if growth := liveHeapBytes() - before; grants != steps || growth > mostGrowth {
		t.Errorf("%d steps were granted, and the heap grew by %d bytes", grants, growth)
	}
	gives(a, fedpro.QueryLogicalTime, nothing, s.at(steps))
}
