package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func TestEachTimestampedSendWaitsForItsTime(t *testing.T) {
	withRegulatorAndConstrained(t, 5, func(s *stage, a, b *player) {
		s.Loss = 1
		object := shareTimedThing(a, b)
		must(a, fedpro.PublishObjectClassDirectedInteractions, fedpro.MembersOf(a.thing, a.poke))
		must(b, fedpro.SubscribeObjectClassDirectedInteractionsUniversally, fedpro.MembersOf(b.thing, b.poke))
		regions := fedpro.HandlesOf(a.between(0, 10))
		poke := func(t int) *fedpro.SendDirected {
			return &fedpro.SendDirected{Class: a.poke.Handle(), Object: object.Handle(), Time: s.at(t).Time}
		}
		inRegions := func(t int) *fedpro.SendInRegions {
			return &fedpro.SendInRegions{Class: a.shout.Handle(), Regions: regions, Time: s.at(t).Time}
		}
		tooEarly := fedpro.InvalidLogicalTime
		throws(a, tooEarly, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.place, 4))
		throws(a, tooEarly, fedpro.SendInteractionWithTime, a.shoutStamped(4))
		throws(a, tooEarly, fedpro.SendInteractionWithTime, &fedpro.Send{Of: a.shout.Handle()})
		throws(a, tooEarly, fedpro.SendDirectedInteractionWithTime, poke(4))
		throws(a, tooEarly, fedpro.SendInteractionWithRegionsAndTime, inRegions(4))
		throws(a, tooEarly, fedpro.DeleteObjectInstanceWithTime, a.deleteStamped(object, 4))

		must(a, fedpro.SendInteractionWithRegionsAndTime, inRegions(8))
		must(a, fedpro.SendDirectedInteractionWithTime, poke(7))
		must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.noise, 6))
		must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.place, 10))
		must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.place, 5))
		must(a, fedpro.DeleteObjectInstanceWithTime, a.deleteStamped(object, 9))
		a.stepTimeTo(20)
		b.hearsNothing()
		must(b, fedpro.TimeAdvanceRequest, s.at(20))
		hearsStamped(b, fedpro.ReflectAttributeValuesWithTime, 5, bothStamped)
		hearsStamped(b, fedpro.ReflectAttributeValuesWithTime, 6, bothStamped)
		hearsStamped(b, fedpro.ReceiveDirectedInteractionWithTime, 7, bothStamped)
		b.hearsShoutAtTime(8, bothStamped)
		hearsStamped(b, fedpro.RemoveObjectInstanceWithTime, 9, bothStamped)
		b.isGrantedTime(20)
	})
}

func TestAnAdvancingFederateMaySendOnlyAfterItsRequest(t *testing.T) {
	inBothKindsOfTime(t, func(s *stage, a, b *player) {
		a.manageTime(2)
		b.regulateFrom(0, 1)
		must(a, fedpro.NextMessageRequest, s.at(10))
		throws(a, fedpro.InvalidLogicalTime, fedpro.SendInteractionWithTime, a.shoutStamped(11))
		a.shoutAtTime(12)
		b.hearsShoutAtTime(12, onlySentStamped)
	})
}

func TestATimestampFromAFederateThatDoesNotRegulateIsInReceiveOrder(t *testing.T) {
	inBothKindsOfTime(t, func(s *stage, a, b *player) {
		object := shareTimedThing(a, b)
		b.constrainAtZero()
		b.stepTimeTo(10)
		notRetractable := &fedpro.SendResult{Result: &fedpro.Retraction{}}
		gives(a, fedpro.SendInteractionWithTime, a.shoutStamped(3), notRetractable)
		gives(a, fedpro.DeleteObjectInstanceWithTime, a.deleteStamped(object, 99), notRetractable)
		must(b, fedpro.TimeAdvanceRequest, s.at(11))
		b.hearsShoutAtTime(3, neitherStamped)
		hearsStamped(b, fedpro.RemoveObjectInstanceWithTime, 99, neitherStamped)
		b.isGrantedTime(11)
	})
}

func TestOrderTypesChangeHowTimestampsTravel(t *testing.T) {
	withRegulatorAndConstrained(t, 5, func(_ *stage, a, b *player) {
		must(b, fedpro.EnableAsynchronousDelivery, nothing)
		object := shareTimedThing(a, b)
		place := fedpro.HandlesOf(a.place)
		must(a, fedpro.ChangeInteractionOrderType, &fedpro.InteractionOrder{Class: a.shout.Handle()})
		a.shoutAtTime(1)
		b.hearsShoutAtTime(1, neitherStamped)

		// A default counts only for later objects.
		ofClass := &fedpro.AttributesOrder{Of: a.thing.Handle(), Attributes: place}
		must(a, fedpro.ChangeDefaultAttributeOrderType, ofClass)
		later := a.register(a.thing)
		next(b, fedpro.DiscoverObjectInstance)
		must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.place, 6))
		must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(later, a.place, 7))
		hearsStamped(b, fedpro.ReflectAttributeValuesWithTime, 7, neitherStamped)

		must(a, fedpro.ChangeAttributeOrderType, &fedpro.AttributesOrder{Of: object.Handle(), Attributes: place})
		must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.place, 8))
		hearsStamped(b, fedpro.ReflectAttributeValuesWithTime, 8, neitherStamped)
	})
}

func TestOrderTypeChangesRefuseWhatIsNotTheCallers(t *testing.T) {
	inBothKindsOfTime(t, func(_ *stage, a, b *player) {
		object := shareTimedThing(a, b)
		const unknown fedpro.ID = 99999
		of := func(id, attribute fedpro.ID) *fedpro.AttributesOrder {
			return &fedpro.AttributesOrder{Of: id.Handle(), Attributes: fedpro.HandlesOf(attribute)}
		}
		throws(b, fedpro.AttributeNotOwned, fedpro.ChangeAttributeOrderType, of(object, b.place))
		throws(a, fedpro.AttributeNotDefined, fedpro.ChangeAttributeOrderType, of(object, a.speed))
		throws(a, fedpro.ObjectInstanceNotKnown, fedpro.ChangeAttributeOrderType, of(unknown, a.place))
		throws(a, fedpro.AttributeNotDefined, fedpro.ChangeDefaultAttributeOrderType, of(a.thing, a.speed))
		throws(a, fedpro.ObjectClassNotDefined, fedpro.ChangeDefaultAttributeOrderType, of(unknown, a.place))
		change := fedpro.ChangeInteractionOrderType
		throws(b, fedpro.InteractionClassNotPublished, change, &fedpro.InteractionOrder{Class: b.shout.Handle()})
		throws(a, fedpro.InteractionClassNotDefined, change, &fedpro.InteractionOrder{Class: unknown.Handle()})
		throws(a, fedpro.InvalidOrderType, change, &fedpro.InteractionOrder{Class: a.shout.Handle(), Order: 2})
	})
}

func TestARetractedMessageIsWithdrawnOrReported(t *testing.T) {
	withRegulatorAndConstrained(t, 1, func(s *stage, a, b *player) {
		flushed := a.shoutAtTime(8)
		must(b, fedpro.FlushQueueRequest, s.at(0))
		b.hearsShoutAtTime(8, bothStamped)
		next(b, fedpro.FlushQueueGrant)
		must(a, fedpro.Retract, flushed)
		hears(b, fedpro.RequestRetraction, flushed)

		queued := a.shoutAtTime(5)
		must(b, fedpro.NextMessageRequest, s.at(10))
		must(a, fedpro.Retract, queued)
		a.stepTimeTo(20)
		b.isGrantedTime(10)
	})
}

func TestRetractRefusesWhatIsTooLateOrAnothers(t *testing.T) {
	withRegulatorAndConstrained(t, 2, func(_ *stage, a, b *player) {
		atLimit, later := a.shoutAtTime(2), a.shoutAtTime(9)
		throws(a, fedpro.MessageCanNoLongerBeRetracted, fedpro.Retract, atLimit)
		throws(a, fedpro.InvalidMessageRetractionHandle, fedpro.Retract, a.shout.One())
		throws(b, fedpro.TimeRegulationIsNotEnabled, fedpro.Retract, later)
		b.regulateFrom(0, 1)
		throws(b, fedpro.InvalidMessageRetractionHandle, fedpro.Retract, later)
		must(a, fedpro.Retract, later)
		throws(a, fedpro.MessageCanNoLongerBeRetracted, fedpro.Retract, later)
	})
}

func TestARetractedDeletionBringsTheObjectBack(t *testing.T) {
	withRegulatorAndConstrained(t, 1, func(s *stage, a, b *player) {
		object := shareTimedThing(a, b)
		c := s.join("c")
		c.subscribe(c.thing, c.place)
		next(c, fedpro.DiscoverObjectInstance)
		throws(b, fedpro.DeletePrivilegeNotHeld, fedpro.DeleteObjectInstanceWithTime, b.deleteStamped(object, 5))
		sent := must(a, fedpro.DeleteObjectInstanceWithTime, a.deleteStamped(object, 5))
		hearsStamped(c, fedpro.RemoveObjectInstanceWithTime, 5, onlySentStamped)
		throws(a, fedpro.ObjectInstanceNotKnown, fedpro.DeleteObjectInstanceWithTime, a.deleteStamped(object, 6))

		must(a, fedpro.Retract, &fedpro.One{Handle: sent.Result.Handle})
		next(c, fedpro.RequestRetraction)
		next(c, fedpro.DiscoverObjectInstance)
		must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.place, 7))
		hearsStamped(c, fedpro.ReflectAttributeValuesWithTime, 7, onlySentStamped)
		a.stepTimeTo(20)
		must(b, fedpro.NextMessageRequest, s.at(10))
		hearsStamped(b, fedpro.ReflectAttributeValuesWithTime, 7, bothStamped)
		b.isGrantedTime(7)
	})
}

func TestAMessageThatAFilterWithholdsNeverStallsTime(t *testing.T) {
	s := newStage(t, 2)
	a, b := s.join("a"), s.join("b")
	a.regulateFrom(0, 1)
	b.constrainAtZero()
	a.publish(a.thing, a.noise)
	object := a.register(a.thing)
	must(b, fedpro.SubscribeInteractionClass, b.shout.One())
	must(a, fedpro.UpdateAttributeValuesWithTime, a.updateStamped(object, a.noise, 5))
	a.stepTimeTo(20)
	must(b, fedpro.NextMessageRequest, s.at(10))
	b.isGrantedTime(10)
	if repairs := a.Host.Core.Repairs(); s.Filtered != 1 || repairs != 0 {
		t.Errorf("%d datagrams were filtered, and %d repaired; want 1 and 0", s.Filtered, repairs)
	}
}

func TestRetractionAfterRegulationIsEnabledAnew(t *testing.T) {
	inBothKindsOfTime(t, func(s *stage, a, b *player) {
		object := shareTimedThing(a, b)
		a.regulateFrom(0, 1)
		shout := a.shoutAtTime(5)
		b.hearsShoutAtTime(5, onlySentStamped)
		deleted := must(a, fedpro.DeleteObjectInstanceWithTime, a.deleteStamped(object, 5))
		next(b, fedpro.RemoveObjectInstanceWithTime)
		must(a, fedpro.ModifyLookahead, s.at(10))
		for range 5 {
			a.shoutAtTime(20)
			b.hearsShoutAtTime(20, onlySentStamped)
		}
		must(a, fedpro.DisableTimeRegulation, nothing)
		a.regulateFrom(0, 1)
		must(a, fedpro.Retract, shout)
		hears(b, fedpro.RequestRetraction, shout)
		throws(a, fedpro.MessageCanNoLongerBeRetracted, fedpro.Retract, &fedpro.One{Handle: deleted.Result.Handle})
	})
}
