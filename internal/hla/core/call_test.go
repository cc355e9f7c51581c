package core_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

// callWithBytes gives the exception that a request is answered with, or nil.
func callWithBytes(p *player, request []byte) error {
	p.t.Helper()
	var response []byte
	p.Send(request, func(answer []byte) { response = answer })
	p.stage.Run()
	if response == nil {
		p.t.Fatalf("%x was not answered", request)
	}
	_, err := fedpro.OpenResponse(response)
	return err
}

func envelopeOfBytes(number protowire.Number, body ...byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), body)
}

func TestMalformedCallsAreRefused(t *testing.T) {
	a := newStage(t, 2).join("a")
	for what, request := range map[string][]byte{
		"nothing":                {},
		"no such service":        envelopeOfBytes(999),
		"the RTI's own service":  envelopeOfBytes(1 << 20),
		"cut short":              fedpro.GetObjectClassHandle.Request(&fedpro.Name{Name: "Thing"})[:4],
		"two services":           bytes.Repeat(fedpro.QueryGALT.Request(nothing), 2),
		"a number for a handle":  envelopeOfBytes(fedpro.GetObjectClassName.Number, 0x08, 1),
		"a number within one":    envelopeOfBytes(fedpro.GetObjectClassName.Number, 0x0a, 2, 0x08, 1),
		"bytes for an action":    envelopeOfBytes(fedpro.ResignFederationExecution.Number, 0x0a, 0),
		"a fixed32 for a switch": envelopeOfBytes(fedpro.SetServiceReportingSwitch.Number, 0x0d, 1, 0, 0, 0),
		"text that is not UTF-8": envelopeOfBytes(fedpro.ReserveObjectInstanceName.Number, 0x0a, 1, 0xff),
	} {
		if err := callWithBytes(a, request); !fedpro.RTIinternalError.Is(err) {
			t.Errorf("%s gave %v", what, err)
		}
	}
	must(a, fedpro.QueryLogicalTime, nothing)
}

// stageForAnyCall has a federate that has used some of everything, and whose services are reported to another.
func stageForAnyCall(t *testing.T) (a *player, commands [][]byte) {
	t.Helper()
	s := newStage(t, 2)
	m := s.join("manager")
	a = s.join("a")
	a.publish(a.car, a.place, a.noise)
	m.subscribe(a.car, a.place, a.noise)
	car := a.register(a.car)
	a.between(0, 10)
	must(a, fedpro.EnableTimeRegulation, s.at(1))
	for _, command := range []*fedpro.Send{
		momCommand(a, m, momAdjust+"setTiming", momValues{"HLAreportPeriod": hlacode.Int(1)}),
		momCommand(a, a, momService+"resignFederationExecution", momValues{"HLAresignAction": hlacode.Int(4)}),
		momCommand(a, a, momRequest+"ObjectInstanceInformation", momValues{"HLAobjectInstance": momHandle(car)}),
		momCommand(a, m, momService+"publishObjectClassAttributes",
			momValues{"HLAobjectClass": momHandle(a.car), "HLAattributeList": momHandles(a.place)}),
	} {
		commands = append(commands, fedpro.SendInteraction.Request(command))
	}
	momListen(m, momInvocations)
	momWatch(a, momFederate, "HLAtimeManagerState", "HLAupdatesSent")
	must(a, fedpro.SetServiceReportingSwitch, &fedpro.Flag{Value: true})
	for _, of := range []fedpro.ID{a.car, car} {
		for number := range protowire.Number(len(fedpro.ServiceNames)) {
			body := fedpro.Append(nil, fedpro.MembersOf(of, a.place))
			commands = append(commands, envelopeOfBytes(number+1, body...))
		}
	}
	return a, commands
}

// FuzzCall makes some well-formed calls, with bytes of each overwritten, and then one of any bytes.
// The stage checks that the hosts agree.
func FuzzCall(f *testing.F) {
	for seed := range uint64(8) {
		f.Add(seed, []byte{byte(seed), 1}, envelopeOfBytes(protowire.Number(20+20*seed)))
	}
	f.Fuzz(func(t *testing.T, seed uint64, noise, request []byte) {
		a, calls := stageForAnyCall(t)
		random := rand.New(rand.NewPCG(seed, 0))
		for range 100 {
			call := bytes.Clone(calls[random.IntN(1+random.IntN(len(calls)))])
			if len(noise) > 0 && random.IntN(3) == 0 {
				call[random.IntN(len(call))] = noise[random.IntN(len(noise))]
			}
			_ = callWithBytes(a, call) // Any answer will do.
		}
		_ = callWithBytes(a, request)
		momForget(a.stage.players...)
	})
}
