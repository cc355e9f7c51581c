package pim

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

// A router can fall off a LAN unseen, and its hellos take 105 s to run out. So a router that defers to an assert's
// winner keeps probing it, with a graft for no flow. To give up on a live winner costs only duplicate datagrams, until
// the next assert. Probes are not part of RFC 3973.
const (
	// probeGap is the wait between an answer and the next probe.
	probeGap = 200 * time.Millisecond
	// probesPerTimeout is how many probes go unanswered before the winner is given up.
	probesPerTimeout = 16

	// A neighbour's timeout starts at minProbeTimeout, and doubles each time that it runs out. Each answer takes off
	// one part in timeoutDecay, but not so as to go below timeoutRoundTrips times the wait for that answer.
	minProbeTimeout   = 400 * time.Millisecond
	timeoutDecay      = 16
	timeoutRoundTrips = 4
)

// defersToWinner reports whether the flow depends on a port's winner only because of an assert. If the winner is the
// route's next hop anyway, its loss is for failover.go to find.
func (e *entry) defersToWinner(port int) bool {
	state := e.ports[port]
	if state == nil || !state.lostAssert() {
		return false
	}
	return port != e.rpf.Port || state.winner != e.rpf.Neighbour
}

// startProbes begins probing each winner on a LAN that a flow defers to, unless it is being probed already.
func (r *Router) startProbes(now time.Duration, e *entry) {
	for number, p := range r.ports {
		if p == nil || !p.addresses.MayBeLAN() || !e.defersToWinner(number) {
			continue
		}
		timer := p.probeTimerFor(e.ports[number].winner)
		if r.portTimers.At(timer) == timers.Never {
			r.portTimers.Set(timer, now+probeGap)
		}
	}
}

func (p *port) probeTimerFor(winner netip.Addr) portTimer {
	return portTimer{kind: probeTimer, port: p.number, neighbour: winner}
}

// probeWinner sends the next probe, gives up on a silent winner, or stops if no flow defers to it any more.
func (r *Router) probeWinner(now time.Duration, p *port, winner netip.Addr) {
	n := p.neighbours[winner]
	if n == nil {
		return
	}
	if !r.anyFlowDefersTo(p, winner) {
		n.probedSince = 0
		return
	}
	timedOut := n.probedSince != 0 && now-n.probedSince >= n.probeTimeout
	if timedOut {
		n.probedSince = 0
		n.probeTimeout = min(2*n.probeTimeout, helloHoldTime)
		r.giveUpOnWinner(now, p, winner)
		return
	}
	n.probedSince = cmp.Or(n.probedSince, now)
	r.send(p.number, winner, Message{Type: TypeGraft, Upstream: winner}.Encode())
	r.portTimers.Set(p.probeTimerFor(winner), now+n.probeTimeout/probesPerTimeout)
}

func (r *Router) anyFlowDefersTo(p *port, winner netip.Addr) bool {
	for _, e := range r.entries {
		if e.defersToWinner(p.number) && e.hasWinner(p.number, winner) {
			return true
		}
	}
	return false
}

// giveUpOnWinner clears every assert that a neighbour has won on a port. Where this router may now forward, it
// asserts, so that the routers downstream learn whom to ask.
func (r *Router) giveUpOnWinner(now time.Duration, p *port, winner netip.Addr) {
	for _, e := range sorted.All(r.entries) {
		if e.hasWinner(p.number, winner) {
			e.ports[p.number].clearAssert()
			if p.number != e.rpf.Port {
				r.sendAssert(e, p.number, e.rpf.Metric)
			}
			r.reconcile(now, e)
		}
	}
}

// noteProbeAnswer takes any graft-ack as a sign that its sender is alive.
func (r *Router) noteProbeAnswer(now time.Duration, p *port, from netip.Addr) {
	n := p.neighbours[from]
	if n.probedSince == 0 {
		return
	}
	decayed := n.probeTimeout * (timeoutDecay - 1) / timeoutDecay
	needed := min(n.probeTimeout, timeoutRoundTrips*(now-n.probedSince))
	n.probeTimeout = max(minProbeTimeout, decayed, needed)
	n.probedSince = 0
	r.portTimers.Set(p.probeTimerFor(from), now+probeGap)
}
