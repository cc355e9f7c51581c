package signal

import (
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// Receive handles a message. An error means that it changed nothing. If it was
// a Path, its flow is returned, since routing takes that for data.
func (r *Router) Receive(now time.Duration, c packet.Control) (*Announcement, error) {
	r.transport.now = now
	// A message with an unknown object comes back together with an error, so that it can be answered.
	m, decodeErr := wire.Decode(c.Body)
	if m == nil {
		return nil, decodeErr
	}
	key := r.transport.authenticate(c, m)
	switch {
	case key == nil:
		return nil, nil
	case m.Type == rsvp.Path && !r.allowsGroup(m.Session.Addr()):
		r.sendPathErr(c.Port, m, wire.CodePolicy, errGroupNotRouted)
		return nil, nil
	case m.Type == rsvp.Path && !key.MayUse(m.Session.Addr()):
		r.sendPathErr(c.Port, m, wire.CodePolicy, errGroupNotAllowed)
		return nil, nil
	case m.Type == rsvp.Path && decodeErr != nil:
		r.sendPathErr(c.Port, m, wire.CodeUnknownObject, decodeErr)
		return nil, decodeErr
	case m.Type == rsvp.Path || m.Type == rsvp.PathTear:
		return r.receivePath(c, m)
	case m.Type == rsvp.PathErr:
		r.report(errorFromPeer(m))
		return nil, nil
	case errors.Is(decodeErr, wire.ErrUnknownObject):
		// RFC 2205, 3.10 rejects such a message, but that would leave a gap in the stream.
		// So the message is delivered with the error attached, and its request is refused.
		m.Error = wire.Error{Code: wire.CodeUnknownObject, Text: decodeErr.Error()}
	}
	return nil, r.transport.receive(c, m, key)
}

// errorFromPeer describes a PathErr or ResvErr that has arrived.
func errorFromPeer(m *wire.Message) error {
	return fmt.Errorf("%v refused a message for %v: %q", m.Error.Node, m.Session, m.Error.Text)
}

// deliverMessage passes each reliable message to its handler.
func (r *Router) deliverMessage(from *peer, m *wire.Message) {
	switch m.Type {
	case rsvp.Resv:
		r.receiveResv(from, m)
	case rsvp.ResvTear:
		r.receiveResvTear(from, m)
	case rsvp.ResvConf:
		r.receiveResvConf(from, m)
	case rsvp.ResvErr:
		if r.findSession(m.Session) != nil {
			r.report(errorFromPeer(m))
		}
	case rsvp.Notify:
		r.receiveNotify(from, m)
	}
}

// forgetStateFrom drops the requests and responses that came from a peer.
func (r *Router) forgetStateFrom(p *peer) {
	for _, s := range r.allSessions() {
		s.startGrace(r.transport.now, p)
		r.removeRequestsFrom(s, p)
		if len(s.receivedResponses) > 0 {
			isFromPeer := func(_ responseKey, received *receivedResponse) bool { return received.peer == p }
			maps.DeleteFunc(s.receivedResponses, isFromPeer)
			r.invalidatePlan(s)
		}
	}
}

// resendStateTo drops the record of what a peer was sent, so that the next Flush sends it all again:
// requests, responses and confirmations.
func (r *Router) resendStateTo(p *peer) {
	for _, s := range r.allSessions() {
		if s.upstream.hasRequestAt(p) {
			s.upstream.abandonRequests(p)
			r.invalidatePlan(s)
		}
		if len(s.sentResponses) > 0 {
			isToPeer := func(_ responseKey, sent *sentResponse) bool { return sent.peer == p }
			maps.DeleteFunc(s.sentResponses, isToPeer)
			r.invalidatePlan(s)
		}
		for _, req := range s.downstream {
			if req.peer == p {
				req.awaitConfirmation(req.version)
				r.dirty.Add(s.id)
			}
		}
	}
}

// neighborChanged plans every session again, and has every Path sent again on the neighbour's port.
// A node beyond a plain router may get its Paths by another port than its own messages take, so it means every port.
func (r *Router) neighborChanged(p *peer) {
	isBeyondPlainRouter := r.transport.ports[p.port] != nil && !p.provenOnLink && !r.transport.isOnLink(p.peerKey)
	for _, s := range r.allSessions() {
		r.invalidatePlan(s)
		for _, path := range s.paths {
			path.sentOn.Remove(p.port)
			if isBeyondPlainRouter {
				path.sentOn = filter.PortSet{}
			}
		}
	}
}
