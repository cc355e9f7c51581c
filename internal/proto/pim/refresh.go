package pim

import (
	"net/netip"
	"time"
)

// refreshTTL is the most hops that a state refresh travels.
const refreshTTL = 255

// originateRefresh starts a state refresh down the tree, from the first-hop router (RFC 3973, 4.5.2).
func (r *Router) originateRefresh(now time.Duration, e *entry) {
	e.refreshAt = now + refreshInterval
	r.forwardRefresh(now, e, Message{
		Type:       TypeStateRefresh,
		Flow:       e.flow,
		Originator: r.ports[e.rpf.Port].addresses.Primary(),
		TTL:        refreshTTL,
		Interval:   refreshInterval,
	})
}

// receiveRefresh checks the upstream neighbour's view of this branch, and passes the message on (RFC 3973, 4.5.1).
func (r *Router) receiveRefresh(now time.Duration, e *entry, p *port, from netip.Addr, m Message) {
	// The message is also an assert, which may make its sender the upstream neighbour.
	r.receiveAssert(now, e, p, from, m)
	r.reconcile(now, e)
	if !e.isUpstream(p.number, from) {
		return
	}
	e.expiresAt = now + sourceLifetime
	if m.Pruned {
		r.overridePrune(now, e)
	} else {
		e.confirmGraft(now)
		r.pruneIfUnwanted(now, e)
	}
	if m.TTL > 1 {
		m.TTL--
		r.forwardRefresh(now, e, m)
	}
}

// forwardRefresh sends a state refresh to the neighbours downstream, with this router's own metric. It renews the
// prunes and asserts on the way, so that a settled flow is never flooded again.
func (r *Router) forwardRefresh(now time.Duration, e *entry, m Message) {
	m.Metric = e.rpf.Metric
	m.PrefixLength = e.rpf.PrefixLength
	for number, p := range r.ports {
		if p == nil || number == e.rpf.Port || len(p.neighbours) == 0 {
			continue
		}
		state := e.ensurePortState(number)
		if state.lostAssert() {
			continue
		}
		m.Pruned = state.isPruned()
		if m.Pruned && p.allSupportRefresh() {
			state.prunedUntil = now + max(state.holdTime, assertTime)
		}
		state.assertUntil = now + assertTime
		e.hasAsserted = true
		r.send(number, allRouters, m.Encode())
	}
}

// allSupportRefresh reports whether a prune on the port may be renewed. A neighbour without state refresh forgets the
// flow when its own prune runs out, and could then never graft.
func (p *port) allSupportRefresh() bool {
	for _, n := range p.neighbours {
		if !n.supportsRefresh {
			return false
		}
	}
	return true
}
