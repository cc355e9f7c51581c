package pim

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

// reconcile follows every change to an entry. It works out the flow's route, prunes or grafts upstream to suit, and
// sets the flow's timers.
func (r *Router) reconcile(now time.Duration, e *entry) {
	ports := r.summarisePorts(e)
	upstream := e.chooseUpstream()
	upstreamChanged := upstream != e.upstream

	oldOut, inTable := r.table.Ports(e.flow)
	portsChanged := !inTable || ports.out != oldOut || ports.pruned != e.prunedPorts
	if portsChanged || upstreamChanged {
		r.table.Set(e.flow, ports.out)
		r.changedFlows.Add(e.flow)
	}
	e.upstream = upstream
	e.prunedPorts = ports.pruned

	shouldPrune := ports.out.Empty()
	mustTellUpstream := upstreamChanged || shouldPrune != e.pruned
	if mustTellUpstream && !e.isFirstHop() {
		r.pruneOrGraft(now, e, shouldPrune)
	}
	if ports.anyLostAssert {
		r.startProbes(now, e)
	}
	if e.needsWatch() {
		r.watchNextHop(now, e)
	}
	ownDeadline := timers.Earliest(e.expiresAt, e.refreshAt, e.graftAt, e.overrideAt, e.cancelAt)
	r.flowTimers.Set(e.flow, min(ownDeadline, ports.nextDeadline))
}

// A portSummary is all that reconcile needs to know of a flow's ports, so that one pass over them is enough.
type portSummary struct {
	// out is the RFC's olist (RFC 3973, 4.1.3). It has each port with receivers, or with neighbours that have not
	// pruned. It never has the incoming port, or a port where another router has won the assert.
	out           filter.PortSet
	pruned        filter.PortSet
	anyLostAssert bool
	nextDeadline  time.Duration
}

func (r *Router) summarisePorts(e *entry) portSummary {
	summary := portSummary{out: r.env.Wanted(e.flow), nextDeadline: timers.Never}
	for number, p := range r.ports {
		var state portState
		if known := e.ports[number]; known != nil {
			state = *known
		}
		if state.isPruned() {
			summary.pruned.Add(number)
		} else if p != nil && len(p.neighbours) > 0 {
			summary.out.Add(number)
		}
		if p == nil || number == e.rpf.Port || state.lostAssert() {
			summary.out.Remove(number)
		}
		if state.lostAssert() {
			summary.anyLostAssert = true
		}
		pruneDeadline := timers.Earliest(state.prunePendingUntil, state.prunedUntil, state.echoAt)
		assertDeadline := timers.Earliest(state.assertUntil, state.winnerAnswersBy)
		summary.nextDeadline = min(summary.nextDeadline, pruneDeadline, assertDeadline)
	}
	return summary
}

// chooseUpstream returns the RFC's RPF'(S): the winner of an assert on the incoming port, or else the route's next hop.
func (e *entry) chooseUpstream() netip.Addr {
	state := e.ports[e.rpf.Port]
	if state != nil && state.lostAssert() && !e.isFirstHop() {
		return state.winner
	}
	return e.rpf.Neighbour
}
