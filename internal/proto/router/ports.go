package router

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// A Port is one of the router's interfaces.
type Port struct {
	// Prefix is the primary address, by which neighbours know the router. Several ports may have the same one.
	Prefix netip.Prefix
	// Secondary has the port's other addresses.
	Secondary []netip.Prefix
	// MTU is the size of the largest IP packet that the link carries. Zero is 1,500.
	MTU int
	// IsTunnel says that the link is an IP tunnel, whose routes need name no next hop.
	IsTunnel bool
	// IsModelled says that the link is a scenario's. See datapath.Link.
	IsModelled bool
	signal.LinkCapacity
}

func (p Port) isDown() bool { return !p.Prefix.IsValid() }

func (p Port) hasAddress(address netip.Addr) bool {
	isIt := func(own netip.Prefix) bool { return own.Addr() == address }
	return isIt(p.Prefix) || slices.ContainsFunc(p.Secondary, isIt)
}

// A neighbour is a node on the link of a port.
type neighbour struct {
	port    int
	address netip.Addr
}

// PortUp starts every protocol on a port.
func (n *Node) PortUp(now time.Duration, number int, port Port) {
	n.ports[number] = port
	n.ports[number].Secondary = nil
	if port.IsTunnel {
		n.tunnels[number] = &tunnel{}
	}
	n.shapePort(number)
	// AFSP says hello first, so that no neighbour takes this router for a plain one.
	if n.afsp != nil {
		n.afsp.SetMTU(number, port.MTU)
		n.afsp.SetVPN(number, port.IsTunnel)
		n.afsp.PortUp(now, number, port.Prefix)
	}
	n.pim.PortUp(now, number, port.Prefix)
	n.igmp.PortUp(now, number, port.Prefix)
	n.setSecondaryAddresses(now, number, port.Secondary)
	n.pim.MembersChanged(now)
	n.RoutesChanged(now)
}

// UpdatePort changes what can change while a port stays up.
func (n *Node) UpdatePort(now time.Duration, number, mtu int, secondary []netip.Prefix) {
	n.ports[number].MTU = mtu
	n.shapePort(number)
	if n.afsp != nil {
		n.afsp.SetMTU(number, mtu)
	}
	n.setSecondaryAddresses(now, number, secondary)
	n.settle(now)
}

func (n *Node) setSecondaryAddresses(now time.Duration, number int, secondary []netip.Prefix) {
	if slices.Equal(n.ports[number].Secondary, secondary) {
		return
	}
	n.ports[number].Secondary = secondary
	if n.afsp != nil {
		n.afsp.SetSecondaryAddresses(number, secondary)
	}
	n.pim.SetSecondaryAddresses(number, secondary)
	n.igmp.SetSecondaryAddresses(now, number, secondary)
}

// PortDown stops every protocol on a port.
func (n *Node) PortDown(now time.Duration, number int) {
	n.ports[number].Prefix = netip.Prefix{}
	delete(n.tunnels, number)
	n.ports[number].Secondary = nil
	if n.afsp != nil {
		n.afsp.PortDown(number)
	}
	n.igmp.PortDown(number)
	n.pim.PortDown(now, number)
	n.settle(now)
}

// PortOf returns the first port that has an address, or -1.
func (n *Node) PortOf(address netip.Addr) int {
	return slices.IndexFunc(n.ports, func(p Port) bool { return p.hasAddress(address) })
}

// StaysOnLink reports whether a message that TakeMessages has just returned must leave by its Port,
// whatever the unicast routes say. No route need lead to a neighbour's address.
func (n *Node) StaysOnLink(m packet.Control) bool {
	if m.Destination.IsMulticast() || m.Protocol != packet.ProtoRSVP {
		return true
	}
	isReplyToNeighbour := n.lastNeighbour == neighbour{port: m.Port, address: m.Destination}
	return isReplyToNeighbour || n.afsp.IsOnLink(m.Port, m.Destination)
}
