package router

import (
	"sync"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/mcast"
)

// A RelayPath is a Datapath for a router that may have relays. It keeps the relay ports, which have no interface,
// from the datapath that it wraps. It also mutes a LAN's port for the sessions that a relay broadcasts there.
type RelayPath struct {
	datapath.Datapath
	// Apart has each rule as it bears on the relay ports. It has no rules until there is such a port.
	Apart *datapath.Forwarder

	relayPorts filter.PortSet
	rules      map[datapath.Key]relayedRule
	// fromRelays has the key of each flow that a relay sends.
	fromRelays sync.Map
	// mutedPorts is nil while no relay stands in for multicast.
	mutedPorts func(datapath.Key) filter.PortSet
}

// A relayedRule is a rule as the control plane gave it, and the ports that were left out of it.
type relayedRule struct {
	rule  *datapath.Rule
	muted filter.PortSet
}

// NewRelayPath wraps a datapath that has no rules yet. The forwarder shares its tables.
func NewRelayPath(path datapath.Datapath, apart *datapath.Forwarder) *RelayPath {
	return &RelayPath{Datapath: path, Apart: apart, rules: map[datapath.Key]relayedRule{}}
}

// SetRule implements Datapath.
func (p *RelayPath) SetRule(key datapath.Key, rule *datapath.Rule) {
	muted := p.findMuted(key)
	p.rules[key] = relayedRule{rule: rule, muted: muted}
	if p.relayPorts == (filter.PortSet{}) {
		p.Datapath.SetRule(key, rule)
		return
	}
	apart := datapath.Rule{In: rule.In, FilterSets: rule.FilterSets, Table: rule.Table, CarriesTTL1: rule.CarriesTTL1}
	rest := *rule
	for port := range p.relayPorts.All() {
		if rule.Out.Has(port) {
			apart.Out.Add(port)
		}
		if rule.Filtered.Has(port) {
			apart.Filtered.Add(port)
		}
		removePort(&rest, port)
	}
	for port := range muted.All() {
		removePort(&rest, port)
	}
	p.Apart.SetRule(key, &apart)
	p.Datapath.SetRule(key, &rest)
}

// DeleteRule implements Datapath.
func (p *RelayPath) DeleteRule(key datapath.Key) {
	delete(p.rules, key)
	p.fromRelays.Delete(key)
	p.Apart.DeleteRule(key)
	p.Datapath.DeleteRule(key)
}

// NoteRelaysFlow records that a relay sends a routed flow, and reports whether that is news. Any goroutine may call it.
func (p *RelayPath) NoteRelaysFlow(flow mcast.Flow) bool {
	_, wasKnown := p.fromRelays.LoadOrStore(datapath.KeyOf(flow, 0), struct{}{})
	return !wasKnown
}

func removePort(rule *datapath.Rule, port int) {
	rule.Out.Remove(port)
	rule.Filtered.Remove(port)
	rule.PriorityPorts.Remove(port)
	rule.ReducedPorts.Remove(port)
}

func (p *RelayPath) findMuted(key datapath.Key) filter.PortSet {
	if p.mutedPorts == nil {
		return filter.PortSet{}
	}
	return p.mutedPorts(key)
}

// addRelayPort must come before any rule has the port.
func (p *RelayPath) addRelayPort(port int) {
	p.relayPorts.Add(port)
	for key, known := range p.rules {
		p.SetRule(key, known.rule)
	}
}

// mute sets again each rule whose muted ports have changed.
func (p *RelayPath) mute(mutedPorts func(datapath.Key) filter.PortSet) {
	if p.mutedPorts == nil && mutedPorts == nil {
		return
	}
	p.mutedPorts = mutedPorts
	for key, known := range p.rules {
		if p.findMuted(key) != known.muted {
			p.SetRule(key, known.rule)
		}
	}
}
