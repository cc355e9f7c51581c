package signal

import (
	"errors"
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

var errGroupNotRouted = errors.New("the router does not route this group; add it to the groups key of its config")

// Confine makes the router refuse the requests and Paths for each group that allows does not accept, including the
// requests that it holds. Path state goes when routing deletes the group's routes.
func (r *Router) Confine(allows func(group netip.Addr) bool) {
	r.allowsGroup = allows
	for _, s := range r.allSessions() {
		if allows(s.id.Addr()) {
			continue
		}
		for _, req := range s.downstream {
			if !req.isStatic {
				r.refuseUnroutedGroup(req.peer, s.id, req.header())
			}
		}
		r.removeRequests(s, func(req *downstreamRequest) bool { return !req.isStatic })
	}
}

// refuseUnroutedGroup answers a request for a group that the router is confined from. An Idle one asks for nothing,
// so it needs no error.
func (r *Router) refuseUnroutedGroup(from *peer, session netip.AddrPort, request wire.Change) {
	from.in.hasUnroutedRequest = true
	if !request.Flags.Has(wire.Idle) {
		r.sendResvErr(from, session, request, &refusal{wire.CodePolicy, errGroupNotRouted})
	}
}

// RelearnRequests ends the stream of each peer that was refused a group, which makes it send all its requests again.
func (r *Router) RelearnRequests() {
	for key, p := range sorted.All(r.transport.peers) {
		if p.in.hasUnroutedRequest {
			r.transport.resetReceiveStream(p)
			r.transport.dirtyPeers.Add(key)
		}
	}
}
