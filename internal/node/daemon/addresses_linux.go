package daemon

import (
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// addressesOf lists the addresses by which others can reach an interface, in the kernel's order.
// The first is the source of the kernel's IGMP reports, so a host must signal from it too.
func addressesOf(ifindex int, addresses []netlink.Addr) []netip.Prefix {
	var own []netip.Prefix
	for _, address := range addresses {
		if address.LinkIndex == ifindex && address.Scope < unix.RT_SCOPE_HOST {
			bits, _ := address.Mask.Size()
			own = append(own, netip.PrefixFrom(toAddr(address.IP), bits))
		}
	}
	return own
}

// secondaryAddresses lists an attached interface's addresses other than the one that it is known by.
func secondaryAddresses(on attachment, addresses []netlink.Addr) []netip.Prefix {
	isPrimary := func(own netip.Prefix) bool { return own == on.prefix }
	return slices.DeleteFunc(addressesOf(on.index, addresses), isPrimary)
}

// preferRoutable gives a router's port an address that is not link-local, if it has one.
// Nodes beyond a plain router send their requests to it.
func preferRoutable(on attachment, addresses []netlink.Addr) attachment {
	own := addressesOf(on.index, addresses)
	at := slices.IndexFunc(own, func(p netip.Prefix) bool { return p.Addr().IsGlobalUnicast() })
	if at >= 0 {
		on.prefix = own[at]
	}
	return on
}

// withBorrowedAddresses adds an address for each named interface that has none, but that carries unicast,
// as a route by it shows. Such an interface borrows the machine's first routable address, as it does in the kernel.
func withBorrowedAddresses(
	kernel *netlink.Handle, names []string, links []netlink.Link, addresses []netlink.Addr,
) []netlink.Addr {
	lender := slices.IndexFunc(addresses, func(a netlink.Addr) bool {
		return a.Scope == unix.RT_SCOPE_UNIVERSE && a.IP.IsGlobalUnicast()
	})
	if lender < 0 {
		return addresses
	}
	for _, name := range names {
		link := linkNamed(links, name)
		if link == nil || len(addressesOf(link.Attrs().Index, addresses)) > 0 {
			continue
		}
		// A failure leaves the port down until the next change.
		routes, _ := kernel.RouteList(link, netlink.FAMILY_V4)
		if len(routes) > 0 {
			borrowed := netlink.Addr{IPNet: netlink.NewIPNet(addresses[lender].IP), LinkIndex: link.Attrs().Index}
			addresses = append(addresses, borrowed)
		}
	}
	return addresses
}
