package pim

import (
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/mcast"
)

// MaxFlows is the most flows that a router holds.
const MaxFlows = 100_000

// An entry is the (S,G) state of one flow (RFC 3973, 4.1.2). A deadline of zero is not set.
type entry struct {
	flow mcast.Flow
	rpf  RPF
	// expiresAt is when the entry is removed, unless its source is still active.
	expiresAt time.Duration
	// refreshAt is when the next state refresh is originated. It is set only on the first-hop router.
	refreshAt time.Duration

	upstreamState
	failoverState

	// hasAsserted says that some neighbour may take this router for an assert's winner.
	hasAsserted bool
	// cancelAt is when an assert cancellation is next repeated, and cancelGap is the wait after that.
	cancelAt  time.Duration
	cancelGap time.Duration

	// ports holds only the ports that have needed state.
	ports map[int]*portState
	// prunedPorts is the set of pruned ports, as reconcile last found it.
	prunedPorts filter.PortSet
}

// A portState is the state of one flow on one port. The zero value is neither pruned nor in an assert.
type portState struct {
	downstreamState
	assertState
}

// isFirstHop reports whether the source is on one of this router's own subnets.
func (e *entry) isFirstHop() bool { return !e.rpf.Neighbour.IsValid() }

func (e *entry) ensurePortState(port int) *portState {
	state := e.ports[port]
	if state == nil {
		state = &portState{}
		e.ports[port] = state
	}
	return state
}

// A creation says what an event does about a flow that has no entry.
type creation int

const (
	// ignore drops the event.
	ignore creation = iota
	// create is for a flow that is arriving from upstream.
	create
	// createAndGraft is for a flow that is not arriving, and so may be pruned upstream.
	createAndGraft
)

// updateFlow applies an event to a flow's entry, and then acts on the result.
func (r *Router) updateFlow(now time.Duration, flow mcast.Flow, ifNew creation, event func(*entry)) {
	e := r.entries[flow]
	if e == nil && ifNew != ignore {
		e = r.createEntry(now, flow, ifNew)
	}
	if e == nil {
		return
	}
	event(e)
	r.reconcile(now, e)
}

// createEntry returns nil if the table is full, the group is not routed, or no route leads to the source.
func (r *Router) createEntry(now time.Duration, flow mcast.Flow, how creation) *entry {
	if len(r.entries) >= MaxFlows || !packet.IsRoutedGroup(flow.Group) || !r.allowsGroup(flow.Group) {
		return nil
	}
	rpf, ok := r.lookUpRPF(flow.Source)
	if !ok {
		if how == createAndGraft {
			r.awaitRoute(now, flow)
		}
		return nil
	}
	_, awaitedRoute := r.awaitingRoute[flow]
	delete(r.awaitingRoute, flow)

	e := &entry{flow: flow, rpf: rpf, expiresAt: now + sourceLifetime, ports: map[int]*portState{}}
	e.rpf = r.chooseRoute(e, rpf)
	if how == create && !awaitedRoute && e.rpf == rpf {
		// In the other cases the upstream neighbour is left unset, so that reconcile sees a change and grafts.
		e.upstream = rpf.Neighbour
	}
	if how == createAndGraft {
		// An earlier entry for the flow may have asserted on what is now the incoming port.
		e.startCancelling(now)
	}
	r.entries[flow] = e
	return e
}

func (r *Router) removeEntry(e *entry) {
	for number := range r.ports {
		r.resetPortState(e, number)
	}
	delete(r.entries, e.flow)
	r.table.Delete(e.flow)
	r.flowTimers.Set(e.flow, timers.Never)
	r.changedFlows.Add(e.flow)
}

// resetPortState forgets a flow's prune and assert on a port. If this router had won the assert, it cancels it.
func (r *Router) resetPortState(e *entry, port int) {
	state := e.ports[port]
	if state == nil {
		return
	}
	if state.wonAssert() {
		r.sendAssert(e, port, infiniteMetric)
	}
	*state = portState{}
}

// runFlowTimers acts on each of an entry's deadlines that has come.
func (r *Router) runFlowTimers(now time.Duration, e *entry) {
	if e.expiresAt <= now {
		if !r.env.Active(e.flow) {
			r.removeEntry(e)
			return
		}
		e.expiresAt = now + sourceLifetime
	}
	if timers.Due(&e.graftAt, now) {
		r.repeatGraft(now, e)
	}
	if timers.Due(&e.cancelAt, now) {
		r.repeatCancel(now, e)
	}
	if timers.Due(&e.overrideAt, now) {
		r.sendJoin(e)
	}
	if timers.Due(&e.refreshAt, now) {
		r.originateRefresh(now, e)
	}
	for number := range r.ports {
		if e.ports[number] != nil {
			r.runPruneTimers(now, e, number)
			r.runAssertTimers(now, e, number)
		}
	}
	r.reconcile(now, e)
}
