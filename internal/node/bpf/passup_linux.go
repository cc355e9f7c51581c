package bpf

import (
	"maps"
	"net/netip"
)

// AddJoinedGroups treats more groups as joined by this machine, until the next SetJoinedGroups.
func (k *Kernel) AddJoinedGroups(groups []netip.Addr) {
	joined := map[netip.Addr]bool{}
	maps.Copy(joined, k.joined)
	for _, group := range groups {
		joined[group] = true
	}
	k.SetJoinedGroups(joined)
}
