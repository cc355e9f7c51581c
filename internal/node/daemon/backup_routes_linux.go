package daemon

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/pim"
)

// maxListedRoutes is the size beyond which a routing table is too slow to read again after each change.
const maxListedRoutes = 10_000

// A kernelRoutes is the router.RouteTable of the kernel. A lookup shows only the best route to a prefix, so the others
// come from a listing of its table.
type kernelRoutes struct {
	kernel *netlink.Handle
	portOf func(ifindex int) (int, bool)
	// listed has the routes of each table that has been read since the last change.
	listed map[int]map[netip.Prefix][]netlink.Route
	// tooLarge has the tables that are over maxListedRoutes.
	tooLarge map[int]bool
}

func newKernelRoutes(kernel *netlink.Handle, portOf func(ifindex int) (int, bool)) *kernelRoutes {
	return &kernelRoutes{
		kernel:   kernel,
		portOf:   portOf,
		listed:   map[int]map[netip.Prefix][]netlink.Route{},
		tooLarge: map[int]bool{},
	}
}

// Forget implements router.RouteTable.
func (k *kernelRoutes) Forget() { clear(k.listed) }

// NextHops implements router.RouteTable. It lists those of every route to the prefix that best matches a source.
func (k *kernelRoutes) NextHops(source netip.Addr) []pim.RPF {
	best, found := matchRoute(k.kernel, source)
	if !found {
		return nil
	}
	prefix := prefixOfRoute(best)
	var hops []pim.RPF
	add := func(route netlink.Route, nextHops []*netlink.NexthopInfo) {
		for _, hop := range nextHops {
			if port, ours := k.portOf(hop.LinkIndex); ours {
				hops = append(hops, pim.NewRPF(port, toAddr(hop.Gw), route.Priority, prefix.Bits()))
			}
		}
	}
	add(best, best.MultiPath)
	for _, route := range k.listTable(best.Table)[prefix] {
		add(route, route.MultiPath)
		add(route, []*netlink.NexthopInfo{{LinkIndex: route.LinkIndex, Gw: route.Gw}})
	}
	slices.SortStableFunc(hops, func(a, b pim.RPF) int {
		return cmp.Or(cmp.Compare(a.Metric.Cost, b.Metric.Cost), b.Neighbour.Compare(a.Neighbour))
	})
	return slices.Compact(hops)
}

// listTable returns a table's unicast routes by prefix, or none if it is too large or cannot be read.
func (k *kernelRoutes) listTable(table int) map[netip.Prefix][]netlink.Route {
	if k.listed[table] != nil || k.tooLarge[table] {
		return k.listed[table]
	}
	routes, err := k.kernel.RouteListFiltered(netlink.FAMILY_V4, &netlink.Route{Table: table}, netlink.RT_FILTER_TABLE)
	k.tooLarge[table] = len(routes) > maxListedRoutes
	if err != nil || k.tooLarge[table] {
		return nil
	}
	byPrefix := map[netip.Prefix][]netlink.Route{}
	for _, route := range routes {
		if route.Type == unix.RTN_UNICAST && route.Tos == 0 {
			prefix := prefixOfRoute(route)
			byPrefix[prefix] = append(byPrefix[prefix], route)
		}
	}
	k.listed[table] = byPrefix
	return byPrefix
}

// prefixOfRoute returns a route's destination, which netlink may leave out for a default route.
func prefixOfRoute(route netlink.Route) netip.Prefix {
	if route.Dst == nil {
		return netip.PrefixFrom(netip.IPv4Unspecified(), 0)
	}
	bits, _ := route.Dst.Mask.Size()
	return netip.PrefixFrom(toAddr(route.Dst.IP), bits)
}
