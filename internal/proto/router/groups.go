package router

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// SetGroups confines the protocols to some groups, or to none in particular if the list is empty. They drop their
// state for any other group, and ask the neighbours again for that of any group that is new.
func (n *Node) SetGroups(now time.Duration, prefixes []netip.Prefix) {
	groups := datapath.Groups(slices.Clone(prefixes))
	widens := mayAddGroups(n.groups, groups)
	n.groups = groups
	n.igmp.Confine(groups.Has)
	n.pim.Confine(groups.Has)
	if n.afsp != nil {
		n.afsp.Confine(groups.Has)
	}
	if widens {
		n.igmp.RelearnMembers()
		n.pim.RelearnFlows(now)
	}
	if widens && n.afsp != nil {
		n.afsp.RelearnRequests()
	}
	n.settle(now)
}

// mayAddGroups reports whether a new list has a prefix that lies within none of the old list's.
func mayAddGroups(before, after datapath.Groups) bool {
	if len(before) == 0 {
		return false
	}
	isNew := func(prefix netip.Prefix) bool {
		covers := func(old netip.Prefix) bool { return old.Bits() <= prefix.Bits() && old.Contains(prefix.Addr()) }
		return !slices.ContainsFunc(before, covers)
	}
	return len(after) == 0 || slices.ContainsFunc(after, isNew)
}
