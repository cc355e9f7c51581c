package datapath

import (
	"net/netip"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/mcast"
)

// A Datapath forwards by the rules that it is given. Each change is in force,
// atomically, when its call returns. One goroutine makes all calls.
type Datapath interface {
	// SetRule adds or replaces a rule. The caller must have published its tables, and must not change it afterward.
	SetRule(key Key, rule *Rule)
	// DeleteRule removes a rule, if there is one.
	DeleteRule(key Key)
	// Publish puts a table's changes in force.
	Publish(table *Table)
	// Release forgets a table that no rule uses.
	Release(table *Table)
	// SetShaping makes a port shed by priority. A nil shaping stops that.
	SetShaping(port int, shaping *Shaping)
	// Packets returns how many packets have met a rule since it was first set.
	Packets(key Key) uint64
}

// A Key names a rule. The rule with UDPPort zero takes whatever of the flow has no rule of its own.
// That includes fragments, except a first one whose rule filters them.
type Key struct {
	Source, Group [4]byte
	UDPPort       uint16
}

// KeyOf returns the key for a flow's datagrams to a UDP port.
func KeyOf(flow mcast.Flow, udpPort uint16) Key {
	return Key{Source: flow.Source.As4(), Group: flow.Group.As4(), UDPPort: udpPort}
}

// Flow returns the flow that the key belongs to.
func (k Key) Flow() mcast.Flow {
	return mcast.Flow{Source: netip.AddrFrom4(k.Source), Group: netip.AddrFrom4(k.Group)}
}

// A Rule says how to forward the packets of one Key.
type Rule struct {
	// In is the port that packets must arrive on.
	In int
	// Out has the ports that the route includes.
	Out filter.PortSet
	// Filtered has the ports that get a packet only if one of their boxes matches it. The rest of Out get every packet.
	Filtered filter.PortSet
	// FilterSets picks the boxes of Table that apply to this rule. Other senders' rules share the table.
	FilterSets bvh.FilterSets
	Table      *Table
	// Fragments asks for a fragmented datagram to be classified by its first fragment.
	// A Table in which every PDU is a record implies it.
	Fragments bool

	// PriorityPorts has the ports that shed by priority. For these, the search must find the highest priority
	// among the boxes that match, so it cannot stop at the first. On other ports a packet has priority 0.
	PriorityPorts filter.PortSet
	// DefaultPriority is the priority, on every port, of a packet that cannot be classified.
	DefaultPriority uint8

	// Reduced has only the tests that the router upstream has not already made.
	// It is searched instead of Table for ReducedPorts, if the payload is a single record.
	Reduced      *Table
	ReducedPorts filter.PortSet
	// Guarded turns on the first hop's check of the sender's region. The boxes in Reduced that carry the port In
	// describe the outside of that region. A packet that matches one goes to the control plane
	// instead of being forwarded.
	Guarded bool
	// CarriesTTL1 lets a packet that arrives with TTL 1 go on, as if it had packet.CarriedTTL.
	CarriesTTL1 bool
	// Hold makes every packet wait until the rule changes.
	Hold bool
	// SampleUnwanted asks for the control plane to hear of each packet that no port wants.
	SampleUnwanted bool
}
