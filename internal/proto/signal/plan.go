package signal

import (
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A plan says how one sender's datagrams are forwarded in a session.
type plan struct {
	sender netip.Addr
	// rule says which ports are open and which are filtered. completeRule adds the rest.
	rule datapath.Rule
	// requests are the installed requests on the outgoing ports that want this sender.
	requests []*downstreamRequest
	// isFirstHop says that the sender is on the incoming port's link.
	isFirstHop bool
	// upstream is the nearest active router toward the sender, or nil.
	upstream *peer
	// asks are the requests to hold for this sender, at most one at each peer.
	asks []desiredRequest

	// arriving is what is known of the sender's datagrams as they arrive here, if hasResponse is set.
	arriving    response
	hasResponse bool
	// reduction is nil if the datagrams must meet the full filter.
	reduction *reduction
}

// planSession works out each stale sender's rule, and then which requests to hold upstream.
// It returns the senders whose plans are new or gone.
func (r *Router) planSession(s *session) []netip.Addr {
	stale := s.takeStaleSenders()
	routers := r.transport.activeRouters()
	for _, sender := range stale {
		route, routed := s.group.routes[sender]
		if routed && s.wasInUse {
			s.setPlan(sender, r.planSender(s, sender, route, routers))
		} else {
			s.setPlan(sender, nil)
		}
	}
	var desired desiredRequests
	for _, p := range s.orderedPlans {
		for i := range p.asks {
			desired.addSender(p.sender, &p.asks[i])
		}
	}
	if r.filtering.Budget > 0 {
		divideBudget(desired, r.filtering.Budget)
	}
	s.upstream.reconcileRequests(desired, &r.lastRequestID)
	return stale
}

// takeStaleSenders lists, in order, the senders to plan again.
func (s *session) takeStaleSenders() []netip.Addr {
	isInUse := s.isInUse()
	if s.planIsStale || isInUse != s.wasInUse {
		for sender := range s.plans {
			s.staleSenders.Add(sender)
		}
		for sender := range s.group.routes {
			s.staleSenders.Add(sender)
		}
	}
	s.wasInUse = isInUse
	s.planIsStale = false
	s.requestsChanged = false
	return s.staleSenders.Take()
}

// setPlan replaces a sender's plan, or with nil removes it.
func (s *session) setPlan(sender netip.Addr, p *plan) {
	bySender := func(other *plan, sender netip.Addr) int { return other.sender.Compare(sender) }
	at, found := slices.BinarySearchFunc(s.orderedPlans, sender, bySender)
	switch {
	case p != nil && found:
		s.plans[sender] = p
		s.orderedPlans[at] = p
	case p != nil:
		s.plans[sender] = p
		s.orderedPlans = slices.Insert(s.orderedPlans, at, p)
	case found:
		delete(s.plans, sender)
		s.orderedPlans = slices.Delete(s.orderedPlans, at, at+1)
	}
}

// planSender returns a sender's plan, with what to ask of each of the active routers. It also passes on the Path.
func (r *Router) planSender(s *session, sender netip.Addr, route Route, routers []*peer) *plan {
	p, request := r.planFlow(s, sender, route)
	s.leaveOutTermsWhileSettling(r.transport.now, sender, s.plans[sender], &request)
	r.forwardPath(s, sender, route)
	p.upstream = r.upstreamPeer(s, sender, route)
	if p.upstream != nil {
		request.peer = p.upstream
		p.asks = append(p.asks, request)
	}
	for _, router := range routers {
		switch {
		case router == p.upstream:
			// It has its request.
		case r.mayHideSender(router, sender, route):
			request.peer = router
			p.asks = append(p.asks, request)
		case r.transport.ports[router.port].addresses.MayBeLAN():
			p.asks = append(p.asks, s.requestForLANRouter(router, route))
		}
	}
	return p
}

// isInUse reports whether the session has a known sender or a request that is not Idle. Idle requests do not
// count, because the routers on a LAN would then keep each other's sessions alive for ever.
func (s *session) isInUse() bool {
	wantsData := func(req *downstreamRequest) bool { return !req.isIdle() }
	return len(s.paths) > 0 || slices.ContainsFunc(s.downstream, wantsData)
}

// planFlow returns one sender's plan, and the request to hold upstream for it, which has no peer yet.
// That request is Idle if no port wants anything, and has Everything if any port is open.
func (r *Router) planFlow(s *session, sender netip.Addr, route Route) (*plan, desiredRequest) {
	p := &plan{sender: sender, rule: datapath.Rule{In: route.In}, isFirstHop: !route.Upstream.IsValid()}
	desired := desiredRequest{flags: wire.Idle}
	for _, oif := range route.Out {
		requests := s.requestsOnPort(oif.Port, sender)
		if r.portStaysOpen(s, sender, oif, requests) {
			p.rule.Out.Add(oif.Port)
			desired.flags = wire.Everything
		}
		portIsOpen := p.rule.Out.Has(oif.Port)
		for _, req := range requests {
			if req.isIdle() || !req.installed {
				continue
			}
			// Terms go upstream even beside Everything, so that they need not
			// all be sent again when the port closes.
			desired.addInput(&req.mergeInput)
			r.addRequestToPlan(s, p, req, portIsOpen)
		}
	}
	s.addStaticInput(&desired, route.In)
	slices.SortFunc(desired.inputs, func(a, b *mergeInput) int { return a.serial - b.serial })
	return p, desired
}

// addRequestToPlan makes a plan's rule forward what a request wants.
func (r *Router) addRequestToPlan(s *session, p *plan, req *downstreamRequest, portIsOpen bool) {
	p.requests = append(p.requests, req)
	rule := &p.rule
	port := req.peer.port
	priority := r.highestPriority(req)
	if priority > 0 {
		rule.PriorityPorts.Add(port)
		rule.DefaultPriority = max(rule.DefaultPriority, priority)
	}
	if !portIsOpen {
		rule.Out.Add(port)
		rule.Filtered.Add(port)
	}
	// Even an open port needs the table, if it must find each datagram's priority.
	if !portIsOpen || priority > 0 {
		rule.FilterSets.Add(req.filterSet)
		rule.Table = s.table
	}
}

// requestsOnPort lists the requests on a port that apply to a sender.
func (s *session) requestsOnPort(port int, sender netip.Addr) []*downstreamRequest {
	var requests []*downstreamRequest
	for _, req := range s.downstream {
		if req.peer.port == port && req.appliesTo(sender) {
			requests = append(requests, req)
		}
	}
	return requests
}

// upstreamPeer returns the nearest active router toward a sender, or nil. That is the RPF neighbour
// if it is active, and otherwise the previous hop of the sender's Path (RFC 2205, 2.9).
func (r *Router) upstreamPeer(s *session, sender netip.Addr, route Route) *peer {
	if !route.Upstream.IsValid() || r.transport.ports[route.In] == nil {
		return nil
	}
	if neighbor := r.transport.findRouter(peerKey{port: route.In, address: route.Upstream}); neighbor != nil {
		return neighbor
	}
	path := s.paths[sender]
	if path == nil || path.previousHop.port != route.In {
		return nil
	}
	hop := path.previousHop
	// A Path from another router on the link is stale once a plain router forwards there, as after an assert.
	isStale := hop.address != route.Upstream && r.transport.isOnLink(hop)
	if isStale && path.tunnelHop.address.IsValid() && path.tunnelHop.port == route.In {
		hop = path.tunnelHop
	}
	if hop.address == sender {
		return nil // Every router between here and the sender is plain.
	}
	return r.transport.findOrAddPeer(hop)
}

// mayHideSender reports whether a sender that seems to be on the incoming link may be behind a router there.
// A route with no gateway says no more than which link to use, as with proxy ARP. So each router on that link is
// asked as if it were upstream. If the sender is on the link after all, the request has no effect.
func (r *Router) mayHideSender(router *peer, sender netip.Addr, route Route) bool {
	if router.port != route.In || route.Upstream.IsValid() {
		return false
	}
	return !r.transport.ports[route.In].addresses.Covers(sender)
}

// requestForLANRouter returns the request to hold at a router that shares a LAN with us, but is not upstream.
//
// Whichever router forwards onto a LAN keeps it open until every other router there has made a request.
// So we make an Idle one. If we do not forward to that LAN ourselves, we ask for its static request instead.
func (s *session) requestForLANRouter(router *peer, route Route) desiredRequest {
	desired := desiredRequest{peer: router, flags: wire.Idle}
	if !route.forwardsTo(router.port) {
		s.addStaticInput(&desired, router.port)
	}
	return desired
}
