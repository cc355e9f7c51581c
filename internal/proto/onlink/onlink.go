// Package onlink says who is on a link, for IGMP, PIM and AFSP alike. A subnet cannot tell that, since a link may have
// several subnets or none. Addresses describes a node's own end of a link, and IsProvenBy finds its neighbours.
package onlink

import (
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// maxTTL is a TTL that no packet has once a router has forwarded it (RFC 5082).
const maxTTL = 255

// IsProvenBy reports whether a message can have come only from a node on the link where it arrived.
func IsProvenBy(c packet.Control) bool {
	if c.Destination.IsMulticast() {
		return c.Destination.IsLinkLocalMulticast()
	}
	return c.TTL == maxTTL
}

// Addresses are a node's own addresses on one port, each with the length of its subnet. There is at least one.
type Addresses []netip.Prefix

// NewAddresses puts the primary address first.
func NewAddresses(primary netip.Prefix, secondary []netip.Prefix) Addresses {
	return append(Addresses{primary}, secondary...)
}

// Primary returns the address by which neighbours know the node.
func (a Addresses) Primary() netip.Addr { return a[0].Addr() }

// Routable returns the address to use beyond the link: the first that is not link-local, or else the primary one.
func (a Addresses) Routable() netip.Addr {
	for _, own := range a {
		if own.Addr().IsGlobalUnicast() {
			return own.Addr()
		}
	}
	return a.Primary()
}

// Has reports whether an address is one of the node's own.
func (a Addresses) Has(address netip.Addr) bool {
	return slices.ContainsFunc(a, func(own netip.Prefix) bool { return own.Addr() == address })
}

// Covers reports whether an address is in any of the subnets.
func (a Addresses) Covers(address netip.Addr) bool {
	return slices.ContainsFunc(a, func(own netip.Prefix) bool { return own.Contains(address) })
}

// MayBeLAN is false only for a link with one subnet that has room for just two nodes. A /32 says nothing of its link.
func (a Addresses) MayBeLAN() bool {
	const pointToPointBits = 30
	return len(a) > 1 || a[0].Bits() < pointToPointBits || a[0].IsSingleIP()
}
