package signal

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// maxReadableTerms is the most terms that a RequestView lists.
const maxReadableTerms = 16

// A SessionView is a session as an operator sees it.
type SessionView struct {
	Session netip.AddrPort
	Space   *filter.Space // nil if no request has given one
	Layout  wire.Layout
	// Boxes is the size of the table.
	Boxes int
	// Planes counts comparisons: the finite bounds in force for each announced sender,
	// on each filtered port of its tree.
	Planes   int
	Senders  []SenderView
	Requests []RequestView
	// FilteringStopsAt is valid if a router upstream is asked for a superset, because it is basic.
	FilteringStopsAt netip.Addr
}

// A SenderView is a sender's rule.
type SenderView struct {
	Address netip.Addr
	// Announced says that the router has path state for the sender.
	Announced bool
	// Open ports get every datagram, and Filtered ones only those that match.
	// Reduced are the filtered ports on which some tests are left out.
	Open, Filtered, Reduced filter.PortSet
}

// A RequestView is a request from downstream.
type RequestView struct {
	Port int
	// From is not valid for a Static request, which is from the router's config.
	From   netip.Addr
	Static bool
	// Simplified says that the table is full, so that hulls stand for some of the terms.
	Simplified bool
	// Senders is empty for a host's request, which holds for any sender.
	Senders []netip.Addr
	// Idle says that the request wants nothing, and Everything that it keeps its port open.
	Idle, Everything bool
	Boxes            int
	// Terms is set only if there are few enough to read.
	Terms []wire.Term
}

// Sessions describes every session, in order.
func (r *Router) Sessions() []SessionView {
	var views []SessionView
	for _, s := range r.allSessions() {
		views = append(views, s.describe())
	}
	return views
}

func (s *session) describe() SessionView {
	view := SessionView{Session: s.id, Space: s.space(), Layout: s.layout}
	view.FilteringStopsAt = filteringStopsAt(s.upstream.requests)
	if s.table != nil {
		view.Boxes = s.table.Len()
	}
	for sender, rule := range sorted.All(s.rules) {
		announced := s.paths[sender] != nil
		view.Senders = append(view.Senders, SenderView{
			Address:   sender,
			Announced: announced,
			Open:      openPorts(rule),
			Filtered:  rule.Filtered,
			Reduced:   rule.ReducedPorts,
		})
		if announced {
			view.Planes += s.countComparisons(sender, rule)
		}
	}
	for _, req := range s.downstream {
		view.Requests = append(view.Requests, req.describe())
	}
	return view
}

// openPorts returns the ports that a rule forwards to with no filter.
func openPorts(rule *datapath.Rule) filter.PortSet { return rule.Out.Without(rule.Filtered) }

// countComparisons returns the number of finite bounds in force for a sender, over all its filtered ports.
func (s *session) countComparisons(sender netip.Addr, rule *datapath.Rule) int {
	count := 0
	if reduced := s.plans[sender].reduction; reduced != nil {
		count += reduced.comparisons
	}
	fullyFiltered := rule.Filtered.Without(rule.ReducedPorts)
	for _, req := range s.downstream {
		if fullyFiltered.Has(req.peer.port) && req.appliesTo(sender) {
			count += req.comparisons
		}
	}
	return count
}

func (req *downstreamRequest) describe() RequestView {
	view := RequestView{
		Port:       req.peer.port,
		From:       req.peer.address,
		Static:     req.isStatic,
		Simplified: req.overflow != nil,
		Senders:    sorted.Keys(req.senders),
		Idle:       req.isIdle(),
		Everything: req.wantsEverything(),
		Boxes:      req.boxCount(),
	}
	if req.installed && view.Boxes <= maxReadableTerms {
		view.Terms = req.termsThenHulls()
	}
	return view
}

// An InstalledFilter is what a port lets through of some senders' datagrams.
type InstalledFilter struct {
	Port    int
	Session netip.AddrPort
	Senders []netip.Addr
	// Open says that the port lets everything through.
	Open bool
	// Terms are as on the wire.
	Terms [][]byte
}

// InstalledFilters lists what is in force on every port.
func (r *Router) InstalledFilters() []InstalledFilter {
	var filters []InstalledFilter
	for _, s := range r.allSessions() {
		filters = append(filters, s.installedFilters()...)
	}
	return filters
}

// installedFilters has an entry for each open port of each sender, and one for each request with all its senders.
func (s *session) installedFilters() []InstalledFilter {
	var filters []InstalledFilter
	indexOf := map[*downstreamRequest]int{}
	for sender, p := range sorted.All(s.plans) {
		for port := range openPorts(&p.rule).All() {
			open := InstalledFilter{Port: port, Session: s.id, Senders: []netip.Addr{sender}, Open: true}
			filters = append(filters, open)
		}
		for _, req := range p.requests {
			index, listed := indexOf[req]
			if !listed {
				index = len(filters)
				indexOf[req] = index
				filters = append(filters, InstalledFilter{Port: req.peer.port, Session: s.id, Terms: req.termBytes()})
			}
			filters[index].Senders = append(filters[index].Senders, sender)
		}
	}
	return filters
}

// termBytes returns a copy of each term in force, as it is on the wire.
func (req *downstreamRequest) termBytes() [][]byte {
	var terms [][]byte
	for _, term := range req.termsInForce() {
		terms = append(terms, []byte(term))
	}
	return terms
}

// Asked returns the terms that a port holds for a sender, and their space.
func (r *Router) Asked(
	session netip.AddrPort, source netip.Addr, port int,
) (terms []wire.Term, space *filter.Space, layout wire.Layout) {
	s := r.findSession(session)
	if s == nil || s.table == nil || s.plans[source] == nil {
		return nil, nil, ""
	}
	for _, req := range s.plans[source].requests {
		if req.peer.port == port {
			terms = append(terms, req.termsInForce()...)
			terms = append(terms, slices.Sorted(maps.Keys(req.otherPDUs))...)
		}
	}
	return terms, s.table.Space, s.layout
}

// Routers lists the active routers on a port.
func (r *Router) Routers(port int) []netip.Addr { return r.transport.routerAddresses(port) }

// UDPPorts lists the UDP ports of a group's sessions, in no order.
func (r *Router) UDPPorts(address netip.Addr) []uint16 {
	g := r.groups[address]
	if g == nil {
		return nil
	}
	var ports []uint16
	for id := range g.sessions {
		ports = append(ports, id.Port())
	}
	return ports
}
