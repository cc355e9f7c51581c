package core

import (
	"time"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// By the standard, a request to regulate, to be constrained or to advance is pending until the federate has been given
// its callback. The protocol does not say when that is: a callback that waits to be evoked looks the same as one
// from within which the federate is calling. So a request can be called pending only while this host has the callback.
//
// Most answers are ready at once, and a federate that forgets to wait for them would work here by luck. So the first
// answer of each kind is kept back for a moment, and such a federate gets the standard's exception.

// firstAnswerDelay is more than a federate takes from one call to the next, and is paid at most three times a session.
const firstAnswerDelay = 50 * time.Millisecond

// timeRequests is a set of the kinds of request that can be pending.
type timeRequests uint8

const (
	toRegulate timeRequests = 1 << iota
	toBeConstrained
	toAdvance
)

// A pendingState is a session's.
type pendingState struct {
	// made are the kinds that have ever succeeded, and keptBack those whose answers wait until a time.
	made     timeRequests
	keptBack timeRequests
	until    time.Duration
}

// timeRequestOf gives a service's kind, and the kinds that must not be pending when it is called.
func timeRequestOf(service protowire.Number) (kind, barredBy timeRequests) {
	switch service {
	case fedpro.EnableTimeRegulation.Number:
		return toRegulate, toRegulate | toAdvance
	case fedpro.EnableTimeConstrained.Number:
		return toBeConstrained, toBeConstrained | toAdvance
	case fedpro.TimeAdvanceRequest.Number, fedpro.TimeAdvanceRequestAvailable.Number,
		fedpro.NextMessageRequest.Number, fedpro.NextMessageRequestAvailable.Number, fedpro.FlushQueueRequest.Number:
		return toAdvance, toRegulate | toBeConstrained | toAdvance
	case fedpro.ModifyLookahead.Number:
		return 0, toAdvance
	}
	return 0, 0
}

func (c *call) requireNoAnswerKeptBack(s *session) {
	if s.pending.keptBack == 0 || c.me == nil {
		return
	}
	_, barredBy := timeRequestOf(c.number)
	pending := s.pending.keptBack & barredBy
	require(pending&toAdvance == 0, fedpro.InTimeAdvancingState, "wait for the grant first")
	require(pending&toRegulate == 0, fedpro.RequestForTimeRegulationPending, "wait for timeRegulationEnabled")
	require(pending&toBeConstrained == 0, fedpro.RequestForTimeConstrainedPending, "wait for timeConstrainedEnabled")
}

// stopKeepingBack comes before a call that may change which callbacks the federate expects, as a resignation or the
// end of its constraint does. That call's answer must not overtake them.
func (c *call) stopKeepingBack(s *session) {
	if s.pending.keptBack == 0 {
		return
	}
	_, barredBy := timeRequestOf(c.number)
	changesExpectations := c.service.traits.has(logged) || c.number == fedpro.LocalDeleteObjectInstance.Number
	if changesExpectations && barredBy == 0 {
		c.releaseFirstAnswer(s)
	}
}

// keepBackFirstAnswer follows a logged call that has succeeded. The session is holding the callbacks that it caused.
func (c *call) keepBackFirstAnswer(s *session) {
	kind, _ := timeRequestOf(c.number)
	if kind&^s.pending.made == 0 {
		return
	}
	s.pending.made |= kind
	s.pending.keptBack |= kind
	s.pending.until = c.driver.Now() + firstAnswerDelay
	c.wakeBy(s.pending.until)
}

// releaseFirstAnswers sends those whose time has come.
func (h *Host) releaseFirstAnswers() {
	now := h.driver.Now()
	for _, id := range sortedKeys(h.sessions) {
		s := h.sessions[id]
		switch {
		case s.pending.keptBack == 0:
		case now < s.pending.until:
			h.wakeBy(s.pending.until)
		default:
			h.releaseFirstAnswer(s)
		}
	}
}

func (h *Host) releaseFirstAnswer(s *session) {
	s.pending.keptBack = 0
	h.releaseCallbacks(s)
}
