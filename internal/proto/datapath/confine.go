package datapath

import (
	"net/netip"
	"slices"
)

// Groups are the multicast groups that a router may route. An empty list stands for all of them.
type Groups []netip.Prefix

// Has reports whether a group is among them.
func (g Groups) Has(group netip.Addr) bool {
	return len(g) == 0 || slices.ContainsFunc(g, func(prefix netip.Prefix) bool { return prefix.Contains(group) })
}

// Confined is a Datapath that passes on only the rules for certain groups, whatever the protocols ask for.
type Confined struct {
	Datapath
	groups Groups
	// rules has every rule that was asked for, so that a change of groups can bring one into force.
	rules map[Key]*Rule
}

// Confine wraps a datapath that has no rules yet.
func Confine(path Datapath, groups Groups) *Confined {
	return &Confined{Datapath: path, groups: groups, rules: map[Key]*Rule{}}
}

// SetRule implements Datapath.
func (c *Confined) SetRule(key Key, rule *Rule) {
	c.rules[key] = rule
	if c.groups.Has(netip.AddrFrom4(key.Group)) {
		c.Datapath.SetRule(key, rule)
	}
}

// DeleteRule implements Datapath.
func (c *Confined) DeleteRule(key Key) {
	delete(c.rules, key)
	c.Datapath.DeleteRule(key)
}

// SetGroups withdraws the rules that are now outside the groups, and installs those that are now inside.
// The rule for a whole flow filters nothing, so it goes first and comes last.
func (c *Confined) SetGroups(groups Groups) {
	before := c.groups
	c.groups = groups
	for _, wholeFlows := range []bool{true, false} {
		for _, key := range c.keysOnlyIn(before, groups, wholeFlows) {
			c.Datapath.DeleteRule(key)
		}
	}
	for _, wholeFlows := range []bool{false, true} {
		for _, key := range c.keysOnlyIn(groups, before, wholeFlows) {
			c.Datapath.SetRule(key, c.rules[key])
		}
	}
}

// keysOnlyIn lists the keys that are in one set of groups and not in another: those of whole flows, or the others.
func (c *Confined) keysOnlyIn(these, others Groups, wholeFlows bool) []Key {
	var keys []Key
	for key := range c.rules {
		group := netip.AddrFrom4(key.Group)
		isWholeFlow := key.UDPPort == 0
		if isWholeFlow == wholeFlows && these.Has(group) && !others.Has(group) {
			keys = append(keys, key)
		}
	}
	return keys
}
