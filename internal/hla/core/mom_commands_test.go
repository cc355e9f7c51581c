package core_test

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

func TestMOMReportsDeclarations(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		m, a := s.join("manager"), s.join("a")
		for _, kind := range []string{"Interaction", "ObjectClass", "DirectedInteraction"} {
			momListen(m, momReport+kind+"Publication", momReport+kind+"Subscription")
		}
		// check is for a federate that has declared something of each kind, or of none.
		check := func(classes int64, published, subscribed []byte) {
			t.Helper()
			count := momValues{"HLAnumberOfClasses": hlacode.Int(classes), "HLAfederate": momHandle(a.self)}
			momSend(m, a, momRequest+"Publications", nil)
			momHears(m, "InteractionPublication", momValues{"HLAinteractionClassList": published})
			list := momHears(m, "ObjectClassPublication", count)["HLAattributeList"]
			if classes > 0 && !bytes.Equal(list, momHandles(a.speed, a.privilege)) {
				t.Errorf("it publishes %x", list)
			}
			momHears(m, "DirectedInteractionPublication", count)
			momSend(m, a, momRequest+"Subscriptions", nil)
			momHears(m, "InteractionSubscription", momValues{"HLAinteractionClassList": subscribed})
			active := momHears(m, "ObjectClassSubscription", count)["HLAactive"]
			if classes > 0 && !bytes.Equal(active, hlacode.Bool(false)) {
				t.Errorf("HLAactive is %x", active)
			}
			momHears(m, "DirectedInteractionSubscription", count)
		}
		attributes := momValues{"HLAobjectClass": momHandle(a.car), "HLAattributeList": momHandles(a.speed)}
		class := momValues{"HLAinteractionClass": momHandle(a.shout)}
		directed := momValues{"HLAobjectClass": momHandle(a.car), "HLAinteractionClassList": momHandles(a.poke)}
		all := map[string]momValues{
			"ObjectClassAttributes": attributes, "InteractionClass": class, "ObjectClassDirectedInteractions": directed,
		}
		for what, values := range all {
			momSend(m, a, momService+"publish"+what, values)
			values = maps.Clone(values)
			if !strings.Contains(what, "Directed") {
				values["HLAactive"] = hlacode.Bool(what == "InteractionClass")
			}
			momSend(m, a, momService+"subscribe"+what, values)
		}
		check(1, momHandles(a.shout), momCounts(a.shout, 1))
		for what, values := range all {
			momSend(m, a, momService+"unpublish"+what, values)
			momSend(m, a, momService+"unsubscribe"+what, values)
		}
		check(0, momHandles(), momHandles())
	})
}

func TestMOMReportsCounts(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		m, a, b := s.join("manager"), s.join("a"), s.join("b")
		a.publish(a.car, a.place)
		b.subscribe(b.thing, b.place)
		car := a.register(a.car)
		a.register(a.car)
		must(a, fedpro.PublishInteractionClass, a.scream.One())
		must(b, fedpro.SubscribeInteractionClass, b.shout.One())
		must(a, fedpro.PublishObjectClassDirectedInteractions, fedpro.MembersOf(a.car, a.poke))
		must(b, fedpro.SubscribeObjectClassDirectedInteractionsUniversally, fedpro.MembersOf(a.thing, a.poke))
		for range 3 {
			must(a, fedpro.UpdateAttributeValues, &fedpro.Send{Of: car.Handle(), Values: momValue(a.place, "here")})
			must(a, fedpro.SendInteraction, &fedpro.Send{Of: a.scream.Handle()})
			must(a, fedpro.SendDirectedInteraction, &fedpro.SendDirected{Class: a.poke.Handle(), Object: car.Handle()})
		}
		momForget(a, b)
		ask := func(of *player, subject, parameter string, want []byte) {
			t.Helper()
			momListen(m, momReport+subject)
			momSend(m, of, momRequest+subject, nil)
			if momHears(m, subject, momValues{parameter: want})["HLAtransportation"] != nil {
				momHears(m, subject,
					momValues{parameter: momHandles(), "HLAtransportation": momHandle(fedpro.BestEffort)})
			}
		}
		ask(a, "ObjectInstancesThatCanBeDeleted", "HLAobjectInstanceCounts", momCounts(a.car, 2))
		ask(a, "ObjectInstancesUpdated", "HLAobjectInstanceCounts", momCounts(a.car, 1))
		ask(b, "ObjectInstancesReflected", "HLAobjectInstanceCounts", momCounts(a.car, 1))
		ask(a, "UpdatesSent", "HLAupdateCounts", momCounts(a.car, 3))
		ask(b, "ReflectionsReceived", "HLAreflectCounts", momCounts(a.car, 3))
		ask(a, "InteractionsSent", "HLAinteractionCounts", momCounts(a.scream, 3))
		ask(b, "InteractionsReceived", "HLAinteractionCounts", momCounts(a.scream, 3))
		ask(a, "DirectedInteractionsSent", "HLAinteractionCounts", momCounts(a.poke, 3))
		ask(b, "DirectedInteractionsReceived", "HLAinteractionCounts", momCounts(a.poke, 3))

		momListen(m, momReport+"ObjectInstanceInformation")
		momSend(m, b, momRequest+"ObjectInstanceInformation", momValues{"HLAobjectInstance": momHandle(car)})
		momHears(m, "Information",
			momValues{"HLAregisteredClass": momHandle(a.car), "HLAknownClass": momHandle(a.thing)})
	})
}

func TestMOMReportsOnTheFederation(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		m, a := s.join("manager"), s.join("a")
		must(a, fedpro.RegisterFederationSynchronizationPoint, &fedpro.Point{Label: "go"})
		momForget(m, a)
		momSend(m, a, momService+"synchronizationPointAchieved", momValues{"HLAlabel": hlacode.Text("go")})
		ask := func(subject string, values momValues, parameter string, want []byte) {
			t.Helper()
			momListen(m, momFederation+".HLAreport.HLAreport"+subject)
			momSend(m, nil, momFederation+".HLArequest.HLArequest"+subject, values)
			momHears(m, subject, momValues{parameter: want})
		}
		ask("SynchronizationPoints", nil, "HLAsyncPoints", hlacode.Array([]string{"go"}, hlacode.Text))
		statuses := hlacode.Record(hlacode.Int(2), momHandle(m.self), hlacode.Int(2), momHandle(a.self), hlacode.Int(3))
		ask("SynchronizationPointStatus", momValues{"HLAsyncPointName": hlacode.Text("go")}, "HLAsyncPointFederates",
			statuses)
		ask("FOMmoduleData", momValues{"HLAFOMmoduleIndicator": hlacode.Int(0)}, "HLAFOMmoduleData",
			hlacode.Text(testFOM))
		ask("MIMdata", nil, "HLAMIMdata", hlacode.Text(string(fom.Base().XML())))

		momSend(m, nil, momFederation+".HLAadjust.HLAsetSwitches", momValues{"HLAautoProvide": hlacode.Bool(true)})
		gives(a, fedpro.GetAutoProvideSwitch, nothing, &fedpro.Flag{Value: true})
	})
}

// A command that names no federate is refused, if the RTI takes it for a command at all.
func TestMOMKnowsEveryCommandOfTheMIM(t *testing.T) {
	m := newStage(t, 1).join("manager")
	momListen(m, momReport+"MOMexception")
	for name := range fom.Base().Interactions {
		group := strings.TrimPrefix(fom.Parent(name), fom.InteractionRoot+"."+momFederate+".")
		if slices.Contains([]string{"HLAadjust", "HLArequest", "HLAservice"}, group) {
			momSend(m, nil, name, nil)
			momHears(m, "MOMexception",
				momValues{"HLAservice": hlacode.Text(name), "HLAparameterError": hlacode.Bool(true)})
		}
	}
}

func TestMOMCallsServicesForAFederate(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		m, a := s.join("manager"), s.join("a")
		momListen(m, momReport+"MOMexception")
		momSend(m, a, momService+"enableTimeRegulation", momValues{"HLAlookahead": momTime(s, 2)})
		next(a, fedpro.TimeRegulationEnabled)
		momSend(m, a, momService+"timeAdvanceRequest", momValues{"HLAtimeStamp": momTime(s, 5)})
		hears(a, fedpro.TimeAdvanceGrant, s.at(5))
		momSend(m, a, momService+"timeAdvanceRequest", momValues{"HLAtimeStamp": momTime(s, 4)})
		momHears(m, "MOMexception", momValues{"HLAparameterError": hlacode.Bool(false)})
		momSend(m, a, momService+"timeAdvanceRequest", momValues{"HLAtimeStamp": {1}})
		momHears(m, "MOMexception", momValues{"HLAparameterError": hlacode.Bool(true)})

		a.publish(a.car, a.speed)
		m.publish(m.car, m.speed)
		m.subscribe(m.car, m.speed)
		car := a.register(a.car)
		speed := &fedpro.Member{Of: car.Handle(), Member: a.speed.Handle()}
		for _, owned := range []bool{true, false} {
			momSend(m, m, momAdjust+"modifyAttributeState", momValues{
				"HLAobjectInstance": momHandle(car), "HLAattribute": momHandle(a.speed),
				"HLAattributeState": hlacode.Bool(owned),
			})
			gives(m, fedpro.IsAttributeOwnedByFederate, speed, &fedpro.Flag{Value: owned})
			gives(a, fedpro.IsAttributeOwnedByFederate, speed, &fedpro.Flag{})
		}
		momForget(m, a)
		momSend(m, a, momService+"deleteObjectInstance", momValues{"HLAobjectInstance": momHandle(car)})
		next(m, fedpro.RemoveObjectInstance)

		momSend(m, a, momService+"resignFederationExecution", momValues{"HLAresignAction": hlacode.Int(0)})
		next(a, fedpro.FederateResigned)
		throws(a, fedpro.FederateNotExecutionMember, fedpro.QueryLogicalTime, nothing)
	})
}

func TestMOMCallsKeepAFederatesOwnAnswersInOrder(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		m, a := s.join("manager"), s.join("a")
		command := momCommand(m, a, momService+"publishInteractionClass",
			momValues{"HLAinteractionClass": momHandle(a.poke)})
		answers := 0
		answered := func(_ *fedpro.Nothing, err error) {
			if err == nil {
				answers++
			}
		}
		const rounds = 20
		for range rounds {
			hlanet.Start(m.Federate, fedpro.SendInteraction, command, answered)
			hlanet.Start(a.Federate, fedpro.SubscribeInteractionClass, a.shout.One(), answered)
		}
		s.Run()
		if answers != 2*rounds {
			t.Errorf("%d calls succeeded; want %d", answers, 2*rounds)
		}
		must(a, fedpro.SendInteraction, &fedpro.Send{Of: a.poke.Handle()})
	})
}
