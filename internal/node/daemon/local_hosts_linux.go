package daemon

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A hostDoor is where a host daemon on one port's interface makes its local link.
type hostDoor struct {
	ifindex  int
	listener *net.UnixListener
	links    map[localLink]bool
}

// followDoor keeps a door open for a port's interface. An ifindex of zero says that the port is down.
func (d *routerDaemon) followDoor(port, ifindex int) {
	if door := d.local.doors[port]; door != nil && door.ifindex == ifindex {
		return
	}
	d.local.closeDoor(port)
	if ifindex == 0 {
		return
	}
	address := localLinkAddress(ifindex)
	listener, err := net.ListenUnix(address.Net, address)
	if err != nil {
		d.warn(fmt.Errorf("a host daemon on %s cannot reach this router: %w", d.Interfaces[port], err))
		return
	}
	door := &hostDoor{ifindex: ifindex, listener: listener, links: map[localLink]bool{}}
	d.local.doors[port] = door
	d.local.running.Go(func() { d.admitHosts(port, door) })
}

func (l *localPort) closeDoor(port int) {
	door := l.doors[port]
	if door == nil {
		return
	}
	delete(l.doors, port)
	_ = door.listener.Close() // nothing is buffered
	for link := range door.links {
		_ = link.Close()
	}
}

// admitHosts serves each host daemon that comes, until the door is closed.
func (d *routerDaemon) admitHosts(port int, door *hostDoor) {
	for {
		conn, err := door.listener.AcceptUnix()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			d.warn(err)
			time.Sleep(dialPeriod)
			continue
		}
		d.local.running.Go(func() { d.serveHost(port, door, localLink{conn}) })
	}
}

func (d *routerDaemon) serveHost(port int, door *hostDoor, link localLink) {
	defer link.Close()
	if err := link.checkPeer(); err != nil {
		d.warn(err)
		return
	}
	doorIsOpen := false
	d.step(func(time.Duration) {
		doorIsOpen = d.local.doors[port] == door
		door.links[link] = true
	})
	if !doorIsOpen {
		return
	}
	link.readAll(func(message []byte) {
		d.step(func(now time.Duration) { d.receiveFromHost(now, link, message) })
	})
	d.step(func(time.Duration) { delete(door.links, link) })
}

func (d *routerDaemon) receiveFromHost(now time.Duration, link localLink, message []byte) {
	if string(message) == joinMark {
		d.readJoinedGroups(now)
		link.send(message)
		return
	}
	p, err := packet.Parse(message)
	switch {
	case err != nil || p.Protocol() != packet.ProtoRSVP:
		d.forwarder.Count(datapath.Malformed)
	case p.IsRouted():
		// This is a Path. The router sends its own for the machine's senders, as for a host with no daemon.
	default:
		d.node.Control(now, d.local.number, p)
	}
}

// sendToHosts sends a message to each host daemon that it is addressed to.
func (l *localPort) sendToHosts(m packet.Control) {
	for port, door := range l.doors {
		owner, isOwn := l.portOf(m.Destination)
		if !m.Destination.IsMulticast() && (!isOwn || owner != port) {
			continue
		}
		for link := range door.links {
			link.send(m.Encode())
		}
	}
}
