package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func boundsIn(region, dimension fedpro.ID, lower, upper uint32) *fedpro.SetBounds {
	bounds := &fedpro.Bounds{Lower: lower, Upper: upper}
	return &fedpro.SetBounds{Region: region.Handle(), Dimension: dimension.Handle(), Bounds: bounds}
}

// placeWithRegions is for the attribute Place of a class or an object.
func (p *player) placeWithRegions(of fedpro.ID, regions ...fedpro.ID) *fedpro.Associate {
	return &fedpro.Associate{Of: of.Handle(), Pairs: pairedWith(p.place, regions...)}
}

func (p *player) placesOfCarsIn(regions ...fedpro.ID) *fedpro.AttributesInRegions {
	return &fedpro.AttributesInRegions{Class: p.car.Handle(), Pairs: pairedWith(p.place, regions...), Active: true}
}

func (p *player) shoutsIn(regions ...fedpro.ID) *fedpro.InteractionInRegions {
	return &fedpro.InteractionInRegions{Class: p.shout.Handle(), Regions: fedpro.HandlesOf(regions...), Active: true}
}

func (p *player) shoutInto(regions ...fedpro.ID) *fedpro.SendInRegions {
	at := p.stage.at(1).Time
	return &fedpro.SendInRegions{Class: p.shout.Handle(), Regions: fedpro.HandlesOf(regions...), Time: at}
}

func (p *player) requestForPlacesIn(regions ...fedpro.ID) *fedpro.RequestInRegions {
	return &fedpro.RequestInRegions{Class: p.car.Handle(), Pairs: pairedWith(p.place, regions...)}
}

func TestARegionsBoundsCountOnceCommitted(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		a.publish(a.car, a.place)
		car := must(a, fedpro.RegisterObjectInstanceWithRegions,
			a.placeWithRegions(a.car, a.between(10, 20))).Handle.ID()
		view := b.between(20, 30) // A range leaves out its upper bound.
		must(b, fedpro.SubscribeObjectClassAttributesWithRegions, b.placesOfCarsIn(view))
		gives(b, fedpro.GetDimensionHandleSet, view.One(), severalOf(b.x))

		wider := boundsIn(view, b.x, 19, 30)
		must(b, fedpro.SetRangeBounds, wider)
		gives(b, fedpro.GetRangeBounds, memberIn(view, b.x), &fedpro.BoundsResult{Result: wider.Bounds})
		a.updateEach(car, a.place)
		b.hearsNothing()
		must(b, fedpro.CommitRegionModifications, severalOf(view))
		b.discoversAs(car, b.car)
		a.updateEach(car, a.place)
		b.reflectsJust(car, b.place)

		throws(b, fedpro.RegionInUseForUpdateOrSubscription, fedpro.DeleteRegion, view.One())
		must(b, fedpro.UnsubscribeObjectClassAttributesWithRegions, b.placesOfCarsIn(view))
		a.updateEach(car, a.place)
		must(b, fedpro.DeleteRegion, view.One())
		throws(b, fedpro.InvalidRegion, fedpro.GetDimensionHandleSet, view.One())
	})
}

func TestAnUpdateGoesToItsAssociatedRegionsOrElseEverywhere(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		a.publish(a.car, a.place)
		must(b, fedpro.SubscribeObjectClassAttributesWithRegions, b.placesOfCarsIn(b.between(0, 10), b.between(5, 15)))
		far, near := a.between(50, 60), a.between(7, 8)
		a.reserveWithSuccess("herbie")
		named := a.placeWithRegions(a.car, far)
		named.Name = "herbie"
		car := must(a, fedpro.RegisterObjectInstanceWithNameAndRegions, named).Handle.ID()
		gives(a, fedpro.GetObjectInstanceName, car.One(), spelled("herbie"))
		throws(a, fedpro.ObjectInstanceNameInUse, fedpro.RegisterObjectInstanceWithNameAndRegions, named)
		b.hearsNothing()

		must(a, fedpro.AssociateRegionsForUpdates, a.placeWithRegions(car, near))
		b.discoversAs(car, b.car)
		a.updateEach(car, a.place)
		b.reflectsJust(car, b.place)
		throws(a, fedpro.RegionInUseForUpdateOrSubscription, fedpro.DeleteRegion, near.One())

		must(a, fedpro.UnassociateRegionsForUpdates, a.placeWithRegions(car, near))
		a.updateEach(car, a.place)
		b.hearsNothing()
		must(a, fedpro.UnassociateRegionsForUpdates, a.placeWithRegions(car, far))
		a.updateEach(car, a.place)
		b.reflectsJust(car, b.place)

		must(a, fedpro.AssociateRegionsForUpdates, a.placeWithRegions(car, near))
		must(a, fedpro.DeleteObjectInstance, &fedpro.Delete{Object: car.Handle()})
		next(b, fedpro.RemoveObjectInstance)
		must(a, fedpro.DeleteRegion, near.One())
	})
}

func TestAnInteractionReachesTheRegionsThatItOverlaps(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		far, near, view := a.between(50, 60), a.between(7, 8), b.between(0, 10)
		throws(a, fedpro.InteractionClassNotPublished, fedpro.SendInteractionWithRegions, a.shoutInto(near))
		must(a, fedpro.PublishInteractionClass, a.shout.One())
		must(b, fedpro.SubscribeInteractionClassWithRegions, b.shoutsIn(view))
		must(a, fedpro.SendInteractionWithRegions, a.shoutInto(far))
		must(a, fedpro.SendInteractionWithRegionsAndTime, a.shoutInto(far))
		must(a, fedpro.SendInteractionWithRegions, a.shoutInto())
		b.hearsNothing()
		must(a, fedpro.SendInteractionWithRegions, a.shoutInto(far, near))
		b.receivesJust(b.shout)
		must(a, fedpro.SendInteraction, sendOfEach(a.shout))
		b.receivesJust(b.shout)

		b.flipOn(fedpro.SetConveyRegionDesignatorSetsSwitch)
		must(a, fedpro.SendInteractionWithRegionsAndTime, a.shoutInto(near))
		conveyed := b.takesValues(fedpro.ReceiveInteractionWithTime, b.shout).Regions.GetEach()
		if len(conveyed) != 1 || conveyed[0].Ranges[0].Bounds.Lower != 7 {
			t.Errorf("it came with the regions %v", conveyed)
		}
		must(b, fedpro.UnsubscribeInteractionClassWithRegions, fedpro.MembersOf(b.shout, view))
		must(a, fedpro.SendInteractionWithRegions, a.shoutInto(near))
	})
}

func TestARequestInRegionsAsksOnlyForWhatIsThere(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		a.publish(a.car, a.place)
		must(a, fedpro.RegisterObjectInstanceWithRegions, a.placeWithRegions(a.car, a.between(50, 60)))
		near := must(a, fedpro.RegisterObjectInstanceWithRegions,
			a.placeWithRegions(a.car, a.between(7, 8))).Handle.ID()
		must(b, fedpro.RequestAttributeValueUpdateWithRegions, b.requestForPlacesIn(b.between(0, 10)))
		hears(a, fedpro.ProvideAttributeValueUpdate, fedpro.MembersOf(near, a.place))
	})
}

func TestABadRegionOrRangeIsRefused(t *testing.T) {
	s := newStage(t, 3)
	a, b := s.join("a"), s.join("b")
	other := a.find(fedpro.GetDimensionHandle, "Other")
	throws(a, fedpro.InvalidDimensionHandle, fedpro.CreateRegion, severalOf(a.x, a.car))
	mine := a.between(0, 100)
	for _, bad := range [][2]uint32{{5, 5}, {6, 5}, {0, 101}} {
		throws(a, fedpro.InvalidRangeBound, fedpro.SetRangeBounds, boundsIn(mine, a.x, bad[0], bad[1]))
	}
	throws(a, fedpro.RegionDoesNotContainSpecifiedDimension, fedpro.SetRangeBounds, boundsIn(mine, other, 0, 1))
	throws(a, fedpro.RegionDoesNotContainSpecifiedDimension, fedpro.GetRangeBounds, memberIn(mine, other))
	throws(a, fedpro.InvalidRegion, fedpro.GetRangeBounds, memberIn(strayID, a.x))
	for region, fault := range map[fedpro.ID]fedpro.Fault{
		strayID: fedpro.InvalidRegion, mine: fedpro.RegionNotCreatedByThisFederate,
	} {
		throws(b, fault, fedpro.SetRangeBounds, boundsIn(region, b.x, 0, 1))
		throws(b, fault, fedpro.CommitRegionModifications, severalOf(region))
		throws(b, fault, fedpro.DeleteRegion, region.One())
	}

	// A commit is of all its regions or none.
	half := must(a, fedpro.CreateRegion, severalOf(a.x, other)).Handle.ID()
	must(a, fedpro.SetRangeBounds, boundsIn(half, a.x, 0, 1))
	must(a, fedpro.SetRangeBounds, boundsIn(mine, a.x, 0, 1))
	throws(a, fedpro.InvalidRegion, fedpro.GetRangeBounds, memberIn(half, other))
	throws(a, fedpro.InvalidRegion, fedpro.CommitRegionModifications, severalOf(mine, half))
	gives(b, fedpro.GetRangeBounds, memberIn(mine, b.x), &fedpro.BoundsResult{Result: &fedpro.Bounds{Upper: 100}})
}

func TestARegionIsUsedOnlyByItsMakerAndWhereItsDimensionsAre(t *testing.T) {
	s := newStage(t, 3)
	a, b := s.join("a"), s.join("b")
	a.publish(a.car, a.place)
	must(a, fedpro.PublishInteractionClass, a.shout.One())
	car := a.register(a.car)
	other := a.find(fedpro.GetDimensionHandle, "Other")
	uncommitted := must(a, fedpro.CreateRegion, severalOf(a.x)).Handle.ID()
	elsewhere := must(a, fedpro.CreateRegion, severalOf(other)).Handle.ID()
	must(a, fedpro.SetRangeBounds, boundsIn(elsewhere, other, 0, 1))
	must(a, fedpro.CommitRegionModifications, severalOf(elsewhere))
	for region, fault := range map[fedpro.ID]fedpro.Fault{
		strayID:         fedpro.InvalidRegion,
		uncommitted:     fedpro.InvalidRegion,
		b.between(0, 1): fedpro.RegionNotCreatedByThisFederate,
		elsewhere:       fedpro.InvalidRegionContext,
	} {
		throws(a, fault, fedpro.RegisterObjectInstanceWithRegions, a.placeWithRegions(a.car, region))
		throws(a, fault, fedpro.RegisterObjectInstanceWithNameAndRegions, a.placeWithRegions(a.car, region))
		throws(a, fault, fedpro.AssociateRegionsForUpdates, a.placeWithRegions(car, region))
		throws(a, fault, fedpro.SubscribeObjectClassAttributesWithRegions, a.placesOfCarsIn(region))
		throws(a, fault, fedpro.SubscribeObjectClassAttributesWithRegionsAndRate, a.placesOfCarsIn(region))
		throws(a, fault, fedpro.SubscribeInteractionClassWithRegions, a.shoutsIn(region))
		throws(a, fault, fedpro.SendInteractionWithRegions, a.shoutInto(region))
		throws(a, fault, fedpro.SendInteractionWithRegionsAndTime, a.shoutInto(region))
		throws(a, fault, fedpro.RequestAttributeValueUpdateWithRegions, a.requestForPlacesIn(region))
		if region != elsewhere {
			throws(a, fault, fedpro.UnassociateRegionsForUpdates, a.placeWithRegions(car, region))
			throws(a, fault, fedpro.UnsubscribeObjectClassAttributesWithRegions, a.placesOfCarsIn(region))
			throws(a, fault, fedpro.UnsubscribeInteractionClassWithRegions, fedpro.MembersOf(a.shout, region))
		}
	}
	// The API gives these three no InvalidRegionContext.
	must(a, fedpro.UnassociateRegionsForUpdates, a.placeWithRegions(car, elsewhere))
	must(a, fedpro.UnsubscribeObjectClassAttributesWithRegions, a.placesOfCarsIn(elsewhere))
	must(a, fedpro.UnsubscribeInteractionClassWithRegions, fedpro.MembersOf(a.shout, elsewhere))
}

func TestARegionForWhatIsUndefinedOrUnpublishedIsRefused(t *testing.T) {
	a := newStage(t, 1).join("a")
	region := a.between(0, 1)
	register := fedpro.RegisterObjectInstanceWithRegions
	throws(a, fedpro.ObjectClassNotPublished, register, a.placeWithRegions(a.car, region))
	a.publish(a.car, a.speed)
	throws(a, fedpro.AttributeNotPublished, register, a.placeWithRegions(a.car, region))
	throws(a, fedpro.ObjectInstanceNameNotReserved, fedpro.RegisterObjectInstanceWithNameAndRegions,
		&fedpro.Associate{Of: a.car.Handle(), Name: "herbie"})

	pairs := pairedWith(a.words, region)
	for class, fault := range map[fedpro.ID]fedpro.Fault{
		a.car: fedpro.AttributeNotDefined, strayID: fedpro.ObjectClassNotDefined,
	} {
		throws(a, fault, register, &fedpro.Associate{Of: class.Handle(), Pairs: pairs})
		subscription := &fedpro.AttributesInRegions{Class: class.Handle(), Pairs: pairs}
		throws(a, fault, fedpro.SubscribeObjectClassAttributesWithRegions, subscription)
		throws(a, fault, fedpro.UnsubscribeObjectClassAttributesWithRegions, subscription)
		throws(a, fault, fedpro.RequestAttributeValueUpdateWithRegions,
			&fedpro.RequestInRegions{Class: class.Handle(), Pairs: pairs})
	}
	association := &fedpro.Associate{Of: a.register(a.car).Handle(), Pairs: pairs}
	throws(a, fedpro.AttributeNotDefined, fedpro.AssociateRegionsForUpdates, association)
	throws(a, fedpro.AttributeNotDefined, fedpro.UnassociateRegionsForUpdates, association)

	const undefined = fedpro.InteractionClassNotDefined
	throws(a, undefined, fedpro.SubscribeInteractionClassWithRegions,
		&fedpro.InteractionInRegions{Class: a.car.Handle()})
	throws(a, undefined, fedpro.UnsubscribeInteractionClassWithRegions, fedpro.MembersOf(a.car, region))
	throws(a, undefined, fedpro.SendInteractionWithRegions, &fedpro.SendInRegions{Class: a.car.Handle()})
	must(a, fedpro.PublishInteractionClass, a.shout.One())
	shout := a.shoutInto(region)
	shout.Values = sendOfEach(a.shout, a.pitch).Values
	throws(a, fedpro.InteractionParameterNotDefined, fedpro.SendInteractionWithRegions, shout)
}
