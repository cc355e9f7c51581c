package core

import (
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// logState is this host's place in the log.
type logState struct {
	// arrived are the entries that wait for messages which were sent before them.
	arrived []*rtiwire.Ordered
	// callers has the session of each of this host's entries that is not yet applied, or nil, oldest first.
	callers []*session
	// lastConfirmed is the last entry that asked to be confirmed, and settled the last that is in force everywhere.
	lastConfirmed uint64
	settled       uint64
	// unsettled is what to do as each entry settles, oldest first.
	unsettled []sequel
}

type sequel struct {
	index uint64
	run   func()
}

// submit sends an entry to the log. The session, if there is one, is answered when the entry has been applied.
func (h *Host) submit(entry *rtiwire.Entry, s *session) {
	h.Flush()
	h.accountForMessages(entry)
	h.log.callers = append(h.log.callers, s)
	h.driver.Submit(entry)
}

// Ordered takes the next entry from the coordinator.
func (h *Host) Ordered(next *rtiwire.Ordered) {
	if next.Index <= h.world.Applied {
		return // The snapshot had it.
	}
	if next.Entry.GetHostLeft() != nil {
		// Its earlier entries must not wait for messages that will never come.
		h.peer(next.Host).gone = true
	}
	h.log.arrived = append(h.log.arrived, next)
	h.catchUp()
}

// Settled says that every host has the entries up to an index in force.
func (h *Host) Settled(index uint64) {
	h.log.settled = max(h.log.settled, index)
	for len(h.log.unsettled) > 0 && h.log.unsettled[0].index <= index {
		next := h.log.unsettled[0]
		h.log.unsettled = h.log.unsettled[1:]
		next.run()
	}
}

// afterSettling runs a function once the filters of all entries so far are in force everywhere.
func (h *Host) afterSettling(run func()) {
	if h.log.settled >= h.log.lastConfirmed {
		run()
		return
	}
	h.log.unsettled = append(h.log.unsettled, sequel{index: h.log.lastConfirmed, run: run})
}

// catchUp applies entries, and delivers the messages that were sent between them.
func (h *Host) catchUp() {
	for len(h.log.arrived) > 0 && h.hasMessagesBefore(h.log.arrived[0]) {
		next := h.log.arrived[0]
		h.log.arrived[0] = nil
		h.log.arrived = h.log.arrived[1:]
		h.applyInTurn(next)
	}
}

func (h *Host) applyInTurn(next *rtiwire.Ordered) {
	h.Flush() // A bundle holds only while subscriptions stand still.
	h.world.Applied = next.Index
	confirm := next.Entry.Confirm || asksForRepairs(next.Entry)
	if confirm {
		h.log.lastConfirmed = next.Index
	}
	var s *session
	if next.Host == h.id {
		s = h.log.callers[0]
		h.log.callers = h.log.callers[1:]
	}
	if s != nil {
		s.holding = true
	}
	h.noteMessagesBefore(next)
	response := h.apply(next.Host, next.Entry)
	h.manageAfter(next.Entry)
	h.doChores()
	h.solicitValues()
	h.deliverEarlyMessages()
	if confirm {
		h.driver.Confirm()
	}
	switch {
	case s != nil && next.Entry.Confirm:
		h.afterSettling(func() { h.finishCall(s, response) })
	case s != nil:
		h.finishCall(s, response)
	}
}

func (h *Host) apply(from uint32, entry *rtiwire.Entry) (response []byte) {
	if entry.Confirm {
		h.declared.stale = true
	}
	switch kind := entry.Kind.(type) {
	case *rtiwire.Entry_Call:
		return h.applyCall(from, kind.Call)
	case *rtiwire.Entry_SessionEnded:
		if lost := h.world.members[caller{Host: from, Session: kind.SessionEnded}]; lost != nil {
			h.loseFederate(lost, "its session ended")
		}
	case *rtiwire.Entry_HostJoined:
		h.addHost(from, kind.HostJoined)
	case *rtiwire.Entry_HostLeft:
		h.removeHost(from)
	case *rtiwire.Entry_Plan:
		h.preparePlan(kind.Plan)
	case *rtiwire.Entry_TakeOver:
		h.takeOverPlan(kind.TakeOver)
	case *rtiwire.Entry_Queues:
		h.takeQueues(from, kind.Queues)
	case *rtiwire.Entry_Solicitations:
		h.takeSolicitations(kind.Solicitations)
	case *rtiwire.Entry_ViewsSaved:
		h.takeViews(from, kind.ViewsSaved)
	case *rtiwire.Entry_SaveWritten:
		h.takeSaveWritten(kind.SaveWritten)
	case *rtiwire.Entry_SaveRead:
		h.takeSaveRead(kind.SaveRead)
	case *rtiwire.Entry_RestoreSettled:
		h.takeRestoreSettled(kind.RestoreSettled)
	}
	return nil
}

func (h *Host) addHost(id uint32, address string) {
	h.world.Hosts[id] = &hostRecord{Address: address}
	if h.coordinates() {
		h.driver.Share(id, h.Snapshot())
	}
}

func (h *Host) removeHost(id uint32) {
	for _, name := range sortedKeys(h.world.Federations) {
		f := h.world.Federations[name]
		for _, member := range f.members {
			if member.Host == id {
				h.loseFederate(member, "its host left")
			}
		}
	}
	delete(h.world.Hosts, id)
	delete(h.peers, id)
	h.driver.Part(id)
}
