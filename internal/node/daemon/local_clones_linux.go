package daemon

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"

	"github.com/activerouter/activerouter/internal/node/sock"
)

// followClones has the machine's own datagrams cloned by nftables if it can, since forwarded copies skip that.
// Otherwise it gives the ports the egress program. One way starts before the other stops, so a change loses nothing.
func (d *routerDaemon) followClones(links []netlink.Link) {
	if !d.local.departuresAreCloned {
		return
	}
	cloner := d.local.cloner
	usesCloner := cloner != nil && loopbackIsUp(links) && cloner.SetOutlets(d.outlets(links)) == nil
	err := d.kernel.SetCloning(!usesCloner)
	if cloner != nil && !usesCloner {
		err = errors.Join(err, cloner.SetOutlets(nil))
	}
	if err != nil {
		d.warn(fmt.Errorf("cloning this machine's own datagrams: %w", err))
	}
}

func loopbackIsUp(links []netlink.Link) bool {
	loopback := linkOf(links, sock.LoopbackIndex)
	return loopback != nil && loopback.Attrs().Flags&net.FlagUp != 0
}

// outlets returns each port that is up and is not a tunnel, with the addresses that it is the first to have.
func (d *routerDaemon) outlets(links []netlink.Link) (outlets []sock.Outlet) {
	sources := map[int][]netip.Addr{}
	for address, port := range *d.local.owners.Load() {
		sources[port] = append(sources[port], address)
	}
	for port, on := range d.ports {
		link := linkOf(links, on.index)
		if link == nil || on.isTunnel {
			continue
		}
		slices.SortFunc(sources[port], netip.Addr.Compare)
		outlets = append(outlets, sock.Outlet{Name: link.Attrs().Name, Index: on.index, Sources: sources[port]})
	}
	return outlets
}

// closeDepartures closes the cloner and the tap.
func (s *localSenders) closeDepartures() {
	if s.cloner != nil {
		s.cloner.Close()
	}
	if s.departures != nil {
		s.departures.Close()
	}
}
