package pim

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

const (
	// maxNeighbours is the most neighbours that one port holds.
	maxNeighbours = 1024
	// greetingGap is the least time between the hellos that strangers cause on one port.
	greetingGap = time.Second
)

// A neighbour is another PIM router on a port, known by its hellos (RFC 3973, 4.3).
type neighbour struct {
	generation      uint32
	supportsRefresh bool
	// secondary has the other addresses that its latest hello listed.
	secondary []netip.Addr

	// probeTimeout is how long the neighbour may leave probes unanswered. See probe.go.
	probeTimeout time.Duration
	// probedSince is set from a probe until its answer.
	probedSince time.Duration
}

func (r *Router) sendHello(p *port) {
	hello := Message{Type: TypeHello, HoldTime: helloHoldTime, Generation: p.generation}
	hello.Secondary = p.listSecondaryAddresses()
	r.send(p.number, allRouters, hello.Encode())
}

// sendPeriodicHello sends a hello and schedules the next, at gaps that double up to the RFC's period.
func (r *Router) sendPeriodicHello(now time.Duration, p *port) {
	r.sendHello(p)
	r.portTimers.Set(portTimer{kind: helloTimer, port: p.number}, now+p.helloGap)
	p.helloGap = min(2*p.helloGap, helloPeriod)
}

// greetStranger answers a message from a router whose hello must have been lost. If that router has not heard our
// hello either, this one makes it send its own again.
func (r *Router) greetStranger(now time.Duration, p *port) {
	if now < p.greetAfter {
		return
	}
	p.greetAfter = now + greetingGap
	r.sendHello(p)
}

func (r *Router) receiveHello(now time.Duration, p *port, from netip.Addr, hello Message) {
	n := p.neighbours[from]
	if n == nil && len(p.neighbours) >= maxNeighbours {
		return
	}
	until := now + hello.HoldTime
	if hello.HoldTime == holdForever {
		until = timers.Never
	}
	r.portTimers.Set(portTimer{kind: livenessTimer, port: p.number, neighbour: from}, until)

	if n == nil || n.generation != hello.Generation {
		r.addNeighbour(now, p, from, hello)
		n = p.neighbours[from]
	}
	n.supportsRefresh = !hello.NoRefresh
	r.recordSecondaryAddresses(now, n, hello.Secondary)
}

// addNeighbour meets a router that is new or has restarted, and so knows nothing of any flow (RFC 3973, 4.3.4).
func (r *Router) addNeighbour(now time.Duration, p *port, address netip.Addr, hello Message) {
	p.neighbours[address] = &neighbour{
		generation:      hello.Generation,
		supportsRefresh: !hello.NoRefresh,
		probeTimeout:    minProbeTimeout,
	}
	// Our hello goes first, or the neighbour would ignore the grafts and prunes that follow.
	r.sendHello(p)
	p.helloGap = firstRetry
	r.portTimers.Set(portTimer{kind: helloTimer, port: p.number}, now+firstRetry)

	for flow, e := range sorted.All(r.entries) {
		if state := e.ports[p.number]; state != nil {
			state.withdrawPrune(address)
		}
		e.forgetWinner(p.number, address)
		if e.isUpstream(p.number, address) {
			// To reconcile, this looks like a change of upstream neighbour, so it grafts or prunes afresh.
			e.upstream = netip.Addr{}
		}
		r.changedFlows.Add(flow)
		r.reconcile(now, e)
	}
}

// removeNeighbour forgets a router whose hold time has run out, and the asserts that it won.
func (r *Router) removeNeighbour(now time.Duration, p *port, address netip.Addr) {
	if n := p.neighbours[address]; n != nil {
		// Another router may have taken over those addresses.
		r.recordSecondaryAddresses(now, n, nil)
	}
	delete(p.neighbours, address)
	for flow, e := range sorted.All(r.entries) {
		if state := e.ports[p.number]; state != nil {
			delete(state.prunedBy, address)
		}
		e.forgetWinner(p.number, address)
		r.changedFlows.Add(flow)
		r.reconcile(now, e)
	}
}
