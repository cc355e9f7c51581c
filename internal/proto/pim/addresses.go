package pim

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/onlink"
	"github.com/activerouter/activerouter/internal/proto/sorted"
)

// A route's gateway may be any address of a neighbour, but PIM knows a neighbour by the source of its hellos.
// So a hello lists its sender's other addresses, as in sparse mode (RFC 7761, 4.3.4).

// maxListedAddresses keeps a hello within 576 bytes. It also bounds what is kept of a neighbour's list.
const maxListedAddresses = 80

// SetSecondaryAddresses replaces the addresses, other than the primary one, of a port that is up.
func (r *Router) SetSecondaryAddresses(number int, secondary []netip.Prefix) {
	p := r.ports[number]
	p.addresses = onlink.NewAddresses(p.addresses[0], secondary)
	r.sendHello(p)
}

// listSecondaryAddresses returns the addresses for the port's hellos.
func (p *port) listSecondaryAddresses() []netip.Addr {
	var listed []netip.Addr
	for _, own := range p.addresses[1:min(len(p.addresses), 1+maxListedAddresses)] {
		listed = append(listed, own.Addr())
	}
	return listed
}

// recordSecondaryAddresses takes the list from a neighbour's hello, and looks again at routes if it has changed.
func (r *Router) recordSecondaryAddresses(now time.Duration, n *neighbour, listed []netip.Addr) {
	listed = listed[:min(len(listed), maxListedAddresses)]
	if !slices.Equal(n.secondary, listed) {
		n.secondary = listed
		r.RoutesChanged(now)
	}
}

// primaryAddressOf returns the address by which the owner of another is known. It returns an unknown one as it is.
func (p *port) primaryAddressOf(address netip.Addr) netip.Addr {
	if !address.IsValid() || p.neighbours[address] != nil {
		return address
	}
	for primary, n := range sorted.All(p.neighbours) {
		if slices.Contains(n.secondary, address) {
			return primary
		}
	}
	return address
}
