package core_test

import (
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// withAnAnswerKeptBack gives a federate that has yet to hear that it is constrained.
func withAnAnswerKeptBack(s *stage) *player {
	s.t.Helper()
	p := s.join("hasty")
	if err := hastily(p, fedpro.EnableTimeConstrained, nothing); err != nil {
		s.t.Fatal(err)
	}
	p.hearsNothing()
	return p
}

func TestHeldCallbacksComeBeforeTheLossOfTheConnection(t *testing.T) {
	s := newStage(t, 1)
	p := withAnAnswerKeptBack(s)
	p.Host.Core.TellAll(fedpro.ConnectionLost.With(spelled("why")))
	s.Run()
	next(p, fedpro.TimeConstrainedEnabled)
	next(p, fedpro.ConnectionLost)
}

func TestHeldCallbacksComeBeforeAResignationReturns(t *testing.T) {
	p := withAnAnswerKeptBack(newStage(t, 1))
	hlanet.Start(p.Federate, fedpro.ResignFederationExecution, &fedpro.Resignation{}, func(*fedpro.Nothing, error) {
		next(p, fedpro.TimeConstrainedEnabled)
	})
	p.stage.Run()
}

func TestNoMessageInTimestampOrderComesAfterConstraintHasEnded(t *testing.T) {
	s := newStage(t, 1)
	sender, p := s.join("sender"), s.join("hasty")
	must(sender, fedpro.PublishInteractionClass, sender.shout.One())
	must(p, fedpro.SubscribeInteractionClass, p.shout.One())
	sender.regulateFrom(0, 1)
	p.constrainAtZero()
	sender.shoutAtTime(1)
	if err := hastily(p, fedpro.FlushQueueRequest, s.at(1)); err != nil {
		t.Fatal(err)
	}
	hlanet.Start(p.Federate, fedpro.DisableTimeConstrained, nothing, func(*fedpro.Nothing, error) {
		next(p, fedpro.ReceiveInteractionWithTime)
		next(p, fedpro.FlushQueueGrant)
	})
	s.Run()
}

func TestASessionMayEndWithAnAnswerKeptBack(t *testing.T) {
	s := newStage(t, 3)
	other := s.join("other")
	withAnAnswerKeptBack(s).Drop()
	s.Run()
	throws(other, fedpro.NameNotFound, fedpro.GetFederateHandle, spelled("hasty"))
}

func TestReliableCallbacksAreNotHeldWithoutLimit(t *testing.T) {
	const messages, size = 9, 8 << 20
	s := newStage(t, 1)
	sender, waiter := s.join("sender"), s.join("waiter")
	must(sender, fedpro.PublishInteractionClass, sender.shout.One())
	must(waiter, fedpro.SubscribeInteractionClass, waiter.shout.One())
	waiter.Host.StallRouters(time.Hour)
	setOff(waiter, fedpro.PublishInteractionClass, waiter.shout.One())
	s.Run()
	for range messages {
		must(sender, fedpro.SendInteraction, &fedpro.Send{Of: sender.shout.Handle(), Tag: make([]byte, size)})
	}
	early := takeAll(waiter, fedpro.ReceiveInteraction)
	s.RunFor(2 * time.Hour)
	if late := takeAll(waiter, fedpro.ReceiveInteraction); early == 0 || early+late != messages {
		t.Errorf("of %d messages, %d came before the call's answer and %d after", messages, early, late)
	}
}
