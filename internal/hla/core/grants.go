package core

import (
	"maps"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// Every host works out every grant, from the same entries. The one thing that a host alone knows is what waits in its
// federates' queues. Where a grant depends on that, the host reports it in an entry.

// advanceTime follows any change to a federation's clocks.
func (h *Host) advanceTime(f *federation) {
	timing.Solve(f.Time, f.clocks)
	if f.frozen() {
		return
	}
	for _, member := range f.members {
		if member.Clock.Constrain() {
			h.tell(member, fedpro.TimeConstrainedEnabled.With(f.atTime(member.Clock.Time)))
		}
		if member.Clock.Advancing() {
			h.advanceMember(member)
		}
	}
	h.dropLeavingObjects(f)
	h.reportQueues(f)
	h.startSaveIfDue(f)
}

func (h *Host) advanceMember(member *federate) {
	f := member.federation
	clock := &member.Clock
	if clock.Constrained && clock.GALT == timing.Unbounded && !clock.Regulating && !f.Switches[fom.NonRegulatedGrant] {
		return
	}
	saveTime := f.saveTime()
	granted, ok := clock.NextGrant()
	if ok && (!clock.Constrained || granted < saveTime) {
		h.grant(member, granted)
		return
	}
	clock.Release(saveTime)
	h.deliverBefore(member, clock.Released, fedpro.Order_TIMESTAMP)
}

func (h *Host) grant(member *federate, granted timing.Time) {
	f := member.federation
	clock := &member.Clock
	switch {
	case !h.isHere(member):
	case clock.Mode == timing.FlushQueue:
		optimistic := min(clock.Requested, member.nextStamp())
		h.deliverBefore(member, timing.Unbounded, fedpro.Order_TIMESTAMP)
		flushed := &fedpro.Flushed{Time: f.encodeTime(granted), Optimistic: f.encodeTime(optimistic)}
		h.tell(member, fedpro.FlushQueueGrant.With(flushed))
	default:
		h.deliverBefore(member, granted+1, fedpro.Order_TIMESTAMP)
		h.tell(member, fedpro.TimeAdvanceGrant.With(f.atTime(granted)))
	}
	clock.Grant(f.Time, granted)
	maps.DeleteFunc(member.Retracted, func(_ uint64, stamp timing.Time) bool { return stamp <= clock.Time })
}

// deliverAllInReceiveOrder empties both of a federate's queues.
func (h *Host) deliverAllInReceiveOrder(member *federate) {
	if !h.isHere(member) {
		return
	}
	h.emptyHeld(member)
	h.deliverBefore(member, timing.Unbounded, fedpro.Order_RECEIVE)
}

// doubtQueues comes before a regulator's promise rises. What it sent under the old one has arrived, unreported.
func (h *Host) doubtQueues(sender *federate) {
	if !sender.Clock.Regulating {
		return
	}
	for _, member := range sender.federation.members {
		if member != sender {
			member.Clock.Doubt(h.world.Applied, sender.Clock.Floor)
		}
	}
}

// doubtEarliest follows a retraction or a deletion, so that no federate is granted the time of a message that has gone.
func (h *Host) doubtEarliest(f *federation) {
	for _, clock := range f.clocks {
		// This entry may already have caused a report, so only one that is made after a later entry will do.
		clock.DoubtEarliest(h.world.Applied + 1)
	}
}

// reportQueues settles the doubts about this host's federates. One report is on its way at a time.
func (h *Host) reportQueues(f *federation) {
	if f.reporting {
		return
	}
	var earliest map[uint32]uint64
	for _, member := range f.members {
		if !h.isHere(member) || len(member.Clock.Doubts) == 0 {
			continue
		}
		if earliest == nil {
			earliest = map[uint32]uint64{}
		}
		earliest[uint32(member.Handle)] = uint64(member.nextStamp())
	}
	if earliest == nil {
		return
	}
	f.reporting = true
	queues := &rtiwire.Queues{Federation: f.ID, Index: h.world.Applied, Earliest: earliest}
	h.submit(&rtiwire.Entry{Kind: &rtiwire.Entry_Queues{Queues: queues}}, nil)
}

func (h *Host) takeQueues(from uint32, queues *rtiwire.Queues) {
	f := h.world.byID[queues.Federation]
	if f == nil {
		return
	}
	if from == h.id {
		f.reporting = false
	}
	for id, earliest := range queues.Earliest {
		if member := f.Federates[handle(id)]; member != nil {
			member.Clock.Report(queues.Index, timing.Time(earliest))
		}
	}
	h.advanceTime(f)
}
