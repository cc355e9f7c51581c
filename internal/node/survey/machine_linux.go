package survey

import (
	"errors"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// Interfaces lists all but the loopback.
func Interfaces() ([]Interface, error) {
	for {
		all, err := listInterfaces()
		if !errors.Is(err, netlink.ErrDumpInterrupted) {
			return all, err
		}
	}
}

func listInterfaces() ([]Interface, error) {
	links, err := netlink.LinkList()
	if err != nil {
		return nil, err
	}
	addresses, err := netlink.AddrList(nil, netlink.FAMILY_V4)
	if err != nil {
		return nil, err
	}
	// A VPN may keep its routes in a table of its own.
	everyTable := &netlink.Route{Table: unix.RT_TABLE_UNSPEC}
	routes, err := netlink.RouteListFiltered(netlink.FAMILY_V4, everyTable, netlink.RT_FILTER_TABLE)
	if err != nil {
		return nil, err
	}
	var all []Interface
	for _, link := range links {
		if link.Attrs().Flags&net.FlagLoopback == 0 {
			all = append(all, describe(link, addresses, routes))
		}
	}
	return all, nil
}

func describe(link netlink.Link, addresses []netlink.Addr, routes []netlink.Route) Interface {
	attrs := link.Attrs()
	i := Interface{
		Name:       attrs.Name,
		AltNames:   attrs.AltNames,
		Index:      attrs.Index,
		MTU:        attrs.MTU,
		IsUp:       attrs.RawFlags&unix.IFF_LOWER_UP != 0,
		IsEthernet: attrs.EncapType == "ether",
		IsTunnel:   link.Type() == "tuntap" || attrs.EncapType == "none" || attrs.Flags&net.FlagPointToPoint != 0,
	}
	for _, address := range addresses {
		if address.LinkIndex == i.Index {
			i.Addresses = append(i.Addresses, toPrefix(address.IPNet))
		}
	}
	for _, route := range routes {
		to := toPrefix(route.Dst)
		isRemote := route.Type == unix.RTN_UNICAST && route.Protocol != unix.RTPROT_KERNEL && !to.Addr().IsMulticast()
		if isRemote && leavesBy(route, i.Index) {
			i.Beyond = append(i.Beyond, to)
		}
	}
	return i
}

func leavesBy(route netlink.Route, ifindex int) bool {
	isBy := func(hop *netlink.NexthopInfo) bool { return hop.LinkIndex == ifindex }
	return route.LinkIndex == ifindex || slices.ContainsFunc(route.MultiPath, isBy)
}

// toPrefix takes nil for the default route.
func toPrefix(subnet *net.IPNet) netip.Prefix {
	if subnet == nil {
		return netip.PrefixFrom(netip.IPv4Unspecified(), 0)
	}
	address, _ := netip.AddrFromSlice(subnet.IP.To4())
	bits, _ := subnet.Mask.Size()
	return netip.PrefixFrom(address, bits)
}
