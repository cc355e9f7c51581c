package pim

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/timers"
)

const (
	// minPruneTime is how long a prune lasts on a LAN if the wait for an override has used up its hold time.
	minPruneTime = time.Second
	// echoGap is the wait between the echoes of a prune.
	echoGap = 2 * time.Second
)

// A downstreamState says whether the neighbours on a port have pruned a flow (RFC 3973, 4.4.2). In the RFC's terms,
// it is PrunePending or Pruned while one of the deadlines is set, and otherwise NoInfo.
type downstreamState struct {
	prunePendingUntil time.Duration
	prunedUntil       time.Duration
	// holdTime is how long the neighbour asked for its prune to last.
	holdTime time.Duration
	// prunedBy holds the neighbours whose last word on the flow was a prune.
	prunedBy map[netip.Addr]bool
	// echoAt is when the prune's echo is next repeated, if some neighbour has still not pruned.
	echoAt time.Duration
}

func (s *downstreamState) isPruned() bool { return s.prunedUntil != 0 }

func (s *downstreamState) recordPrune(neighbour netip.Addr) {
	if s.prunedBy == nil {
		s.prunedBy = map[netip.Addr]bool{}
	}
	s.prunedBy[neighbour] = true
}

// withdrawPrune makes the port forward again, because one neighbour may want the flow.
func (s *downstreamState) withdrawPrune(neighbour netip.Addr) {
	delete(s.prunedBy, neighbour)
	s.prunePendingUntil = 0
	s.prunedUntil = 0
	s.echoAt = 0
}

// receiveJoin handles a join or a graft that is addressed to this router.
func (r *Router) receiveJoin(now time.Duration, e *entry, p *port, from netip.Addr) {
	if p.number == e.rpf.Port {
		return
	}
	state := e.ensurePortState(p.number)
	// An assert's winner would not ask for the flow if it still forwarded the flow here.
	e.forgetWinner(p.number, from)
	r.assertIfLoser(now, e, p.number)
	state.withdrawPrune(from)
}

// receivePrune handles a prune that is addressed to this router.
func (r *Router) receivePrune(now time.Duration, e *entry, p *port, from netip.Addr, m Message) {
	if p.number == e.rpf.Port {
		return
	}
	state := e.ensurePortState(p.number)
	r.assertIfLoser(now, e, p.number)
	if m.Type == TypeGraft {
		// A graft has room for prunes in its format, but they mean nothing.
		return
	}
	state.recordPrune(from)
	nobodyCanOverride := len(p.neighbours) == 1
	switch {
	case state.isPruned() || nobodyCanOverride:
		state.holdTime = m.HoldTime
		state.prunedUntil = max(state.prunedUntil, now+m.HoldTime)
	case state.prunePendingUntil == 0:
		state.holdTime = m.HoldTime
		state.prunePendingUntil = now + overrideInterval
	}
}

// runPruneTimers ends a prune that has run out, and puts into effect one that nobody has overridden.
func (r *Router) runPruneTimers(now time.Duration, e *entry, port int) {
	state := e.ports[port]
	if timers.Due(&state.prunedUntil, now) {
		state.prunedBy = nil
		state.echoAt = 0
	}
	if timers.Due(&state.prunePendingUntil, now) {
		state.prunedUntil = now + max(state.holdTime-overrideInterval, minPruneTime)
		r.echoPrune(now, e, r.ports[port])
	}
	if timers.Due(&state.echoAt, now) {
		r.repeatEcho(now, e, r.ports[port])
	}
}

// echoPrune sends a prune that is addressed to this router itself. It gives another chance to a neighbour that missed
// the prune, or whose override was lost.
func (r *Router) echoPrune(now time.Duration, e *entry, p *port) {
	state := e.ports[p.number]
	r.sendPrune(now, e, p.number, p.addresses.Primary(), state.holdTime)
	state.echoAt = now + echoGap
}

// repeatEcho echoes a prune again while any neighbour has not pruned, since that one may have missed every echo so far.
// The echoes end if another router has won the port, because its neighbours then ask that router.
func (r *Router) repeatEcho(now time.Duration, e *entry, p *port) {
	state := e.ports[p.number]
	allHavePruned := len(state.prunedBy) == len(p.neighbours)
	if !allHavePruned && !state.lostAssert() {
		r.echoPrune(now, e, p)
	}
}
