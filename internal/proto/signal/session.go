package signal

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

const maxSessions = 65536

// A group is a router's state for one multicast address. Its sessions share its routes.
type group struct {
	routes   map[netip.Addr]Route // by sender
	sessions map[netip.AddrPort]*session
}

// A session is a router's state for one group and UDP port (RFC 2205, 1.1).
type session struct {
	id    netip.AddrPort
	group *group
	paths map[netip.Addr]*pathState // by sender

	// downstream are the requests that others hold here, oldest first.
	downstream []*downstreamRequest
	// upstream has the requests that this router holds at others.
	upstream upstreamState
	// graceUntil gives the hosts that are expected to send a lost request again, and until when.
	graceUntil map[peerKey]time.Duration

	plans map[netip.Addr]*plan // by sender
	// orderedPlans has the same plans, in order of sender.
	orderedPlans []*plan
	// planIsStale says that every sender must be planned again, and staleSenders are some that must be.
	planIsStale  bool
	staleSenders sorted.Set[netip.Addr]
	// requestsChanged says that a request has come, gone or changed its flags, though it may list no sender.
	requestsChanged bool
	// wasInUse is what isInUse said when the plans were made.
	wasInUse bool
	// settlingUntil has the new senders whose requests have no terms yet, and until when at most.
	settlingUntil map[netip.Addr]time.Duration
	// rules are those that the datapath has, by sender.
	rules map[netip.Addr]*datapath.Rule

	// table holds the terms of every installed request. Its layout is the join of theirs.
	table  *datapath.Table
	layout wire.Layout
	// tableGrew says that the table has boxes that are not yet published.
	tableGrew bool
	// pendingRemovals are the boxes that the table will lose at the end of the next flush.
	pendingRemovals []bvh.ID
	// retiredTables are those of earlier layouts. They are released once no rule uses them.
	retiredTables []*datapath.Table

	// The rest is for cooperative filtering.
	sentResponses     map[responseKey]*sentResponse
	receivedResponses map[responseKey]*receivedResponse
	regionGuards      map[netip.Addr]*regionGuard // by sender
	reductions        map[string]*reduction       // by reductionKey
}

func (r *Router) findOrAddGroup(address netip.Addr) *group {
	g := r.groups[address]
	if g == nil {
		g = &group{routes: map[netip.Addr]Route{}, sessions: map[netip.AddrPort]*session{}}
		r.groups[address] = g
	}
	return g
}

func (r *Router) deleteGroupIfEmpty(address netip.Addr) {
	g := r.groups[address]
	if len(g.routes) == 0 && len(g.sessions) == 0 {
		delete(r.groups, address)
	}
}

// findSession returns nil if the router has no such session.
func (r *Router) findSession(id netip.AddrPort) *session {
	if g := r.groups[id.Addr()]; g != nil {
		return g.sessions[id]
	}
	return nil
}

// findOrAddSession returns nil if the session is new and the router already has maxSessions.
func (r *Router) findOrAddSession(id netip.AddrPort) *session {
	s := r.findSession(id)
	if s == nil && r.sessionCount < maxSessions {
		s = r.addSession(id)
	}
	return s
}

func (r *Router) addSession(id netip.AddrPort) *session {
	s := &session{
		id:                id,
		group:             r.findOrAddGroup(id.Addr()),
		paths:             map[netip.Addr]*pathState{},
		plans:             map[netip.Addr]*plan{},
		settlingUntil:     map[netip.Addr]time.Duration{},
		rules:             map[netip.Addr]*datapath.Rule{},
		sentResponses:     map[responseKey]*sentResponse{},
		receivedResponses: map[responseKey]*receivedResponse{},
		regionGuards:      map[netip.Addr]*regionGuard{},
	}
	s.group.sessions[id] = s
	r.sessionCount++
	r.invalidatePlan(s)
	return s
}

// isEmpty reports whether the session has no request, path or response left, and so can be deleted.
func (s *session) isEmpty() bool {
	hasRequests := len(s.downstream) > 0 || len(s.upstream.requests) > 0
	return !hasRequests && len(s.paths) == 0 && !s.hasResponses()
}

func (r *Router) deleteSession(s *session) {
	delete(s.group.sessions, s.id)
	r.sessionCount--
	r.deleteGroupIfEmpty(s.id.Addr())
}

// allSessions lists the sessions by group and UDP port.
func (r *Router) allSessions() []*session {
	var all []*session
	for _, g := range sorted.All(r.groups) {
		for _, s := range sorted.All(g.sessions) {
			all = append(all, s)
		}
	}
	return all
}

// invalidatePlan makes the next Flush plan a session again. A change of terms alone does not need that,
// because terms go straight to the table and to the merges.
func (r *Router) invalidatePlan(s *session) {
	s.planIsStale = true
	r.dirty.Add(s.id)
}
