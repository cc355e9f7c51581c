package signal

import (
	"fmt"
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A refusal says why a request cannot be honoured, as a ResvErr will.
type refusal struct {
	code  uint8
	cause error
}

// refuseRequest gives up on a request's terms, which leaves its port open, and says why.
func (r *Router) refuseRequest(s *session, req *downstreamRequest, why *refusal) {
	if req.isStatic {
		r.report(fmt.Errorf("the config's receivers for %v do not fit, so their port is open: %w", s.id, why.cause))
	} else {
		r.sendResvErr(req.peer, s.id, req.header(), why)
	}
	r.uninstallRequest(s, req)
	req.refused = true
	req.overflow = nil
}

// header returns the id and flags by which a message to the peer names the request.
func (req *downstreamRequest) header() wire.Change {
	return wire.Change{Request: req.id, Flags: req.flags}
}

// sendResvErr tells the operator and the requester of a refusal (RFC 2205, 3.1.8). The error goes only one hop.
func (r *Router) sendResvErr(to *peer, session netip.AddrPort, request wire.Change, why *refusal) {
	r.report(fmt.Errorf("refused a request from %v for %v: %w", to.address, session, why.cause))
	text := wire.MinRoom.FitText(why.cause.Error())
	r.transport.sendReliably(to, &wire.Message{
		Type:    rsvp.ResvErr,
		Session: session,
		Change:  request,
		Error:   wire.Error{Node: r.transport.localAddress(to.port), Code: why.code, Text: text},
	})
}
