package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func spelledAll(names ...string) *fedpro.Names { return &fedpro.Names{Names: names} }

func (p *player) reserveWithSuccess(name string) {
	p.t.Helper()
	must(p, fedpro.ReserveObjectInstanceName, spelled(name))
	hears(p, fedpro.ObjectInstanceNameReservationSucceeded, spelled(name))
}

func TestANameIsOneFederatesUntilItIsReleased(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		a.reserveWithSuccess("one")
		must(b, fedpro.ReserveObjectInstanceName, spelled("one"))
		hears(b, fedpro.ObjectInstanceNameReservationFailed, spelled("one"))
		throws(b, fedpro.ObjectInstanceNameNotReserved, fedpro.ReleaseObjectInstanceName, spelled("one"))
		must(a, fedpro.ReleaseObjectInstanceName, spelled("one"))
		b.reserveWithSuccess("one")
		must(b, fedpro.ResignFederationExecution, &fedpro.Resignation{})
		a.reserveWithSuccess("one")
		for _, illegal := range []string{"", "HLAmine"} {
			throws(a, fedpro.IllegalName, fedpro.ReserveObjectInstanceName, spelled(illegal))
			throws(a, fedpro.IllegalName, fedpro.ReserveMultipleObjectInstanceNames, spelledAll("two", illegal))
		}
		a.reserveWithSuccess("two")
	})
}

func TestSeveralNamesAreReservedOrReleasedAllOrNone(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		throws(a, fedpro.NameSetWasEmpty, fedpro.ReserveMultipleObjectInstanceNames, spelledAll())
		both := spelledAll("one", "two")
		must(a, fedpro.ReserveMultipleObjectInstanceNames, both)
		hears(a, fedpro.MultipleObjectInstanceNameReservationSucceeded, both)
		overlapping := spelledAll("three", "two")
		throws(a, fedpro.ObjectInstanceNameNotReserved, fedpro.ReleaseMultipleObjectInstanceNames,
			spelledAll("two", "x"))
		must(b, fedpro.ReserveMultipleObjectInstanceNames, overlapping)
		hears(b, fedpro.MultipleObjectInstanceNameReservationFailed, overlapping)
		a.reserveWithSuccess("three")
		must(a, fedpro.ReleaseMultipleObjectInstanceNames, both)
		must(b, fedpro.ReserveMultipleObjectInstanceNames, both)
		hears(b, fedpro.MultipleObjectInstanceNameReservationSucceeded, both)
	})
}

func TestAnObjectTakesOnlyANameThatItsFederateReserved(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		register := fedpro.RegisterObjectInstanceWithName
		named := &fedpro.Named{Handle: a.car.Handle(), Name: "herbie"}
		throws(a, fedpro.ObjectClassNotDefined, fedpro.RegisterObjectInstance, strayID.One())
		throws(a, fedpro.ObjectClassNotDefined, register, &fedpro.Named{Handle: strayID.Handle(), Name: "herbie"})
		throws(a, fedpro.ObjectClassNotPublished, register, named)
		a.publish(a.car, a.place)
		b.publish(b.car, b.place)
		b.subscribe(b.car, b.place)
		throws(a, fedpro.ObjectInstanceNameNotReserved, register, named)
		a.reserveWithSuccess("herbie")
		throws(b, fedpro.ObjectInstanceNameNotReserved, register, named)
		car := must(a, register, named).Handle.ID()
		if got := b.discoversAs(car, b.car).Name; got != "herbie" {
			t.Errorf("it was discovered as %q", got)
		}
		throws(a, fedpro.ObjectInstanceNameInUse, register, named)
		gives(b, fedpro.GetObjectInstanceHandle, spelled("herbie"), car.One())
		gives(b, fedpro.GetObjectInstanceName, car.One(), spelled("herbie"))

		must(a, fedpro.DeleteObjectInstance, &fedpro.Delete{Object: car.Handle()})
		next(b, fedpro.RemoveObjectInstance)
		throws(b, fedpro.ObjectInstanceNotKnown, fedpro.GetObjectInstanceHandle, spelled("herbie"))
		again := must(a, register, named).Handle.ID()
		b.discoversAs(again, b.car)
		if again == car {
			t.Error("a handle was used twice")
		}
	})
}

func TestAnObjectIsDiscoveredOnceAtTheNearestSubscribedClass(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		a.publish(a.car, a.place, a.speed)
		car := a.register(a.car)
		b.subscribe(b.thing, b.noise) // Nobody owns that attribute.
		b.hearsNothing()
		b.subscribe(b.thing, b.place)
		b.discoversAs(car, b.thing)

		b.subscribe(b.car, b.speed)
		gives(b, fedpro.GetKnownObjectClassHandle, car.One(), b.thing.One())
		a.updateEach(car, a.place, a.speed)
		b.reflectsJust(car, b.place)
		b.discoversAs(a.register(a.car), b.car)
	})
}

func TestALocallyDeletedObjectIsDiscoveredAfresh(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		car := carInView(a, b, a.place)
		throws(a, fedpro.FederateOwnsAttributes, fedpro.LocalDeleteObjectInstance, car.One())
		must(b, fedpro.UnsubscribeObjectClass, b.car.One())
		must(b, fedpro.LocalDeleteObjectInstance, car.One())
		throws(b, fedpro.ObjectInstanceNotKnown, fedpro.GetKnownObjectClassHandle, car.One())
		b.subscribe(b.thing, b.place)
		b.discoversAs(car, b.thing)

		b.subscribe(b.car, b.speed)
		must(b, fedpro.LocalDeleteObjectInstance, car.One())
		b.discoversAs(car, b.car)
		a.updateEach(car, a.speed)
		b.reflectsJust(car, b.speed)
	})
}

func TestARequestForValuesReachesTheOwnersOfThoseAttributes(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b, c := s.join("a"), s.join("b"), s.join("c")
		car := carInView(a, b, a.speed)
		c.publish(c.thing, c.place)
		thing := c.register(c.thing)
		tagged := func(of fedpro.ID, attributes ...fedpro.ID) *fedpro.Members {
			return &fedpro.Members{Of: of.Handle(), Members: fedpro.HandlesOf(attributes...), Tag: []byte("please")}
		}
		must(b, fedpro.RequestInstanceAttributeValueUpdate, tagged(car, b.speed))
		hears(a, fedpro.ProvideAttributeValueUpdate, tagged(car, b.speed))
		throws(b, fedpro.AttributeNotDefined, fedpro.RequestInstanceAttributeValueUpdate, tagged(car, b.words))

		must(b, fedpro.RequestClassAttributeValueUpdate, tagged(b.thing, b.noise, b.place))
		hears(a, fedpro.ProvideAttributeValueUpdate, tagged(car, b.noise, b.place))
		hears(c, fedpro.ProvideAttributeValueUpdate, tagged(thing, b.place))
		must(a, fedpro.RequestClassAttributeValueUpdate, tagged(a.car, a.place))
	})
}

func TestNoServiceTakesAnObjectThatTheFederateDoesNotKnow(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		a.publish(a.car, a.place)
		b.publish(b.car, b.place)
		must(b, fedpro.PublishObjectClassDirectedInteractions, fedpro.MembersOf(b.car, b.poke))
		undiscovered, deleted := a.register(a.car), b.register(b.car)
		must(b, fedpro.DeleteObjectInstance, &fedpro.Delete{Object: deleted.Handle()})
		name := must(a, fedpro.GetObjectInstanceName, undiscovered.One())
		throws(b, fedpro.ObjectInstanceNotKnown, fedpro.GetObjectInstanceHandle, name)
		for _, object := range []fedpro.ID{undiscovered, deleted, strayID, b.car} {
			b.cannotSendAbout(object)
			b.cannotAskAbout(object)
		}
	})
}

func (p *player) cannotSendAbout(object fedpro.ID) {
	const notKnown = fedpro.ObjectInstanceNotKnown
	at := p.stage.at(1).Time
	update := sendOfEach(object, p.place)
	update.Time = at
	throws(p, notKnown, fedpro.UpdateAttributeValues, update)
	throws(p, notKnown, fedpro.UpdateAttributeValuesWithTime, update)
	poke := &fedpro.SendDirected{Class: p.poke.Handle(), Object: object.Handle(), Time: at}
	throws(p, notKnown, fedpro.SendDirectedInteraction, poke)
	throws(p, notKnown, fedpro.SendDirectedInteractionWithTime, poke)
	removal := &fedpro.Delete{Object: object.Handle(), Time: at}
	throws(p, notKnown, fedpro.DeleteObjectInstance, removal)
	throws(p, notKnown, fedpro.DeleteObjectInstanceWithTime, removal)
}

func (p *player) cannotAskAbout(object fedpro.ID) {
	const notKnown = fedpro.ObjectInstanceNotKnown
	place := fedpro.MembersOf(object, p.place)
	for _, service := range []fedpro.Service[*fedpro.Members, *fedpro.Nothing]{
		fedpro.RequestInstanceAttributeValueUpdate, fedpro.UnconditionalAttributeOwnershipDivestiture,
		fedpro.NegotiatedAttributeOwnershipDivestiture, fedpro.ConfirmDivestiture, fedpro.AttributeOwnershipAcquisition,
		fedpro.AttributeOwnershipAcquisitionIfAvailable, fedpro.AttributeOwnershipReleaseDenied,
		fedpro.CancelNegotiatedAttributeOwnershipDivestiture, fedpro.CancelAttributeOwnershipAcquisition,
		fedpro.QueryAttributeOwnership,
	} {
		throws(p, notKnown, service, place)
	}
	throws(p, notKnown, fedpro.AttributeOwnershipDivestitureIfWanted, place)
	throws(p, notKnown, fedpro.IsAttributeOwnedByFederate, memberIn(object, p.place))
	throws(p, notKnown, fedpro.QueryAttributeTransportationType, memberIn(object, p.place))
	throws(p, notKnown, fedpro.GetUpdateRateValueForAttribute, memberIn(object, p.place))
	throws(p, notKnown, fedpro.RequestAttributeTransportationTypeChange, carriedBy(fedpro.Reliable, object, p.place))
	throws(p, notKnown, fedpro.ChangeAttributeOrderType,
		&fedpro.AttributesOrder{Of: place.Of, Attributes: place.Members})
	throws(p, notKnown, fedpro.AssociateRegionsForUpdates, &fedpro.Associate{Of: place.Of})
	throws(p, notKnown, fedpro.UnassociateRegionsForUpdates, &fedpro.Associate{Of: place.Of})
	throws(p, notKnown, fedpro.LocalDeleteObjectInstance, object.One())
	throws(p, notKnown, fedpro.GetKnownObjectClassHandle, object.One())
	throws(p, notKnown, fedpro.GetObjectInstanceName, object.One())
}
