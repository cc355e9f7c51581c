package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func carriedBy(transport, of, attribute fedpro.ID) *fedpro.AttributesTransport {
	return &fedpro.AttributesTransport{
		Of: of.Handle(), Attributes: fedpro.HandlesOf(attribute), Transport: transport.Handle(),
	}
}

func (p *player) findsTransport(object, attribute, want fedpro.ID) {
	p.t.Helper()
	must(p, fedpro.QueryAttributeTransportationType, memberIn(object, attribute))
	hears(p, fedpro.ReportAttributeTransportationType,
		&fedpro.AttributeTransport{Object: object.Handle(), Attribute: attribute.Handle(), Transport: want.Handle()})
}

func expectCarriedBy(t *testing.T, got *fedpro.Received, want fedpro.ID) {
	t.Helper()
	if got.Transport.ID() != want {
		t.Errorf("it came by transportation %d; want %d", got.Transport.ID(), want)
	}
}

// FedProClient's Evolved adapter never asks for these handles.
func TestReliableHasTheHandleOneAndBestEffortTwo(t *testing.T) {
	a := newStage(t, 1).join("a")
	for name, data := range map[string][]byte{"HLAreliable": {0, 0, 0, 1}, "HLAbestEffort": {0, 0, 0, 2}} {
		handle := &fedpro.One{Handle: &fedpro.Handle{Data: data}}
		gives(a, fedpro.GetTransportationTypeHandle, spelled(name), handle)
		gives(a, fedpro.GetTransportationTypeName, handle, spelled(name))
	}
	throws(a, fedpro.InvalidTransportationName, fedpro.GetTransportationTypeHandle, spelled("Pigeon"))
	throws(a, fedpro.InvalidTransportationTypeHandle, fedpro.GetTransportationTypeName, a.car.One())
}

func TestAnAttributeMadeReliableSurvivesTheLossOfEveryDatagram(t *testing.T) {
	s := newStage(t, 3)
	s.Loss = 1
	a, b := s.join("a"), s.join("b")
	car := carInView(a, b, a.noise)
	b.findsTransport(car, b.noise, fedpro.BestEffort)
	a.updateEach(car, a.noise)
	b.hearsNothing()

	change := carriedBy(fedpro.Reliable, car, a.noise)
	must(a, fedpro.RequestAttributeTransportationTypeChange, change)
	hears(a, fedpro.ConfirmAttributeTransportationTypeChange, change)
	b.findsTransport(car, b.noise, fedpro.Reliable)
	a.updateEach(car, a.noise)
	expectCarriedBy(t, b.reflectsJust(car, b.noise), fedpro.Reliable)
}

func TestADefaultTransportationIsForLaterObjects(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		earlier := carInView(a, b, a.place)
		must(a, fedpro.ChangeDefaultAttributeTransportationType, carriedBy(fedpro.BestEffort, a.car, a.place))
		later := carInView(a, b, a.place)
		a.updateEach(earlier, a.place)
		expectCarriedBy(t, b.reflectsJust(earlier, b.place), fedpro.Reliable)
		a.updateEach(later, a.place)
		expectCarriedBy(t, b.reflectsJust(later, b.place), fedpro.BestEffort)
	})
}

func TestAnInteractionsTransportationIsItsSendersOwn(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		must(a, fedpro.PublishInteractionClass, a.shout.One())
		must(b, fedpro.SubscribeInteractionClass, b.shout.One())
		change := &fedpro.InteractionTransport{Class: a.shout.Handle(), Transport: fedpro.BestEffort.Handle()}
		must(a, fedpro.RequestInteractionTransportationTypeChange, change)
		hears(a, fedpro.ConfirmInteractionTransportationTypeChange, change)
		must(a, fedpro.SendInteraction, sendOfEach(a.shout))
		expectCarriedBy(t, b.receivesJust(b.shout), fedpro.BestEffort)
		for sender, want := range map[fedpro.ID]fedpro.ID{a.self: fedpro.BestEffort, b.self: fedpro.Reliable} {
			must(b, fedpro.QueryInteractionTransportationType, memberIn(sender, b.shout))
			hears(b, fedpro.ReportInteractionTransportationType,
				&fedpro.FederateTransport{Federate: sender.Handle(), Class: change.Class, Transport: want.Handle()})
		}
	})
}

func TestABadChangeOfTransportationIsRefused(t *testing.T) {
	s := newStage(t, 1)
	a, b := s.join("a"), s.join("b")
	car := carInView(a, b, a.place)
	const invalid = fedpro.InvalidTransportationTypeHandle

	ofObject := fedpro.RequestAttributeTransportationTypeChange
	throws(a, invalid, ofObject, carriedBy(strayID, car, a.place))
	throws(a, fedpro.AttributeNotDefined, ofObject, carriedBy(fedpro.BestEffort, car, a.words))
	throws(b, fedpro.AttributeNotOwned, ofObject, carriedBy(fedpro.BestEffort, car, a.place))
	throws(a, fedpro.AttributeNotDefined, fedpro.QueryAttributeTransportationType, memberIn(car, a.words))
	a.findsTransport(car, a.place, fedpro.Reliable)

	ofClass := fedpro.ChangeDefaultAttributeTransportationType
	throws(a, invalid, ofClass, carriedBy(strayID, a.car, a.place))
	throws(a, fedpro.AttributeNotDefined, ofClass, carriedBy(fedpro.Reliable, a.thing, a.speed))
	throws(a, fedpro.ObjectClassNotDefined, ofClass, carriedBy(fedpro.Reliable, car, a.place))

	must(a, fedpro.PublishInteractionClass, a.shout.One())
	for class, fault := range map[fedpro.ID]fedpro.Fault{
		a.shout: invalid, a.scream: fedpro.InteractionClassNotPublished, a.car: fedpro.InteractionClassNotDefined,
	} {
		throws(a, fault, fedpro.RequestInteractionTransportationTypeChange,
			&fedpro.InteractionTransport{Class: class.Handle(), Transport: strayID.Handle()})
	}
	throws(a, fedpro.InteractionClassNotDefined, fedpro.QueryInteractionTransportationType, memberIn(a.self, a.car))
}
