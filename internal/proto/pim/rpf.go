package pim

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/mcast"
)

const (
	// routeWaitTime is how long a flow is remembered while no route leads to its source.
	routeWaitTime = sourceLifetime
	// staticPreference is the preference that routers commonly give to static routes.
	staticPreference = 1
)

// An RPF is the unicast route toward a source. A flow is accepted only from that direction: this is reverse path
// forwarding.
type RPF struct {
	Port int
	// Neighbour is the next hop. It is not valid for a source on the port's own subnet.
	Neighbour    netip.Addr
	Metric       Metric
	PrefixLength uint8
}

// NewRPF describes a route. A route with no neighbour has the best metric, whatever its cost.
func NewRPF(port int, neighbour netip.Addr, cost, prefixLength int) RPF {
	rpf := RPF{Port: port, Neighbour: neighbour, PrefixLength: uint8(prefixLength)}
	if neighbour.IsValid() {
		rpf.Metric = Metric{Preference: staticPreference, Cost: uint32(cost)}
	}
	return rpf
}

// lookUpRPF returns the route toward a source, if there is one and its port is up.
func (r *Router) lookUpRPF(source netip.Addr) (RPF, bool) {
	rpf, ok := r.env.RPF(source)
	p := r.findPort(rpf.Port)
	if !ok || p == nil {
		return rpf, false
	}
	rpf.Neighbour = p.primaryAddressOf(rpf.Neighbour)
	return rpf, true
}

// RoutesChanged tells the router that the unicast route to any source may have changed.
func (r *Router) RoutesChanged(now time.Duration) {
	for flow, e := range sorted.All(r.entries) {
		rpf, ok := r.lookUpRPF(flow.Source)
		if !ok {
			r.removeEntry(e)
			r.awaitingRoute[flow] = now + routeWaitTime
			continue
		}
		chosen := r.chooseRoute(e, rpf)
		if chosen != e.rpf {
			r.changeRPF(now, e, chosen)
		} else if e.needsWatch() {
			r.watchNextHop(now, e)
		}
	}
	for flow, until := range sorted.All(r.awaitingRoute) {
		if until <= now {
			delete(r.awaitingRoute, flow)
		} else {
			r.updateFlow(now, flow, createAndGraft, func(*entry) {})
		}
	}
}

// awaitRoute remembers a flow, so that it can be grafted once a route appears. It does not extend an earlier wait.
func (r *Router) awaitRoute(now time.Duration, flow mcast.Flow) {
	if len(r.awaitingRoute) < MaxFlows {
		r.awaitingRoute[flow] = cmp.Or(r.awaitingRoute[flow], now+routeWaitTime)
	}
}

// changeRPF moves a flow to a new route. Asserts were decided on the old metric, so they and the prunes are cleared.
// Only an assert among the routers upstream still holds, and only if the next hop is the same.
func (r *Router) changeRPF(now time.Duration, e *entry, rpf RPF) {
	samePort := rpf.Port == e.rpf.Port
	sameNextHop := samePort && rpf.Neighbour == e.rpf.Neighbour
	for number := range r.ports {
		if number != rpf.Port || !sameNextHop {
			r.resetPortState(e, number)
		}
	}
	if e.hasAsserted && !samePort {
		e.startCancelling(now)
	}
	e.rpf = rpf
	if e.isFirstHop() {
		// There is no upstream router to prune, graft or join.
		e.pruned = false
		e.graftAt = 0
		e.overrideAt = 0
	} else {
		e.refreshAt = 0
	}
	r.changedFlows.Add(e.flow)
	r.reconcile(now, e)
}
