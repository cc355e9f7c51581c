package datapath

import "github.com/activerouter/activerouter/filter"

// Split is a Datapath that keeps one port, which has no interface, from the datapath that it wraps.
// A forwarder of its own has each rule as it bears on that port, so the port costs the other ports nothing.
type Split struct {
	Datapath
	port  int
	apart *Forwarder
}

// SplitOff wraps a datapath that has no rules yet. The two share their tables.
func SplitOff(path Datapath, port int, apart *Forwarder) *Split {
	return &Split{Datapath: path, port: port, apart: apart}
}

// SetRule implements Datapath.
func (s *Split) SetRule(key Key, rule *Rule) {
	// The forwarder apart cannot hold a packet, so it relies on no sender's region, and searches the full table.
	s.apart.SetRule(key, &Rule{
		In:          rule.In,
		Out:         s.keepOnlyPort(rule.Out),
		Filtered:    s.keepOnlyPort(rule.Filtered),
		FilterSets:  rule.FilterSets,
		Table:       rule.Table,
		CarriesTTL1: rule.CarriesTTL1,
	})
	rest := *rule
	rest.Out.Remove(s.port)
	rest.Filtered.Remove(s.port)
	rest.PriorityPorts.Remove(s.port)
	rest.ReducedPorts.Remove(s.port)
	s.Datapath.SetRule(key, &rest)
}

// DeleteRule implements Datapath.
func (s *Split) DeleteRule(key Key) {
	s.apart.DeleteRule(key)
	s.Datapath.DeleteRule(key)
}

func (s *Split) keepOnlyPort(ports filter.PortSet) (kept filter.PortSet) {
	if ports.Has(s.port) {
		kept.Add(s.port)
	}
	return kept
}
