package signal

import (
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A desiredRequest is a request that this node should hold at one peer, for some senders.
type desiredRequest struct {
	peer   *peer
	layout wire.Layout
	flags  wire.Flags
	// inputs are the filters to merge, in order of serial.
	inputs []*mergeInput
	// senders are in order. A host's request lists none.
	senders []netip.Addr
	// termLimit is the most terms to ask for, if hasBudget is set.
	termLimit int
	hasBudget bool
}

// addInput adds a filter to those that the request merges, so that the request is not Idle.
func (d *desiredRequest) addInput(in *mergeInput) {
	d.inputs = append(d.inputs, in)
	d.layout = d.layout.Join(in.layout)
	d.flags &^= wire.Idle
}

// asksSameAs reports whether two requests have the same flags and merge the same filters.
func (d *desiredRequest) asksSameAs(other *desiredRequest) bool {
	return d.flags == other.flags && slices.Equal(d.inputs, other.inputs)
}

// desiredRequests are all that a router should hold upstream for one session.
type desiredRequests []desiredRequest

// addSender notes the request to make for one sender. Senders that need the same of one peer share a request.
func (list *desiredRequests) addSender(sender netip.Addr, request *desiredRequest) {
	for i := range *list {
		existing := &(*list)[i]
		if existing.peer == request.peer && existing.asksSameAs(request) {
			existing.senders = append(existing.senders, sender)
			return
		}
	}
	added := *request
	added.senders = []netip.Addr{sender}
	*list = append(*list, added)
}

// An upstreamRequest is a request that this node holds at a peer.
type upstreamRequest struct {
	// The embedded request is what the peer should hold, and advertised is what it was last sent.
	desiredRequest
	advertised advertisedRequest

	id uint32
	// merge is the union of the inputs' terms. It is nil until the request has a layout.
	merge *merge
	// share simplifies the merge to fit a budget. It is nil if the request has never had one.
	share *budgetShare
	// fitted holds the terms as widened for the peer. It is nil until a term has needed that.
	fitted *merge
	// isForBasicPeer says that the layout and the terms are sent in their Basic forms.
	isForBasicPeer bool
	// unknownTerms counts the terms that differ from their Basic forms.
	unknownTerms int
	// stopsAt is the router at which filtering stops, by the latest ResvConf.
	stopsAt netip.Addr
	// space is that of the layout.
	space *filter.Space

	// version is that of the last change sent, or zero if none has been.
	version uint32
	// confirmedVersion is the latest version for which the peer has sent a ResvConf.
	confirmedVersion uint32
	// peerStandsIn says that the latest ResvConf had the Forwards flag.
	peerStandsIn bool
	// isExcused says that changes need not wait for this request, because its peer is silent and another stands in.
	isExcused bool
	// ended says that the request is no longer desired, and is still to be torn down.
	ended bool
}

// An advertisedRequest is what a peer was last sent of a request, apart from the terms. Those are in advertisedMerge.
type advertisedRequest struct {
	layout  wire.Layout
	flags   wire.Flags
	senders []netip.Addr
}

// advertisedMerge returns the merge whose uncovered terms the peer has been sent, or nil if there is no layout yet.
func (up *upstreamRequest) advertisedMerge() *merge {
	if up.fitted != nil {
		return up.fitted
	}
	if up.share != nil {
		return up.share.aggregate.index
	}
	return up.merge
}

// upstreamState holds one session's upstream requests, on a router or on a host.
type upstreamState struct {
	requests []*upstreamRequest
	sampler  trafficSampler
}

// reconcileRequests makes the upstream requests match the desired ones. It changes a request in place
// where it can, so that only the difference is sent. Nothing is sent until sendChanges.
func (u *upstreamState) reconcileRequests(desired []desiredRequest, lastID *uint32) {
	reused, unused := u.matchRequests(desired)
	for i, up := range reused {
		if up == nil {
			*lastID++
			up = &upstreamRequest{id: *lastID}
			u.requests = append(u.requests, up)
		}
		if up.merge == nil && desired[i].layout != "" {
			up.space, _ = desired[i].layout.Space() // It is the layout of an input, and was checked.
			up.merge = newMerge(up.space)
		}
		// A request is reused only if this changes nothing that its peer holds.
		up.isForBasicPeer = !desired[i].peer.isExtended
		if up.share == nil && desired[i].hasBudget {
			up.share = newBudgetShare(up.space, up.merge.uncoveredTerms())
		}
		up.setDesired(desired[i])
	}
	for _, up := range unused {
		up.end()
	}
}

// matchRequests returns, for each desired request, the existing one to reuse or nil. It also returns those left over.
// The best match already asks for the same. Failing that, one that is for the same sender will do.
func (u *upstreamState) matchRequests(desired []desiredRequest) (reused, unused []*upstreamRequest) {
	reused = make([]*upstreamRequest, len(desired))
	unused = slices.DeleteFunc(slices.Clone(u.requests), func(up *upstreamRequest) bool { return up.ended })
	matchBy := func(isMatch func(*upstreamRequest, *desiredRequest) bool) {
		for i := range desired {
			if reused[i] != nil {
				continue
			}
			at := slices.IndexFunc(unused, func(up *upstreamRequest) bool {
				return up.canBecome(&desired[i]) && isMatch(up, &desired[i])
			})
			if at >= 0 {
				reused[i] = unused[at]
				unused = slices.Delete(unused, at, at+1)
			}
		}
	}
	matchBy((*upstreamRequest).asksSameAs)
	matchBy((*upstreamRequest).hasFirstSenderOf)
	return reused, unused
}

// canBecome reports whether a request could be changed into the desired one. Its peer and its layout never change.
func (up *upstreamRequest) canBecome(desired *desiredRequest) bool {
	layoutFits := up.layout == desired.layout || up.layout == ""
	return up.peer == desired.peer && layoutFits && up.suitsPeer()
}

// hasFirstSenderOf reports whether a request lists the first sender of the desired one.
// It is also true if the desired one is a host's, which lists none.
func (up *upstreamRequest) hasFirstSenderOf(desired *desiredRequest) bool {
	return len(desired.senders) == 0 || slices.Contains(up.senders, desired.senders[0])
}

// setDesired changes what the request should be. The terms of new inputs enter its merge,
// and those of the inputs that it no longer has leave it.
func (up *upstreamRequest) setDesired(desired desiredRequest) {
	for _, in := range desired.inputs {
		if slices.Contains(in.upstreamRequests, up) {
			continue
		}
		in.attachTo(up)
		for _, term := range in.askedTermsIn(desired.layout) {
			up.merge.addTerm(term)
		}
	}
	for _, in := range up.inputs {
		if slices.Contains(desired.inputs, in) {
			continue
		}
		in.detachFrom(up)
		for _, term := range in.askedTermsIn(desired.layout) {
			up.merge.removeTerm(term)
		}
	}
	up.desiredRequest = desired
}

// end detaches a request from its inputs, and marks it to be torn down.
func (up *upstreamRequest) end() {
	for _, in := range up.inputs {
		in.detachFrom(up)
	}
	up.inputs = nil
	up.ended = true
}

// abandonRequests drops the requests that a peer no longer holds. It sends no ResvTear.
func (u *upstreamState) abandonRequests(p *peer) {
	u.requests = slices.DeleteFunc(u.requests, func(up *upstreamRequest) bool {
		if up.peer != p {
			return false
		}
		up.end()
		return true
	})
}

func (u *upstreamState) hasRequestAt(p *peer) bool {
	return slices.ContainsFunc(u.requests, func(up *upstreamRequest) bool { return up.peer == p })
}

// findRequest returns the request that this node holds at a peer under an id, or nil.
func (u *upstreamState) findRequest(at *peer, id uint32) *upstreamRequest {
	for _, up := range u.requests {
		if up.id == id && up.peer == at {
			return up
		}
	}
	return nil
}
