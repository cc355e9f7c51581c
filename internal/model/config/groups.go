package config

import (
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/datapath"
)

var (
	allMulticast = netip.MustParsePrefix("224.0.0.0/4")
	// noGroup stands for none in a key's groups, where an empty list would stand for all.
	noGroup = netip.MustParsePrefix("0.0.0.0/32")
)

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

// RouterKeys returns the keys, each narrowed to the router's groups, so that it refuses a request for any other.
func (c *Config) RouterKeys() []auth.Key {
	if len(c.Groups) == 0 {
		return c.Keys
	}
	keys := slices.Clone(c.Keys)
	for i := range keys {
		keys[i].Groups = commonGroups(keys[i].Groups, c.Groups)
	}
	return keys
}

// commonGroups returns the groups that both a key and its router allow.
func commonGroups(ofKey, ofRouter []netip.Prefix) []netip.Prefix {
	if len(ofKey) == 0 {
		return ofRouter
	}
	common := []netip.Prefix{noGroup}
	for _, a := range ofKey {
		for _, b := range ofRouter {
			if isWithin(a, b) {
				common = append(common, a)
			} else if isWithin(b, a) {
				common = append(common, b)
			}
		}
	}
	return common
}
