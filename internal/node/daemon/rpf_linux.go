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
	if !source.IsGlobalUnicast() && !source.IsLinkLocalUnicast() {
		return best, false
	}
	routes, err := kernel.RouteGetWithOptions(source.AsSlice(), &netlink.RouteGetOptions{FIBMatch: true})
	if err != nil || len(routes) == 0 || routes[0].Type != unix.RTN_UNICAST {
		return best, false
	}
	route := routes[0]
	bits := 0
	if route.Dst != nil {
		bits, _ = route.Dst.Mask.Size()
	}
	for _, hop := range nextHopsOf(kernel, route, source) {
		port, ours := portOf(hop.LinkIndex)
		if ours && (!found || best.Neighbour.Less(toAddr(hop.Gw))) {
			best = pim.NewRPF(port, toAddr(hop.Gw), route.Priority, bits)
			found = true
		}
	}
	return best, found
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
