package signal

import (
	"cmp"
	"errors"
	"math"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A static request is one that the router's config holds on a port. It is merged and sent upstream
// as a host's request is. Its peer has no address and is not a neighbour, so it never expires,
// outlasts its port going down, and is sent no messages.

// staticKey lifts every quota, since the operator wrote the request.
var staticKey = &auth.Key{MaxPriority: math.MaxUint8, MayClose: true}

var errStaticLayout = errors.New(
	"the router's config gives this group and port a different layout; declare the space as the router does")

// SetStatic replaces all static requests. Only the difference reaches the table and the routers upstream.
// The filters for one session must have one layout.
func (r *Router) SetStatic(filters []PortFilter) {
	bySession := map[netip.AddrPort]map[int]PortFilter{}
	for _, f := range filters {
		if bySession[f.Group] == nil {
			bySession[f.Group] = map[int]PortFilter{}
		}
		bySession[f.Group][f.Port] = f
	}
	// Old terms go first, so that new ones can have their room in a full table.
	// That leaves no gap, because Flush widens the table before it narrows it.
	for _, s := range r.allSessions() {
		r.removeStaleStaticTerms(s, bySession[s.id])
	}
	for _, f := range filters {
		r.addStaticTerms(f)
	}
}

// removeStaleStaticTerms takes from a session's static requests all that the new filters, by port, lack.
// A request that was refused, or whose layout has changed, is removed whole.
func (r *Router) removeStaleStaticTerms(s *session, filters map[int]PortFilter) {
	r.removeRequests(s, func(req *downstreamRequest) bool {
		if !req.isStatic {
			return false
		}
		return req.refused || req.layout != filters[req.peer.port].Layout
	})
	for _, req := range s.downstream {
		if req.isStatic {
			req.startChange() // The next flush ends it.
			stale := difference(req.staticTerms, filters[req.peer.port].Terms, cmp.Compare)
			r.changeStaticRequest(s, req, wire.Change{RemoveTerms: stale})
		}
	}
}

// addStaticTerms adds the terms that a port's static request lacks. The limits on sessions and
// requests do not apply, so that neighbours cannot crowd out the config.
func (r *Router) addStaticTerms(f PortFilter) {
	s := r.findSession(f.Group)
	if s == nil {
		s = r.addSession(f.Group)
	}
	req := s.findStaticRequest(f.Port)
	if req == nil {
		r.claimLayout(s, f.Layout)
		config := &peer{peerKey: peerKey{port: f.Port}, key: staticKey}
		req = r.addRequest(s, config, 0, wire.Wildcard)
		req.isStatic = true
	}
	missing := difference(f.Terms, req.staticTerms, cmp.Compare)
	r.changeStaticRequest(s, req, wire.Change{Layout: f.Layout, AddTerms: missing})
	req.staticTerms = f.Terms
	r.installWaitingRequests(s)
}

func (r *Router) changeStaticRequest(s *session, req *downstreamRequest, change wire.Change) {
	r.dirty.Add(s.id)
	r.changeFilterOrRefuse(s, req, &change)
}

// claimLayout retires a session's table, unless the config's layout can join its own.
// Requests with the old layout then wait with their ports open, as if they had come second.
func (r *Router) claimLayout(s *session, layout wire.Layout) {
	if s.table == nil || s.layout.CanJoin(layout) {
		return
	}
	conflict := &refusal{wire.CodeConflict, errStaticLayout}
	for _, req := range s.downstream {
		if !req.installed {
			continue
		}
		if req.overflow != nil {
			// A request that waits must keep its exact terms, and this one is partly hulls.
			r.refuseRequest(s, req, conflict)
			continue
		}
		r.sendResvErr(req.peer, s.id, req.header(), conflict)
		r.invalidatePriorities(s, req)
		req.installed = false
	}
	s.retireTable()
}

// layoutConflictError says why a request with another layout must wait.
func (s *session) layoutConflictError() error {
	if slices.ContainsFunc(s.downstream, func(req *downstreamRequest) bool { return req.isStatic }) {
		return errStaticLayout
	}
	return errLayoutConflict
}

// findStaticRequest returns the static request of a port, or nil.
func (s *session) findStaticRequest(port int) *downstreamRequest {
	for _, req := range s.downstream {
		if req.isStatic && req.peer.port == port {
			return req
		}
	}
	return nil
}

// addStaticInput adds a port's static request, if it has one, to what is asked of a neighbour on that port.
// It is for a port that this router does not forward to, where only that neighbour can serve the hosts.
func (s *session) addStaticInput(desired *desiredRequest, port int) {
	req := s.findStaticRequest(port)
	if req == nil {
		return
	}
	if req.installed {
		desired.addInput(&req.mergeInput)
	} else {
		desired.flags = wire.Everything
	}
}

// StaticTerms returns the terms that the config has in force on a port, and whether it has a request there.
func (r *Router) StaticTerms(id netip.AddrPort, port int) ([]wire.Term, bool) {
	s := r.findSession(id)
	if s == nil {
		return nil, false
	}
	req := s.findStaticRequest(port)
	if req == nil {
		return nil, false
	}
	return req.termsInForce(), true
}

// requesterName names the holder of a request, for the log.
func (req *downstreamRequest) requesterName() string {
	if req.isStatic {
		return "the config"
	}
	return req.peer.address.String()
}
