package router

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/pim"
)

// A route by a tunnel often names no next hop, as with WireGuard, or one that is no router's address, as with OpenVPN's
// net30. PIM would take the sources beyond it for hosts on the link, and never prune or graft. So the router at the
// tunnel's far end stands in as the next hop.

// A tunnel is what a Node knows of the routers on such a port.
type tunnel struct {
	routers []netip.Addr
	// farEnd is the router that came last. It stays when that falls silent, since its sources are still not on the link.
	farEnd netip.Addr
}

// update takes the port's PIM neighbours, and reports whether they have changed.
func (t *tunnel) update(routers []netip.Addr) bool {
	if slices.Equal(t.routers, routers) {
		return false
	}
	for _, address := range routers {
		if !slices.Contains(t.routers, address) || !slices.Contains(routers, t.farEnd) {
			t.farEnd = address
		}
	}
	t.routers = routers
	return true
}

// followTunnels moves the flows whose next hops have changed with the routers on the tunnels.
func (n *Node) followTunnels(now time.Duration) {
	changed := false
	for port, t := range n.tunnels {
		if t.update(n.pim.Neighbours(port)) {
			changed = true
		}
	}
	if changed {
		n.pim.RoutesChanged(now)
	}
}

// withFarEnd gives a route by a tunnel the router at the far end for its next hop, unless it needs none.
func (n *Node) withFarEnd(source netip.Addr, route pim.RPF) pim.RPF {
	t := n.tunnels[route.Port]
	if t == nil || !t.farEnd.IsValid() || slices.Contains(t.routers, route.Neighbour) {
		return route
	}
	port := n.ports[route.Port]
	isOnLink := source == t.farEnd || port.Prefix.Contains(source) || port.hasAddress(source)
	if isOnLink && !route.Neighbour.IsValid() {
		return route
	}
	return pim.NewRPF(route.Port, t.farEnd, int(route.Metric.Cost), int(route.PrefixLength))
}

// nextHops is RouteTable.NextHops, with the tunnels' far ends.
func (n *Node) nextHops(source netip.Addr) []pim.RPF {
	var hops []pim.RPF
	for _, hop := range n.config.Routes.NextHops(source) {
		hops = append(hops, n.withFarEnd(source, hop))
	}
	return slices.Compact(hops)
}

// notesOnTunnels has a note for each tunnel with no router and no member, once they have had time to answer.
func (n *Node) notesOnTunnels(ports []PortStatus) []string {
	const note = "no neighbour answers on the tunnel %s; check that the VPN is up (ping its far end), that " +
		"activerouter serves the far end with the same keys, and, for WireGuard, that each end has one peer on " +
		"the interface, with 224.0.0.0/4 in its AllowedIPs"
	var notes []string
	for number, port := range ports {
		isSilent := len(port.Routers) == 0 && !n.hasRoutedMembers(number)
		if n.tunnels[number] != nil && isSilent && !port.Starting {
			notes = append(notes, fmt.Sprintf(note, port.Name))
		}
	}
	return notes
}

// hasRoutedMembers reports whether a host on a port has reported a group. The config's receivers prove no such host.
func (n *Node) hasRoutedMembers(port int) bool { return len(n.igmp.Memberships(port)) > 0 }
