package router

import (
	"time"

	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/mcast"
)

// SetCarriesTTL1 says, by name, on which ports the link's own senders are routed though they send with TTL 1.
// It needs Config.Carrier.
//
// Only a first hop raises a TTL, and reverse path forwarding keeps a flow from coming back to it, so nothing loops.
func (n *Node) SetCarriesTTL1(now time.Duration, ports map[string]bool) {
	n.carriesTTL1 = ports
	for _, flow := range n.pim.Flows() {
		route, routed := n.pim.Route(flow)
		n.updateCarrying(flow, route, routed)
	}
	n.settle(now)
}

// updateCarrying makes a flow's rules carry TTL 1 or not, as its route now calls for.
func (n *Node) updateCarrying(flow mcast.Flow, route pim.Route, routed bool) {
	if n.config.Carrier == nil {
		return
	}
	isFirstHop := routed && !route.Upstream.IsValid()
	carried := isFirstHop && n.carriesTTL1[n.config.Ports[route.In]]
	if carried == n.isCarried(flow) {
		return
	}
	n.config.Carrier.SetCarried(flow, carried)
	if state := n.flows[flow]; state != nil {
		state.expired = sighting{}
	}
	if carried && n.afsp != nil {
		n.afsp.CarrySender(flow)
	}
}

func (n *Node) isCarried(flow mcast.Flow) bool {
	return n.config.Carrier != nil && n.config.Carrier.IsCarried(flow)
}
