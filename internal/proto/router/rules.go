package router

import (
	"math"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/mcast"
)

// settle carries each protocol's changes to the next, and all of them to the datapath.
// Every call that can change a protocol's state ends with it.
func (n *Node) settle(now time.Duration) {
	n.followTunnels(now)
	n.shareRoutes(now)
	if n.afsp != nil {
		n.afsp.Flush(now)
	}
	// The rule for a whole flow filters nothing, so it must come after the rules that AFSP has just installed
	// for the flow's sessions. Otherwise a datagram could pass unfiltered between the two.
	for _, flow := range n.changedFlows.Take() {
		n.updateFlowRule(flow)
	}
}

// updateFlowRule makes the rule for a whole flow agree with the flow's route.
func (n *Node) updateFlowRule(flow mcast.Flow) {
	key := datapath.KeyOf(flow, 0)
	route, routed := n.pim.Route(flow)
	rule := datapath.Rule{In: route.In, Out: route.Out, DefaultPriority: math.MaxUint8}
	state := n.flows[flow]
	switch {
	case !routed:
		delete(n.flows, flow)
		n.config.Datapath.DeleteRule(key)
	case state == nil:
		n.flows[flow] = &flowState{rule: rule}
		n.config.Datapath.SetRule(key, &rule)
	case state.rule != rule:
		state.rule = rule
		n.config.Datapath.SetRule(key, &rule)
	}
}

// shareRoutes tells PIM which groups' members have changed, and then tells AFSP which routes have changed.
func (n *Node) shareRoutes(now time.Duration) {
	groups := n.igmp.TakeChanged()
	if n.afsp != nil {
		groups = append(groups, n.afsp.TakeChanged()...)
	}
	for _, group := range slices.Compact(groups) {
		n.pim.GroupChanged(now, group)
	}
	if n.afsp != nil {
		for _, flow := range n.afsp.TakeChangedFlows() {
			n.pim.FlowChanged(now, flow)
		}
	}
	for _, flow := range n.pim.TakeChanged() {
		n.changedFlows.Add(flow)
		route, routed := n.pim.Route(flow)
		n.updateCarrying(flow, route, routed)
		if n.afsp == nil {
			continue
		}
		if routed {
			n.afsp.SetRoute(flow, n.routeForAFSP(flow, route))
		} else {
			n.afsp.DeleteRoute(flow)
		}
	}
}

// routeForAFSP adds to a route the hosts and routers on each outgoing port.
// AFSP may filter a port only once all of them have made a request.
func (n *Node) routeForAFSP(flow mcast.Flow, route pim.Route) signal.Route {
	described := signal.Route{In: route.In, Upstream: route.Upstream}
	for port := range route.Out.All() {
		oif := signal.OIF{Port: port, Starting: n.igmp.Starting(port)}
		oif.Hosts, oif.Hidden = n.igmp.Members(port, flow)
		if !route.Pruned.Has(port) {
			oif.Routers = n.pim.Neighbours(port)
		}
		described.Out = append(described.Out, oif)
	}
	return described
}

// flowPackets sums the packet counts of all of a flow's rules.
func (n *Node) flowPackets(flow mcast.Flow) uint64 {
	total := n.config.Datapath.Packets(datapath.KeyOf(flow, 0))
	if n.afsp != nil {
		for _, udpPort := range n.afsp.UDPPorts(flow.Group) {
			total += n.config.Datapath.Packets(datapath.KeyOf(flow, udpPort))
		}
	}
	return total
}
