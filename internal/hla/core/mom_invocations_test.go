package core_test

import (
	"fmt"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

func TestMOMReportsInvocationsAndExceptions(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		s.fom = momEvolvedFOM
		m, a := s.join("manager"), s.join("a")
		momListen(m, momInvocations, momReport+"Exception")
		on := momValues{"HLAreportingState": hlacode.Bool(true)}
		momSend(m, a, momAdjust+"setServiceReporting", on)
		momSend(m, a, momAdjust+"setExceptionReporting", on)
		serial := int64(0)
		reported := func(service string, succeeded bool, supplied, returned []string) {
			t.Helper()
			momHears(m, momInvocations, momValues{
				"HLAservice":           hlacode.Text(service),
				"HLAsuccessIndicator":  hlacode.Bool(succeeded),
				"HLAsuppliedArguments": hlacode.Array(supplied, hlacode.Text),
				"HLAreturnedArguments": hlacode.Array(returned, hlacode.Text),
				"HLAserialNumber":      hlacode.Int(serial),
			})
			serial++
		}
		a.find(fedpro.GetObjectClassHandle, "Thing")
		reported("getObjectClassHandle", true, []string{"Thing"}, []string{fmt.Sprint(a.thing)})
		must(a, fedpro.EnableTimeRegulation, s.at(3))
		next(a, fedpro.TimeRegulationEnabled)
		reported("enableTimeRegulation", true, []string{"3"}, nil)
		reported("timeRegulationEnabled", true, []string{"0"}, nil)
		throws(a, fedpro.NameNotFound, fedpro.GetObjectClassHandle, &fedpro.Name{Name: "No"})
		reported("getObjectClassHandle", false, []string{"No"}, nil)
		momHears(m, "HLAreportException", momValues{"HLAservice": hlacode.Text("getObjectClassHandle")})
	})
}

func TestMOMEncodesAsTheFOMsEditionDoes(t *testing.T) {
	for model, number := range map[string]int64{testFOM: 1, momEvolvedFOM: 2} {
		s := newStage(t, 1)
		s.fom = model
		m := s.join("manager")
		momSend(m, m, momAdjust+"setSwitches", momValues{"HLAautomaticResignAction": hlacode.Int(number)})
		gives(m, fedpro.GetAutomaticResignDirective, nothing, &fedpro.Resignation{Action: fedpro.ResignAction_DELETE})
	}
	s := newStage(t, 1)
	m, a := s.join("manager"), s.join("a")
	must(a, fedpro.SetServiceReportingSwitch, &fedpro.Flag{Value: true})
	momListen(m, momInvocations)
	must(a, fedpro.QueryLogicalTime, nothing)
	momHears(m, momInvocations, momValues{
		"HLAserviceType":      hlacode.Short(4),
		"HLAreturnedArgument": hlacode.Record(hlacode.Int(53), hlacode.Text("time"), hlacode.Text("0")),
	})
}

func TestMOMNeverReportsAReportOfAnInvocation(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		m, a := s.join("manager"), s.join("a")
		on := &fedpro.Flag{Value: true}
		reports := m.find(fedpro.GetInteractionClassHandle, momInvocations)
		root := m.find(fedpro.GetInteractionClassHandle, fom.InteractionRoot)
		must(m, fedpro.SubscribeInteractionClass, reports.One())
		throws(m, fedpro.ReportServiceInvocationsAreSubscribed, fedpro.SetServiceReportingSwitch, on)
		must(a, fedpro.SetServiceReportingSwitch, on)
		const refused = fedpro.FederateServiceInvocationsAreBeingReportedViaMOM
		throws(a, refused, fedpro.SubscribeInteractionClass, reports.One())
		throws(a, refused, fedpro.SubscribeInteractionClassWithRegions,
			&fedpro.InteractionInRegions{Class: reports.Handle()})
		momForget(m)
		must(a, fedpro.SubscribeInteractionClass, root.One())
		next(a, fedpro.ReceiveInteraction)
		momHears(m, momInvocations, momValues{"HLAservice": hlacode.Text("subscribeInteractionClass")})
	})
}
