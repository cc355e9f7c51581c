package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func resigning(action fedpro.ResignAction) *fedpro.Resignation {
	return &fedpro.Resignation{Action: action}
}

// hearsOfAnnsAttributes expects a federate to be offered all that Ann had.
func (g *garage) hearsOfAnnsAttributes(p *player) {
	g.t.Helper()
	hears(p, fedpro.RequestAttributeOwnershipAssumption, g.some("", g.privilege, g.place, g.speed))
}

func TestResignActionsOfAnObjectsOwner(t *testing.T) {
	deleted := func(_ *garage, p *player) { next(p, fedpro.RemoveObjectInstance) }
	outcomes := map[fedpro.ResignAction]func(*garage, *player){
		fedpro.ResignAction_DIVEST:                         (*garage).hearsOfAnnsAttributes,
		fedpro.ResignAction_DELETE:                         deleted,
		fedpro.ResignAction_DELETE_THEN_DIVEST:             deleted,
		fedpro.ResignAction_CANCEL_THEN_DELETE_THEN_DIVEST: deleted,
		fedpro.ResignAction_CANCEL:                         nil,
		fedpro.ResignAction_NO_ACTION:                      nil,
	}
	for action, outcome := range outcomes {
		t.Run(action.String(), func(t *testing.T) {
			inGarages(t, func(_ *testing.T, g *garage) {
				if outcome == nil {
					throws(g.ann, fedpro.FederateOwnsAttributes, fedpro.ResignFederationExecution, resigning(action))
					g.placeBelongsTo(g.ann, g.bob, g.cat)
					return
				}
				must(g.ann, fedpro.ResignFederationExecution, resigning(action))
				outcome(g, g.bob)
				outcome(g, g.cat)
			})
		})
		t.Run("automatic "+action.String(), func(t *testing.T) {
			inGarages(t, func(_ *testing.T, g *garage) {
				must(g.ann, fedpro.SetAutomaticResignDirective, resigning(action))
				g.ann.Drop()
				g.Run()
				automatic := outcome
				if automatic == nil {
					automatic = (*garage).hearsOfAnnsAttributes
				}
				automatic(g, g.bob)
				automatic(g, g.cat)
			})
		})
	}
}

func TestResigningWithAnAcquisitionPending(t *testing.T) {
	for _, cancelling := range []fedpro.ResignAction{
		fedpro.ResignAction_CANCEL, fedpro.ResignAction_CANCEL_THEN_DELETE_THEN_DIVEST,
	} {
		inGarages(t, func(_ *testing.T, g *garage) {
			g.asksAnn(g.bob)
			for _, action := range []fedpro.ResignAction{
				fedpro.ResignAction_DIVEST, fedpro.ResignAction_DELETE,
				fedpro.ResignAction_DELETE_THEN_DIVEST, fedpro.ResignAction_NO_ACTION,
			} {
				throws(g.bob, fedpro.OwnershipAcquisitionPending, fedpro.ResignFederationExecution, resigning(action))
			}
			throws(g.bob, fedpro.InvalidResignAction, fedpro.ResignFederationExecution, resigning(6))
			must(g.bob, fedpro.ResignFederationExecution, resigning(cancelling))
			none := &fedpro.Several{Handles: fedpro.HandlesOf()}
			gives(g.ann, fedpro.AttributeOwnershipDivestitureIfWanted, g.thePlace(""), none)
			must(g.cat, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_NO_ACTION))
		})
	}
}

// bobTakes has Ann release some attributes to Bob.
func (g *garage) bobTakes(attributes ...fedpro.ID) {
	g.t.Helper()
	must(g.bob, fedpro.AttributeOwnershipAcquisition, g.some("", attributes...))
	next(g.ann, fedpro.RequestAttributeOwnershipRelease)
	must(g.ann, fedpro.UnconditionalAttributeOwnershipDivestiture, g.some("", attributes...))
	hears(g.bob, fedpro.AttributeOwnershipAcquisitionNotification, g.some("", attributes...))
}

func TestResigningDeletesOnlyWithThePrivilege(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.bobTakes(g.privilege)
		throws(g.ann, fedpro.DeletePrivilegeNotHeld, fedpro.DeleteObjectInstance,
			&fedpro.Delete{Object: g.object.Handle()})
		throws(g.ann,
			fedpro.FederateOwnsAttributes, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_DELETE))
		g.asksAnn(g.cat)
		must(g.ann, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_DELETE_THEN_DIVEST))
		hears(g.cat, fedpro.AttributeOwnershipAcquisitionNotification, g.thePlace(""))
		hears(g.cat, fedpro.RequestAttributeOwnershipAssumption, g.some("", g.speed))
		hears(g.bob, fedpro.RequestAttributeOwnershipAssumption, g.some("", g.speed))
		g.placeBelongsTo(g.cat, g.bob)

		must(g.bob, fedpro.DeleteObjectInstance, &fedpro.Delete{Object: g.object.Handle()})
		next(g.cat, fedpro.RemoveObjectInstance)
		must(g.cat, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_NO_ACTION))
	})
}

func TestACrashedHostsAttributesGoToTheirAcquirer(t *testing.T) {
	g := newGarage(newStage(t, 3))
	g.bobTakes(g.place)
	must(g.cat, fedpro.AttributeOwnershipAcquisition, g.thePlace(""))
	next(g.bob, fedpro.RequestAttributeOwnershipRelease)
	g.bob.Host.Crash()
	g.Run()
	hears(g.cat, fedpro.AttributeOwnershipAcquisitionNotification, g.thePlace(""))
	g.placeBelongsTo(g.cat, g.ann)
}

func TestUnpublishingDivestsAndWaitsForAcquisitions(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.asksAnn(g.bob)
		place := fedpro.MembersOf(g.car, g.place)
		throws(g.bob, fedpro.OwnershipAcquisitionPending, fedpro.UnpublishObjectClassAttributes, place)
		throws(g.bob, fedpro.OwnershipAcquisitionPending, fedpro.UnpublishObjectClass, g.car.One())
		throws(g.bob, fedpro.OwnershipAcquisitionPending, fedpro.LocalDeleteObjectInstance, g.object.One())
		must(g.ann, fedpro.UnpublishObjectClassAttributes, place)
		hears(g.bob, fedpro.AttributeOwnershipAcquisitionNotification, g.thePlace(""))
		must(g.ann, fedpro.UnpublishObjectClass, g.car.One())
		hears(g.bob, fedpro.RequestAttributeOwnershipAssumption, g.some("", g.privilege, g.speed))
		hears(g.cat, fedpro.RequestAttributeOwnershipAssumption, g.some("", g.privilege, g.speed))
		g.placeBelongsTo(g.bob, g.ann, g.cat)
	})
}

// annDeletesLater leaves the car known to the others, and returns what retracts the deletion.
func (g *garage) annDeletesLater() *fedpro.One {
	g.t.Helper()
	must(g.ann, fedpro.EnableTimeRegulation, g.at(1))
	next(g.ann, fedpro.TimeRegulationEnabled)
	for _, p := range []*player{g.bob, g.cat} {
		must(p, fedpro.EnableTimeConstrained, nothing)
		next(p, fedpro.TimeConstrainedEnabled)
		must(p, fedpro.EnableAsynchronousDelivery, nothing)
	}
	sent := must(g.ann,
		fedpro.DeleteObjectInstanceWithTime, &fedpro.Delete{Object: g.object.Handle(), Time: g.at(9).Time})
	return &fedpro.One{Handle: sent.Result.Handle}
}

func TestNoAcquirerIsLeftWaitingForADeletedObjectsAttribute(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.bobTakes(g.place)
		must(g.cat, fedpro.AttributeOwnershipAcquisition, g.thePlace("cat"))
		next(g.bob, fedpro.RequestAttributeOwnershipRelease)
		g.annDeletesLater()
		none := &fedpro.Several{Handles: fedpro.HandlesOf()}
		gives(g.bob, fedpro.AttributeOwnershipDivestitureIfWanted, g.thePlace(""), none)
		must(g.bob, fedpro.UnconditionalAttributeOwnershipDivestiture, g.thePlace(""))
		hears(g.cat, fedpro.AttributeOwnershipUnavailable, g.thePlace("cat"))
	})
}

func TestARetractedDeletionGivesNothingToOneWhoUnpublished(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.asksAnn(g.bob)
		g.asksAnn(g.cat)
		deletion := g.annDeletesLater()
		must(g.bob, fedpro.UnpublishObjectClass, g.car.One())
		must(g.ann, fedpro.Retract, deletion)
		must(g.ann, fedpro.UnconditionalAttributeOwnershipDivestiture, g.thePlace(""))
		hears(g.bob, fedpro.AttributeOwnershipUnavailable, g.thePlace("bob"))
		next(g.cat, fedpro.AttributeOwnershipAcquisitionNotification)
		g.placeBelongsTo(g.cat, g.ann, g.bob)
	})
}
