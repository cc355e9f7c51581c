package core_test

import (
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

// The report of the call that the RTI makes shows which service it was, and with what arguments.
func TestMOMServiceCommandsStandForTheirServices(t *testing.T) {
	s := newStage(t, 2)
	s.fom = momEvolvedFOM
	m, a := s.join("manager"), s.join("a")
	must(a, fedpro.SetServiceReportingSwitch, &fedpro.Flag{Value: true})
	momListen(m, momInvocations)
	parameters := map[string]struct {
		encoded []byte
		shown   string
	}{
		"HLAobjectInstance":   {momHandle(901), "901"},
		"HLAinteractionClass": {momHandle(902), "902"},
		"HLAattributeList":    {momHandles(903, 904), "[903,904]"},
		"HLAtransportation":   {hlacode.Text(fom.BestEffort), "2"},
		"HLAsendOrder":        {hlacode.Int(1), "TIMESTAMP"},
		"HLAtag":              {hlacode.Bytes([]byte{7}), "[0x07]"},
		"HLAtimeStamp":        {momTime(s, 8), "8"},
		"HLAlookahead":        {momTime(s, 9), "9"},
	}
	for _, line := range []string{
		"deleteObjectInstance HLAobjectInstance HLAtag HLAtimeStamp",
		"localDeleteObjectInstance HLAobjectInstance",
		"requestAttributeTransportationTypeChange HLAobjectInstance HLAattributeList HLAtransportation",
		"requestInteractionTransportationTypeChange HLAinteractionClass HLAtransportation",
		"changeAttributeOrderType HLAobjectInstance HLAattributeList HLAsendOrder",
		"changeInteractionOrderType HLAinteractionClass HLAsendOrder",
		"modifyLookahead HLAlookahead",
		"timeAdvanceRequestAvailable HLAtimeStamp",
		"nextMessageRequest HLAtimeStamp",
		"nextMessageRequestAvailable HLAtimeStamp",
		"flushQueueRequest HLAtimeStamp",
		"disableTimeRegulation", "enableTimeConstrained", "disableTimeConstrained", "disableAsynchronousDelivery",
	} {
		words := strings.Fields(line)
		values := momValues{}
		var shown []string
		for _, name := range words[1:] {
			values[name] = parameters[name].encoded
			shown = append(shown, parameters[name].shown)
		}
		momSend(m, a, momService+words[0], values)
		momHears(m, momInvocations, momValues{
			"HLAservice": hlacode.Text(words[0]), "HLAsuppliedArguments": hlacode.Array(shown, hlacode.Text),
		})
		momForget(m, a)
	}
}

func TestMOMListsTheModulesThatAFederateJoinsWith(t *testing.T) {
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) {
		m := s.join("manager")
		momWatch(m, momFederation, "HLAFOMmoduleDesignatorList", "HLAcurrentFDD")
		federation := momDiscovers(m)
		momListen(m, momReport+"FOMmoduleData")
		more := strings.ReplaceAll(testFOM, "Scream", "Whisper")
		a := s.connect("a")
		modules := &fedpro.Modules{Each: []*fedpro.Module{federate.Module("more.xml", more)}}
		join := &fedpro.Join{Type: "a", Federation: federationName, Modules: modules}
		a.self = must(a, fedpro.JoinFederationExecutionWithModules, join).Result.Federate.ID()
		list := hlacode.Array([]string{"test.xml", "more.xml"}, hlacode.Text)
		values := momReflects(m, federation, momValues{"HLAFOMmoduleDesignatorList": list})
		if described, _ := hlacode.ReadText(values["HLAcurrentFDD"]); !strings.Contains(described, "Whisper") {
			t.Error("HLAcurrentFDD lacks the new class")
		}
		momSend(m, a, momRequest+"FOMmoduleData", momValues{"HLAFOMmoduleIndicator": hlacode.Int(0)})
		momHears(m, "FOMmoduleData", momValues{"HLAFOMmoduleData": hlacode.Text(more)})
	})
}
