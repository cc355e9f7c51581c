package daemon

import (
	"net/netip"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/pim"
)

// rpf looks up the route toward a source for PIM.
func (d *routerDaemon) rpf(source netip.Addr) (pim.RPF, bool) {
	const mostRemembered = 4096
	if d.unroutable[source] {
		return pim.RPF{}, false
	}
	rpf, found := lookUpRPF(d.netlink, source, d.pump.Port)
	if !found && len(d.unroutable) < mostRemembered {
		d.unroutable[source] = true
	}
	return rpf, found
}

// lookUpRPF asks the kernel's unicast table. Among equal next hops it takes the
// highest address, as an assert would.
func lookUpRPF(
	kernel *netlink.Handle, source netip.Addr, portOf func(ifindex int) (int, bool),
) (best pim.RPF, found bool) {
	route, routed := matchRoute(kernel, source)
	if !routed {
		return best, false
	}
	bits := prefixOfRoute(route).Bits()
	for _, hop := range nextHopsOf(kernel, route, source) {
		port, ours := portOf(hop.LinkIndex)
		if ours && (!found || best.Neighbour.Less(toAddr(hop.Gw))) {
			best = pim.NewRPF(port, toAddr(hop.Gw), route.Priority, bits)
			found = true
		}
	}
	return best, found
}

// matchRoute returns the kernel's best route to an address, if that is a unicast route.
func matchRoute(kernel *netlink.Handle, to netip.Addr) (netlink.Route, bool) {
	if !to.IsGlobalUnicast() && !to.IsLinkLocalUnicast() {
		return netlink.Route{}, false
	}
	routes, err := kernel.RouteGetWithOptions(to.AsSlice(), &netlink.RouteGetOptions{FIBMatch: true})
	if err != nil || len(routes) == 0 || routes[0].Type != unix.RTN_UNICAST {
		return netlink.Route{}, false
	}
	return routes[0], true
}

// nextHopsOf lists the next hops of the route to an address. With nexthop_compat_mode off, a route that uses a
// next-hop object shows none, so the kernel is asked which one it would send by.
func nextHopsOf(kernel *netlink.Handle, route netlink.Route, to netip.Addr) []*netlink.NexthopInfo {
	if len(route.MultiPath) > 0 {
		return route.MultiPath
	}
	if route.LinkIndex == 0 {
		resolved, err := kernel.RouteGet(to.AsSlice())
		if err != nil || len(resolved) == 0 {
			return nil
		}
		route = resolved[0]
	}
	return []*netlink.NexthopInfo{{LinkIndex: route.LinkIndex, Gw: route.Gw}}
}
