package router

import (
	"net/netip"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/mcast"
)

// An environment answers PIM's questions from the other protocols and the datapath.
type environment struct{ *Node }

// RPF looks up the unicast route toward a source.
func (e environment) RPF(source netip.Addr) (pim.RPF, bool) {
	route, found := e.config.RPF(source)
	return e.withFarEnd(source, route), found
}

// Wanted returns the ports that have a member for a flow, whether by the config, by IGMP or by an AFSP request.
func (e environment) Wanted(flow mcast.Flow) filter.PortSet {
	ports := e.staticMembers[flow.Group]
	for port := range e.ports {
		if e.igmp.Wants(port, flow) {
			ports.Add(port)
		}
	}
	if e.afsp != nil {
		e.afsp.Requesters(flow, func(port int, address netip.Addr) {
			if !e.igmp.Refuses(port, address, flow) {
				ports.Add(port)
			}
		})
	}
	return ports
}

// Active reports whether a flow has had a packet since the last call.
func (e environment) Active(flow mcast.Flow) bool {
	state := e.flows[flow]
	if state == nil {
		return false
	}
	before := state.packets
	state.packets = e.flowPackets(flow)
	return state.packets != before
}
