package config

import (
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/proto/datapath"
)

var allMulticast = netip.MustParsePrefix("224.0.0.0/4")

// readGroups reads the key groups. An empty list is refused, since it could be meant as all or as none.
func readGroups(root yamlin.Map) datapath.Groups {
	list := root.Get("groups")
	groups := readPrefixes(list)
	if len(groups) == 0 && slices.Contains(root.Keys, "groups") {
		list.Fail("groups is empty; list some, such as [239.1.0.0/16], or remove the key to route every group")
	}
	for i, item := range list.OneOrList() {
		if !isWithin(groups[i], allMulticast) {
			item.Fail("%.64q is not multicast; give a group or a prefix within 224.0.0.0/4", item.Text())
		}
	}
	return groups
}

func isWithin(inner, outer netip.Prefix) bool {
	return inner.Bits() >= outer.Bits() && outer.Contains(inner.Addr())
}
