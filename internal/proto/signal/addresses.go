package signal

import (
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/onlink"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// SetSecondaryAddresses replaces the host's addresses other than its primary one. Replug forgets them.
func (h *Host) SetSecondaryAddresses(secondary []netip.Prefix) {
	sender := h.senderAddress()
	h.transport.setSecondaryAddresses(hostPort, secondary)
	if h.senderAddress() != sender {
		h.restartPaths()
	}
}

// senderAddress returns the source that the host's datagrams have, unless a program or a route chooses another.
func (h *Host) senderAddress() netip.Addr { return h.transport.ports[hostPort].addresses.Routable() }

// SetSecondaryAddresses replaces the addresses, other than the primary one, of a port that is up.
func (r *Router) SetSecondaryAddresses(port int, secondary []netip.Prefix) {
	r.transport.setSecondaryAddresses(port, secondary)
	for _, s := range r.allSessions() {
		r.invalidatePlan(s)
	}
}

// IsOnLink reports whether a node is on a port's link, and so is not beyond a plain router.
func (r *Router) IsOnLink(port int, address netip.Addr) bool {
	return r.transport.isOnLink(peerKey{port: port, address: address})
}

func (t *transport) setSecondaryAddresses(number int, secondary []netip.Prefix) {
	port := t.ports[number]
	port.addresses = onlink.NewAddresses(port.addresses[0], secondary)
	for _, p := range t.peersOn(number) {
		t.resizeMessages(p)
	}
}

// isOnLink reports whether an address is in one of its port's subnets, or is that of a peer that has shown
// itself to be on the link. Any other is beyond a plain router.
func (t *transport) isOnLink(key peerKey) bool {
	port := t.ports[key.port]
	if port == nil {
		return false
	}
	if port.addresses.Covers(key.address) {
		return true
	}
	p := t.peers[key]
	return p != nil && p.provenOnLink
}

// cameFromLink reports whether a message's source is on the link, by what is known or by the message itself.
func (t *transport) cameFromLink(c packet.Control) bool {
	return onlink.IsProvenBy(c) || t.isOnLink(peerKey{port: c.Port, address: c.Source})
}

// noteOnLink records that a message has shown a peer to be on the link.
func (t *transport) noteOnLink(p *peer) {
	wasOnLink := t.isOnLink(p.peerKey)
	p.provenOnLink = true
	if wasOnLink {
		return
	}
	if p.in.epoch != 0 {
		// Its requests were taken to have come through a tunnel, and so were not joins.
		t.resetReceiveStream(p)
	}
}

// localAddress returns this node's primary address on a port that is up.
func (t *transport) localAddress(port int) netip.Addr { return t.ports[port].addresses.Primary() }

// isOwnAddress reports whether this node has an address on a port that is up.
func (t *transport) isOwnAddress(port int, address netip.Addr) bool {
	return t.ports[port].addresses.Has(address)
}

// sourceFor returns the address from which to send a message that is not a reply.
// A link-local address will not do beyond a plain router.
func (t *transport) sourceFor(to peerKey) netip.Addr {
	if to.address.IsMulticast() || t.isOnLink(to) {
		return t.localAddress(to.port)
	}
	return t.ports[to.port].addresses.Routable()
}

// replyAddress returns the address from which to answer a message.
func (t *transport) replyAddress(c packet.Control) netip.Addr {
	if t.isOwnAddress(c.Port, c.Destination) {
		return c.Destination
	}
	return t.localAddress(c.Port)
}
