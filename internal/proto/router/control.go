package router

import (
	"errors"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/onlink"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/mcast"
)

// Control handles an IGMP, PIM or RSVP packet. One that is malformed is counted and changes nothing.
func (n *Node) Control(now time.Duration, port int, p packet.IPv4) {
	if !p.Destination().IsMulticast() && n.PortOf(p.Destination()) < 0 {
		return
	}
	if err := n.receiveControl(now, port, p); err != nil {
		n.malformed++
	}
	n.settle(now)
}

// receiveControl checks a packet's header, and keeps a fragment until its packet is whole.
func (n *Node) receiveControl(now time.Duration, port int, p packet.IPv4) error {
	if !p.ChecksumOK() {
		return packet.ErrHeader
	}
	if !p.IsFragment() {
		return n.dispatchControl(now, port, p)
	}
	whole, err := n.reassembler.add(now, port, p)
	if whole == nil {
		return err
	}
	return n.dispatchControl(now, port, whole)
}

// assignToPort describes a packet that arrived on a port. A unicast message belongs to the port that it is
// addressed to, whichever port it came by.
func (n *Node) assignToPort(arrival int, p packet.IPv4) packet.Control {
	message := packet.ControlOf(arrival, p)
	if message.Destination.IsMulticast() || n.ports[arrival].hasAddress(message.Destination) {
		return message
	}
	message.Port = n.PortOf(message.Destination)
	// The message has crossed this router, so its TTL must not show its source to be on that port's link.
	message.TTL = max(message.TTL, 1) - 1
	return message
}

// dispatchControl passes a whole packet to its protocol. It returns an error if the packet is malformed.
func (n *Node) dispatchControl(now time.Duration, port int, p packet.IPv4) error {
	message := n.assignToPort(port, p)
	if onlink.IsProvenBy(message) {
		n.lastNeighbour = neighbour{port: port, address: message.Source}
	}
	switch {
	case message.Protocol == packet.ProtoIGMP:
		return n.igmp.Receive(now, message)
	case message.Protocol == packet.ProtoPIM:
		return n.pim.Receive(now, message)
	case n.afsp == nil:
		n.relayRSVP(now, port, p)
		return nil
	}
	announcement, err := n.afsp.Receive(now, message)
	n.shareRestoredLinks(now)
	if errors.Is(err, wire.ErrForeign) {
		n.relayRSVP(now, port, p)
		return nil
	}
	if announcement != nil {
		if !announcement.IsTear() {
			// An announcement follows its flow's route, and may come before any data has made one.
			n.pim.Data(now, port, announcement.Flow)
			n.shareRoutes(now)
		}
		n.afsp.Announce(announcement)
	}
	return err
}

// shareRestoredLinks tells PIM and IGMP of each link that AFSP has found to be back.
func (n *Node) shareRestoredLinks(now time.Duration) {
	restored := n.afsp.TakeRestoredPorts()
	for port := range restored.All() {
		n.pim.LinkRestored(now, port)
		n.igmp.LinkRestored(port)
	}
}

// relayRSVP forwards an RSVP message that this router takes no part in, as it would forward data.
func (n *Node) relayRSVP(now time.Duration, port int, p packet.IPv4) {
	if !p.IsRouted() {
		return
	}
	flow := flowOf(p)
	n.pim.Data(now, port, flow)
	route, routed := n.pim.Route(flow)
	if !routed || route.In != port || p.TTL() <= 1 {
		return
	}
	message := packet.ControlOf(port, p)
	message.TTL--
	message.RouterAlert = true
	message.Body = slices.Clone(message.Body)
	for out := range route.Out.All() {
		message.Port = out
		n.outbox.Send(message)
	}
}

// flowOf returns the flow of a multicast packet.
func flowOf(p packet.IPv4) mcast.Flow { return mcast.Flow{Source: p.Source(), Group: p.Destination()} }
