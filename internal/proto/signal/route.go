package signal

import (
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/mcast"
)

// A Route is what multicast routing knows of a flow.
type Route struct {
	// In is the incoming port.
	In int
	// Upstream is the RPF neighbour. It is not valid if the source is on the incoming port.
	Upstream netip.Addr
	Out      []OIF
}

// An OIF is an outgoing port, and who is there that may want the flow.
type OIF struct {
	Port int
	// Hosts are the IGMP members on the port, and Routers the PIM neighbours.
	Hosts, Routers []netip.Addr
	// Hidden says that there may be members besides Hosts.
	Hidden bool
	// Starting says that the port has just come up, so that no host there may have been heard yet.
	Starting bool
}

func (route Route) forwardsTo(port int) bool {
	return slices.ContainsFunc(route.Out, func(oif OIF) bool { return oif.Port == port })
}

func (route Route) outgoingPorts() filter.PortSet {
	var ports filter.PortSet
	for _, oif := range route.Out {
		ports.Add(oif.Port)
	}
	return ports
}

// SetRoute adds or replaces the route of a flow.
func (r *Router) SetRoute(flow mcast.Flow, route Route) {
	g := r.findOrAddGroup(flow.Group)
	g.routes[flow.Source] = route
	for _, s := range g.sessions {
		r.invalidateSender(s, flow.Source)
	}
}

// DeleteRoute forgets a flow.
func (r *Router) DeleteRoute(flow mcast.Flow) {
	g := r.findOrAddGroup(flow.Group)
	delete(g.routes, flow.Source)
	for _, s := range g.sessions {
		r.deletePath(s, flow.Source)
		r.invalidateSender(s, flow.Source)
	}
	r.deleteGroupIfEmpty(flow.Group)
}

// Requesters calls visit for each node whose request says that it wants a flow.
// A request is also a join, so it is in force even if a graft or report is late.
func (r *Router) Requesters(flow mcast.Flow, visit func(port int, address netip.Addr)) {
	g := r.groups[flow.Group]
	if g == nil {
		return
	}
	for _, s := range g.sessions {
		for _, req := range s.downstream {
			wantsFlow := req.appliesTo(flow.Source) && !req.isIdle()
			if wantsFlow && r.transport.isOnLink(req.peer.peerKey) {
				visit(req.peer.port, req.peer.address)
			}
		}
	}
}

// TakeChanged returns the groups whose requesters may have changed since the last call.
func (r *Router) TakeChanged() []netip.Addr { return r.changedGroups.Take() }
