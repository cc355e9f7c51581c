package audit

import (
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
)

// A span is an interval of time that includes both its ends.
type span struct{ from, until time.Duration }

func (s span) holds(at time.Duration) bool { return s.from <= at && at <= s.until }

func (s span) overlaps(other span) bool { return s.from <= other.until && other.from <= s.until }

// countArrivals bounds how many whole copies of a datagram a receiver took from its link.
func (a *auditor) countArrivals(id int, receiver *scenario.Receiver) Range {
	link := a.Network.HostLink(receiver.Host)
	isLossy := a.Network.Links[link].Loss > 0
	mayArrive := func(f *frame) bool {
		if f.link != link {
			return false
		}
		ever, _ := a.takesFrame(receiver, f)
		return ever
	}
	mustArrive := func(f *frame) bool {
		if f.link != link || isLossy {
			return false
		}
		_, always := a.takesFrame(receiver, f)
		return always
	}
	return Range{Least: a.countCopies(id, mustArrive), Most: a.countCopies(id, mayArrive)}
}

// takesFrame reports whether a receiver may have taken a frame on its link, and whether it must have.
// It must be plugged in when the frame is sent, and be both plugged in and a member when the frame arrives.
func (a *auditor) takesFrame(receiver *scenario.Receiver, f *frame) (ever, always bool) {
	isPlugged := func(at time.Duration) bool { return a.NetworkAt(at).IsUp(network.Interface{Node: receiver.Host}) }
	isListening := func(at time.Duration) bool {
		return isPlugged(at) && receiver.Interests[receiver.InterestAt(at)].Joined
	}
	everPlugged, alwaysPlugged := a.testDuring(span{from: f.at, until: f.at}, receiver, isPlugged)
	everListening, alwaysListening := a.testDuring(f.arrival, receiver, isListening)
	return everPlugged && everListening, alwaysPlugged && alwaysListening
}

// testDuring reports whether a test of a receiver's state ever holds in a span, and whether it always does.
// It starts just before the span, because a capture does not show the order of things that happen at one time.
func (a *auditor) testDuring(s span, receiver *scenario.Receiver, test func(time.Duration) bool) (ever, always bool) {
	ever = test(s.from - time.Nanosecond)
	always = ever
	testAt := func(at time.Duration) {
		if s.holds(at) {
			ever = ever || test(at)
			always = always && test(at)
		}
	}
	for i := range a.Faults {
		testAt(a.Faults[i].At)
	}
	for i := range receiver.Interests {
		testAt(receiver.Interests[i].At)
	}
	return ever, always
}
