package core_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

func (g *garage) placeIn(region fedpro.ID) *fedpro.Associate {
	return &fedpro.Associate{Of: g.object.Handle(), Pairs: inRegion(g.place, region)}
}

// listensBetween replaces a federate's subscription to the place, and returns its region.
func (g *garage) listensBetween(p *player, lower, upper uint32) fedpro.ID {
	g.t.Helper()
	region := p.between(lower, upper)
	must(p, fedpro.UnsubscribeObjectClassAttributes, fedpro.MembersOf(g.car, g.place))
	must(p, fedpro.SubscribeObjectClassAttributesWithRegions,
		&fedpro.AttributesInRegions{Class: g.car.Handle(), Pairs: inRegion(g.place, region), Active: true})
	return region
}

func TestAnAssociationWaitsForOwnershipAndEndsWithIt(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.listensBetween(g.cat, 50, 60)
		must(g.bob, fedpro.AssociateRegionsForUpdates, g.placeIn(g.bob.between(0, 10)))
		g.placeBelongsTo(g.ann, g.bob, g.cat)
		g.saveAs("one")
		g.restoreFrom("one")
		g.bobTakes(g.place)
		g.placeBelongsTo(g.bob, g.ann)
		g.cat.hearsNothing()

		must(g.bob, fedpro.UnconditionalAttributeOwnershipDivestiture, g.thePlace(""))
		allHear([]*player{g.ann, g.cat}, fedpro.RequestAttributeOwnershipAssumption, g.thePlace(""))
		must(g.bob, fedpro.AttributeOwnershipAcquisition, g.thePlace(""))
		next(g.bob, fedpro.AttributeOwnershipAcquisitionNotification)
		g.placeBelongsTo(g.bob, g.ann, g.cat)
	})
}

func TestAnAssociationThatWaitsCanBeUndone(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.listensBetween(g.cat, 50, 60)
		unassociated := g.bob.between(0, 10)
		deleted := g.bob.between(10, 20)
		must(g.bob, fedpro.AssociateRegionsForUpdates, g.placeIn(unassociated))
		must(g.bob, fedpro.AssociateRegionsForUpdates, g.placeIn(deleted))
		must(g.bob, fedpro.UnassociateRegionsForUpdates, g.placeIn(unassociated))
		must(g.bob, fedpro.DeleteRegion, deleted.One())
		g.bobTakes(g.place)
		g.placeBelongsTo(g.bob, g.ann, g.cat)
	})
}

func TestRoutersKnowANewOwnersRegionBeforeTheTransfer(t *testing.T) {
	g := newGarage(newStage(t, 3))
	region := g.listensBetween(g.bob, 0, 10)
	g.RunFor(2 * time.Minute) // What was declared before the subscription has lapsed by then.
	must(g.bob, fedpro.AssociateRegionsForUpdates, g.placeIn(region))
	if len(g.bob.Host.InForce.Regions) == 0 {
		t.Error("the acquirer's host has declared no region")
	}
}

func TestAnAssociationThatWaitsTakesEffectWhenTheMOMGivesOwnership(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.listensBetween(g.cat, 50, 60)
		must(g.bob, fedpro.AssociateRegionsForUpdates, g.placeIn(g.bob.between(0, 10)))
		momSend(g.cat, g.bob, momAdjust+"modifyAttributeState", momValues{
			"HLAobjectInstance": momHandle(g.object),
			"HLAattribute":      momHandle(g.place),
			"HLAattributeState": hlacode.Bool(true),
		})
		g.placeBelongsTo(g.bob, g.ann)
		g.cat.hearsNothing()
	})
}

func TestADeletedRegionLeavesNoAssociationBehind(t *testing.T) {
	g := newGarage(newStage(t, 1))
	region := g.bob.between(0, 10)
	must(g.bob, fedpro.AssociateRegionsForUpdates, g.placeIn(region))
	must(g.bob, fedpro.DeleteRegion, region.One())
	if bytes.Contains(g.Hosts[0].Core.Snapshot(), []byte(`"Transfers"`)) {
		t.Error("the state still has the association")
	}
}
