package signal

import (
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A basic peer lacks the Extended flag, and would refuse some layouts and terms. It is asked for a superset that it
// knows. Filtering then stops at that peer, which each confirmation tells the nodes downstream.

// noteExtended records what a peer's latest message says of it. A peer is basic until it has said otherwise.
func (t *transport) noteExtended(p *peer, isExtended bool) {
	if p.isExtended == isExtended {
		return
	}
	p.isExtended = isExtended
	t.owner.extensionChanged(p)
}

// extensionChanged reviews each session in which the peer may have been sent something in the wrong form.
func (r *Router) extensionChanged(p *peer) {
	for _, s := range r.allSessions() {
		if s.upstream.hasRequestAt(p) || s.hasResponses() {
			r.invalidatePlan(s)
		}
	}
}

// extensionChanged reviews every request.
func (h *Host) extensionChanged(*peer) { h.markAllDirty() }

// suitsPeer reports whether a request is in the form that its peer should now have.
func (up *upstreamRequest) suitsPeer() bool {
	if up.peer.isExtended {
		return !up.isWidened()
	}
	return up.isForBasicPeer || !up.layout.IsDIS() && up.layout == up.layout.Basic()
}

// layoutForPeer returns the layout that the peer is sent.
func (up *upstreamRequest) layoutForPeer() wire.Layout {
	if up.isForBasicPeer {
		return up.layout.Basic()
	}
	return up.layout
}

// isWidened reports whether the peer is asked for more than is wanted, because it is basic.
func (up *upstreamRequest) isWidened() bool {
	return up.unknownTerms > 0 || up.layoutForPeer() != up.layout
}

// termsForPeer returns the terms that stand for one of the request's, as far as the peer's knowledge goes.
func (up *upstreamRequest) termsForPeer(term wire.Term) []wire.Term {
	if up.isForBasicPeer {
		return term.Basic(up.layout)
	}
	return []wire.Term{term}
}

// isUnknownToPeer reports whether a term cannot be sent as it is, because the peer is basic.
func (up *upstreamRequest) isUnknownToPeer(term wire.Term) bool {
	return up.isForBasicPeer && up.layout.IsDIS() && !slices.Equal(up.termsForPeer(term), []wire.Term{term})
}

// filteringStopsAt returns a basic router that some requests lead to, and that is asked for a superset.
// The address is not valid if there is none.
func filteringStopsAt(requests []*upstreamRequest) netip.Addr {
	for _, up := range requests {
		if up.isWidened() {
			return up.peer.address
		}
		if up.stopsAt.IsValid() {
			return up.stopsAt
		}
	}
	return netip.Addr{}
}

// FilteringStopsAt returns a router on the way to some sender that does not know a session's layout, or a function
// in its filter. That router and those beyond it forward a superset of what is wanted.
func (h *Host) FilteringStopsAt(session netip.AddrPort) (router netip.Addr, stops bool) {
	if s := h.sessions[session]; s != nil {
		router = filteringStopsAt(s.upstream.requests)
	}
	return router, router.IsValid()
}

// updateFilteringStop works out where filtering stops for a request. If that has changed, the request is confirmed
// again, so that its peer hears of it.
func (req *downstreamRequest) updateFilteringStop() {
	var stopsAt netip.Addr
	if req.peer.isExtended {
		stopsAt = filteringStopsAt(req.upstreamRequests)
	}
	isAlreadyConfirmed := req.version != 0 && len(req.pendingVersions) == 0
	if stopsAt != req.stopsAt && isAlreadyConfirmed {
		req.awaitConfirmation(req.version)
	}
	req.stopsAt = stopsAt
}

// regionFor returns as much of a region as some peers can read. A basic one would discard the whole message.
func regionFor(region wire.Region, peers ...*peer) wire.Region {
	isBasic := func(p *peer) bool { return !p.isExtended }
	if region.Layout.HasAllPDUs() && (len(peers) == 0 || slices.ContainsFunc(peers, isBasic)) {
		return wire.Region{}
	}
	return region
}
