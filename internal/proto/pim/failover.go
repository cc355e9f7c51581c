package pim

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/mcast"
)

// Unicast routing does not notice when a next hop's multicast daemon dies. So where a wanted flow has another next
// hop, the router watches the one in use, and moves the flow if that one falls silent. This is not part of RFC 3973.
const (
	// nextHopQuietTime is how long a next hop may say nothing before it is probed.
	nextHopQuietTime = time.Second
	// A next hop is silent once nextHopProbes probes in a row have each gone unanswered for nextHopProbeGap.
	// Probes are counted rather than timed, so that a stall of this router cannot condemn its neighbour.
	nextHopProbes   = 14
	nextHopProbeGap = 250 * time.Millisecond
)

// A failoverState is a flow's choice of next hops.
type failoverState struct {
	// preferred is the route that unicast routing gives. The entry's rpf differs from it after a failover.
	preferred RPF
	// alternatives has every route that the flow may take, best first. It is empty if there is no choice.
	alternatives []RPF
}

// A nextHopWatch is what is known of the life of one next hop, which need not have said hello.
type nextHopWatch struct {
	// flow is the one that the probes graft.
	flow mcast.Flow
	// unanswered counts the probes since the next hop's last message.
	unanswered int
	isSilent   bool
}

// lookUpAlternatives returns the routes through a router on a port that is up, if there are several.
func (r *Router) lookUpAlternatives(source netip.Addr, preferred RPF) []RPF {
	if r.Alternatives == nil || !preferred.Neighbour.IsValid() {
		return nil
	}
	routes := []RPF{preferred}
	for _, rpf := range r.Alternatives(source) {
		p := r.findPort(rpf.Port)
		if p == nil || !rpf.Neighbour.IsValid() {
			continue
		}
		rpf.Neighbour = p.primaryAddressOf(rpf.Neighbour)
		if !slices.ContainsFunc(routes, rpf.hasSameNextHop) {
			routes = append(routes, rpf)
		}
	}
	if len(routes) == 1 {
		return nil
	}
	return routes
}

func (rpf RPF) hasSameNextHop(other RPF) bool {
	return rpf.Port == other.Port && rpf.Neighbour == other.Neighbour
}

// chooseRoute records a flow's routes, and returns the one to use. A flow that has failed over stays where it is
// for as long as the preferred route is unchanged, because every move loses the datagrams that are on their way.
func (r *Router) chooseRoute(e *entry, preferred RPF) RPF {
	alternatives := r.lookUpAlternatives(e.flow.Source, preferred)
	chosen := preferred
	if preferred == e.preferred && slices.Contains(alternatives, e.rpf) {
		chosen = e.rpf
	}
	e.failoverState = failoverState{preferred: preferred, alternatives: alternatives}
	return r.avoidSilentNextHop(e, chosen)
}

// avoidSilentNextHop returns a route as it is, unless its next hop is silent and a PIM neighbour can take its place.
func (r *Router) avoidSilentNextHop(e *entry, rpf RPF) RPF {
	if !r.isSilent(rpf) {
		return rpf
	}
	for _, other := range e.alternatives {
		p := r.findPort(other.Port)
		if p != nil && p.neighbours[other.Neighbour] != nil && !r.isSilent(other) {
			return other
		}
	}
	return rpf
}

func (r *Router) isSilent(rpf RPF) bool {
	p := r.findPort(rpf.Port)
	if p == nil {
		return false
	}
	watch := p.watches[rpf.Neighbour]
	return watch != nil && watch.isSilent
}

// needsWatch reports whether a flow is wanted from its route's next hop, and could come another way.
func (e *entry) needsWatch() bool {
	if e.pruned || e.upstream != e.rpf.Neighbour {
		return false
	}
	return len(e.alternatives) > 0 || e.hasChallenger()
}

// hasChallenger reports whether a router that lost the assert on the incoming port has offered to forward since.
func (e *entry) hasChallenger() bool {
	state := e.ports[e.rpf.Port]
	return state != nil && state.challenger.address.IsValid() && !e.isFirstHop()
}

func (e *entry) dismissChallenger() {
	if e.hasChallenger() {
		e.ports[e.rpf.Port].challenger = candidate{}
	}
}

// acceptChallenger makes the challenger the winner, until a better router asserts.
func (e *entry) acceptChallenger(now time.Duration) {
	state := e.ports[e.rpf.Port]
	state.winner = state.challenger.address
	state.winnerMetric = state.challenger.metric
	state.assertUntil = now + assertTime
	e.dismissChallenger()
}

// watchNextHop starts watching a flow's next hop, unless it is watched already.
func (r *Router) watchNextHop(now time.Duration, e *entry) {
	p := r.findPort(e.rpf.Port)
	if p == nil {
		return
	}
	if p.watches[e.upstream] == nil {
		p.watches[e.upstream] = &nextHopWatch{flow: e.flow}
	}
	timer := p.watchTimerFor(e.upstream)
	if r.portTimers.At(timer) == timers.Never {
		r.portTimers.Set(timer, now+nextHopProbeGap)
	}
}

func (p *port) watchTimerFor(nextHop netip.Addr) portTimer {
	return portTimer{kind: watchTimer, port: p.number, neighbour: nextHop}
}

// probeNextHop sends the next probe, gives up on a silent next hop, or stops if no flow relies on it any more.
// The probe grafts a flow that is wanted anyway, so that any dense-mode router must acknowledge it.
func (r *Router) probeNextHop(now time.Duration, p *port, nextHop netip.Addr) {
	watch := p.watches[nextHop]
	if watch == nil {
		return
	}
	if !r.findFlowToProbeWith(p, nextHop, watch) {
		if !watch.isSilent {
			delete(p.watches, nextHop)
		}
		return
	}
	gap := nextHopProbeGap
	if watch.unanswered >= nextHopProbes {
		gap = nextHopQuietTime
		watch.isSilent = true
		r.leaveSilentNextHops(now)
	}
	watch.unanswered++
	if r.entries[watch.flow].isUpstream(p.number, nextHop) {
		probe := Message{Type: TypeGraft, Upstream: nextHop, Joins: []mcast.Flow{watch.flow}}
		r.send(p.number, nextHop, probe.Encode())
	}
	r.portTimers.Set(p.watchTimerFor(nextHop), now+gap)
}

// findFlowToProbeWith makes a watch name a flow that relies on its next hop. It reports whether there is one.
func (r *Router) findFlowToProbeWith(p *port, nextHop netip.Addr, watch *nextHopWatch) bool {
	relies := func(e *entry) bool { return e != nil && e.needsWatch() && e.isUpstream(p.number, nextHop) }
	if relies(r.entries[watch.flow]) {
		return true
	}
	for flow, e := range sorted.All(r.entries) {
		if relies(e) {
			watch.flow = flow
			return true
		}
	}
	return false
}

// leaveSilentNextHops moves each flow whose next hop is silent, if it has a better one.
func (r *Router) leaveSilentNextHops(now time.Duration) {
	for _, e := range sorted.All(r.entries) {
		rpf := r.avoidSilentNextHop(e, e.rpf)
		if rpf != e.rpf {
			// This starts the count of data afresh, for leaveIdleBackups.
			r.renewIfActive(now, e)
			r.changeRPF(now, e, rpf)
		} else if e.needsWatch() && e.hasChallenger() && r.isSilent(rpf) {
			e.acceptChallenger(now)
			r.reconcile(now, e)
		}
	}
}

// noteNextHopAlive takes any message as a sign that its sender is alive.
func (r *Router) noteNextHopAlive(now time.Duration, p *port, from netip.Addr) {
	watch := p.watches[from]
	if watch == nil {
		return
	}
	wasSilent := watch.isSilent
	*watch = nextHopWatch{flow: watch.flow}
	r.portTimers.Set(p.watchTimerFor(from), now+nextHopQuietTime)
	if wasSilent {
		r.leaveIdleBackups(now, p, from)
		r.leaveSilentNextHops(now)
	}
}

// leaveIdleBackups returns flows to a preferred next hop that is back, if a route of a worse metric has brought no
// data. Such a route may lead to a router whose own route leads here.
func (r *Router) leaveIdleBackups(now time.Duration, p *port, nextHop netip.Addr) {
	for _, e := range sorted.All(r.entries) {
		prefersIt := e.preferred.hasSameNextHop(RPF{Port: p.number, Neighbour: nextHop})
		isOnBackup := e.rpf.Metric != e.preferred.Metric
		if prefersIt && isOnBackup && !r.renewIfActive(now, e) {
			r.changeRPF(now, e, e.preferred)
		}
	}
}

// renewIfActive reports whether data has arrived since the last time of asking, and if so keeps the entry alive.
func (r *Router) renewIfActive(now time.Duration, e *entry) bool {
	if !r.env.Active(e.flow) {
		return false
	}
	e.expiresAt = max(e.expiresAt, now+sourceLifetime)
	return true
}
