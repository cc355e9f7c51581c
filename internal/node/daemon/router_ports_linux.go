package daemon

import (
	"errors"
	"time"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/router"
)

// followInterfaces brings the ports, and RPF, into line with the kernel.
func (d *routerDaemon) followInterfaces(now time.Duration) error {
	links, addresses, err := dump(d.netlink)
	if err != nil {
		return err
	}
	addresses = withBorrowedAddresses(d.netlink, d.Interfaces, links, addresses)
	clear(d.unroutable)
	for port, name := range d.Interfaces {
		next := preferRoutable(attachmentOf(name, links, addresses), addresses)
		described := router.Port{Prefix: next.prefix, IsTunnel: next.isTunnel, LinkCapacity: d.Config.Ports[name]}
		if link := linkOf(links, next.index); link != nil {
			described.MTU = link.Attrs().MTU
			described.Secondary = secondaryAddresses(next, addresses)
			d.pump.SetMTU(port, link.Attrs().MTU)
			if d.kernel != nil {
				d.kernel.SetMTU(port, link.Attrs().MTU)
			}
		}
		if next == d.ports[port] {
			if next.index != 0 {
				d.node.UpdatePort(now, port, described.MTU, described.Secondary)
			}
			continue
		}
		if d.ports[port].index != 0 {
			d.pump.SetPort(port, 0, [6]byte{})
			d.xdp[port] = xdpPort{}
			if d.node.PortDown(now, port); d.kernel != nil {
				_ = d.kernel.Detach(port) // the interface may have gone
			}
		}
		if d.ports[port] = next; next.index == 0 {
			continue
		}
		if next.isTunnel {
			d.pump.SetTunnel(port, next.index)
		} else {
			d.pump.SetPort(port, next.index, next.mac)
		}
		err := d.claimPort(port, next)
		if err != nil && !errors.Is(err, unix.ENODEV) {
			return err
		}
		d.node.PortUp(now, port, described)
	}
	d.followLocalAddresses(now, addresses)
	if d.XDP {
		d.followXDP(links)
	}
	clear(d.unroutable)
	d.receivers.addresses = addresses
	d.attachWatchers()
	d.node.RoutesChanged(now)
	return nil
}
