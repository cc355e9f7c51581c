package pim

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/timers"
)

// winnerAnswerTime is how long a loser that has asserted waits for the winner to assert again.
const winnerAnswerTime = time.Second

// An assertState says which router forwards a flow onto a link (RFC 3973, 4.6). The zero value has seen no assert.
type assertState struct {
	// winner is valid only if another router won.
	winner       netip.Addr
	winnerMetric Metric
	// challenger is a worse router that has asserted on the incoming port, until the winner shows that it is alive.
	challenger candidate
	// assertUntil is when the result is forgotten, whoever won.
	assertUntil time.Duration
	// answerDataAfter limits the rate of the messages that another forwarder's datagrams cause.
	answerDataAfter time.Duration
	// answerMistakeAfter limits the rate of a loser's asserts.
	answerMistakeAfter time.Duration
	// winnerAnswersBy is set from a loser's assert until the winner answers it.
	winnerAnswersBy time.Duration
}

func (s *assertState) lostAssert() bool { return s.winner.IsValid() }

func (s *assertState) wonAssert() bool { return s.assertUntil != 0 && !s.lostAssert() }

func (s *assertState) clearAssert() {
	s.winner = netip.Addr{}
	s.challenger = candidate{}
	s.assertUntil = 0
	s.winnerAnswersBy = 0
}

// hasWinner reports whether a given neighbour has won the flow's assert on a port.
func (e *entry) hasWinner(port int, neighbour netip.Addr) bool {
	state := e.ports[port]
	return state != nil && state.winner == neighbour
}

// forgetWinner clears the flow's assert on a port, if a given neighbour won it.
func (e *entry) forgetWinner(port int, neighbour netip.Addr) {
	if e.hasWinner(port, neighbour) {
		e.ports[port].clearAssert()
	}
}

// A candidate is a router that offers to forward a flow onto a link.
type candidate struct {
	metric  Metric
	address netip.Addr
}

// beats reports whether c has the lower metric or, in a tie, the higher address (RFC 3973, 4.6.1).
func (c candidate) beats(other candidate) bool {
	return cmp.Or(
		cmp.Compare(c.metric.Preference, other.metric.Preference),
		cmp.Compare(c.metric.Cost, other.metric.Cost),
		other.address.Compare(c.address),
	) < 0
}

// receiveDownstreamData handles a datagram on any port but the incoming one. Another router is forwarding there.
func (r *Router) receiveDownstreamData(now time.Duration, e *entry, p *port) {
	state := e.ensurePortState(p.number)
	if now < state.answerDataAfter {
		return
	}
	switch {
	case !state.lostAssert():
		state.answerDataAfter = now + firstRetry
		r.claimPort(now, e, p.number)
	case len(p.neighbours) == 1:
		// Our prune to the winner may have been lost. With more neighbours, the flow is more likely for one of them.
		state.answerDataAfter = now + graftRetryPeriod
		r.sendPrune(now, e, p.number, state.winner, assertTime)
	}
}

// receiveAssert handles an assert, or a state refresh, which counts as one (RFC 3973, 4.6.4).
func (r *Router) receiveAssert(now time.Duration, e *entry, p *port, from netip.Addr, m Message) {
	state := e.ensurePortState(p.number)
	isDownstream := p.number != e.rpf.Port
	challengesWinner := !isDownstream && from != state.winner && !m.Metric.cancelsAssert()
	switch {
	case e.winsAssert(p, candidate{metric: m.Metric, address: from}):
		state.winner = from
		state.winnerMetric = m.Metric
		state.challenger = candidate{}
		state.assertUntil = now + assertTime
		state.winnerAnswersBy = 0
		if isDownstream && !m.Pruned {
			// The winner need not forward for this router's sake, since the flow comes here by another port.
			state.answerDataAfter = now + firstRetry
			r.sendPrune(now, e, p.number, from, assertTime)
		}
	case state.lostAssert() && challengesWinner:
		state.challenger = candidate{metric: m.Metric, address: from}
	case state.lostAssert():
		// If the sender was the winner, it has cancelled its assert or its route has become worse than ours.
		e.forgetWinner(p.number, from)
	case isDownstream:
		r.claimPort(now, e, p.number)
	}
}

// winsAssert reports whether an assert's sender wins on a port, for the first time or again.
// This router is not a candidate on the flow's incoming port.
func (e *entry) winsAssert(p *port, sender candidate) bool {
	if sender.metric.cancelsAssert() {
		return false
	}
	self := candidate{metric: e.rpf.Metric, address: p.addresses.Primary()}
	if p.number != e.rpf.Port && !sender.beats(self) {
		return false
	}
	state := e.ports[p.number]
	if !state.lostAssert() || sender.address == state.winner {
		return true
	}
	return sender.beats(candidate{metric: state.winnerMetric, address: state.winner})
}

// claimPort asserts on a port. This router counts as the winner until a better assert arrives.
func (r *Router) claimPort(now time.Duration, e *entry, port int) {
	e.ports[port].assertUntil = now + assertTime
	r.sendAssert(e, port, e.rpf.Metric)
}

// assertIfLoser answers a neighbour that takes this router for the forwarder after it has lost. The winner will answer
// the assert, and so show the neighbour whom to ask. The rate is limited, because each assert may draw a prune from
// every such neighbour.
func (r *Router) assertIfLoser(now time.Duration, e *entry, port int) {
	state := e.ports[port]
	if !state.lostAssert() || now < state.answerMistakeAfter {
		return
	}
	state.answerMistakeAfter = now + firstRetry
	state.winnerAnswersBy = cmp.Or(state.winnerAnswersBy, now+winnerAnswerTime)
	r.sendAssert(e, port, e.rpf.Metric)
}

// runAssertTimers forgets an assert that has run out, and takes over from a winner that has not answered a loser.
// That winner's route may have become worse unseen. The loser's assert then beat it, and each now defers to the other.
func (r *Router) runAssertTimers(now time.Duration, e *entry, port int) {
	state := e.ports[port]
	if timers.Due(&state.assertUntil, now) {
		state.clearAssert()
	}
	if timers.Due(&state.winnerAnswersBy, now) {
		// The prunes go too, because a loser does not echo them, and so an override may have been lost for good.
		*state = portState{}
		r.claimPort(now, e, port)
	}
}

func (r *Router) sendAssert(e *entry, port int, metric Metric) {
	e.hasAsserted = true
	r.send(port, allRouters, Message{Type: TypeAssert, Flow: e.flow, Metric: metric}.Encode())
}

// startCancelling schedules a series of assert cancellations on the incoming port. If a single one were lost or
// overtaken, the router that should now forward there would go on deferring to this one.
func (e *entry) startCancelling(now time.Duration) {
	e.cancelAt = now + firstRetry
	e.cancelGap = firstRetry
}

// repeatCancel sends one cancellation of the series. Each gap is half as long again, and the series ends at a long one.
func (r *Router) repeatCancel(now time.Duration, e *entry) {
	r.sendAssert(e, e.rpf.Port, infiniteMetric)
	if e.cancelGap < graftRetryPeriod {
		e.cancelAt = now + e.cancelGap
		e.cancelGap += e.cancelGap / 2
	}
}
