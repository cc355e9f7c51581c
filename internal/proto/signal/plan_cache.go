package signal

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/mcast"
)

// A new sender costs each router several changes of route and of request while its tree is flooded and pruned.
// Two things keep that cheap in a session with many senders. Only that sender is planned again. And while its ports
// are open, its request has no terms, since it will most likely end up sharing the request of another sender.

// treeSettleTime is the longest that a new sender's request goes without its terms.
const treeSettleTime = 100 * time.Millisecond

// invalidateSender makes the next Flush plan one sender again.
func (r *Router) invalidateSender(s *session, sender netip.Addr) {
	s.staleSenders.Add(sender)
	r.dirty.Add(s.id)
}

// noteSenderRequested has a sender planned again. It also tells routing, for which a request is a join.
func (r *Router) noteSenderRequested(s *session, sender netip.Addr) {
	r.changedFlows.Add(mcast.Flow{Source: sender, Group: s.id.Addr()})
	r.invalidateSender(s, sender)
}

// noteRequestChanged is noteSenderRequested for each sender that a request may apply to.
func (r *Router) noteRequestChanged(s *session, req *downstreamRequest) {
	if req.flags.Has(wire.Wildcard) {
		r.changedGroups.Add(s.id.Addr())
		r.invalidatePlan(s)
		return
	}
	s.requestsChanged = true
	r.dirty.Add(s.id)
	for sender := range req.senders {
		r.noteSenderRequested(s, sender)
	}
}

// TakeChangedFlows returns the flows, beside those of TakeChanged's groups, whose requesters may have changed.
func (r *Router) TakeChangedFlows() []mcast.Flow { return r.changedFlows.Take() }

// needsPlanning reports whether more than terms have changed since the plans were made.
func (s *session) needsPlanning() bool {
	return s.planIsStale || s.requestsChanged || s.staleSenders.Len() > 0
}

// leaveOutTermsWhileSettling takes the inputs out of a new sender's request for Everything.
// The plan before is nil for a sender that has had none.
func (s *session) leaveOutTermsWhileSettling(
	now time.Duration, sender netip.Addr, before *plan, request *desiredRequest,
) {
	if before == nil && len(s.upstream.requests) > 0 {
		s.settlingUntil[sender] = now + treeSettleTime
	}
	until, isSettling := s.settlingUntil[sender]
	if isSettling && until > now && request.flags.Has(wire.Everything) {
		*request = desiredRequest{flags: request.flags}
		return
	}
	delete(s.settlingUntil, sender)
}

// endSettling has each sender planned again whose request has gone without terms for long enough.
func (s *session) endSettling(now time.Duration) {
	for sender, until := range s.settlingUntil {
		if until <= now {
			delete(s.settlingUntil, sender)
			s.staleSenders.Add(sender)
		}
	}
}

// nextSettlingEnd returns the time at which endSettling next has work.
func (s *session) nextSettlingEnd() time.Duration {
	next := timers.Never
	for _, until := range s.settlingUntil {
		next = min(next, until)
	}
	return next
}

// awaitsSettling reports whether a request has been left out of what is asked for some sender.
// It cannot be confirmed until it is part of that.
func (s *session) awaitsSettling(req *downstreamRequest) bool {
	for sender := range s.settlingUntil {
		p := s.plans[sender]
		if p != nil && len(p.asks) > 0 && slices.Contains(p.requests, req) {
			return true
		}
	}
	return false
}
