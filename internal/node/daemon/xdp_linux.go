package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/node/netdev"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// An xdpPort is how XDP stands on one port. It is zero until the port's interface is there.
type xdpPort struct {
	router.PortXDP
	// tried says that the program has been offered to this interface.
	tried bool
	// droppedBefore is the interface's count of frames that it could not send, when it became the port.
	droppedBefore uint64
}

// A card may strip a frame's VLAN tag before XDP sees it, so XDP would take that frame for the port's own.
var errHasVLAN = errors.New("it carries a VLAN, whose frames XDP cannot tell from its own")

var errIsTunnel = errors.New("it is a tunnel, and XDP needs Ethernet frames")

// followXDP gives XDP to each port that can have it, and says which redirects work now.
func (d *routerDaemon) followXDP(links []netlink.Link) {
	for number := range d.ports {
		if link := linkOf(links, d.ports[number].index); link != nil {
			d.offerXDP(number, link, links)
		}
	}
	// Some drivers take redirects only once they have a program, so this comes second.
	for number := range d.ports {
		link, port := linkOf(links, d.ports[number].index), &d.xdp[number]
		if link == nil {
			continue
		}
		// Where nothing is known, nothing is redirected.
		can, err := netdev.XDP(link.Attrs().Index)
		port.TakesRedirects = err == nil && d.watchesXDP && can.TakesRedirects() && !d.ports[number].isTunnel
		mtu := 0
		if port.TakesRedirects {
			mtu = link.Attrs().MTU
		}
		d.kernel.SetRedirects(number, can.CanRedirect(), mtu)
	}
}

func (d *routerDaemon) offerXDP(number int, link netlink.Link, links []netlink.Link) {
	port := &d.xdp[number]
	hasVLAN := slices.ContainsFunc(links, func(l netlink.Link) bool {
		return l.Type() == "vlan" && l.Attrs().ParentIndex == link.Attrs().Index
	})
	if port.tried && (!hasVLAN || !port.Attached) {
		return
	}
	if !port.tried {
		port.tried, port.droppedBefore = true, droppedBy(link)
	}
	var err error
	switch {
	case d.ports[number].isTunnel:
		err = errIsTunnel
	case hasVLAN:
		err = errors.Join(errHasVLAN, d.kernel.DetachXDP(number))
	default:
		err = d.kernel.AttachXDP(number)
	}
	port.Attached = err == nil
	switch name := d.Interfaces[number]; {
	case err == nil:
		return
	case errors.Is(err, unix.EOPNOTSUPP):
		port.Note = fmt.Sprintf("%s uses TC: its driver has no native XDP", name)
	case errors.Is(err, unix.EBUSY):
		port.Note = fmt.Sprintf("%s uses TC: it has another XDP program", name)
	default:
		port.Note = fmt.Sprintf("%s uses TC: %v", name, err)
	}
	d.log.Warn(port.Note)
}

func droppedBy(link netlink.Link) uint64 {
	if counts := link.Attrs().Statistics; counts != nil {
		return counts.TxDropped
	}
	return 0
}

// watchXDP returns what follows the drivers' features until ctx ends. A veth's change with its peer's settings.
func (d *routerDaemon) watchXDP(ctx context.Context) (run func()) {
	changes, err := netdev.WatchXDP()
	if err != nil {
		d.log.Warn("XDP will drop frames, and leave TC to send the rest: " + err.Error())
		return func() {}
	}
	d.watchesXDP = true
	context.AfterFunc(ctx, func() { _ = changes.Close() })
	return func() {
		for buffer := make([]byte, 256); ; {
			// Any other failure means that messages were lost, which is a reason to look too.
			if _, err := changes.Read(buffer); errors.Is(err, os.ErrClosed) {
				return
			}
			d.step(func(time.Duration) {
				if links, _, err := dump(d.netlink); err == nil {
					d.followXDP(links)
				}
			})
		}
	}
}

// describeXDP adds each port's part to the stats. A redirect cannot fail until after the program has ended,
// so only the interface's own count shows such a loss.
func (d *routerDaemon) describeXDP(stats *router.Stats) error {
	links, _, err := dump(d.netlink)
	if err != nil {
		return err
	}
	for number, port := range d.xdp {
		link := linkOf(links, d.ports[number].index)
		if link == nil {
			continue
		}
		port.DriverDropped = droppedBy(link) - min(port.droppedBefore, droppedBy(link))
		stats.Ports[number].XDP = &port.PortXDP
		if port.Note != "" {
			stats.Notes = append(stats.Notes, port.Note)
		}
		if port.DriverDropped > 0 {
			note := fmt.Sprintf("the driver of %s has dropped %d frames that it was given to send", d.Interfaces[number], port.DriverDropped)
			stats.Notes = append(stats.Notes, note)
		}
	}
	return nil
}
