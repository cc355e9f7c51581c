package core

import (
	"slices"
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

// A tallyKind is something that is counted for each federate. Saves have these numbers, so add only at the end.
type tallyKind int

const (
	updatesSent tallyKind = iota
	reflectionsReceived
	interactionsSent
	interactionsReceived
	directedSent
	directedReceived
	objectsUpdated
	objectsReflected
	objectsRegistered
	objectsDiscovered
	objectsDeleted
	objectsRemoved
	tallyKinds
)

// A tally counts by class and transportation type, which share a key so that a count takes one look-up.
// Either is zero where the MOM does not ask for it.
type tally map[uint64]int64

const handleBits = 32

func tallyKey(class, transport handle) uint64 { return uint64(class)<<handleBits | uint64(transport) }

func splitTallyKey(key uint64) (class, transport handle) {
	return handle(key >> handleBits), handle(key)
}

func (t tally) total() (total int64) {
	for _, count := range t {
		total += count
	}
	return total
}

// encode gives each class's count for one transportation type.
func (t tally) encode(transport handle) []byte {
	keys := slices.DeleteFunc(sortedKeys(t), func(key uint64) bool { return handle(key) != transport })
	return hlacode.Array(keys, func(key uint64) []byte {
		class, _ := splitTallyKey(key)
		return hlacode.Record(encodeHandle(class), hlacode.Int(t[key]))
	})
}

// count allocates only for the first of a kind, class and transportation type.
func (v *view) count(kind tallyKind, class, transport handle) {
	if v.Tallies[kind] == nil {
		v.Tallies[kind] = tally{}
	}
	v.Tallies[kind][tallyKey(class, transport)]++
}

func (v *view) countSent(m *message, of *class) {
	switch {
	case m.object == 0:
		v.count(interactionsSent, m.class, m.transport)
	case of.isInteraction:
		v.count(directedSent, m.class, m.transport)
	default:
		v.count(updatesSent, m.class, m.transport)
		if known := v.Known[m.object]; !known.Updated {
			known.Updated = true
			v.count(objectsUpdated, m.class, 0)
		}
	}
}

func (v *view) countReflection(m *message) {
	v.count(reflectionsReceived, m.class, m.transport)
	if known := v.Known[m.object]; known != nil && !known.Reflected {
		known.Reflected = true
		v.count(objectsReflected, m.class, 0)
	}
}

// countCall follows a logged call that has succeeded, on the caller's host.
func (c *call) countCall() {
	v := c.me.view
	switch c.number {
	case fedpro.RegisterObjectInstance.Number, fedpro.RegisterObjectInstanceWithName.Number,
		fedpro.RegisterObjectInstanceWithRegions.Number, fedpro.RegisterObjectInstanceWithNameAndRegions.Number:
		v.count(objectsRegistered, 0, 0)
	case fedpro.DeleteObjectInstance.Number, fedpro.DeleteObjectInstanceWithTime.Number:
		v.count(objectsDeleted, 0, 0)
	}
	if c.me.Clock.Advancing() && !v.advancing {
		v.enterTimeState(c.driver.Now(), true)
	}
}

// countCallback is for the callbacks that are not messages.
func (h *Host) countCallback(s *session, number protowire.Number) {
	isGrant := number == fedpro.TimeAdvanceGrant.Number || number == fedpro.FlushQueueGrant.Number
	if !isGrant && number != fedpro.DiscoverObjectInstance.Number {
		return
	}
	v := h.memberOf(s).view
	switch {
	case !isGrant:
		v.count(objectsDiscovered, 0, 0)
	case v.advancing:
		v.enterTimeState(h.driver.Now(), false)
	}
}

func (me *federate) deletableObjects() tally {
	counts := tally{}
	for _, o := range me.federation.Objects {
		if o.Deletion == nil && me.federation.mayDelete(me, o) {
			counts[tallyKey(o.Class, 0)]++
		}
	}
	return counts
}

// A stopwatch has the wall-clock time that a federate has spent in each time state, since that was last reported.
type stopwatch struct {
	started   bool
	advancing bool
	since     time.Duration

	timeGranted   time.Duration
	timeAdvancing time.Duration
}

func (s *stopwatch) startTiming(now time.Duration, advancing bool) {
	if !s.started {
		*s = stopwatch{started: true, advancing: advancing, since: now}
	}
}

func (s *stopwatch) timeSpent(advancing bool) *time.Duration {
	if advancing {
		return &s.timeAdvancing
	}
	return &s.timeGranted
}

func (s *stopwatch) enterTimeState(now time.Duration, advancing bool) {
	*s.timeSpent(s.advancing) += now - s.since
	s.since = now
	s.advancing = advancing
}

func (s *stopwatch) takeTimeSpent(now time.Duration, advancing bool) time.Duration {
	s.enterTimeState(now, s.advancing)
	spent := *s.timeSpent(advancing)
	*s.timeSpent(advancing) = 0
	return spent
}
