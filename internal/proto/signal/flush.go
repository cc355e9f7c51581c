package signal

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/timers"
)

// Flush brings the datapath and the neighbours up to date.
func (r *Router) Flush(now time.Duration) {
	r.transport.now = now
	for _, id := range r.dirty.Take() {
		s := r.findSession(id)
		if s == nil {
			continue
		}
		r.flushSession(s)
		if s.isEmpty() {
			r.deleteSession(s)
		}
	}
	r.updateShaping()
	r.transport.flush()
}

// flushSession carries out all that has changed in a session since the last flush.
//
// It widens the table, then changes the rules, and only then narrows the table.
// So at no moment is a datagram dropped that both the old state and the new one want.
func (r *Router) flushSession(s *session) {
	now := r.transport.now
	r.updateOverflows(s)
	s.expireGrace(now)
	for _, req := range s.downstream {
		if req.isStatic {
			r.endChange(req)
		}
		req.giveBackMargins(now)
	}

	s.endSettling(now)

	cooperating := r.isCooperating(s)
	// A reduction or a sample may change the rule of a sender whose plan is as it was.
	allRulesMayChange := cooperating || s.planIsStale || len(s.reductions) > 0
	var replanned []netip.Addr
	if s.needsPlanning() {
		r.retireUnusedLayout(s)
		replanned = r.planSession(s)
		r.updateStandIns(s)
	}
	if r.filtering.ByTraffic {
		toggled := s.upstream.startOrStopSampling(now)
		allRulesMayChange = allRulesMayChange || toggled
	}

	s.upstream.sendChanges(r.transport, s.id)
	if cooperating {
		r.updateResponses(s)
	}

	if allRulesMayChange {
		r.publishAdditions(s)
		r.installRules(s)
	} else if len(replanned) > 0 {
		r.publishAdditions(s)
		r.installRulesOf(s, replanned)
	}
	r.releaseRetiredTables(s)
	r.publishAllChanges(s)

	r.sessionTimers.Set(s.id, s.nextDeadline())
	r.sendConfirmations(s)
}

// nextDeadline returns the time at which the session must be flushed again, even if nothing arrives.
func (s *session) nextDeadline() time.Duration {
	next := min(s.nextSettlingEnd(), timers.Earliest(s.upstream.sampler.nextStartAt))
	for _, up := range s.upstream.requests {
		if up.share != nil {
			next = min(next, timers.Earliest(up.share.narrowAt))
		}
	}
	for _, req := range s.downstream {
		next = min(next, timers.Earliest(req.checkAt))
	}
	for _, guard := range s.regionGuards {
		next = min(next, timers.Earliest(guard.withdrawBy))
	}
	for _, received := range s.receivedResponses {
		next = min(next, timers.Earliest(received.trustExactAt))
	}
	for _, until := range s.graceUntil {
		next = min(next, until)
	}
	return next
}
