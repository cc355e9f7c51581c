package igmp

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// Confine makes the router track only the members of the groups that allows accepts.
func (r *Router) Confine(allows func(group netip.Addr) bool) {
	r.allowsGroup = allows
	for _, p := range r.ports {
		for address, g := range p.groups {
			if !allows(address) {
				r.memberships -= len(g.members)
				r.changedGroups.Add(address)
				delete(p.groups, address)
			}
		}
	}
}

// RelearnMembers asks the hosts on every port to report at once, whether or not this router is the querier.
func (r *Router) RelearnMembers() {
	for _, number := range slices.Sorted(maps.Keys(r.ports)) {
		p := r.ports[number]
		r.sendGeneralQuery(p, startupResponseInterval)
		r.sendFromOtherSubnets(p, packet.AllHosts, p.newQuery(netip.IPv4Unspecified(), startupResponseInterval))
	}
}
