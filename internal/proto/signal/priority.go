package signal

import (
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// Priorities matter only on a port whose link has a rate. There the datapath sheds the lowest ones first.

// SetLink says what a port's link can carry.
func (r *Router) SetLink(port int, link datapath.Link) {
	switch {
	case link == r.capacities[port]:
		return
	case link.Rate != 0:
		r.capacities[port] = link
	case r.hasRate(port):
		delete(r.capacities, port)
	default:
		return
	}
	r.staleShaping.Add(port)
	for _, s := range r.allSessions() {
		r.invalidatePlan(s)
	}
}

func (r *Router) hasRate(port int) bool { return r.capacities[port].Rate != 0 }

// invalidatePriorities notes that the priorities in use on a request's port may have changed.
func (r *Router) invalidatePriorities(s *session, req *downstreamRequest) {
	if r.hasRate(req.peer.port) {
		r.staleShaping.Add(req.peer.port)
		r.invalidatePlan(s)
	}
}

// updateShaping tells the datapath the rate and the priorities of each port where they have changed.
func (r *Router) updateShaping() {
	for port := range r.staleShaping.All() {
		r.staleShaping.Remove(port)
		r.datapath.SetShaping(port, r.capacities[port].Shaping(r.prioritiesInUse(port)))
	}
}

// prioritiesInUse lists, in rising order, the priorities above zero among a port's installed terms.
func (r *Router) prioritiesInUse(port int) []uint8 {
	var priorities []uint8
	for _, s := range r.allSessions() {
		for _, req := range s.downstream {
			if req.peer.port == port && req.installed {
				priorities = slices.AppendSeq(priorities, maps.Keys(req.termsByPriority))
			}
		}
	}
	slices.Sort(priorities)
	priorities = slices.Compact(priorities)
	return slices.DeleteFunc(priorities, func(priority uint8) bool { return priority == 0 })
}

// highestPriority returns the highest priority of a request whose port has a rate, and otherwise 0.
func (r *Router) highestPriority(req *downstreamRequest) uint8 {
	if !r.hasRate(req.peer.port) {
		return 0
	}
	return req.maxPriority()
}

// maxPriority returns the highest priority among the request's terms.
func (req *downstreamRequest) maxPriority() uint8 {
	var highest uint8
	for priority := range req.termsByPriority {
		highest = max(highest, priority)
	}
	return highest
}
