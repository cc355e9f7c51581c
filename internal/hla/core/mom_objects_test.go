package core_test

import (
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

func TestMOMObjectsComeAndGoWithFederates(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		m := s.join("manager")
		momWatch(m, momFederation, "HLAfederatesInFederation")
		federation := momDiscovers(m)
		asked := momWatch(m, momFederate, "HLAfederateName", "HLAfederateHandle")
		momDiscovers(m)
		a := s.join("a")
		asked.Of = momDiscovers(m).Handle()
		momReflects(m, federation, momValues{"HLAfederatesInFederation": momHandles(m.self, a.self)})

		must(m, fedpro.RequestInstanceAttributeValueUpdate, asked)
		momReflects(m, asked.Of.ID(),
			momValues{"HLAfederateName": hlacode.Text("a"), "HLAfederateHandle": momHandle(a.self)})
		must(m, fedpro.QueryAttributeOwnership, asked)
		next(m, fedpro.AttributeIsOwnedByRTI)
		throws(m, fedpro.DeletePrivilegeNotHeld, fedpro.DeleteObjectInstance, &fedpro.Delete{Object: asked.Of})

		must(a, fedpro.ResignFederationExecution, &fedpro.Resignation{})
		if gone := next(m, fedpro.RemoveObjectInstance).Object.ID(); gone != asked.Of.ID() {
			t.Errorf("the object %d was removed", gone)
		}
		momReflects(m, federation, momValues{"HLAfederatesInFederation": momHandles(m.self)})
	})
}

func TestMOMHasAValueForEveryAttribute(t *testing.T) {
	for _, class := range []string{momFederate, momFederation} {
		m := newStage(t, 1).join("manager")
		names := slices.Collect(maps.Keys(fom.Base().Objects[fom.ObjectRoot+"."+class].Members))
		must(m, fedpro.RequestClassAttributeValueUpdate, momWatch(m, class, names...))
		values := momReflects(m, momDiscovers(m), momValues{"HLARTIversion": hlacode.Text("activerouter")})
		for _, name := range names {
			if len(values[name]) == 0 {
				t.Errorf("%s has no value", name)
			}
		}
	}
}

func TestMOMObjectsAreFoundThroughTheRootAndByRegion(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		m, a, b := s.join("manager"), s.join("a"), s.join("b")
		momWatch(b, fom.ObjectRoot, "HLAprivilegeToDeleteObject")
		for range 4 {
			momDiscovers(b)
		}
		class := m.find(fedpro.GetObjectClassHandle, momFederate)
		name := m.findMember(fedpro.GetAttributeHandle, class, "HLAfederateName")
		m.x = m.find(fedpro.GetDimensionHandle, "HLAfederate")
		at := must(m, fedpro.NormalizeFederateHandle, a.self.One()).Value
		pair := &fedpro.Pair{Attributes: fedpro.HandlesOf(name), Regions: fedpro.HandlesOf(m.between(at, at+1))}
		pairs := &fedpro.Pairs{Each: []*fedpro.Pair{pair}}
		must(m, fedpro.SubscribeObjectClassAttributesWithRegions,
			&fedpro.AttributesInRegions{Class: class.Handle(), Pairs: pairs, Active: true})
		must(m, fedpro.RequestAttributeValueUpdateWithRegions,
			&fedpro.RequestInRegions{Class: class.Handle(), Pairs: pairs})
		momReflects(m, momDiscovers(m), momValues{"HLAfederateName": hlacode.Text("a")})
	})
}

func TestMOMUpdatesOnChangeAndPeriodically(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		m, a := s.join("manager"), s.join("a")
		momWatch(m, momFederate, "HLAtimeRegulating", "HLAlogicalTime", "HLAobjectInstancesRegistered",
			"HLAtimeGrantedTime")
		momDiscovers(m)
		object := momDiscovers(m)
		must(a, fedpro.EnableTimeRegulation, s.at(1))
		if values := momReflects(m, object, momValues{"HLAtimeRegulating": hlacode.Bool(true)}); len(values) != 1 {
			t.Errorf("what has not changed was sent too: %q", values)
		}
		must(a, fedpro.TimeAdvanceRequest, s.at(7))
		a.publish(a.car, a.speed)
		a.register(a.car)
		momForget(a)

		momSend(m, a, momAdjust+"setTiming", momValues{"HLAreportPeriod": hlacode.Int(2)})
		s.RunFor(time.Second)
		m.hearsNothing()
		s.RunFor(4 * time.Second)
		want := momValues{"HLAlogicalTime": momTime(s, 7), "HLAobjectInstancesRegistered": hlacode.Int(1)}
		momReflects(m, object, want)
		if granted, _ := hlacode.ReadInt(momReflects(m, object, want)["HLAtimeGrantedTime"]); granted/100 != 20 {
			t.Errorf("it was granted for %d ms of a period of 2 s", granted)
		}
		momSend(m, a, momAdjust+"setTiming", momValues{"HLAreportPeriod": hlacode.Int(0)})
		s.RunFor(time.Minute)
	})
}

func TestMOMReportsALostFederate(t *testing.T) {
	s := newStage(t, 3)
	m, a, b := s.join("manager"), s.join("a"), s.join("b")
	momListen(m, momReport+"FederateLost")
	momWatch(m, momFederate, "HLAfederateName")
	momForget(m)
	for lost, lose := range map[*player]func(){a: a.Drop, b: b.Host.Crash} {
		lose()
		s.Run()
		momHears(m, "FederateLost",
			momValues{"HLAfederate": momHandle(lost.self), "HLAfederateName": hlacode.Text(lost.name)})
		next(m, fedpro.RemoveObjectInstance)
	}
}

func TestMOMServesAHostThatComesLate(t *testing.T) {
	s := newStage(t, 1)
	a := s.join("a")
	s.AddHost()
	s.Run()
	m := s.join("manager")
	momWatch(m, momFederate, "HLAasynchronousDelivery")
	object := momDiscovers(m)
	momDiscovers(m)
	momSend(m, a, momService+"enableAsynchronousDelivery", nil)
	momReflects(m, object, momValues{"HLAasynchronousDelivery": hlacode.Bool(true)})
}

func TestMOMSavesAndRestoresForAFederateAndKeepsItsCounts(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		m, a := s.join("manager"), s.join("a")
		done := momValues{"HLAsuccessIndicator": hlacode.Bool(true)}
		begun := momCommand(m, a, momService+"federateSaveBegun", nil)
		saved := momCommand(m, a, momService+"federateSaveComplete", done)
		restored := momCommand(m, a, momService+"federateRestoreComplete", done)
		other := momCommand(m, a, momRequest+"Publications", nil)
		momWatch(m, momFederate, "HLAinteractionsSent")
		momDiscovers(m)
		object := momDiscovers(m)
		momWatch(a, momFederation, "HLAlastSaveName")
		federation := momDiscovers(a)
		must(a, fedpro.PublishInteractionClass, a.shout.One())
		must(a, fedpro.SendInteraction, &fedpro.Send{Of: a.shout.Handle()})
		momSend(m, a, momAdjust+"setTiming", momValues{"HLAreportPeriod": hlacode.Int(10)})

		must(m, fedpro.RequestFederationSave, &fedpro.Save{Label: "one"})
		momForget(m, a)
		throws(m, fedpro.SaveInProgress, fedpro.SendInteraction, other)
		must(m, fedpro.SendInteraction, begun)
		must(m, fedpro.SendInteraction, saved)
		must(m, fedpro.FederateSaveBegun, nothing)
		must(m, fedpro.FederateSaveComplete, nothing)
		next(a, fedpro.FederationSaved)
		momReflects(a, federation, momValues{"HLAlastSaveName": hlacode.Text("one")})
		must(a, fedpro.SendInteraction, &fedpro.Send{Of: a.shout.Handle()})

		must(m, fedpro.RequestFederationRestore, &fedpro.Name{Name: "one"})
		must(m, fedpro.FederateRestoreComplete, nothing)
		momForget(m)
		must(m, fedpro.SendInteraction, restored)
		next(m, fedpro.FederationRestored)
		momForget(a)
		s.RunFor(15 * time.Second)
		momReflects(m, object, momValues{"HLAinteractionsSent": hlacode.Int(1)})
	})
}
