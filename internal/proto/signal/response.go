package signal

import (
	"cmp"
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// In cooperative filtering, each router tells those downstream what is already known of a sender's datagrams,
// so that they can leave out tests. These responses travel in Notify messages (RFC 3473, 4.3).
//
// A router that relies on a region drops datagrams outside it. So the withdrawal of a region has the Confirm flag,
// and the router downstream replies with the Answer flag once it, and every router behind it, has stopped relying.

// A response says what is known of one sender's single-record datagrams on one link. The zero value says nothing.
type response struct {
	// region, if it is declared, holds all the datagrams.
	region wire.Region
	// exact says that they all match the request of the router downstream.
	exact bool
}

func (r response) saysNothing() bool { return r == response{} }

// A responseKey names a response by its sender, and the peer that it went to or came from.
type responseKey struct {
	sender netip.Addr
	peer   peerKey
}

// Compare orders keys by sender, and then by peer.
func (k responseKey) Compare(other responseKey) int {
	return cmp.Or(k.sender.Compare(other.sender), k.peer.Compare(other.peer))
}

func (s *session) hasResponses() bool {
	return len(s.sentResponses) > 0 || len(s.receivedResponses) > 0
}

// isCooperating reports whether a session needs updateResponses. Even a router that does not cooperate
// must answer withdrawals, and withdraw what it promised under an earlier strategy.
func (r *Router) isCooperating(s *session) bool {
	return r.filtering.Strategy == Cooperative || s.hasResponses() || len(s.regionGuards) > 0
}

// updateResponses works out what is known of each sender's datagrams here, passes that downstream,
// and confirms the withdrawals that have come from upstream.
func (r *Router) updateResponses(s *session) {
	now := r.transport.now
	reliedOn := s.sendersWithRegionReliedOn()
	responding := r.filtering.Strategy == Cooperative && s.table != nil
	s.trustMatureResponses(now)
	s.dropNeedlessGuards(now, responding, reliedOn)

	desired := map[responseKey]desiredResponse{}
	for sender, p := range sorted.All(s.plans) {
		p.arriving = response{}
		p.hasResponse = false
		if responding {
			p.arriving, p.hasResponse = r.arrivingResponse(s, sender, p, reliedOn[sender])
			r.addDesiredResponses(s, desired, sender, p)
		}
	}
	r.sendChangedResponses(s, desired)
	r.confirmWithdrawals(s, reliedOn)
}

// arrivingResponse returns what is known of a sender's datagrams as they arrive here, and whether there is
// any word of them. A first hop has it from the sender's Path, and any other router from its upstream neighbour.
func (r *Router) arrivingResponse(s *session, sender netip.Addr, p *plan, reliedOn bool) (response, bool) {
	if p.isFirstHop {
		region := s.updateRegionGuard(r.transport.now, sender, reliedOn)
		return response{region: region}, s.paths[sender] != nil
	}
	if p.upstream == nil {
		return response{}, false
	}
	received := s.receivedResponses[responseKey{sender: sender, peer: p.upstream.peerKey}]
	if received == nil {
		return response{}, false
	}
	usable := response{exact: received.exact && received.trustExactAt == 0}
	if received.region.Layout == s.layout && r.transport.mayShareRegion(p.upstream) {
		usable.region = received.region
	}
	return usable, true
}

// mayShareRegion reports whether a region may be promised to a peer, or relied on from it. A router that restarts
// forgets who relies on a region, and only those on its own links get the Hello that tells them so.
func (t *transport) mayShareRegion(p *peer) bool { return t.isOnLink(p.peerKey) }

func (r *Router) sendNotify(to *peer, s *session, sender netip.Addr, what wire.Response, region wire.Region) {
	region = to.room.FitRegion(region)
	m := &wire.Message{Type: rsvp.Notify, Session: s.id, Sender: sender, Response: what, Region: region}
	r.transport.sendReliably(to, m)
}
