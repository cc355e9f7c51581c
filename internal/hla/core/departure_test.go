package core_test

import (
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

func TestTimeGoesOnWhenAFederatesObjectIsRemoved(t *testing.T) {
	ways := map[string]func(*player){
		"resigns": func(p *player) { must(p, fedpro.ResignFederationExecution, &fedpro.Resignation{}) },
		"is lost": (*player).Drop,
	}
	for name, leave := range ways {
		t.Run(name, func(t *testing.T) {
			s := newStage(t, 3)
			regulator, follower, bystander := s.join("regulator"), s.join("follower"), s.join("bystander")
			regulator.regulateFrom(0, 1)
			follower.constrainAtZero()
			must(follower, fedpro.NextMessageRequest, s.at(5))
			leave(bystander)
			s.Run()
			if clocks := s.Hosts[0].Core.ClocksInDoubt(federationName); clocks > 0 {
				t.Errorf("at rest, %d clocks wait for a report", clocks)
			}
			must(regulator, fedpro.ResignFederationExecution, &fedpro.Resignation{})
			follower.isGrantedTime(5)
		})
	}
}

// whileTheSaveIsWritten finishes the federates' part of a save, and runs a function before the file is done.
func (g *garage) whileTheSaveIsWritten(meanwhile func()) {
	g.t.Helper()
	g.DiskIsBusy = true
	g.startSaving("one")
	allCall(g.all(), fedpro.FederateSaveBegun, fedpro.FederateSaveComplete)
	meanwhile()
	g.Run()
	g.FreeDisk()
	g.Run()
}

func TestALateDepartureIsShownOnceAndAfterTheSave(t *testing.T) {
	for name, way := range map[string]struct {
		leave  func(*player)
		losses int
	}{
		"resigns": {leave: func(p *player) { must(p, fedpro.ResignFederationExecution, &fedpro.Resignation{}) }},
		"is lost": {leave: (*player).Drop, losses: 1},
	} {
		t.Run(name, func(t *testing.T) {
			g := newGarage(newStage(t, 3))
			momListen(g.ann, momReport+"FederateLost")
			momWatch(g.ann, momFederate, "HLAfederateName")
			momForget(g.ann)
			g.whileTheSaveIsWritten(func() {
				way.leave(g.bob)
				g.Run()
				g.bob.Host.Crash()
			})
			allHear([]*player{g.ann, g.cat}, fedpro.FederationSaved, nothing)
			for range way.losses {
				momHears(g.ann, "FederateLost", momValues{"HLAfederate": momHandle(g.bob.self)})
			}
			next(g.ann, fedpro.RemoveObjectInstance)
		})
	}
}

func TestALateDepartureEndsItsHostsFilter(t *testing.T) {
	g := newGarage(newStage(t, 3))
	g.whileTheSaveIsWritten(g.bob.Drop)
	momForget(g.all()...)
	if filter := g.bob.Host.InForce.Filter; filter != "" {
		t.Errorf("a host with no federate has the filter %s", filter)
	}
}

func TestAFederateThatTheMOMResignsLateIsToldSo(t *testing.T) {
	g := newGarage(newStage(t, 1))
	resignation := momCommand(g.ann, g.bob, momService+"resignFederationExecution",
		momValues{"HLAresignAction": hlacode.Int(0)})
	// The command's call waits behind Bob's own, which start a save and are the last to finish it.
	const slowRouters = 10 * time.Millisecond
	g.DiskIsBusy = true
	g.bob.Host.StallRouters(slowRouters)
	setOff(g.bob, fedpro.ReserveObjectInstanceName, spelled("first"))
	setOff(g.bob, fedpro.RequestFederationSave, &fedpro.Save{Label: "one"})
	setOff(g.bob, fedpro.FederateSaveBegun, nothing)
	for range 10 {
		setOff(g.bob, fedpro.SetAutomaticResignDirective, &fedpro.Resignation{})
	}
	setOff(g.bob, fedpro.FederateSaveComplete, nothing)
	g.RunFor(slowRouters / 2)
	setOff(g.ann, fedpro.SendInteraction, resignation)
	for _, p := range []*player{g.ann, g.cat} {
		p.Heard = func(heard fedpro.Envelope) {
			if heard.Number == fedpro.InitiateFederateSave.Number {
				setOff(p, fedpro.FederateSaveBegun, nothing)
				setOff(p, fedpro.FederateSaveComplete, nothing)
			}
		}
	}
	g.Run()
	g.FreeDisk()
	g.Run()
	if told := takeAll(g.bob, fedpro.FederateResigned); told != 1 || len(g.Saves) != 1 {
		t.Errorf("it was told %d times, and %d saves were written", told, len(g.Saves))
	}
	momForget(g.bob)
}
