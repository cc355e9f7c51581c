package router

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// A RouteStatus is one line of "show routes".
type RouteStatus struct {
	Source   netip.Addr `json:"source"`
	Group    netip.Addr `json:"group"`
	In       string     `json:"in"`
	Upstream netip.Addr `json:"upstream,omitzero"`
	Out      []string   `json:"out"`
	Pruned   []string   `json:"pruned"`
	Packets  uint64     `json:"packets"`
	// Note says why the flow goes nowhere. It is empty for a flow that is forwarded.
	Note string `json:"note,omitempty"`
}

// A FilterStatus is one session of "show filters".
type FilterStatus struct {
	Group    netip.AddrPort  `json:"group"`
	Space    string          `json:"space,omitempty"`
	Boxes    int             `json:"boxes"`
	Planes   int             `json:"planes"`
	Senders  []SenderStatus  `json:"senders"`
	Requests []RequestStatus `json:"requests"`
	// Notes say why each open port is open.
	Notes []string `json:"notes,omitempty"`
}

// A SenderStatus says which ports get all of a sender's datagrams, and which get some.
type SenderStatus struct {
	Address   netip.Addr `json:"address"`
	Announced bool       `json:"announced"`
	Open      []string   `json:"open"`
	Filtered  []string   `json:"filtered"`
	// Reduced are the filtered ports that test only what upstream has not settled.
	Reduced []string `json:"reduced"`
}

// An Origin is how a request came to a router.
type Origin string

// These are the origins of requests.
const (
	OriginAFSP   Origin = "afsp"
	OriginConfig Origin = "config"
)

// A RequestStatus is what one downstream node, or the config, has asked for on a port.
type RequestStatus struct {
	Port   string `json:"port"`
	Origin Origin `json:"origin"`
	// From is empty for the config's receivers.
	From netip.Addr `json:"from"`
	// Senders is empty for a host, whose request holds for any.
	Senders []netip.Addr `json:"senders"`
	// Wants is "boxes", "everything" or "nothing".
	Wants string `json:"wants"`
	Boxes int    `json:"boxes"`
	// Terms is given for a request of at most 16 boxes.
	Terms []string `json:"terms,omitempty"`
	// Note says why the config's receivers are not in force as written. It is empty if they are.
	Note string `json:"note,omitempty"`
}

// portNames never returns nil, so that JSON shows an empty set as [].
func (n *Node) portNames(ports filter.PortSet) []string {
	names := []string{}
	for port := range ports.All() {
		names = append(names, n.config.Ports[port])
	}
	return names
}

// Routes describes every flow.
func (n *Node) Routes(now time.Duration) []RouteStatus {
	routes, _ := n.FirstRoutes(now, math.MaxInt)
	return routes
}

// FirstRoutes describes at most limit flows, and says how many there are in all.
func (n *Node) FirstRoutes(now time.Duration, limit int) (routes []RouteStatus, total int) {
	flows := n.pim.Flows()
	routes = []RouteStatus{}
	for _, flow := range flows[:min(limit, len(flows))] {
		route, _ := n.pim.Route(flow)
		routes = append(routes, RouteStatus{
			Source:   flow.Source,
			Group:    flow.Group,
			In:       n.config.Ports[route.In],
			Upstream: route.Upstream,
			Out:      n.portNames(route.Out),
			Pruned:   n.portNames(route.Pruned),
			Packets:  n.flowPackets(flow),
			Note:     n.noteOnFlow(now, flow, route),
		})
	}
	return routes, len(flows)
}

// sessions lists the sessions of AFSP or, in a plain router, those of the config's receivers.
func (n *Node) sessions() []signal.SessionView {
	if n.afsp == nil {
		return n.plainSessions()
	}
	return n.afsp.Sessions()
}

// Filters describes every session. The known spaces give it the names that the
// wire does not carry.
func (n *Node) Filters(known []wire.Space) []FilterStatus {
	filters := []FilterStatus{}
	for _, session := range n.sessions() {
		filters = append(filters, n.filterStatus(session, known))
	}
	return filters
}

// filterStatus describes one session.
func (n *Node) filterStatus(view signal.SessionView, known []wire.Space) FilterStatus {
	status := FilterStatus{
		Group:    view.Session,
		Boxes:    view.Boxes,
		Planes:   view.Planes,
		Senders:  []SenderStatus{},
		Requests: []RequestStatus{},
		Notes:    n.notesOnOpenPorts(view),
	}
	space := view.Space
	if i := slices.IndexFunc(known, func(s wire.Space) bool { return s.Group == view.Session }); i >= 0 {
		status.Space = known[i].Name
		space = withFieldNames(&known[i], space, view.Layout)
	}
	for _, sender := range view.Senders {
		status.Senders = append(status.Senders, SenderStatus{
			Address:   sender.Address,
			Announced: sender.Announced,
			Open:      n.portNames(sender.Open),
			Filtered:  n.portNames(sender.Filtered),
			Reduced:   n.portNames(sender.Reduced),
		})
	}
	for _, request := range view.Requests {
		status.Requests = append(status.Requests, n.requestStatus(space, request))
	}
	return status
}

// withFieldNames returns the declared space, whose fields have names, if it has the layout that was signalled.
// Otherwise it returns the signalled space.
func withFieldNames(declared *wire.Space, signalled *filter.Space, layout wire.Layout) *filter.Space {
	named, declaredLayout, _ := declared.Build()
	if declaredLayout.WithFragments(false) == layout.WithFragments(false) {
		return named
	}
	return signalled
}

// InstalledFilters lists what is in force on every port.
func (n *Node) InstalledFilters() []signal.InstalledFilter {
	if n.afsp == nil {
		return nil
	}
	return n.afsp.InstalledFilters()
}

// requestStatus describes one request, with its terms written in the space's field names.
func (n *Node) requestStatus(space *filter.Space, r signal.RequestView) RequestStatus {
	status := RequestStatus{
		Port:    n.config.Ports[r.Port],
		Origin:  OriginAFSP,
		From:    r.From,
		Senders: append([]netip.Addr{}, r.Senders...),
		Wants:   "boxes",
		Boxes:   r.Boxes,
	}
	if r.Static {
		status.Origin = OriginConfig
		status.Note = n.noteOnReceivers(r)
	}
	if r.Idle {
		status.Wants = "nothing"
	} else if r.Everything {
		status.Wants = "everything"
	}
	var parsed wire.Parsed
	for _, term := range r.Terms {
		term.Parse(&parsed)
		status.Terms = append(status.Terms, vm.Describe(space, parsed.Term))
	}
	return status
}
