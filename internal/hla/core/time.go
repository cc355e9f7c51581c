package core

import (
	"fmt"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// No time service changes a filter, so none waits for the other hosts.
func (t serviceTable) addTimeServices() {
	serve(t, logged, (*call).enableRegulation, fedpro.EnableTimeRegulation)
	serve(t, logged, (*call).disableRegulation, fedpro.DisableTimeRegulation)
	serve(t, logged, (*call).enableConstraint, fedpro.EnableTimeConstrained)
	serve(t, logged, (*call).disableConstraint, fedpro.DisableTimeConstrained)
	serve(t, logged, advanceBy(timing.Advance), fedpro.TimeAdvanceRequest)
	serve(t, logged, advanceBy(timing.AdvanceAvailable), fedpro.TimeAdvanceRequestAvailable)
	serve(t, logged, advanceBy(timing.NextMessage), fedpro.NextMessageRequest)
	serve(t, logged, advanceBy(timing.NextMessageAvailable), fedpro.NextMessageRequestAvailable)
	serve(t, logged, advanceBy(timing.FlushQueue), fedpro.FlushQueueRequest)
	serve(t, logged, (*call).enableAsynchronous, fedpro.EnableAsynchronousDelivery)
	serve(t, logged, (*call).disableAsynchronous, fedpro.DisableAsynchronousDelivery)
	serve(t, logged, (*call).modifyLookahead, fedpro.ModifyLookahead)
	serve(t, logged, (*call).retract, fedpro.Retract)
	answer(t, local, (*call).queryTime, fedpro.QueryLogicalTime)
	answer(t, local, (*call).queryGALT, fedpro.QueryGALT)
	answer(t, local, (*call).queryLITS, fedpro.QueryLITS)
	answer(t, local, (*call).queryLookahead, fedpro.QueryLookahead)
}

func (c *call) decodeTime(t *fedpro.Time, fault fedpro.Fault) timing.Time {
	decoded, ok := c.f.Time.Decode(t.GetData())
	if !ok {
		throw(fault, fmt.Sprintf("give the eight bytes of an %s that is not negative", c.f.Time))
	}
	return decoded
}

func (c *call) logicalTime(t *fedpro.Time) timing.Time {
	return c.decodeTime(t, fedpro.InvalidLogicalTime)
}

func (f *federation) encodeTime(t timing.Time) *fedpro.Time {
	return &fedpro.Time{Data: f.Time.Encode(t)}
}

func (f *federation) atTime(t timing.Time) *fedpro.AtTime {
	return &fedpro.AtTime{Time: f.encodeTime(t)}
}

func (c *call) requireGranted() {
	require(!c.me.Clock.Advancing(), fedpro.InTimeAdvancingState, "wait for the grant first")
}

func (c *call) requireRegulating() {
	require(c.me.Clock.Regulating, fedpro.TimeRegulationIsNotEnabled, "this federate does not regulate")
}

func (c *call) requireNoPendingConstraint() {
	require(!c.me.Clock.AwaitsConstraint, fedpro.RequestForTimeConstrainedPending, "wait for timeConstrainedEnabled")
}

func (c *call) enableRegulation(request *fedpro.AtTime) {
	clock := &c.me.Clock
	require(!clock.Regulating, fedpro.TimeRegulationAlreadyEnabled, "this federate regulates")
	c.requireGranted()
	lookahead := c.decodeTime(request.Time, fedpro.InvalidLookahead)
	clock.Regulate(c.f.Time, lookahead, c.f.clocks)
	// If that moved the federate's time, it must have the messages that are now in its past.
	c.deliverBefore(c.me, clock.Time, fedpro.Order_TIMESTAMP)
	c.tell(c.me, fedpro.TimeRegulationEnabled.With(c.f.atTime(clock.Time)))
	c.advanceTime(c.f)
}

func (c *call) disableRegulation(*fedpro.Nothing) {
	c.requireRegulating()
	c.doubtQueues(c.me)
	c.me.Clock.Regulating = false
	c.advanceTime(c.f)
}

func (c *call) enableConstraint(*fedpro.Nothing) {
	require(!c.me.Clock.Constrained, fedpro.TimeConstrainedAlreadyEnabled, "this federate is constrained")
	c.requireGranted()
	c.requireNoPendingConstraint()
	c.me.Clock.AwaitsConstraint = true
	c.advanceTime(c.f)
}

func (c *call) disableConstraint(*fedpro.Nothing) {
	clock := &c.me.Clock
	require(clock.Constrained, fedpro.TimeConstrainedIsNotEnabled, "this federate is not constrained")
	// The queues are emptied first, since their messages were kept by the rules for a constrained federate.
	c.deliverAllInReceiveOrder(c.me)
	clock.Constrained = false
	clock.Doubts = nil
	c.advanceTime(c.f)
}

func advanceBy(mode timing.Mode) func(*call, *fedpro.AtTime) {
	return func(c *call, request *fedpro.AtTime) {
		clock := &c.me.Clock
		require(!c.f.Time.IsNegative(request.Time.GetData()), fedpro.LogicalTimeAlreadyPassed, "the time is negative")
		until := c.logicalTime(request.Time)
		c.requireGranted()
		c.requireNoPendingConstraint()
		c.requireNotPassed(until, clock.Time)
		c.doubtQueues(c.me)
		clock.Request(mode, until, c.world.Applied)
		c.deliverHeld(c.me)
		c.advanceTime(c.f)
	}
}

func (c *call) requireNotPassed(t, earliest timing.Time) {
	if t < earliest {
		kind := c.f.Time
		throw(fedpro.LogicalTimeAlreadyPassed, fmt.Sprintf("%v is before %v", kind.Number(t), kind.Number(earliest)))
	}
}

func (c *call) enableAsynchronous(*fedpro.Nothing) {
	require(!c.me.Asynchronous, fedpro.AsynchronousDeliveryAlreadyEnabled, "it is enabled")
	c.me.Asynchronous = true
	c.deliverHeld(c.me)
}

func (c *call) disableAsynchronous(*fedpro.Nothing) {
	require(c.me.Asynchronous, fedpro.AsynchronousDeliveryAlreadyDisabled, "it is disabled")
	c.me.Asynchronous = false
}

func (c *call) modifyLookahead(request *fedpro.AtTime) {
	c.requireRegulating()
	c.requireGranted()
	lookahead := c.decodeTime(request.Time, fedpro.InvalidLookahead)
	c.doubtQueues(c.me)
	c.me.Clock.SetLookahead(c.f.Time, lookahead)
	c.advanceTime(c.f)
}

func (c *call) queryTime(*fedpro.Nothing) *fedpro.AtTime {
	return c.f.atTime(c.me.Clock.Time)
}

func (c *call) queryLookahead(*fedpro.Nothing) *fedpro.AtTime {
	c.requireRegulating()
	return c.f.atTime(c.me.Clock.ActualLookahead(c.f.Time))
}

func (c *call) queryGALT(*fedpro.Nothing) *fedpro.TimeResult {
	return c.f.optionalTime(c.me.Clock.GALT)
}

func (c *call) queryLITS(*fedpro.Nothing) *fedpro.TimeResult {
	return c.f.optionalTime(c.me.leastIncomingTime())
}

// leastIncomingTime is the LITS of a federate on this host.
func (me *federate) leastIncomingTime() timing.Time {
	return min(me.Clock.GALT, me.nextStamp())
}

func (f *federation) optionalTime(t timing.Time) *fedpro.TimeResult {
	if t == timing.Unbounded {
		return &fedpro.TimeResult{Result: &fedpro.OptionalTime{}}
	}
	return &fedpro.TimeResult{Result: &fedpro.OptionalTime{Valid: true, Time: f.encodeTime(t)}}
}
