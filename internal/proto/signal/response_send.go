package signal

import (
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A desiredResponse is the response that a router downstream should now hold.
type desiredResponse struct {
	response
	peer *peer
}

// A sentResponse is the response that a router downstream was last sent.
type sentResponse struct {
	response
	peer *peer
	// serial is that of the Notify that carried the response.
	serial uint32
	// regionReliedOn says that some router downstream may still drop what lies outside a region that it was sent.
	regionReliedOn bool
}

// sendersWithRegionReliedOn returns the set of senders on whose region some router downstream may still rely.
func (s *session) sendersWithRegionReliedOn() map[netip.Addr]bool {
	senders := map[netip.Addr]bool{}
	for key, sent := range s.sentResponses {
		if sent.regionReliedOn {
			senders[key.sender] = true
		}
	}
	return senders
}

// addDesiredResponses adds a response for each router downstream that wants a sender. Hosts get none.
func (r *Router) addDesiredResponses(s *session, desired map[responseKey]desiredResponse, sender netip.Addr, p *plan) {
	for _, req := range p.requests {
		if req.flags.Has(wire.Wildcard) {
			continue
		}
		next := response{exact: p.rule.Filtered.Has(req.peer.port) && s.portAdmitsOnly(req, sender)}
		if r.transport.mayShareRegion(req.peer) {
			next.region = regionFor(p.arriving.region, req.peer)
		}
		key := responseKey{sender: sender, peer: req.peer.peerKey}
		desired[key] = desiredResponse{peer: req.peer, response: next}
	}
}

// portAdmitsOnly reports whether, for a sender, the filter on a request's port is that request and no more.
func (s *session) portAdmitsOnly(req *downstreamRequest, sender netip.Addr) bool {
	if req.overflow != nil {
		return false // The wider boxes that stand for terms beyond a full table admit more than was asked for.
	}
	if req.needsOtherPDUs(s.layout) {
		return false // The table also passes an Entity State that has no position.
	}
	for _, other := range s.downstream {
		if other == req || other.peer.port != req.peer.port || other.isIdle() {
			continue
		}
		// A request in the shared filter set may admit the datagrams of senders that it does not list.
		if other.filterSet == sharedFilterSet || other.appliesTo(sender) {
			return false
		}
	}
	return true
}

// sendChangedResponses sends each response that differs from the last one sent, and withdraws those not desired.
func (r *Router) sendChangedResponses(s *session, desired map[responseKey]desiredResponse) {
	for key, next := range desired {
		if s.sentResponses[key] == nil {
			s.sentResponses[key] = &sentResponse{peer: next.peer}
		}
	}
	for key, sent := range sorted.All(s.sentResponses) {
		next := desired[key].response
		if next != sent.response {
			r.replaceResponse(s, key.sender, sent, next)
		}
		if sent.saysNothing() && !sent.regionReliedOn {
			delete(s.sentResponses, key)
		}
	}
}

// replaceResponse sends a router downstream a new response. If that withdraws a region, it asks for confirmation.
func (r *Router) replaceResponse(s *session, sender netip.Addr, sent *sentResponse, next response) {
	r.lastResponseSerial = nextNonZero(r.lastResponseSerial)
	sent.serial = r.lastResponseSerial
	sent.response = next
	if next.region.Declared() {
		sent.regionReliedOn = true
	}
	withdrawsRegion := sent.regionReliedOn && !next.region.Declared()
	what := wire.Response{Serial: sent.serial, Exact: next.exact, Confirm: withdrawsRegion}
	r.sendNotify(sent.peer, s, sender, what, next.region)
}

// noteWithdrawalConfirmed records that a router downstream no longer relies on a region,
// provided that it has answered the latest response.
func (s *session) noteWithdrawalConfirmed(key responseKey, serial uint32) {
	sent := s.sentResponses[key]
	if sent == nil || sent.serial != serial {
		return
	}
	if !sent.region.Declared() {
		sent.regionReliedOn = false
	}
}
