package signal

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// overtakeTime is how long an exact response waits before tests are left out for it. Data has queues of its own,
// so a datagram that upstream let through unfiltered may be classified here after the response that followed it.
const overtakeTime = 500 * time.Millisecond

// A receivedResponse is the latest response from a router upstream.
type receivedResponse struct {
	response
	peer *peer
	// pendingConfirm is the serial of a withdrawal that we have still to confirm, or zero.
	pendingConfirm uint32
	// trustExactAt is set until an exact response may be relied on.
	trustExactAt time.Duration
}

// receiveNotify handles a response from upstream, or the confirmation of a withdrawal from downstream.
func (r *Router) receiveNotify(from *peer, m *wire.Message) {
	s := r.findOrAddSession(m.Session)
	if s == nil {
		return
	}
	r.dirty.Add(s.id)
	key := responseKey{sender: m.Sender, peer: from.peerKey}
	if m.Response.Answer {
		s.noteWithdrawalConfirmed(key, m.Response.Serial)
		return
	}
	last := s.receivedResponses[key]
	if last == nil && len(s.receivedResponses) >= maxPaths {
		return
	}
	received := &receivedResponse{response: response{region: m.Region, exact: m.Response.Exact}, peer: from}
	wasExact := last != nil && last.exact
	switch {
	case received.exact && wasExact:
		received.trustExactAt = last.trustExactAt
	case received.exact:
		received.trustExactAt = r.transport.now + overtakeTime
	}
	if m.Response.Confirm {
		received.pendingConfirm = m.Response.Serial
	}
	s.receivedResponses[key] = received
}

// suspectRestartOf stops relying on the regions that a peer has promised, since it may have forgotten them.
// That needs no proof, because its only effect is that more is tested.
func (r *Router) suspectRestartOf(p *peer) {
	for _, s := range r.allSessions() {
		for _, received := range s.receivedResponses {
			if received.peer == p && received.region.Declared() {
				received.region = wire.Region{}
				r.dirty.Add(s.id)
			}
		}
	}
}

// trustMatureResponses ends the wait of each exact response that has stood for overtakeTime.
func (s *session) trustMatureResponses(now time.Duration) {
	for _, received := range s.receivedResponses {
		if received.trustExactAt <= now {
			received.trustExactAt = 0
		}
	}
}

// confirmWithdrawals answers each withdrawal that need wait no longer, and forgets the responses that say nothing.
func (r *Router) confirmWithdrawals(s *session, reliedOn map[netip.Addr]bool) {
	for key, received := range sorted.All(s.receivedResponses) {
		// Delay our confirmation for downstream routers only if the withdrawal came from our upstream neighbour.
		// Otherwise two routers could wait for each other for ever.
		p := s.plans[key.sender]
		isFromUpstream := p != nil && p.upstream == received.peer
		mustWait := isFromUpstream && reliedOn[key.sender]
		if received.pendingConfirm != 0 && !mustWait {
			answer := wire.Response{Serial: received.pendingConfirm, Answer: true}
			r.sendNotify(received.peer, s, key.sender, answer, wire.Region{})
			received.pendingConfirm = 0
		}
		if received.saysNothing() && received.pendingConfirm == 0 {
			delete(s.receivedResponses, key)
		}
	}
}
