package hlasim

import (
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// A clock is what a federate knows of its own time.
type clock struct {
	time      timing.Time
	lookahead timing.Time
	// open is the earliest timestamp that its grants have left open.
	open timing.Time

	regulating       bool
	awaitsRegulation bool
	constrained      bool
	awaitsConstraint bool
	asynchronous     bool

	// mode is empty unless it is advancing toward requested.
	mode      timing.Mode
	requested timing.Time
	// first and last are the timestamps that it has been given in order since its last grant, if hasMessage.
	first, last timing.Time
	hasMessage  bool
}

var advances = map[timing.Mode]fedpro.Service[*fedpro.AtTime, *fedpro.Nothing]{
	timing.Advance:              fedpro.TimeAdvanceRequest,
	timing.AdvanceAvailable:     fedpro.TimeAdvanceRequestAvailable,
	timing.NextMessage:          fedpro.NextMessageRequest,
	timing.NextMessageAvailable: fedpro.NextMessageRequestAvailable,
	timing.FlushQueue:           fedpro.FlushQueueRequest,
}

// ticks makes an interval. Tenths have no exact float, so their sums are rounded.
func (s *simulation) ticks(n int) timing.Time {
	if s.kind == timing.Float {
		return s.kind.FromNumber(float64(n) / 10)
	}
	return timing.Time(n)
}

// horizon is later than any time that the federates reach at random.
func (s *simulation) horizon() timing.Time { return s.ticks(1_000_000) }

func (s *simulation) encode(t timing.Time) *fedpro.Time { return &fedpro.Time{Data: s.kind.Encode(t)} }

func (s *simulation) decode(encoded *fedpro.Time) timing.Time {
	t, ok := s.kind.Decode(encoded.GetData())
	if !ok {
		s.report(InternalError, "%v is not a time", encoded)
	}
	return t
}

// randomStamp is at or soon after the federate's limit. Some are too early, and the RTI must refuse those.
func (a *actor) randomStamp() timing.Time {
	from := a.clock.time
	if a.clock.mode != "" && !a.oneIn(10) {
		from = a.clock.requested
	}
	if !a.oneIn(10) {
		from = a.kind.Add(from, a.clock.lookahead)
	}
	return a.kind.Add(from, a.ticks(pick(a.random, 0, 0, 1, 1, 2, 3, 5, 12)))
}

func (a *actor) advance() {
	mode := pick(a.random, timing.Advance, timing.AdvanceAvailable, timing.FlushQueue,
		timing.NextMessage, timing.NextMessage, timing.NextMessageAvailable, timing.NextMessageAvailable)
	a.request(mode, a.kind.Add(a.clock.time, a.ticks(pick(a.random, 0, 1, 2, 3, 5, 10))))
}

// makeForHorizon reports whether it made a call.
func (a *actor) makeForHorizon() bool {
	if a.frozen || a.clock.time == a.horizon() {
		return false
	}
	return a.request(pick(a.random, timing.Advance, timing.NextMessage), a.horizon())
}

func (a *actor) request(mode timing.Mode, until timing.Time) (called bool) {
	c := &a.clock
	if c.mode != "" || c.awaitsConstraint || c.awaitsRegulation {
		return false
	}
	c.mode = mode
	c.requested = until
	try(a, advances[mode], &fedpro.AtTime{Time: a.encode(until)}, func(_ *fedpro.Nothing, err error) {
		if err != nil {
			c.mode = ""
			return
		}
		a.noteArrivals()
		a.passFirstDelay("advance")
	})
	return true
}

func (a *actor) randomLookahead() timing.Time { return a.ticks(pick(a.random, 0, 0, 1, 2, 5)) }

func (a *actor) switchRegulation() {
	c := &a.clock
	lookahead := a.randomLookahead()
	switch {
	case !c.regulating:
		call(a, fedpro.EnableTimeRegulation, &fedpro.AtTime{Time: a.encode(lookahead)}, func(*fedpro.Nothing) {
			c.awaitsRegulation = true
			c.lookahead = lookahead
			a.passFirstDelay("regulation")
		})
	case a.oneIn(12):
		call(a, fedpro.DisableTimeRegulation, nothing, func(*fedpro.Nothing) { c.regulating = false })
	}
}

func (a *actor) switchConstraint() {
	c := &a.clock
	switch {
	case !c.constrained:
		call(a, fedpro.EnableTimeConstrained, nothing, func(*fedpro.Nothing) {
			c.awaitsConstraint = true
			a.passFirstDelay("constraint")
		})
	case a.oneIn(12):
		call(a, fedpro.DisableTimeConstrained, nothing, func(*fedpro.Nothing) { c.constrained = false })
	}
}

func (a *actor) switchAsynchronous() {
	service := fedpro.EnableAsynchronousDelivery
	if a.clock.asynchronous {
		service = fedpro.DisableAsynchronousDelivery
	}
	call(a, service, nothing, func(*fedpro.Nothing) { a.clock.asynchronous = !a.clock.asynchronous })
}

func (a *actor) modifyLookahead() {
	lookahead := a.randomLookahead()
	call(a, fedpro.ModifyLookahead, &fedpro.AtTime{Time: a.encode(lookahead)}, func(*fedpro.Nothing) {
		a.clock.lookahead = lookahead
	})
}

func (a *actor) hearOfTime(heard fedpro.Envelope) {
	c := &a.clock
	on(a, heard, fedpro.TimeAdvanceGrant, func(grant *fedpro.AtTime) { a.takeGrant(a.decode(grant.Time)) })
	on(a, heard, fedpro.FlushQueueGrant, func(grant *fedpro.Flushed) { a.takeGrant(a.decode(grant.Time)) })
	on(a, heard, fedpro.TimeRegulationEnabled, func(at *fedpro.AtTime) {
		c.awaitsRegulation = false
		c.regulating = true
		a.moveTo(a.decode(at.Time))
	})
	on(a, heard, fedpro.TimeConstrainedEnabled, func(at *fedpro.AtTime) {
		c.awaitsConstraint = false
		c.constrained = true
		c.open = 0
		a.moveTo(a.decode(at.Time))
	})
}

func (a *actor) moveTo(t timing.Time) {
	c := &a.clock
	if t < c.time {
		a.report(WrongGrant, "%s goes back to %d from %+v", a.name, t, *c)
	}
	c.time = t
	c.open = max(c.open, t)
	c.hasMessage = false
}

func (a *actor) takeGrant(granted timing.Time) {
	c := &a.clock
	if !c.allowsGrant(granted) {
		a.report(WrongGrant, "%s is granted %d at %+v", a.name, granted, *c)
	}
	a.moveTo(granted)
	if c.mode == timing.Advance || c.mode == timing.NextMessage {
		c.open = granted + 1
	}
	c.mode = ""
}

func (c *clock) allowsGrant(granted timing.Time) bool {
	toNextMessage := c.mode == timing.NextMessage || c.mode == timing.NextMessageAvailable
	switch {
	case c.mode == "":
		return false
	case c.mode == timing.FlushQueue:
		return granted <= c.requested && (!c.hasMessage || granted <= c.first)
	case toNextMessage && c.hasMessage:
		return c.first == c.last && granted == c.first
	}
	return granted == c.requested
}

// checkInOrder takes a message that was received in timestamp order.
func (a *actor) checkInOrder(stamp timing.Time) {
	c := &a.clock
	a.Counts["messages in timestamp order"]++
	asked := c.awaitsRegulation || c.mode == timing.FlushQueue || c.mode != "" && stamp <= c.requested
	switch {
	case stamp < c.open:
		a.report(InThePast, "%s gets %d at %+v", a.name, stamp, *c)
	case c.hasMessage && stamp < c.last:
		a.report(OutOfOrder, "%s gets %d at %+v", a.name, stamp, *c)
	case !c.constrained || !asked:
		a.report(Untimely, "%s gets %d at %+v", a.name, stamp, *c)
	}
	if !c.hasMessage {
		c.first = stamp
	}
	c.last = stamp
	c.hasMessage = true
}

// checkReceiveOrder takes a message that was received in receive order.
func (a *actor) checkReceiveOrder(sent fedpro.Order) {
	a.Counts["messages in receive order"]++
	a.checkTimely(sent)
}

func (a *actor) checkTimely(sent fedpro.Order) {
	c := &a.clock
	switch {
	case !c.constrained:
	case sent == fedpro.Order_TIMESTAMP:
		a.report(OutOfOrder, "%s gets a timestamp-ordered message in receive order at %+v", a.name, *c)
	case c.mode == "" && !c.asynchronous:
		a.report(Untimely, "%s gets a message in receive order at %+v", a.name, *c)
	}
}
