package daemon

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/node/sock"
)

// A hostInterface is the interface that a host daemon's sockets are tied to.
type hostInterface struct {
	// link has the index zero while there is no such interface.
	link    net.Interface
	witness *sock.Witness
	// hasReceiveFilter says that the interface may drop the frames of groups that its driver has not been given.
	hasReceiveFilter bool
	// on is the interface as it was when last usable.
	on     attachment
	usable bool
	// replaced is nil unless the interface has gone, or has yet to be usable. It is closed once one is usable.
	replaced chan struct{}
}

// followInterface brings the daemon into line with the kernel's links and addresses.
func (d *hostDaemon) followInterface(now time.Duration) error {
	links, addresses, err := dump(d.netlink)
	if err != nil {
		return err
	}
	d.addresses = addresses
	if d.witness != nil && d.witness.InterfaceIsGone() {
		d.releaseInterface(now)
	}
	link := d.chooseLink(links)
	if link == nil {
		return nil
	}
	if link.Attrs().Index != d.link.Index {
		d.releaseInterface(now)
		if err := d.takeInterface(link); err != nil {
			return err
		}
	}
	d.link.Name = link.Attrs().Name
	d.followAttachment(now, attachmentOf(d.link.Name, links, addresses))
	if d.usable {
		d.machine.SetMTU(link.Attrs().MTU)
		d.machine.SetSecondaryAddresses(secondaryAddresses(d.on, addresses))
	}
	return errors.Join(d.restoreMemberships(), d.attachWatchers())
}

// chooseLink prefers the link with the name that the user gave. Failing that, it keeps to one that was renamed.
func (d *hostDaemon) chooseLink(links []netlink.Link) netlink.Link {
	if named := linkNamed(links, d.Interfaces[0]); named != nil {
		return named
	}
	return linkOf(links, d.link.Index)
}

// takeInterface ties the daemon's sockets to a link.
func (d *hostDaemon) takeInterface(link netlink.Link) error {
	attrs := link.Attrs()
	witness, err := sock.NewWitness(attrs.Index)
	if err != nil {
		return err
	}
	if err := d.socket.MoveTo(attrs.Name); err != nil {
		witness.Close()
		return err
	}
	d.link = net.Interface{Index: attrs.Index, Name: attrs.Name}
	d.witness = witness
	d.hasReceiveFilter = len(attrs.HardwareAddr) > 0 && link.Type() != "veth"
	return nil
}

// releaseInterface undoes takeInterface, and forgets the memberships and routers that went with the interface.
func (d *hostDaemon) releaseInterface(now time.Duration) {
	if d.witness == nil {
		return
	}
	d.closeWitness()
	d.link.Index = 0
	d.usable = false
	if d.replaced == nil {
		d.replaced = make(chan struct{})
	}
	for _, c := range d.clients {
		c.leaveGroup()
	}
	d.machine.Replug(now, d.on.prefix)
}

func (i *hostInterface) closeWitness() {
	if i.witness != nil {
		i.witness.Close()
		i.witness = nil
	}
}

// followAttachment signals afresh on an interface that has become usable, or has another address.
func (d *hostDaemon) followAttachment(now time.Duration, next attachment) {
	unchanged := d.usable && next == d.on
	d.usable = next.index != 0
	if unchanged || !d.usable {
		return
	}
	d.on = next
	d.machine.Replug(now, next.prefix)
	if d.replaced != nil {
		close(d.replaced)
		d.replaced = nil
	}
}

// restoreMemberships joins the group of each client that lost its membership with an interface.
func (d *hostDaemon) restoreMemberships() (err error) {
	for _, c := range d.clients {
		if c.isMember {
			err = errors.Join(err, c.joinGroup())
		}
	}
	return err
}

// joinGroup returns once the interface passes the group's frames.
// It does nothing if the interface has gone, since restoreMemberships will join on the next one.
func (c *client) joinGroup() error {
	if c.membership != nil || c.link.Index == 0 {
		return nil
	}
	membership, err := sock.Hold(&c.link, c.group.Addr())
	if errors.Is(err, unix.ENODEV) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("joining %v: %w", c.group.Addr(), err)
	}
	c.membership = membership
	c.flushReceiveFilter()
	return nil
}

// flushReceiveFilter only warns of a failure, since the kernel will soon change the filter anyway.
func (d *hostDaemon) flushReceiveFilter() {
	if !d.hasReceiveFilter {
		return
	}
	err := d.witness.FlushReceiveFilter(d.link.Index)
	if err != nil && !errors.Is(err, unix.ENODEV) {
		d.warn(fmt.Errorf("%s may drop a group's first datagrams: updating its receive filter: %w", d.link.Name, err))
	}
}

func (c *client) leaveGroup() {
	if c.membership != nil {
		c.membership.Close()
		c.membership = nil
	}
}

// awaitInterface returns at once unless the interface has gone, or has yet to be usable.
func (d *hostDaemon) awaitInterface(ctx context.Context) error {
	var replaced chan struct{}
	d.step(func(time.Duration) { replaced = d.replaced })
	if replaced == nil {
		return nil
	}
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-replaced:
		return nil
	}
}
