package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func TestUpdatesWithoutTimeAndRequestsForThem(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		a.publish(a.car, a.place, a.noise, a.speed)
		b.subscribe(b.thing, b.place, b.noise)
		car := a.register(a.car)
		momForget(a, b)
		tag := []byte("tag")
		for attribute, transport := range map[fedpro.ID]fedpro.ID{a.place: fedpro.Reliable,
			a.noise: fedpro.BestEffort} {
			values := momValue(attribute, "wanted")
			values.Each = append(values.Each, momValue(a.speed, "unwanted").Each...)
			must(a, fedpro.UpdateAttributeValues, &fedpro.Send{Of: car.Handle(), Values: values, Tag: tag})
			hears(b, fedpro.ReflectAttributeValues, &fedpro.Received{
				Of: car.Handle(), Values: momValue(attribute, "wanted"), Tag: tag,
				Transport: transport.Handle(), Producer: a.self.Handle(),
			})
		}
		update := fedpro.UpdateAttributeValues
		throws(b, fedpro.AttributeNotOwned, update, &fedpro.Send{Of: car.Handle(), Values: momValue(a.place, "")})
		throws(a, fedpro.AttributeNotDefined, update, &fedpro.Send{Of: car.Handle(), Values: momValue(a.words, "")})
		throws(a, fedpro.ObjectInstanceNotKnown, update, &fedpro.Send{Of: a.car.Handle()})

		asked := fedpro.MembersOf(car, a.place)
		asked.Tag = tag
		must(b, fedpro.RequestInstanceAttributeValueUpdate, asked)
		hears(a, fedpro.ProvideAttributeValueUpdate, asked)
		must(a, fedpro.RequestInstanceAttributeValueUpdate, asked)
		must(b, fedpro.RequestClassAttributeValueUpdate,
			&fedpro.Members{Of: a.thing.Handle(), Members: asked.Members, Tag: tag})
		hears(a, fedpro.ProvideAttributeValueUpdate, asked)
		throws(b, fedpro.AttributeNotDefined, fedpro.RequestInstanceAttributeValueUpdate,
			fedpro.MembersOf(car, a.speed))
		throws(b, fedpro.ObjectInstanceNotKnown, fedpro.RequestInstanceAttributeValueUpdate, fedpro.MembersOf(a.car))
		throws(b, fedpro.ObjectClassNotDefined, fedpro.RequestClassAttributeValueUpdate, fedpro.MembersOf(car))

		placeIn := func(region fedpro.ID) *fedpro.Pairs {
			return &fedpro.Pairs{Each: []*fedpro.Pair{{Attributes: asked.Members, Regions: fedpro.HandlesOf(region)}}}
		}
		must(a, fedpro.AssociateRegionsForUpdates,
			&fedpro.Associate{Of: car.Handle(), Pairs: placeIn(a.between(0, 10))})
		for _, lower := range []uint32{9, 10} {
			request := &fedpro.RequestInRegions{Class: a.thing.Handle(), Pairs: placeIn(b.between(lower, 20)), Tag: tag}
			must(b, fedpro.RequestAttributeValueUpdateWithRegions, request)
		}
		hears(a, fedpro.ProvideAttributeValueUpdate, asked)
	})
}

func TestInteractionsWithoutTimeAndTheirRegions(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		values := momValue(a.words, "hi")
		values.Each = append(values.Each, momValue(a.pitch, "high").Each...)
		send := &fedpro.Send{Of: a.scream.Handle(), Values: values}
		throws(a, fedpro.InteractionClassNotPublished, fedpro.SendInteraction, send)
		must(a, fedpro.PublishInteractionClass, a.scream.One())
		must(b, fedpro.SubscribeInteractionClassWithRegions,
			&fedpro.InteractionInRegions{Class: b.shout.Handle(), Regions: fedpro.HandlesOf(b.between(0, 10))})
		want := &fedpro.Received{
			Of: a.shout.Handle(), Values: momValue(a.words, "hi"),
			Transport: fedpro.Reliable.Handle(), Producer: a.self.Handle(),
		}
		must(a, fedpro.SendInteraction, send)
		hears(b, fedpro.ReceiveInteraction, want)
		for _, conveys := range []bool{false, true} {
			must(b, fedpro.SetConveyRegionDesignatorSetsSwitch, &fedpro.Flag{Value: conveys})
			for _, lower := range []uint32{9, 10} {
				regions := fedpro.HandlesOf(a.between(lower, 20))
				must(a, fedpro.SendInteractionWithRegions,
					&fedpro.SendInRegions{Class: send.Of, Values: values, Regions: regions})
			}
			if conveys {
				sent := &fedpro.Range{Dimension: a.x.Handle(), Bounds: &fedpro.Bounds{Lower: 9, Upper: 20}}
				want.Regions = &fedpro.Regions{Each: []*fedpro.Region{{Ranges: []*fedpro.Range{sent}}}}
			}
			hears(b, fedpro.ReceiveInteraction, want)
		}
		send.Values = momValue(a.place, "")
		throws(a, fedpro.InteractionParameterNotDefined, fedpro.SendInteraction, send)
		throws(a, fedpro.InteractionClassNotDefined, fedpro.SendInteraction, &fedpro.Send{Of: a.car.Handle()})
	})
}

func TestADirectedInteractionWithoutTimeReachesOnlyAnOwner(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, owner, other := s.join("a"), s.join("owner"), s.join("other")
		owner.publish(a.car, a.place)
		car := owner.register(a.car)
		send := &fedpro.SendDirected{Class: a.poke.Handle(), Object: car.Handle()}
		throws(a, fedpro.ObjectInstanceNotKnown, fedpro.SendDirectedInteraction, send)
		for _, p := range s.players {
			p.subscribe(a.car, a.place)
			must(p, fedpro.SubscribeObjectClassDirectedInteractions, fedpro.MembersOf(a.thing, a.poke))
		}
		momForget(a, owner, other)
		throws(a, fedpro.InteractionClassNotPublished, fedpro.SendDirectedInteraction, send)
		must(a, fedpro.PublishObjectClassDirectedInteractions, fedpro.MembersOf(a.car, a.poke))
		must(a, fedpro.SendDirectedInteraction, send)
		hears(owner, fedpro.ReceiveDirectedInteraction, &fedpro.ReceivedDirected{
			Class: send.Class, Object: send.Object, Values: &fedpro.Values{},
			Transport: fedpro.Reliable.Handle(), Producer: a.self.Handle(),
		})
	})
}
