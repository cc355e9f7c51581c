package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func (p *player) ownsJustThese(object fedpro.ID, owned map[fedpro.ID]bool) {
	p.t.Helper()
	for _, id := range []fedpro.ID{p.place, p.noise, p.speed, p.privilege} {
		gives(p, fedpro.IsAttributeOwnedByFederate, memberIn(object, id), &fedpro.Flag{Value: owned[id]})
	}
}

func TestPublicationsAddUpAndUnpublishingDivests(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a := s.join("a")
		a.publish(a.car)
		throws(a, fedpro.ObjectClassNotPublished, fedpro.RegisterObjectInstance, a.car.One())
		a.publish(a.car, a.place)
		a.publish(a.car, a.speed)
		a.publish(a.car)
		throws(a, fedpro.ObjectClassNotPublished, fedpro.RegisterObjectInstance, a.thing.One())
		car := a.register(a.car)
		a.ownsJustThese(car, map[fedpro.ID]bool{a.place: true, a.speed: true, a.privilege: true})

		must(a, fedpro.UnpublishObjectClass, a.thing.One())
		must(a, fedpro.UnpublishObjectClassAttributes, fedpro.MembersOf(a.car, a.place))
		a.ownsJustThese(car, map[fedpro.ID]bool{a.speed: true, a.privilege: true})
		must(a, fedpro.UnpublishObjectClass, a.car.One())
		a.ownsJustThese(car, nil)
		throws(a, fedpro.ObjectClassNotPublished, fedpro.RegisterObjectInstance, a.car.One())
	})
}

func TestThePrivilegeToDeleteGoesWithTheLastAttributeUnlessItWasAskedFor(t *testing.T) {
	a := newStage(t, 1).join("a")
	a.publish(a.car, a.place)
	must(a, fedpro.UnpublishObjectClassAttributes, fedpro.MembersOf(a.car, a.place))
	throws(a, fedpro.ObjectClassNotPublished, fedpro.RegisterObjectInstance, a.car.One())

	a.publish(a.car, a.place, a.privilege)
	must(a, fedpro.UnpublishObjectClassAttributes, fedpro.MembersOf(a.car, a.place))
	a.ownsJustThese(a.register(a.car), map[fedpro.ID]bool{a.privilege: true})

	a.publish(a.car, a.place)
	must(a, fedpro.UnpublishObjectClassAttributes, fedpro.MembersOf(a.car, a.privilege))
	a.ownsJustThese(a.register(a.car), map[fedpro.ID]bool{a.place: true})
}

func TestAPendingAcquisitionBarsUnpublishingAndLocalDeletion(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		car := carInView(a, b, a.place)
		b.publish(b.car, b.place, b.speed)
		must(b, fedpro.AttributeOwnershipAcquisition, fedpro.MembersOf(car, b.place))
		next(a, fedpro.RequestAttributeOwnershipRelease)
		const pending = fedpro.OwnershipAcquisitionPending
		throws(b, pending, fedpro.UnpublishObjectClass, b.car.One())
		throws(b, pending, fedpro.UnpublishObjectClassAttributes, fedpro.MembersOf(b.car, b.place))
		throws(b, pending, fedpro.LocalDeleteObjectInstance, car.One())
		must(b, fedpro.UnpublishObjectClassAttributes, fedpro.MembersOf(b.car, b.speed))
	})
}

func TestSubscriptionsAddUpUntilTheyAreWithdrawn(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		car := carInView(a, b, a.place)
		a.subscribe(a.car, a.place) // A sender never hears itself.
		a.updateEach(car, a.place, a.speed)
		b.reflectsJust(car, b.place)

		must(b, fedpro.SubscribeObjectClassAttributesPassively, ratedAt("", b.car, b.speed))
		b.subscribe(b.car)
		a.updateEach(car, a.place, a.speed)
		b.reflectsJust(car, b.place, b.speed)

		must(b, fedpro.UnsubscribeObjectClassAttributes, fedpro.MembersOf(b.car, b.place))
		a.updateEach(car, a.place, a.speed)
		b.reflectsJust(car, b.speed)

		must(b, fedpro.UnsubscribeObjectClass, b.car.One())
		a.updateEach(car, a.place, a.speed)
		a.register(a.car)
	})
}

func TestAnInteractionComesAtTheNearestSubscribedClass(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		scream := sendOfEach(a.scream, a.words, a.pitch)
		must(a, fedpro.PublishInteractionClass, a.shout.One())
		throws(a, fedpro.InteractionClassNotPublished, fedpro.SendInteraction, scream)
		must(a, fedpro.PublishInteractionClass, a.scream.One())
		must(b, fedpro.SubscribeInteractionClass, b.shout.One())
		must(b, fedpro.SubscribeInteractionClassPassively, b.scream.One())
		must(a, fedpro.SendInteraction, scream)
		b.receivesJust(b.scream, b.words, b.pitch)

		must(b, fedpro.UnsubscribeInteractionClass, b.scream.One())
		must(a, fedpro.SendInteraction, scream)
		b.receivesJust(b.shout, b.words)
		must(b, fedpro.UnsubscribeInteractionClass, b.shout.One())
		must(a, fedpro.SendInteraction, scream)

		must(a, fedpro.UnpublishInteractionClass, a.scream.One())
		throws(a, fedpro.InteractionClassNotPublished, fedpro.SendInteraction, scream)
	})
}

func TestADirectedInteractionReachesOwnersAndUniversalSubscribers(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		owner, sender, watcher := s.join("owner"), s.join("sender"), s.join("watcher")
		car := carInView(owner, sender, owner.place)
		watcher.subscribe(owner.car, owner.place)
		watcher.discoversAs(car, owner.car)
		pokes := fedpro.MembersOf(owner.thing, owner.poke)
		poke := &fedpro.SendDirected{Class: owner.poke.Handle(), Object: car.Handle()}
		reaches := func(receivers ...*player) {
			t.Helper()
			must(sender, fedpro.SendDirectedInteraction, poke)
			for _, p := range receivers {
				if got := next(p, fedpro.ReceiveDirectedInteraction); got.Object.ID() != car {
					t.Errorf("%s was poked at %d", p.name, got.Object.ID())
				}
			}
			owner.hearsNothing()
			watcher.hearsNothing()
		}
		must(sender, fedpro.PublishObjectClassDirectedInteractions, pokes)
		must(owner, fedpro.SubscribeObjectClassDirectedInteractions, pokes)
		must(watcher, fedpro.SubscribeObjectClassDirectedInteractions, pokes)
		reaches(owner)
		must(watcher, fedpro.SubscribeObjectClassDirectedInteractionsUniversally, pokes)
		reaches(owner, watcher)
		must(owner, fedpro.UnsubscribeObjectClassDirectedInteractions, owner.thing.One())
		reaches(watcher)
		must(watcher, fedpro.UnsubscribeObjectClassDirectedInteractionsWithSet, pokes)
		reaches()

		must(sender, fedpro.UnpublishObjectClassDirectedInteractionsWithSet, pokes)
		throws(sender, fedpro.InteractionClassNotPublished, fedpro.SendDirectedInteraction, poke)
		must(sender, fedpro.PublishObjectClassDirectedInteractions, pokes)
		must(sender, fedpro.UnpublishObjectClassDirectedInteractions, owner.thing.One())
		throws(sender, fedpro.InteractionClassNotPublished, fedpro.SendDirectedInteraction, poke)
	})
}

func TestADeclarationOfWhatTheFOMLacksIsRefused(t *testing.T) {
	a := newStage(t, 1).join("a")
	for _, service := range []fedpro.Service[*fedpro.One, *fedpro.Nothing]{
		fedpro.UnpublishObjectClass, fedpro.UnsubscribeObjectClass,
		fedpro.UnpublishObjectClassDirectedInteractions, fedpro.UnsubscribeObjectClassDirectedInteractions,
	} {
		throws(a, fedpro.ObjectClassNotDefined, service, a.shout.One())
	}
	for _, service := range []fedpro.Service[*fedpro.One, *fedpro.Nothing]{
		fedpro.PublishInteractionClass, fedpro.UnpublishInteractionClass, fedpro.SubscribeInteractionClass,
		fedpro.SubscribeInteractionClassPassively, fedpro.UnsubscribeInteractionClass,
	} {
		throws(a, fedpro.InteractionClassNotDefined, service, a.car.One())
	}
	for _, service := range []fedpro.Service[*fedpro.Members, *fedpro.Nothing]{
		fedpro.PublishObjectClassAttributes, fedpro.UnpublishObjectClassAttributes,
		fedpro.UnsubscribeObjectClassAttributes, fedpro.RequestClassAttributeValueUpdate,
	} {
		throws(a, fedpro.ObjectClassNotDefined, service, fedpro.MembersOf(strayID, a.place))
		throws(a, fedpro.AttributeNotDefined, service, fedpro.MembersOf(a.thing, a.place, a.speed))
	}
	throws(a, fedpro.ObjectClassNotPublished, fedpro.RegisterObjectInstance, a.thing.One())
	for _, service := range []fedpro.Service[*fedpro.AtRate, *fedpro.Nothing]{
		fedpro.SubscribeObjectClassAttributes, fedpro.SubscribeObjectClassAttributesWithRate,
		fedpro.SubscribeObjectClassAttributesPassively, fedpro.SubscribeObjectClassAttributesPassivelyWithRate,
	} {
		throws(a, fedpro.ObjectClassNotDefined, service, ratedAt("", strayID, a.place))
		throws(a, fedpro.AttributeNotDefined, service, ratedAt("", a.thing, a.speed))
		throws(a, fedpro.InvalidUpdateRateDesignator, service, ratedAt("Brisk", a.thing, a.place))
	}
	for _, service := range []fedpro.Service[*fedpro.Members, *fedpro.Nothing]{
		fedpro.PublishObjectClassDirectedInteractions, fedpro.UnpublishObjectClassDirectedInteractionsWithSet,
		fedpro.SubscribeObjectClassDirectedInteractions, fedpro.SubscribeObjectClassDirectedInteractionsUniversally,
		fedpro.UnsubscribeObjectClassDirectedInteractionsWithSet,
	} {
		throws(a, fedpro.ObjectClassNotDefined, service, fedpro.MembersOf(strayID, a.poke))
		throws(a, fedpro.InteractionClassNotDefined, service, fedpro.MembersOf(a.car, strayID))
		throws(a, fedpro.InteractionClassNotDefined, service, fedpro.MembersOf(a.car, a.shout))
	}
}
