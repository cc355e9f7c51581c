package core_test

import (
	"bytes"
	"fmt"
	"math"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// startRestoring returns the handle that each federate will have.
func (g *garage) startRestoring(label string) map[*player]fedpro.ID {
	g.t.Helper()
	must(g.ann, fedpro.RequestFederationRestore, &fedpro.Name{Name: label})
	if len(g.Warnings) > 0 {
		g.t.Log(g.Warnings)
	}
	hears(g.ann, fedpro.RequestFederationRestoreSucceeded, &fedpro.Name{Name: label})
	allHear(g.all(), fedpro.FederationRestoreBegun, nothing)
	handles := map[*player]fedpro.ID{}
	for _, p := range g.all() {
		role := next(p, fedpro.InitiateFederateRestore)
		if role.Label != label || role.Name != p.name {
			g.t.Fatalf("%s was told to restore as {%v}", p.name, role)
		}
		handles[p] = role.Federate.ID()
	}
	return handles
}

func (g *garage) restoreFrom(label string) {
	g.t.Helper()
	for p, id := range g.startRestoring(label) {
		p.self = id
	}
	allCall(g.all(), fedpro.FederateRestoreComplete)
	allHear(g.all(), fedpro.FederationRestored, nothing)
}

func (g *garage) refusesToRestore(label string) {
	g.t.Helper()
	must(g.ann, fedpro.RequestFederationRestore, &fedpro.Name{Name: label})
	hears(g.ann, fedpro.RequestFederationRestoreFailed, &fedpro.Name{Name: label})
}

// emptyGarage has federates that have only joined, and in another order than newGarage's.
func emptyGarage(s *stage) *garage {
	s.t.Helper()
	return &garage{stage: s, cat: s.join("cat"), ann: s.join("ann"), bob: s.join("bob")}
}

func TestARestoreGoesThroughItsSteps(t *testing.T) {
	inGarages(t, func(t *testing.T, old *garage) {
		old.saveAs("one")
		g := emptyGarage(newStage(t, len(old.Hosts)))
		g.Saves = old.Saves
		throws(g.ann, fedpro.RestoreNotRequested, fedpro.FederateRestoreComplete, nothing)
		throws(g.ann, fedpro.RestoreNotRequested, fedpro.FederateRestoreNotComplete, nothing)
		throws(g.ann, fedpro.RestoreNotInProgress, fedpro.AbortFederationRestore, nothing)
		g.startRestoring("one")
		must(g.ann, fedpro.FederateRestoreComplete, nothing)
		throws(g.ann, fedpro.RestoreNotRequested, fedpro.FederateRestoreComplete, nothing)
		statuses := &fedpro.RestoreStatuses{Each: []*fedpro.RestoreStatus{
			{Before: g.cat.self.Handle(), After: old.cat.self.Handle(), Step: fedpro.RestoreStatus_RESTORING},
			{Before: g.ann.self.Handle(), After: old.ann.self.Handle(), Step: fedpro.RestoreStatus_WAITING},
			{Before: g.bob.self.Handle(), After: old.bob.self.Handle(), Step: fedpro.RestoreStatus_RESTORING},
		}}
		must(g.bob, fedpro.QueryFederationRestoreStatus, nothing)
		hears(g.bob, fedpro.FederationRestoreStatusResponse, &fedpro.RestoreReport{All: statuses})

		// Bob's query comes just after the save has been installed.
		must(g.cat, fedpro.FederateRestoreComplete, nothing)
		setOff(g.bob, fedpro.FederateRestoreComplete, nothing)
		setOff(g.bob, fedpro.QueryFederationRestoreStatus, nothing)
		g.Run()
		for _, status := range statuses.Each {
			status.Step = fedpro.RestoreStatus_WAITING
		}
		statuses.Each = append(statuses.Each[1:], statuses.Each[0]) // They go by their new handles.
		hears(g.bob, fedpro.FederationRestoreStatusResponse, &fedpro.RestoreReport{All: statuses})
		allHear(g.all(), fedpro.FederationRestored, nothing)
		gives(g.cat, fedpro.GetFederateHandle, &fedpro.Name{Name: "ann"}, old.ann.self.One())
	})
}

func TestARestoreUndoesWhatCameAfterTheSave(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.saveAs("one")
		g.bobTakes(g.place, g.speed)
		must(g.ann, fedpro.DeleteObjectInstance, &fedpro.Delete{Object: g.object.Handle()})
		next(g.bob, fedpro.RemoveObjectInstance)
		next(g.cat, fedpro.RemoveObjectInstance)
		g.advancesTo(g.cat, 5)
		g.restoreFrom("one")
		gives(g.cat, fedpro.QueryLogicalTime, nothing, g.at(0))
		g.placeBelongsTo(g.ann, g.bob, g.cat)
	})
}

func TestARestoreThatFailsChangesNothing(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.saveAs("one")
		g.bobTakes(g.place)
		g.refusesToRestore("no such label")

		g.startRestoring("one")
		g.refusesWork(fedpro.RestoreInProgress)
		throws(g.ann, fedpro.RestoreInProgress, fedpro.FederateSaveBegun, nothing)
		throws(g.ann, fedpro.RestoreInProgress, fedpro.FederateSaveComplete, nothing)
		throws(g.ann, fedpro.RestoreInProgress, fedpro.FederateSaveNotComplete, nothing)
		throws(g.ann, fedpro.RestoreInProgress, fedpro.QueryFederationSaveStatus, nothing)
		throws(g.ann, fedpro.SaveNotInProgress, fedpro.AbortFederationSave, nothing)
		must(g.cat, fedpro.AbortFederationRestore, nothing)
		allHear(g.all(), fedpro.FederationNotRestored, &fedpro.NotRestored{Reason: fedpro.NotRestored_ABORTED})

		g.startRestoring("one")
		must(g.bob, fedpro.FederateRestoreNotComplete, nothing)
		allCall([]*player{g.ann, g.cat}, fedpro.FederateRestoreComplete)
		allHear(g.all(), fedpro.FederationNotRestored, &fedpro.NotRestored{Reason: fedpro.NotRestored_FEDERATE_FAILED})
		g.placeBelongsTo(g.bob, g.ann, g.cat)
	})
}

func TestARestoreNeedsTheSameNumberAndTypesOfFederates(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.saveAs("one")
		must(g.cat, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_NO_ACTION))
		g.refusesToRestore("one")
		must(g.cat, fedpro.JoinFederationExecution, &fedpro.Join{Type: "dog", Federation: federationName})
		g.refusesToRestore("one")
		must(g.cat, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_NO_ACTION))
		must(g.cat, fedpro.JoinFederationExecution, &fedpro.Join{Type: "cat", Federation: federationName})
		g.restoreFrom("one")
		g.placeBelongsTo(g.ann, g.bob, g.cat)
	})
}

func TestAFederateMayLeaveAtAnyMomentOfARestore(t *testing.T) {
	inRacingGarages(t, 60, func(_ *testing.T, g *garage) {
		g.bobTakes(g.place)
		g.saveAs("one")
		g.bobTakes(g.speed)
		g.startRestoring("one")
		g.bobLeavesDuring(fedpro.FederateRestoreComplete)
		left := []*player{g.ann, g.cat}
		if g.ann.heard[0].Number == fedpro.FederationRestored.Number {
			allHear(left, fedpro.FederationRestored, nothing)
			allHear(left, fedpro.RequestAttributeOwnershipAssumption, g.thePlace(""))
			return
		}
		allHear(left, fedpro.FederationNotRestored, &fedpro.NotRestored{Reason: fedpro.NotRestored_FEDERATE_RESIGNED})
		allHear(left, fedpro.RequestAttributeOwnershipAssumption, g.some("", g.place, g.speed))
	})
}

func TestAllMayLeaveAsARestoreEnds(t *testing.T) {
	inRacingGarages(t, 12, func(_ *testing.T, g *garage) {
		g.saveAs("one")
		g.startRestoring("one")
		for _, p := range g.all() {
			setOff(p, fedpro.FederateRestoreComplete, nothing)
			setOff(p, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_DIVEST))
		}
		g.Run()
		must(g.ann, fedpro.DestroyFederationExecution, &fedpro.Name{Name: federationName})
		for _, p := range g.all() {
			p.heard = nil
		}
	})
}

func TestARestoreRequestEndsWithItsRequester(t *testing.T) {
	inRacingGarages(t, 12, func(t *testing.T, g *garage) {
		g.saveAs("one")
		setOff(g.cat, fedpro.RequestFederationRestore, &fedpro.Name{Name: "one"})
		g.cat.Drop()
		g.Run()
		for _, p := range []*player{g.ann, g.bob} {
			if begun := takeAll(p, fedpro.FederationRestoreBegun); begun != takeAll(p, fedpro.FederationNotRestored) {
				t.Errorf("%s was left restoring", p.name)
			}
			takeAll(p, fedpro.InitiateFederateRestore)
		}
		g.placeBelongsTo(g.ann, g.bob)
		must(g.ann, fedpro.RequestFederationSave, &fedpro.Save{Label: "two"})
		allHear([]*player{g.ann, g.bob}, fedpro.InitiateFederateSave, &fedpro.Save{Label: "two"})
	})
}

// Ann's query races with the reading of the file.
func TestARestoreRequestIsPendingWhileTheFileIsRead(t *testing.T) {
	g := newGarage(newStage(t, 1))
	seen := map[fedpro.RestoreStatus_Step]bool{}
	for range 200 {
		setOff(g.ann, fedpro.RequestFederationRestore, &fedpro.Name{Name: "none"})
		setOff(g.ann, fedpro.QueryFederationRestoreStatus, nothing)
		g.Run()
		takeAll(g.ann, fedpro.RequestFederationRestoreFailed)
		seen[next(g.ann, fedpro.FederationRestoreStatusResponse).All.Each[0].Step] = true
	}
	if len(seen) != 2 || !seen[fedpro.RestoreStatus_REQUEST_PENDING] || !seen[fedpro.RestoreStatus_NONE] {
		t.Errorf("the requester's steps were %v", seen)
	}
}

// The save may catch Bob's host before it has reported his queue, in a log that is longer than the new network's.
func TestAnAdvanceThatWasInDoubtEndsInANewNetwork(t *testing.T) {
	inGarages(t, func(t *testing.T, old *garage) {
		old.keepTime()
		old.annUpdatesAt(3, "queued")
		must(old.bob, fedpro.NextMessageRequest, old.at(10))
		old.saveAs("one")
		doubt := []byte(`"Doubts":[{"Index":1000000,"From":1}]`)
		inDoubt := bytes.Replace(old.Saves[saveNamed("one")], []byte(`"Doubts":[]`), doubt, 1)
		if !bytes.Contains(inDoubt, doubt) {
			t.Fatal("the save has no empty list of doubts")
		}

		g := emptyGarage(newStage(t, 2))
		g.Saves[saveNamed("one")] = inDoubt
		g.restoreFrom("one")
		g.advancesTo(g.ann, 10)
		g.reflectsPlace(g.bob, fedpro.ReflectAttributeValuesWithTime, "queued")
		hears(g.bob, fedpro.TimeAdvanceGrant, g.at(3))
	})
}

func TestTheRTIKeepsItsOwnAttributes(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.saveAs("one")
		anns := fmt.Appendf(nil, `"%d":{"Owner":%d,`, g.place, g.ann.self)
		rtis := fmt.Appendf(nil, `"%d":{"Owner":%d,`, g.place, uint32(math.MaxUint32))
		g.Saves[saveNamed("one")] = bytes.Replace(g.Saves[saveNamed("one")], anns, rtis, 1)
		g.restoreFrom("one")
		must(g.bob, fedpro.QueryAttributeOwnership, g.thePlace(""))
		hears(g.bob, fedpro.AttributeIsOwnedByRTI, g.thePlace(""))
		must(g.bob, fedpro.AttributeOwnershipAcquisition, g.thePlace(""))
		hears(g.bob, fedpro.AttributeOwnershipUnavailable, g.thePlace(""))
	})
}
