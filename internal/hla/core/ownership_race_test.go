package core_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// inRacingGarages runs a test on three hosts, with each of some orders of events.
func inRacingGarages(t *testing.T, seeds int, test func(t *testing.T, g *garage)) {
	t.Helper()
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			g := newGarage(newStage(t, 3))
			g.Random = rand.New(rand.NewPCG(uint64(seed), 0))
			test(t, g)
		})
	}
}

// setOff starts a call whose outcome depends on the race.
func setOff[Q, R fedpro.Message](p *player, service fedpro.Service[Q, R], arguments Q) {
	hlanet.Start(p.Federate, service, arguments, func(R, error) {})
}

// takeAll counts and forgets a federate's callbacks of one kind.
func takeAll[A fedpro.Message](p *player, callback fedpro.Callback[A]) int {
	before := len(p.heard)
	p.heard = slices.DeleteFunc(p.heard, func(e fedpro.Envelope) bool { return e.Number == callback.Number })
	return before - len(p.heard)
}

func TestOneOfTwoRacingAcquirersWins(t *testing.T) {
	inRacingGarages(t, 12, func(_ *testing.T, g *garage) {
		must(g.ann, fedpro.UnconditionalAttributeOwnershipDivestiture, g.thePlace(""))
		for _, p := range []*player{g.bob, g.cat} {
			next(p, fedpro.RequestAttributeOwnershipAssumption)
			setOff(p, fedpro.AttributeOwnershipAcquisitionIfAvailable, g.thePlace(""))
		}
		g.Run()
		winner, loser := g.bob, g.cat
		if g.owns(loser, g.place) {
			winner, loser = loser, winner
		}
		next(winner, fedpro.AttributeOwnershipAcquisitionNotification)
		next(loser, fedpro.AttributeOwnershipUnavailable)
		g.placeBelongsTo(winner, g.ann, loser)
	})
}

func TestUpdatesKeepTheirOrderAcrossATransfer(t *testing.T) {
	inRacingGarages(t, 12, func(_ *testing.T, g *garage) {
		g.asksAnn(g.bob)
		g.bob.Heard = func(callback fedpro.Envelope) {
			if callback.Number == fedpro.AttributeOwnershipAcquisitionNotification.Number {
				setOff(g.bob, fedpro.UpdateAttributeValues, g.newPlace("new"))
			}
		}
		setOff(g.ann, fedpro.UpdateAttributeValues, g.newPlace("old"))
		setOff(g.ann, fedpro.AttributeOwnershipDivestitureIfWanted, g.thePlace(""))
		g.Run()
		g.reflectsPlace(g.cat, fedpro.ReflectAttributeValues, "old")
		g.reflectsPlace(g.cat, fedpro.ReflectAttributeValues, "new")
		g.reflectsPlace(g.ann, fedpro.ReflectAttributeValues, "new")
	})
}

// Each federate counts what it was told it gained and lost, and the counts must agree with the RTI's one owner.
func TestRacingOwnershipCallsLeaveAtMostOneOwner(t *testing.T) {
	inRacingGarages(t, 20, func(t *testing.T, g *garage) {
		held := map[*player]int{g.ann: 1}
		for range 30 {
			for range 6 {
				p := g.all()[g.Random.IntN(len(g.all()))]
				g.setOffAnyOwnershipCall(p, func() { held[p]-- })
			}
			g.Run()
			owners := 0
			for _, p := range g.all() {
				held[p] += takeAll(p, fedpro.AttributeOwnershipAcquisitionNotification)
				p.heard = nil
				if held[p] < 0 || held[p] > 1 || g.owns(p, g.place) != (held[p] == 1) {
					t.Fatalf("%s counts %d, and the RTI says %v", p.name, held[p], g.owns(p, g.place))
				}
				owners += held[p]
			}
			if owners > 1 {
				t.Fatalf("the place has %d owners", owners)
			}
		}
		g.saveAs("any")
		g.restoreFrom("any")
	})
}

func (g *garage) setOffAnyOwnershipCall(p *player, lost func()) {
	type service = fedpro.Service[*fedpro.Members, *fedpro.Nothing]
	losing := []service{fedpro.UnconditionalAttributeOwnershipDivestiture, fedpro.ConfirmDivestiture}
	all := append([]service{
		fedpro.NegotiatedAttributeOwnershipDivestiture, fedpro.CancelNegotiatedAttributeOwnershipDivestiture,
		fedpro.AttributeOwnershipAcquisition, fedpro.AttributeOwnershipAcquisitionIfAvailable,
		fedpro.CancelAttributeOwnershipAcquisition, fedpro.AttributeOwnershipReleaseDenied,
	}, losing...)
	pick := g.Random.IntN(len(all) + 1)
	if pick == len(all) {
		ifWanted := fedpro.AttributeOwnershipDivestitureIfWanted
		hlanet.Start(p.Federate, ifWanted, g.thePlace(""), func(divested *fedpro.Several, err error) {
			if err == nil && len(divested.Handles.GetEach()) > 0 {
				lost()
			}
		})
		return
	}
	hlanet.Start(p.Federate, all[pick], g.thePlace(""), func(_ *fedpro.Nothing, err error) {
		if err == nil && pick >= len(all)-len(losing) {
			lost()
		}
	})
}
