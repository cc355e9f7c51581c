package signal

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

const (
	// maxRequests is the most downstream requests in one session.
	maxRequests = 65536
	// maxSenders is the most senders that one request may list. Any more get everything.
	maxSenders = 100_000

	// sharedFilterSet holds hosts' requests, which apply to every sender, and any request that finds no set free.
	sharedFilterSet = 0
)

var errTooManyRequests = fmt.Errorf(
	"over the limit of %d sessions, of %d requests in one, or of the key's max_requests", maxSessions, maxRequests)

// A downstreamRequest is a request that a downstream node holds at this router.
// It takes the place of RSVP's reservation state.
type downstreamRequest struct {
	mergeInput
	peer *peer
	// id is the peer's own number for the request.
	id uint32
	// version is that of the latest complete change.
	version uint32
	flags   wire.Flags
	// timedChanges has the oldest first.
	timedChanges []timedChange
	// senders are those that a router's request applies to. A host's request lists none.
	senders map[netip.Addr]struct{}

	space *filter.Space
	// filterSet labels the request's boxes in the table, so that a sender's rule can pick out those that apply to it.
	filterSet uint16
	// installed says that the terms are in the session's table. They are not while another layout holds it.
	installed bool
	// refused says that some term was lost, so that the rest mean nothing.
	refused bool
	// standsIn says that the confirmations of a host's request have the Forwards flag. See silence.go.
	standsIn bool
	// stopsAt is the router at which the confirmations say that filtering stops. See basic_peer.go.
	stopsAt netip.Addr
	// otherPDUs has the places of the boxes that a request for Entity States needs in a table of all PDUs.
	otherPDUs map[wire.Term]bvh.ID
	// overflow is nil unless some terms found the table full.
	overflow *overflow

	// termChanges counts every addition and removal of a term, so that a stale reduction can be noticed.
	termChanges int
	// comparisons is the number of finite bounds in all the terms.
	comparisons int
	// termsByPriority counts the terms that have each priority in use.
	termsByPriority map[uint8]int
	// chargedBoxes is how many of the terms count toward the peer's quota.
	chargedBoxes int

	// isStatic says that the request is from the router's config, and staticTerms are the config's terms, sorted.
	isStatic    bool
	staticTerms []wire.Term
}

// appliesTo reports whether the request speaks of a sender's datagrams.
// A host's request applies to every sender, once its first terms have all arrived.
func (req *downstreamRequest) appliesTo(sender netip.Addr) bool {
	if req.flags.Has(wire.Wildcard) {
		return !req.flags.Has(wire.Filling)
	}
	_, listed := req.senders[sender]
	return listed
}

// isIdle reports whether the request says that no member is behind it.
func (req *downstreamRequest) isIdle() bool { return req.flags.Has(wire.Idle) }

// wantsEverything reports whether the request keeps its port open. One that cannot be honoured does so too:
// when in doubt, forward.
func (req *downstreamRequest) wantsEverything() bool {
	if req.isIdle() {
		return false
	}
	return req.flags.Has(wire.Everything) || req.refused || !req.installed
}

// receiveResv applies one change to a peer's request, and makes the request if it is new.
// Unlike that of RFC 2205, 3.1.4, this Resv carries only what has changed.
func (r *Router) receiveResv(from *peer, m *wire.Message) {
	if !r.allowsGroup(m.Session.Addr()) {
		r.refuseUnroutedGroup(from, m.Session, wire.Change{Request: m.Request, Flags: m.Flags})
		return
	}
	req, s, refused := r.admitRequest(from, m)
	if refused != nil {
		r.sendResvErr(from, m.Session, wire.Change{Request: m.Request, Flags: m.Flags}, refused)
		return
	}
	r.dirty.Add(s.id)
	req.timeChange(r.transport.now, m.Version)
	if m.Flags != req.flags || m.Layout != "" {
		// The old flags and the new may apply to different senders.
		r.noteRequestChanged(s, req)
		req.flags = m.Flags
		r.noteRequestChanged(s, req)
	}
	for _, sender := range slices.Concat(m.AddSenders, m.RemoveSenders) {
		r.noteSenderRequested(s, sender)
	}
	req.changeSenders(m.AddSenders, m.RemoveSenders)
	if req.version != 0 {
		req.startChange()
	}
	switch {
	case req.refused:
		// Its terms no longer matter.
	case m.Error.Code != 0:
		// Receive has found an unknown object in the message.
		r.refuseRequest(s, req, &refusal{m.Error.Code, errors.New(m.Error.Text)})
	default:
		r.changeFilterOrRefuse(s, req, &m.Change)
	}
	if m.Version != 0 {
		r.endChange(req)
		req.version = m.Version
		req.awaitConfirmation(m.Version)
	}
}

// admitRequest finds the request that a Resv names, or adds it if the limits allow. If the peer's key
// does not allow the group, the peer also loses the requests that it already holds in the session.
func (r *Router) admitRequest(from *peer, m *wire.Message) (*downstreamRequest, *session, *refusal) {
	if !from.key.MayUse(m.Session.Addr()) {
		if s := r.findSession(m.Session); s != nil {
			r.removeRequestsFrom(s, from)
		}
		return nil, nil, &refusal{wire.CodePolicy, errGroupNotAllowed}
	}
	s := r.findOrAddSession(m.Session)
	if s == nil {
		return nil, nil, &refusal{wire.CodeAdmission, errTooManyRequests}
	}
	if req := s.findRequest(from, m.Request); req != nil {
		return req, s, nil
	}
	if len(s.downstream) >= maxRequests || !from.mayAddRequest() {
		return nil, nil, &refusal{wire.CodeAdmission, errTooManyRequests}
	}
	return r.addRequest(s, from, m.Request, m.Flags), s, nil
}

// findRequest returns the request that a peer holds under an id, or nil.
func (s *session) findRequest(from *peer, id uint32) *downstreamRequest {
	for _, req := range s.downstream {
		if req.peer == from && req.id == id {
			return req
		}
	}
	return nil
}

// addRequest adds a request with no layout, terms or senders.
func (r *Router) addRequest(s *session, from *peer, id uint32, flags wire.Flags) *downstreamRequest {
	from.requestCount++
	r.lastInputSerial++
	req := &downstreamRequest{
		mergeInput:      newMergeInput(r.lastInputSerial),
		peer:            from,
		id:              id,
		flags:           flags,
		senders:         map[netip.Addr]struct{}{},
		filterSet:       s.chooseFilterSet(flags),
		termsByPriority: map[uint8]int{},
	}
	s.downstream = append(s.downstream, req)
	r.noteRequestChanged(s, req)
	return req
}

// chooseFilterSet returns the filter set for a new request. A router's request gets the lowest free one, if any.
func (s *session) chooseFilterSet(flags wire.Flags) uint16 {
	if flags.Has(wire.Wildcard) {
		return sharedFilterSet
	}
	var used bvh.FilterSets
	for _, req := range s.downstream {
		used.Add(req.filterSet)
	}
	for set := uint16(sharedFilterSet + 1); set < bvh.MaxFilterSets; set++ {
		if !used.Has(set) {
			return set
		}
	}
	return sharedFilterSet
}

// changeSenders adds senders to a request, and then removes others. It leaves out any beyond maxSenders.
// A router on the link then has no request for those senders, so its port stays open to them.
func (req *downstreamRequest) changeSenders(add, remove []netip.Addr) {
	room := maxSenders - len(req.senders)
	for _, sender := range add[:min(len(add), room)] {
		req.senders[sender] = struct{}{}
	}
	for _, sender := range remove {
		delete(req.senders, sender)
	}
}

// receiveResvTear removes the request that the message names (RFC 2205, 3.1.6).
func (r *Router) receiveResvTear(from *peer, m *wire.Message) {
	if s := r.findSession(m.Session); s != nil {
		r.removeRequests(s, func(req *downstreamRequest) bool { return req.peer == from && req.id == m.Request })
	}
}

func (r *Router) removeRequestsFrom(s *session, p *peer) {
	r.removeRequests(s, func(req *downstreamRequest) bool { return req.peer == p })
}

// removeRequests uninstalls and forgets each of a session's requests that matches.
func (r *Router) removeRequests(s *session, matches func(*downstreamRequest) bool) {
	s.downstream = slices.DeleteFunc(s.downstream, func(req *downstreamRequest) bool {
		if !matches(req) {
			return false
		}
		req.peer.requestCount--
		r.uninstallRequest(s, req)
		return true
	})
}
