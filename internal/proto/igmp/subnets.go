package igmp

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/onlink"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A host with a strict reverse-path filter drops a query from an address that it has no route to, and its
// memberships would then run out. So each further subnet of a port gets queries from the router's address in it.
// Those go whoever the querier is, since the querier may have no address there.

// maxQueriedSubnets bounds the answers that each host must give.
const maxQueriedSubnets = 16

// SetSecondaryAddresses replaces the addresses, other than the primary one, of a port that is up.
func (r *Router) SetSecondaryAddresses(now time.Duration, number int, secondary []netip.Prefix) {
	p := r.ports[number]
	p.otherSubnets = nil
	queried := onlink.Addresses{p.prefix}
	for _, own := range secondary {
		if !queried.Covers(own.Addr()) && len(p.otherSubnets) < maxQueriedSubnets {
			queried = append(queried, own)
			p.otherSubnets = append(p.otherSubnets, own.Addr())
		}
	}
	r.queryOtherSubnets(now, p, startupResponseInterval)
}

// queryOtherSubnets sends a general query from each further subnet, and schedules the next.
func (r *Router) queryOtherSubnets(now time.Duration, p *port, maxResponse time.Duration) {
	if len(p.otherSubnets) == 0 {
		return
	}
	r.sendFromOtherSubnets(p, packet.AllHosts, p.newQuery(netip.IPv4Unspecified(), maxResponse))
	r.timers.Set(timerKey{kind: subnetQueryTimer, port: p.number}, now+p.queryInterval)
}

func (r *Router) sendFromOtherSubnets(p *port, to netip.Addr, query Message) {
	for _, from := range p.otherSubnets {
		r.outbox.Send(newPacket(p.number, from, to, query))
	}
}

// isLinkScoped reports whether a message is addressed as IGMP's are: to a group that is never routed,
// or to any other group with TTL 1.
func isLinkScoped(c packet.Control) bool {
	return c.Destination.IsLinkLocalMulticast() || c.Destination.IsMulticast() && c.TTL == 1
}
