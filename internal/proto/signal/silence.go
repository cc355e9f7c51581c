package signal

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A router whose daemon has died is forgotten only after stateLifetime. Where that wait would do harm, its neighbours
// probe it with HELLO REQUESTs, and mark it silent if it answers none. Any message from it ends the silence.
//
//   - A host probes a router that owes it a confirmation, if its link has another. It stops waiting for a silent
//     router once another says that it forwards every sender onto the link.
//   - A router probes one whose Hello is overdue, and opens the port for a silent one's requests. A datapath can
//     outlive its daemon. Those that depend on it stop waiting when they forget it, 25 s after its death or later.
const (
	// silenceProbes is how many probes in a row, silenceProbeGap apart, a router may leave unanswered.
	// Probes are counted rather than timed, so that a stall of this node cannot condemn its neighbour.
	silenceProbes   = 14
	silenceProbeGap = 250 * time.Millisecond

	// confirmationPatience is how long a host waits for a confirmation before its first probe.
	confirmationPatience = 500 * time.Millisecond
	// slowProbeGap is a host's wait after an answer, and the gap between probes of a silent router.
	slowProbeGap = time.Second
	// helloGrace is how late another router's periodic message may be before a router probes.
	helloGrace = 2 * time.Second
)

// A liveness is what probes have shown of a router on the link.
type liveness struct {
	probeAt    time.Duration
	unanswered int
	isSilent   bool
}

// noteAlive ends a peer's silence, and puts off the next probe.
func (t *transport) noteAlive(p *peer) {
	before := p.liveness
	p.liveness = liveness{}
	switch {
	case t.isRouter && p.isRouter():
		p.probeAt = t.now + t.refreshPeriodOn(p.port) + helloGrace
	case before.probeAt != 0:
		p.probeAt = t.now + slowProbeGap
	}
	if before.isSilent {
		t.owner.silenceChanged()
	}
}

// runProbeTimer sends the next probe, marks a router as silent, or stops if nothing depends on the answer.
func (t *transport) runProbeTimer(p *peer) {
	if !timers.Due(&p.probeAt, t.now) {
		return
	}
	if !p.isRouter() || !t.owner.dependsOn(p) {
		p.unanswered = 0
		return
	}
	if p.unanswered >= silenceProbes && !p.isSilent {
		p.isSilent = true
		t.owner.silenceChanged()
	}
	p.unanswered++
	t.sendHello(p.peerKey, true)
	p.probeAt = t.now + silenceProbeGap
	if p.isSilent {
		p.probeAt = t.now + slowProbeGap
	}
}

// dependsOn reports whether a peer has requests here, which would be stale if it had died.
func (r *Router) dependsOn(p *peer) bool { return p.requestCount > 0 }

// silenceChanged plans every session again, to open or close the ports of silent routers.
func (r *Router) silenceChanged() {
	for _, s := range r.allSessions() {
		r.invalidatePlan(s)
	}
}

// standsInForOthers reports whether a host's request is on a link with other routers, none of which it needs:
// every known sender is either on that link, or is forwarded onto it by this router.
func (r *Router) standsInForOthers(s *session, req *downstreamRequest, sharedPorts filter.PortSet) bool {
	port := req.peer.port
	if !req.flags.Has(wire.Wildcard) || !sharedPorts.Has(port) || !r.transport.isOnLink(req.peer.peerKey) {
		return false
	}
	for _, route := range s.group.routes {
		senderIsOnLink := route.In == port && !route.Upstream.IsValid()
		if !senderIsOnLink && !route.forwardsTo(port) {
			return false
		}
	}
	return true
}

// updateStandIns works out afresh the Forwards flag for each host's confirmations. If it has changed, the host's
// request is confirmed again, so that the host hears of it.
func (r *Router) updateStandIns(s *session) {
	var sharedPorts filter.PortSet
	for key, p := range r.transport.peers {
		if p.isRouter() {
			sharedPorts.Add(key.port)
		}
	}
	for _, req := range s.downstream {
		standsIn := r.standsInForOthers(s, req, sharedPorts)
		isAlreadyConfirmed := req.version != 0 && len(req.pendingVersions) == 0
		if standsIn != req.standsIn && isAlreadyConfirmed {
			req.awaitConfirmation(req.version)
		}
		req.standsIn = standsIn
	}
}

// dependsOn reports whether a router owes a confirmation that another router might make needless.
func (h *Host) dependsOn(p *peer) bool {
	for _, s := range h.sessions {
		isOwed := func(up *upstreamRequest) bool { return up.peer == p && s.mayDoWithout(up) }
		if slices.ContainsFunc(s.upstream.requests, isOwed) {
			return true
		}
	}
	return false
}

// mayDoWithout reports whether a request is unconfirmed, and is not the only one.
func (s *hostSession) mayDoWithout(up *upstreamRequest) bool {
	return len(s.upstream.requests) > 1 && up.confirmedVersion != up.version
}

// silenceChanged looks again at the changes that await confirmation.
func (h *Host) silenceChanged() { h.markAllDirty() }

// watchRouters starts the probes of routers that owe a confirmation, and excuses the silent ones if it is safe to.
func (h *Host) watchRouters(s *hostSession) {
	standsIn := func(up *upstreamRequest) bool { return up.peerStandsIn && !up.peer.isSilent }
	hasStandIn := slices.ContainsFunc(s.upstream.requests, standsIn)
	for _, up := range s.upstream.requests {
		up.isExcused = hasStandIn && up.peer.isSilent
		if s.mayDoWithout(up) && up.peer.probeAt == 0 {
			up.peer.probeAt = h.transport.now + confirmationPatience
			h.transport.dirtyPeers.Add(up.peer.peerKey)
		}
	}
}
