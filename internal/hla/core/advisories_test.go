package core_test

import (
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func TestRegistrationIsAdvisedWhileAnotherActivelyWantsAPublishedAttribute(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b, c := s.join("a"), s.join("b"), s.join("c")
		a.flipOn(fedpro.SetObjectClassRelevanceAdvisorySwitch)
		a.publish(a.car, a.place)
		c.publish(c.car, c.place) // Its switch is off.
		a.subscribe(a.car, a.place)
		b.subscribe(b.car, b.speed)
		must(b, fedpro.SubscribeObjectClassAttributesPassively, ratedAt("", b.thing, b.place))
		a.hearsNothing()

		b.subscribe(b.thing, b.place)
		hears(a, fedpro.StartRegistrationForObjectClass, a.car.One())
		c.subscribe(c.car, c.place)
		must(b, fedpro.UnsubscribeObjectClass, b.thing.One())
		a.hearsNothing()
		must(c, fedpro.ResignFederationExecution, &fedpro.Resignation{})
		hears(a, fedpro.StopRegistrationForObjectClass, a.car.One())
		a.publish(a.car, a.speed)
		hears(a, fedpro.StartRegistrationForObjectClass, a.car.One())
	})
}

func TestInteractionsAreTurnedOnWhileAnotherActivelyWantsThem(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		must(a, fedpro.PublishInteractionClass, a.scream.One())
		must(b, fedpro.SubscribeInteractionClass, b.shout.One())
		a.hearsNothing()
		a.flipOn(fedpro.SetInteractionRelevanceAdvisorySwitch)
		hears(a, fedpro.TurnInteractionsOn, a.scream.One())
		must(b, fedpro.SubscribeInteractionClassPassively, b.shout.One())
		hears(a, fedpro.TurnInteractionsOff, a.scream.One())
		must(b, fedpro.SubscribeInteractionClassWithRegions, b.shoutsIn(b.between(0, 1)))
		hears(a, fedpro.TurnInteractionsOn, a.scream.One())
	})
}

func TestScopeAndRelevanceFollowTheRegionsOfBothSides(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		a.flipOn(fedpro.SetAttributeRelevanceAdvisorySwitch)
		b.flipOn(fedpro.SetAttributeScopeAdvisorySwitch)
		a.publish(a.car, a.place, a.speed)
		spot, view := a.between(5, 6), b.between(0, 10)
		must(b, fedpro.SubscribeObjectClassAttributesWithRegions, b.placesOfCarsIn(view))
		car := must(a, fedpro.RegisterObjectInstanceWithRegions, a.placeWithRegions(a.car, spot)).Handle.ID()
		place := fedpro.MembersOf(car, a.place)
		b.discoversAs(car, b.car)
		hears(b, fedpro.AttributesInScope, place)
		hears(a, fedpro.TurnUpdatesOnForObjectInstance, place)

		a.move(spot, 6, 7)
		a.move(spot, 50, 51)
		hears(b, fedpro.AttributesOutOfScope, place)
		hears(a, fedpro.TurnUpdatesOffForObjectInstance, place)
		b.move(view, 50, 60)
		hears(b, fedpro.AttributesInScope, place)
		hears(a, fedpro.TurnUpdatesOnForObjectInstance, place)

		passive := b.placesOfCarsIn(view)
		passive.Active = false
		must(b, fedpro.SubscribeObjectClassAttributesWithRegions, passive)
		hears(a, fedpro.TurnUpdatesOffForObjectInstance, place)
		must(a, fedpro.UnpublishObjectClass, a.car.One())
		hears(b, fedpro.AttributesOutOfScope, place)
	})
}

func TestAFederateIsNotToldThatWhatItUnsubscribedIsOutOfScope(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		b.flipOn(fedpro.SetAttributeScopeAdvisorySwitch)
		place := fedpro.MembersOf(carInView(a, b, a.place), a.place)
		hears(b, fedpro.AttributesInScope, place)
		must(b, fedpro.UnsubscribeObjectClass, b.car.One())
		b.hearsNothing()
		b.subscribe(b.car, b.place)
		hears(b, fedpro.AttributesInScope, place)
	})
}

func TestASwitchSaysWhetherASubscriptionAboveTheKnownClassIsRelevant(t *testing.T) {
	for _, usesKnownClass := range []bool{false, true} {
		s := newStage(t, 1)
		if usesKnownClass {
			s.fom = strings.Replace(testFOM, "</objectModel>",
				`<switches><advisoriesUseKnownClass isEnabled="true"/></switches></objectModel>`, 1)
		}
		a, b := s.join("a"), s.join("b")
		a.flipOn(fedpro.SetAttributeRelevanceAdvisorySwitch)
		car := carInView(a, b, a.speed)
		hears(a, fedpro.TurnUpdatesOnForObjectInstance, fedpro.MembersOf(car, a.speed))
		b.subscribe(b.thing, b.place)
		if usesKnownClass {
			a.hearsNothing()
			must(b, fedpro.UnsubscribeObjectClass, b.car.One())
			hears(a, fedpro.TurnUpdatesOffForObjectInstance, fedpro.MembersOf(car, a.speed))
			must(b, fedpro.LocalDeleteObjectInstance, car.One())
			b.discoversAs(car, b.thing)
		}
		hears(a, fedpro.TurnUpdatesOnForObjectInstance, fedpro.MembersOf(car, a.place))
	}
}

// No update that a federate can be given may be turned off, though the owner's host cannot see what others know.
func TestUpdatesStayOnForAFederateThatKnowsAnObjectAboveItsNearestSubscription(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		s.fom = strings.Replace(testFOM, "</objectModel>",
			`<switches><advisoriesUseKnownClass isEnabled="true"/></switches></objectModel>`, 1)
		a, b := s.join("a"), s.join("b")
		a.flipOn(fedpro.SetAttributeRelevanceAdvisorySwitch)
		a.publish(a.car, a.place)
		b.subscribe(b.thing, b.place)
		car := a.register(a.car)
		b.discoversAs(car, b.thing)
		hears(a, fedpro.TurnUpdatesOnForObjectInstance, fedpro.MembersOf(car, a.place))
		b.subscribe(b.car, b.speed)
		a.updateEach(car, a.place)
		b.reflectsJust(car, b.place)
	})
}
