package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/suggest"
)

// An attachment is an interface as it now is. It is usable if it has an index.
type attachment struct {
	index int
	// isTunnel says that the interface's packets have no link header. It then has no MAC address.
	isTunnel bool
	mac      [6]byte
	// prefix is the address by which neighbours know this node.
	prefix netip.Prefix
}

var errUnusableKind = errors.New("name one that is")

// tunnelKinds are the hardware types whose packets start with the IP header. tun and WireGuard have "none".
var tunnelKinds = []string{"none", "ipip", "sit", "ppp"}

// dump lists every link and address, which is much faster for many ports than asking for each.
func dump(kernel *netlink.Handle) (links []netlink.Link, addresses []netlink.Addr, err error) {
	for err = netlink.ErrDumpInterrupted; errors.Is(err, netlink.ErrDumpInterrupted); {
		if links, err = kernel.LinkList(); err == nil {
			addresses, err = kernel.AddrList(nil, netlink.FAMILY_V4)
		}
	}
	return links, addresses, err
}

// attachmentOf is zero for an interface that cannot be used.
func attachmentOf(name string, links []netlink.Link, addresses []netlink.Addr) attachment {
	on, _ := examine(name, links, addresses)
	return on
}

// linkOf returns nil if no link has the index.
func linkOf(links []netlink.Link, ifindex int) netlink.Link {
	at := slices.IndexFunc(links, func(l netlink.Link) bool { return l.Attrs().Index == ifindex })
	if at < 0 {
		return nil
	}
	return links[at]
}

func toAddr(ip net.IP) netip.Addr {
	address, _ := netip.AddrFromSlice(ip.To4())
	return address
}

// checkInterfaces lets any interface come later, if one is there now or is named as a VPN's would be.
// It returns why each is awaited.
func checkInterfaces(names []string) (awaited []error, _ error) {
	links, addresses, err := dump(&netlink.Handle{})
	if err != nil {
		return nil, err
	}
	addresses = withBorrowedAddresses(&netlink.Handle{}, names, links, addresses)
	missing := 0
	for _, name := range names {
		_, err = examine(name, links, addresses)
		if input.Is(err) && !isNamedLikeATunnel(name) {
			missing++
		}
		if errors.Is(err, errUnusableKind) || missing == len(names) {
			return nil, err
		} else if err != nil {
			awaited = append(awaited, err)
		}
	}
	return awaited, nil
}

// isNamedLikeATunnel tells an interface that a VPN has yet to make from a name that is probably misspelt.
func isNamedLikeATunnel(name string) bool {
	return strings.HasPrefix(name, "wg") || strings.HasPrefix(name, "tun") || strings.HasPrefix(name, "ppp")
}

// linkNamed returns nil if no link has the name, or has it as an alternative name.
func linkNamed(links []netlink.Link, name string) netlink.Link {
	for _, link := range links {
		if link.Attrs().Name == name || slices.Contains(link.Attrs().AltNames, name) {
			return link
		}
	}
	return nil
}

// examine gives an interface's state, and why it cannot be used if it cannot.
func examine(name string, links []netlink.Link, addresses []netlink.Addr) (attachment, error) {
	link := linkNamed(links, name)
	if link == nil {
		var names []string
		for _, other := range links {
			names = append(names, other.Attrs().Name)
		}
		return attachment{}, input.Errorf("", 0, "there is no interface %.64q; %s", name, suggest.Hint(name, names))
	}
	attrs := link.Attrs()
	on := attachment{index: attrs.Index, isTunnel: slices.Contains(tunnelKinds, attrs.EncapType)}
	if attrs.EncapType == "ether" && len(attrs.HardwareAddr) == len(on.mac) {
		on.mac = [6]byte(attrs.HardwareAddr)
	} else if !on.isTunnel {
		refusal := input.Errorf("", 0, "%s is not an Ethernet interface or an IP tunnel", name)
		return attachment{}, fmt.Errorf("%w; %w", refusal, errUnusableKind)
	}
	own := addressesOf(attrs.Index, addresses)
	if len(own) == 0 {
		return attachment{}, fmt.Errorf("%s has no IPv4 address", name)
	}
	// The kernel sends nothing until it has marked an interface as running.
	if attrs.RawFlags&unix.IFF_LOWER_UP == 0 || attrs.RawFlags&unix.IFF_RUNNING == 0 {
		return attachment{}, fmt.Errorf("%s is down", name)
	}
	on.prefix = own[0]
	return on, nil
}

// watch calls changed after any change to links, IPv4 addresses or routes,
// until ctx ends. It reads no message: the caller looks afresh.
func watch(ctx context.Context, changed func()) (run func(), err error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	events := os.NewFile(uintptr(fd), "netlink")
	context.AfterFunc(ctx, func() { _ = events.Close() })
	return func() {
		// Changes come in bursts, and one look serves for all.
		const burst = 5 * time.Millisecond
		for buffer := make([]byte, 256); ctx.Err() == nil; changed() {
			_ = events.SetReadDeadline(time.Time{})
			_, err := events.Read(buffer)
			for _ = events.SetReadDeadline(time.Now().Add(burst)); err == nil; {
				_, err = events.Read(buffer)
			}
		}
	}, unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV4_ROUTE})
}
