package pim

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/mcast"
)

// reorderTime is the longest that a message is taken to lag behind a later one.
const reorderTime = 200 * time.Millisecond

// An upstreamState is a flow's state toward its source (RFC 3973, 4.4.1). In the RFC's terms, it is Pruned if pruned
// is set, AckPending if graftAt is set, and otherwise Forwarding.
type upstreamState struct {
	// upstream is the neighbour that gets this router's prunes and grafts.
	upstream netip.Addr
	pruned   bool

	// graftAt is when the graft is next repeated, and graftGap is the wait after that.
	graftAt  time.Duration
	graftGap time.Duration
	// pruneAfter is the earliest time for another prune, and pruneGap is the wait after that.
	pruneAfter time.Duration
	pruneGap   time.Duration
	// lastPruneAt is when the last prune for the flow was sent on any port, or was overridden.
	lastPruneAt time.Duration
	// overrideAt is when a join is sent, to override another router's prune.
	overrideAt time.Duration
}

// isUpstream reports whether a neighbour on a port is the one that forwards the flow to this router.
func (e *entry) isUpstream(port int, neighbour netip.Addr) bool {
	return port == e.rpf.Port && neighbour == e.upstream
}

// receiveUpstreamData handles a datagram that came by the incoming port, which shows that the source is active.
func (r *Router) receiveUpstreamData(now time.Duration, e *entry) {
	e.expiresAt = now + sourceLifetime
	if e.isFirstHop() && e.refreshAt == 0 {
		e.refreshAt = now + refreshInterval
	}
	r.pruneIfUnwanted(now, e)
}

// pruneOrGraft starts the upstream state afresh, and tells the upstream neighbour whether the flow is wanted.
func (r *Router) pruneOrGraft(now time.Duration, e *entry, shouldPrune bool) {
	e.upstreamState = upstreamState{
		upstream:    e.upstream,
		pruned:      shouldPrune,
		graftGap:    firstRetry,
		pruneGap:    firstRetry,
		lastPruneAt: e.lastPruneAt,
	}
	if shouldPrune {
		r.pruneIfUnwanted(now, e)
	} else {
		r.sendGraft(now, e)
	}
}

// pruneIfUnwanted sends a prune upstream if nobody here wants the flow, at gaps that double.
func (r *Router) pruneIfUnwanted(now time.Duration, e *entry) {
	if !e.pruned || now < e.pruneAfter {
		return
	}
	r.sendPrune(now, e, e.rpf.Port, e.upstream, pruneHoldTime)
	e.pruneAfter = now + e.pruneGap
	e.pruneGap = min(2*e.pruneGap, pruneHoldTime)
	// The entry must outlive its prune, or a later join would have nothing to graft.
	e.expiresAt = max(e.expiresAt, now+pruneHoldTime)
}

// sendPrune asks one router to stop forwarding a flow. The message is multicast, so that others can override it.
func (r *Router) sendPrune(now time.Duration, e *entry, port int, to netip.Addr, holdTime time.Duration) {
	e.lastPruneAt = now
	prune := Message{Type: TypeJoinPrune, Upstream: to, HoldTime: holdTime, Prunes: []mcast.Flow{e.flow}}
	r.send(port, allRouters, prune.Encode())
}

// sendGraft asks the upstream neighbour for the flow, and schedules a repeat in case no graft-ack comes.
func (r *Router) sendGraft(now time.Duration, e *entry) {
	graft := Message{Type: TypeGraft, Upstream: e.upstream, Joins: []mcast.Flow{e.flow}}
	r.send(e.rpf.Port, e.upstream, graft.Encode())
	e.graftAt = now + e.graftGap
	e.graftGap = min(2*e.graftGap, graftRetryPeriod)
}

// repeatGraft sends a graft again. After several repeats a hello goes first, because a neighbour that has restarted
// and missed our hellos ignores grafts.
func (r *Router) repeatGraft(now time.Duration, e *entry) {
	p := r.findPort(e.rpf.Port)
	if p != nil && r.isLinkDead(now, p) {
		e.graftAt = now + e.graftGap
		return
	}
	if p != nil && e.graftGap >= greetingGap {
		r.greetStranger(now, p)
	}
	r.sendGraft(now, e)
}

func (r *Router) receiveGraftAck(now time.Duration, p *port, from netip.Addr, ack Message) {
	r.noteProbeAnswer(now, p, from)
	for _, flow := range ack.Joins {
		r.updateFlow(now, flow, ignore, func(e *entry) {
			if e.isUpstream(p.number, from) {
				e.confirmGraft(now)
				e.dismissChallenger()
			}
		})
	}
}

// confirmGraft stops the repeats of a graft. If a recent prune could still arrive after it, one more repeat is kept.
func (e *entry) confirmGraft(now time.Duration) {
	pruneArrivesBy := e.lastPruneAt + reorderTime
	if e.graftAt != 0 && now < pruneArrivesBy {
		e.graftAt = pruneArrivesBy
	} else {
		e.graftAt = 0
	}
}
