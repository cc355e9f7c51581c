package ledger

import (
	"slices"
	"sort"
	"time"

	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

const (
	// joinTime is how long a join is assumed to take, because IGMP confirms nothing.
	joinTime = time.Second
	// confirmTime is how long a change may await its confirmation, apart from the round trips.
	confirmTime = 5 * time.Second
	// beforeTheRun is when a receiver's first interest counts as asked for and in force.
	beforeTheRun = -time.Hour
)

// extrasOf returns a receiver's extras, and allocates them on first use.
func (l *Ledger) extrasOf(row int) *ReceiverExtras {
	arrivals := &l.Receivers[row]
	if arrivals.ReceiverExtras == nil {
		arrivals.ReceiverExtras = newReceiverExtras(len(l.scenario.Receivers[row].Interests))
	}
	return arrivals.ReceiverExtras
}

func newReceiverExtras(interests int) *ReceiverExtras {
	extras := &ReceiverExtras{
		AskedAt:   slices.Repeat([]time.Duration{timers.Never}, interests),
		InForceAt: slices.Repeat([]time.Duration{timers.Never}, interests),
	}
	extras.AskedAt[0] = beforeTheRun
	extras.InForceAt[0] = beforeTheRun
	return extras
}

// Asked records that a receiver has begun to ask for one of its later interests.
// If no confirmation can tell when the interest comes into force, Asked sets that time too.
func (l *Ledger) Asked(row, interest int, at time.Duration) {
	extras := l.extrasOf(row)
	extras.AskedAt[interest] = at
	switch {
	case l.scenario.Routing != scenario.Dense:
		// The quick levels run no protocol, so a change takes effect at once.
		extras.InForceAt[interest] = at
	case !l.confirmsEndToEnd || hasNoFilter(l.scenario.Receivers[row].Interests[interest]):
		roundTrip := 2 * l.slowestPathTo(row)
		extras.InForceAt[interest] = at + joinTime + roundTrip
	}
}

// InForce records that AFSP confirmed an interest. Of several times for one interest, the latest counts.
func (l *Ledger) InForce(row, interest int, at time.Duration) {
	if interest == 0 {
		return // The first interest is in force from before the run.
	}
	inForceAt := &l.extrasOf(row).InForceAt[interest]
	if *inForceAt == timers.Never || *inForceAt < at {
		*inForceAt = at
	}
}

// interestsDuring returns the interests that routers may have applied to a datagram in flight. They run from the last
// one that was in force when the datagram left, to the last one that was asked for before it could have arrived.
func (l *Ledger) interestsDuring(m *miss) []scenario.Interest {
	receiver := &l.scenario.Receivers[m.row]
	extras := l.extrasOf(m.row)
	scheduled := receiver.InterestAt(l.scenario.Sends[m.id].At)

	first := scheduled
	for extras.settledAt(first, m.roundTrip) > m.flight.From {
		first--
	}
	askedAt := extras.AskedAt[scheduled:]
	askedInTime := sort.Search(len(askedAt), func(i int) bool { return askedAt[i] > m.flight.Until })
	return receiver.Interests[first : scheduled+askedInTime]
}

// settledAt returns when an interest came into force. One that was never confirmed excuses misses only for a time.
func (e *ReceiverExtras) settledAt(interest int, roundTrip time.Duration) time.Duration {
	if e.InForceAt[interest] != timers.Never || e.AskedAt[interest] == timers.Never {
		return e.InForceAt[interest]
	}
	return e.AskedAt[interest] + confirmTime + recoveryRoundTrips*roundTrip
}

// allWant reports whether every interest wants a payload. If so, no change among them can excuse its miss.
func allWant(interests []scenario.Interest, payload []byte) bool {
	for i := range interests {
		if !interests[i].Wants(payload) {
			return false
		}
	}
	return true
}

func hasNoFilter(interest scenario.Interest) bool { return len(interest.Filters) == 0 }
