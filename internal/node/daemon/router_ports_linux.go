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
	clear(d.unroutable)
	for port, name := range d.Interfaces {
		next := attachmentOf(name, links, addresses)
		if link := linkOf(links, next.index); link != nil {
			d.pump.SetMTU(port, link.Attrs().MTU)
			if d.kernel != nil {
				d.kernel.SetMTU(port, link.Attrs().MTU)
			}
		}
		if next == d.ports[port] {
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
		d.pump.SetPort(port, next.index, next.mac)
		err := d.control.AllMulticast(next.index)
		if d.kernel != nil {
			err = errors.Join(err, d.kernel.Attach(port, next.index, next.mac))
		}
		if err != nil && !errors.Is(err, unix.ENODEV) {
			return err
		}
		d.node.PortUp(now, port, router.Port{Prefix: next.prefix, LinkCapacity: d.Config.Ports[name]})
	}
	if d.XDP {
		d.followXDP(links)
	}
	clear(d.unroutable)
	d.node.RoutesChanged(now)
	return nil
}
