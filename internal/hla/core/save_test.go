package core_test

import (
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func saveNamed(label string) hlanet.SaveName {
	return hlanet.SaveName{Federation: federationName, Label: label}
}

func allHear[A fedpro.Message](players []*player, callback fedpro.Callback[A], want A) {
	for _, p := range players {
		p.t.Helper()
		hears(p, callback, want)
	}
}

func allCall(players []*player, services ...fedpro.Service[*fedpro.Nothing, *fedpro.Nothing]) {
	for _, p := range players {
		p.t.Helper()
		for _, service := range services {
			must(p, service, nothing)
		}
	}
}

func (g *garage) startSaving(label string) {
	g.t.Helper()
	must(g.ann, fedpro.RequestFederationSave, &fedpro.Save{Label: label})
	allHear(g.all(), fedpro.InitiateFederateSave, &fedpro.Save{Label: label})
}

func (g *garage) finishSaving() {
	g.t.Helper()
	allCall(g.all(), fedpro.FederateSaveBegun, fedpro.FederateSaveComplete)
	allHear(g.all(), fedpro.FederationSaved, nothing)
}

func (g *garage) saveAs(label string) {
	g.t.Helper()
	g.startSaving(label)
	g.finishSaving()
}

func (g *garage) saveStepsAre(steps ...fedpro.SaveStatus_Step) {
	g.t.Helper()
	all := &fedpro.SaveStatuses{}
	for i, p := range g.all() {
		all.Each = append(all.Each, &fedpro.SaveStatus{Federate: p.self.Handle(), Step: steps[i]})
	}
	must(g.cat, fedpro.QueryFederationSaveStatus, nothing)
	hears(g.cat, fedpro.FederationSaveStatusResponse, &fedpro.SaveReport{All: all})
}

func (g *garage) saveFails(reason fedpro.NotSaved_Reason, players ...*player) {
	g.t.Helper()
	allHear(players, fedpro.FederationNotSaved, &fedpro.NotSaved{Reason: reason})
	if len(g.Saves) > 0 {
		g.t.Error("a save that failed was written")
	}
}

func TestASaveGoesThroughItsSteps(t *testing.T) {
	inGarages(t, func(t *testing.T, g *garage) {
		throws(g.ann, fedpro.SaveNotInitiated, fedpro.FederateSaveBegun, nothing)
		throws(g.ann, fedpro.SaveNotInProgress, fedpro.AbortFederationSave, nothing)
		g.startSaving("one")
		throws(g.ann, fedpro.FederateHasNotBegunSave, fedpro.FederateSaveComplete, nothing)
		throws(g.ann, fedpro.FederateHasNotBegunSave, fedpro.FederateSaveNotComplete, nothing)
		allCall([]*player{g.ann, g.bob}, fedpro.FederateSaveBegun)
		throws(g.ann, fedpro.SaveNotInitiated, fedpro.FederateSaveBegun, nothing)
		must(g.ann, fedpro.FederateSaveComplete, nothing)
		g.saveStepsAre(fedpro.SaveStatus_WAITING, fedpro.SaveStatus_SAVING, fedpro.SaveStatus_INSTRUCTED)
		must(g.cat, fedpro.FederateSaveBegun, nothing)
		allCall([]*player{g.bob, g.cat}, fedpro.FederateSaveComplete)
		allHear(g.all(), fedpro.FederationSaved, nothing)
		g.saveStepsAre(fedpro.SaveStatus_NONE, fedpro.SaveStatus_NONE, fedpro.SaveStatus_NONE)
		if content := string(g.Saves[saveNamed("one")]); !strings.Contains(content, `"Name":"cat"`) {
			t.Errorf("the save lacks a federate: %.200s", content)
		}
	})
}

// refusesWork checks a service of each group, and that names can still be looked up.
func (g *garage) refusesWork(fault fedpro.Fault) {
	g.t.Helper()
	throws(g.ann, fault, fedpro.RequestFederationSave, &fedpro.Save{})
	throws(g.ann, fault, fedpro.RequestFederationSaveWithTime, &fedpro.Save{Time: g.at(5).Time})
	throws(g.ann, fault, fedpro.RequestFederationRestore, &fedpro.Name{})
	throws(g.ann, fault, fedpro.RegisterFederationSynchronizationPoint, &fedpro.Point{Label: "point"})
	throws(g.ann, fault, fedpro.UnpublishObjectClass, g.car.One())
	throws(g.ann, fault, fedpro.UpdateAttributeValues, g.newPlace(""))
	throws(g.bob, fault, fedpro.AttributeOwnershipAcquisition, g.thePlace(""))
	throws(g.bob, fault, fedpro.QueryAttributeOwnership, g.thePlace(""))
	throws(g.bob, fault, fedpro.TimeAdvanceRequest, g.at(1))
	throws(g.bob, fault, fedpro.CreateRegion, &fedpro.Several{Handles: fedpro.HandlesOf(g.x)})
	throws(g.connect("late"), fault,
		fedpro.JoinFederationExecution, &fedpro.Join{Type: "late", Federation: federationName})
	gives(g.bob, fedpro.GetKnownObjectClassHandle, g.object.One(), g.car.One())
}

func TestASaveHoldsOffOtherServicesUntilItIsAborted(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.startSaving("one")
		g.refusesWork(fedpro.SaveInProgress)
		throws(g.ann, fedpro.SaveInProgress, fedpro.FederateRestoreComplete, nothing)
		throws(g.ann, fedpro.SaveInProgress, fedpro.FederateRestoreNotComplete, nothing)
		throws(g.ann, fedpro.SaveInProgress, fedpro.QueryFederationRestoreStatus, nothing)
		throws(g.ann, fedpro.RestoreNotInProgress, fedpro.AbortFederationRestore, nothing)
		must(g.bob, fedpro.AbortFederationSave, nothing)
		g.saveFails(fedpro.NotSaved_ABORTED, g.all()...)
		g.placeBelongsTo(g.ann, g.bob, g.cat)
	})
}

func TestOneFederatesFailureFailsASave(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.startSaving("one")
		allCall([]*player{g.bob}, fedpro.FederateSaveBegun, fedpro.FederateSaveNotComplete)
		allCall([]*player{g.ann, g.cat}, fedpro.FederateSaveBegun, fedpro.FederateSaveComplete)
		g.saveFails(fedpro.NotSaved_FEDERATE_FAILED, g.all()...)

		g.startSaving("two")
		must(g.cat, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_NO_ACTION))
		g.saveFails(fedpro.NotSaved_FEDERATE_RESIGNED, g.ann, g.bob)
	})
}

// keepTime has Ann regulate with a lookahead of 1, and constrains Bob.
func (g *garage) keepTime() {
	g.t.Helper()
	must(g.ann, fedpro.EnableTimeRegulation, g.at(1))
	next(g.ann, fedpro.TimeRegulationEnabled)
	must(g.bob, fedpro.EnableTimeConstrained, nothing)
	next(g.bob, fedpro.TimeConstrainedEnabled)
}

// annUpdatesAt takes Cat's reflection, which waits for no time.
func (g *garage) annUpdatesAt(time int, value string) *fedpro.One {
	g.t.Helper()
	update := g.newPlace(value)
	update.Time = g.at(time).Time
	sent := must(g.ann, fedpro.UpdateAttributeValuesWithTime, update)
	takeAll(g.cat, fedpro.ReflectAttributeValuesWithTime)
	return &fedpro.One{Handle: sent.Result.Handle}
}

func (g *garage) advancesTo(p *player, time int) {
	g.t.Helper()
	must(p, fedpro.TimeAdvanceRequest, g.at(time))
	hears(p, fedpro.TimeAdvanceGrant, g.at(time))
}

func TestATimedSaveComesBeforeTheGrantThatPassesIt(t *testing.T) {
	for _, advance := range []fedpro.Service[*fedpro.AtTime, *fedpro.Nothing]{
		fedpro.TimeAdvanceRequest, fedpro.TimeAdvanceRequestAvailable,
		fedpro.NextMessageRequest, fedpro.NextMessageRequestAvailable, fedpro.FlushQueueRequest,
	} {
		t.Run(advance.Name, func(t *testing.T) {
			inGarages(t, func(_ *testing.T, g *garage) {
				g.keepTime()
				timed := &fedpro.Save{Label: "five", Time: g.at(5).Time}
				must(g.ann, fedpro.RequestFederationSaveWithTime, &fedpro.Save{Label: "replaced", Time: g.at(2).Time})
				must(g.ann, fedpro.RequestFederationSaveWithTime, timed)
				g.annUpdatesAt(3, "before")
				g.annUpdatesAt(7, "after")
				g.advancesTo(g.ann, 20)
				must(g.bob, fedpro.TimeAdvanceRequest, g.at(4))
				g.reflectsPlace(g.bob, fedpro.ReflectAttributeValuesWithTime, "before")
				hears(g.bob, fedpro.TimeAdvanceGrant, g.at(4))
				g.ann.hearsNothing()

				must(g.bob, advance, g.at(7))
				allHear(g.all(), fedpro.InitiateFederateSaveWithTime, timed)
				g.finishSaving()
				for _, restores := range []bool{false, true} {
					if restores {
						g.restoreFrom("five")
					}
					g.reflectsPlace(g.bob, fedpro.ReflectAttributeValuesWithTime, "after")
					if advance.Number == fedpro.FlushQueueRequest.Number {
						next(g.bob, fedpro.FlushQueueGrant)
					} else {
						hears(g.bob, fedpro.TimeAdvanceGrant, g.at(7))
					}
				}
			})
		})
	}
}

func TestATimedSaveRefusesATimeThatHasGone(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		request := fedpro.RequestFederationSaveWithTime
		g.advancesTo(g.cat, 3)
		throws(g.cat, fedpro.LogicalTimeAlreadyPassed, request, &fedpro.Save{Time: g.at(2).Time})
		g.keepTime()
		g.advancesTo(g.ann, 9)
		g.advancesTo(g.bob, 8)
		throws(g.ann, fedpro.LogicalTimeAlreadyPassed, request, &fedpro.Save{Time: g.at(9).Time})
		throws(g.cat, fedpro.FederateUnableToUseTime, request, &fedpro.Save{Time: g.at(5).Time})
		throws(g.ann, fedpro.InvalidLogicalTime, request, &fedpro.Save{})
	})
}
