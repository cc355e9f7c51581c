package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// An update that races with a save is in it exactly if its sender had sent it, and had not seen it reflected.
func TestAnUpdateOnItsWayIsNeitherLostNorRepeatedByASave(t *testing.T) {
	inRacingGarages(t, 20, func(t *testing.T, g *garage) {
		sent := 0
		setOff(g.bob, fedpro.RequestFederationSave, &fedpro.Save{Label: "one"})
		for range 8 {
			update := g.newPlace("")
			hlanet.Start(g.ann.Federate, fedpro.UpdateAttributeValues, update, func(_ *fedpro.Nothing, err error) {
				if err == nil {
					sent++
				}
			})
		}
		g.Run()
		before := map[*player]int{}
		for _, p := range g.all() {
			for p.heard[0].Number == fedpro.ReflectAttributeValues.Number {
				next(p, fedpro.ReflectAttributeValues)
				before[p]++
			}
			next(p, fedpro.InitiateFederateSave)
			p.hearsNothing()
		}
		for _, goOn := range []func(){g.finishSaving, func() { g.restoreFrom("one") }} {
			goOn()
			for _, p := range []*player{g.bob, g.cat} {
				if after := takeAll(p, fedpro.ReflectAttributeValues); before[p]+after != sent {
					t.Errorf("%s reflected %d before and %d after, of %d", p.name, before[p], after, sent)
				}
			}
		}
	})
}

// bobLeavesDuring has Bob go after some events of a save or a restore, in one of three ways.
func (g *garage) bobLeavesDuring(services ...fedpro.Service[*fedpro.Nothing, *fedpro.Nothing]) {
	for _, p := range g.all() {
		for _, service := range services {
			setOff(p, service, nothing)
		}
	}
	for range g.Random.IntN(45 * len(services)) {
		g.Step()
	}
	ways := []func(){g.bob.Host.Crash, g.bob.Drop, func() {
		setOff(g.bob, fedpro.ResignFederationExecution, resigning(fedpro.ResignAction_DIVEST))
	}}
	ways[g.Random.IntN(len(ways))]()
	g.Run()
	g.bob.heard = nil
}

func TestAFederateMayLeaveAtAnyMomentOfASave(t *testing.T) {
	inRacingGarages(t, 60, func(_ *testing.T, g *garage) {
		g.bobTakes(g.place)
		g.startSaving("one")
		g.bobLeavesDuring(fedpro.FederateSaveBegun, fedpro.FederateSaveComplete)
		left := []*player{g.ann, g.cat}
		if len(g.Saves) > 0 {
			allHear(left, fedpro.FederationSaved, nothing)
		} else {
			g.saveFails(fedpro.NotSaved_FEDERATE_RESIGNED, left...)
		}
		allHear(left, fedpro.RequestAttributeOwnershipAssumption, g.thePlace(""))
	})
}
