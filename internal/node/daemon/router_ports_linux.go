package daemon

import (
	"errors"
	"time"

	"github.com/vishvananda/netlink"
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
	for port := range d.Interfaces {
		if err := d.followPort(now, port, links, addresses); err != nil {
			return err
		}
	}
	d.followLocalAddresses(now, links, addresses)
	if d.XDP {
		d.followXDP(links)
	}
	clear(d.unroutable)
	d.receivers.addresses = addresses
	d.attachWatchers()
	d.node.RoutesChanged(now)
	return nil
}

// followPort brings one port into line with the interface that now has its name.
func (d *routerDaemon) followPort(now time.Duration, port int, links []netlink.Link, addresses []netlink.Addr) error {
	name := d.Interfaces[port]
	next := preferRoutable(attachmentOf(name, links, addresses), addresses)
	described := router.Port{Prefix: next.prefix, IsTunnel: next.isTunnel, LinkCapacity: d.Config.Ports[name]}
	described.IsModelled = d.linksAreModelled()
	if link := linkOf(links, next.index); link != nil {
		described.MTU = d.usableMTU(name, link.Attrs().MTU)
		described.Secondary = secondaryAddresses(next, addresses)
		d.pump.SetMTU(port, described.MTU)
		if d.kernel != nil {
			d.kernel.SetMTU(port, described.MTU)
		}
	}
	if next == d.ports[port] {
		if next.index != 0 {
			d.node.SetRate(port, described.Rate)
			d.node.UpdatePort(now, port, described.MTU, described.Secondary)
		}
		return nil
	}
	if d.ports[port].index != 0 {
		d.stopPort(now, port)
	}
	d.ports[port] = next
	if next.index == 0 {
		return nil
	}
	return d.startPort(now, port, described)
}

// startPort puts a port's interface to use. One that has just gone is no failure, since the kernel will say so.
func (d *routerDaemon) startPort(now time.Duration, port int, described router.Port) error {
	on := d.ports[port]
	if on.isTunnel {
		d.pump.SetTunnel(port, on.index)
	} else {
		d.pump.SetPort(port, on.index, on.mac)
	}
	if err := d.claimPort(port, on); err != nil && !errors.Is(err, unix.ENODEV) {
		return err
	}
	d.node.PortUp(now, port, described)
	return nil
}

func (d *routerDaemon) stopPort(now time.Duration, port int) {
	d.pump.SetPort(port, 0, [6]byte{})
	d.xdp[port] = xdpPort{}
	d.node.PortDown(now, port)
	if d.kernel != nil {
		_ = d.kernel.Detach(port) // the interface may have gone
	}
	if d.local.isOpen() {
		d.local.closeTunnelTap(port)
	}
}
