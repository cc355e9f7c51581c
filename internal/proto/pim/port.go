package pim

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/onlink"
	"github.com/activerouter/activerouter/internal/proto/sorted"
)

// A port is the router's state for one link.
type port struct {
	number     int
	addresses  onlink.Addresses
	neighbours map[netip.Addr]*neighbour
	// watches has the next hops that are being probed, or have fallen silent.
	watches map[netip.Addr]*nextHopWatch

	// generation is the generation ID in this router's hellos.
	generation uint32
	// helloGap is the wait that will follow the next periodic hello.
	helloGap time.Duration
	// greetAfter limits the rate of the hellos that strangers cause.
	greetAfter time.Duration
	// heardAt is the time of the latest message from another router.
	heardAt time.Duration
}

// A timerKind says what happens when a port's timer runs out.
type timerKind int

const (
	// helloTimer sends the next periodic hello.
	helloTimer timerKind = iota
	// livenessTimer drops a neighbour whose hellos have stopped.
	livenessTimer
	// probeTimer sends the next probe to an assert's winner.
	probeTimer
	// watchTimer sends the next probe to a next hop that has an alternative.
	watchTimer
)

// A portTimer names one timer of a port. A helloTimer has no neighbour.
type portTimer struct {
	kind      timerKind
	port      int
	neighbour netip.Addr
}

// PortUp starts sending hellos on a port.
func (r *Router) PortUp(now time.Duration, number int, prefix netip.Prefix) {
	for len(r.ports) <= number {
		r.ports = append(r.ports, nil)
	}
	p := &port{
		number:     number,
		addresses:  onlink.Addresses{prefix},
		neighbours: map[netip.Addr]*neighbour{},
		watches:    map[netip.Addr]*nextHopWatch{},
		generation: r.random.Uint32(),
		helloGap:   firstRetry,
	}
	r.ports[number] = p
	r.sendPeriodicHello(now, p)
}

// PortDown forgets a port, its neighbours, and the flows that came by it and have no other route.
func (r *Router) PortDown(now time.Duration, number int) {
	if r.findPort(number) == nil {
		return
	}
	r.ports[number] = nil
	r.RoutesChanged(now)
	for _, e := range sorted.All(r.entries) {
		delete(e.ports, number)
		r.reconcile(now, e)
	}
}

// findPort returns nil if a port is down or unknown.
func (r *Router) findPort(number int) *port {
	if number < 0 || number >= len(r.ports) {
		return nil
	}
	return r.ports[number]
}

// runPortTimer acts on one timer. A timer may outlive its port.
func (r *Router) runPortTimer(now time.Duration, t portTimer) {
	p := r.findPort(t.port)
	if p == nil {
		return
	}
	switch t.kind {
	case helloTimer:
		r.sendPeriodicHello(now, p)
	case livenessTimer:
		r.removeNeighbour(now, p, t.neighbour)
	case probeTimer:
		r.probeWinner(now, p, t.neighbour)
	case watchTimer:
		r.probeNextHop(now, p, t.neighbour)
	}
}
