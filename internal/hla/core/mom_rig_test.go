package core_test

import (
	"bytes"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

// momValues are attributes or parameters of the MOM, by name.
type momValues map[string][]byte

const (
	momFederate    = "HLAmanager.HLAfederate"
	momFederation  = "HLAmanager.HLAfederation"
	momReport      = momFederate + ".HLAreport.HLAreport"
	momRequest     = momFederate + ".HLArequest.HLArequest"
	momAdjust      = momFederate + ".HLAadjust.HLA"
	momService     = momFederate + ".HLAservice.HLA"
	momInvocations = momReport + "ServiceInvocation"
)

func momHandle(id fedpro.ID) []byte { return hlacode.Bytes(id.Handle().Data) }

func momHandles(ids ...fedpro.ID) []byte {
	return hlacode.Array(slices.Sorted(slices.Values(ids)), momHandle)
}

// momCounts is a list of counts with one class in it.
func momCounts(class fedpro.ID, count int64) []byte {
	return hlacode.Record(hlacode.Int(1), momHandle(class), hlacode.Int(count))
}

func momTime(s *stage, t int) []byte { return hlacode.Bytes(s.at(t).Time.Data) }

// momWatch subscribes to some attributes of one of the MOM's object classes.
func momWatch(p *player, name string, attributes ...string) *fedpro.Members {
	p.t.Helper()
	class := p.find(fedpro.GetObjectClassHandle, name)
	var ids []fedpro.ID
	for _, attribute := range attributes {
		ids = append(ids, p.findMember(fedpro.GetAttributeHandle, class, attribute))
	}
	p.subscribe(class, ids...)
	return fedpro.MembersOf(class, ids...)
}

func momDiscovers(p *player) fedpro.ID {
	p.t.Helper()
	return next(p, fedpro.DiscoverObjectInstance).Object.ID()
}

func momListen(p *player, names ...string) {
	p.t.Helper()
	for _, name := range names {
		must(p, fedpro.SubscribeInteractionClass, p.find(fedpro.GetInteractionClassHandle, name).One())
	}
}

// momCommand publishes a command's class, and gives the arguments that send it. The target may be nil.
func momCommand(p, target *player, name string, values momValues) *fedpro.Send {
	p.t.Helper()
	class := p.find(fedpro.GetInteractionClassHandle, name)
	must(p, fedpro.PublishInteractionClass, class.One())
	send := &fedpro.Send{Of: class.Handle(), Values: &fedpro.Values{}}
	add := func(parameter string, data []byte) {
		id := p.findMember(fedpro.GetParameterHandle, class, parameter)
		send.Values.Each = append(send.Values.Each, &fedpro.Value{Of: id.Handle(), Data: data})
	}
	if target != nil {
		add("HLAfederate", momHandle(target.self))
	}
	for parameter, data := range values {
		add(parameter, data)
	}
	return send
}

func momSend(p, target *player, name string, values momValues) {
	p.t.Helper()
	must(p, fedpro.SendInteraction, momCommand(p, target, name, values))
}

// momCheck wants at least some values among those received, and gives them all.
func momCheck(
	p *player, got *fedpro.Received, class fedpro.ID,
	nameOf fedpro.Service[*fedpro.Member, *fedpro.Name], want momValues,
) momValues {
	p.t.Helper()
	values := momValues{}
	for _, value := range got.Values.Each {
		values[must(p, nameOf, &fedpro.Member{Of: class.Handle(), Member: value.Of}).Name] = value.Data
	}
	for name, data := range want {
		if !bytes.Equal(values[name], data) {
			p.t.Errorf("%s is %q; want %q", name, values[name], data)
		}
	}
	return values
}

func momReflects(p *player, object fedpro.ID, want momValues) momValues {
	p.t.Helper()
	got := next(p, fedpro.ReflectAttributeValues)
	if got.Of.ID() != object {
		p.t.Fatalf("%s reflected the object %d; want %d", p.name, got.Of.ID(), object)
	}
	class := must(p, fedpro.GetKnownObjectClassHandle, object.One()).Handle.ID()
	return momCheck(p, got, class, fedpro.GetAttributeName, want)
}

func momHears(p *player, name string, want momValues) momValues {
	p.t.Helper()
	got := next(p, fedpro.ReceiveInteraction)
	if class := must(p, fedpro.GetInteractionClassName, got.Of.ID().One()).Name; !strings.HasSuffix(class, name) {
		p.t.Fatalf("%s received %s; want %s", p.name, class, name)
	}
	return momCheck(p, got, got.Of.ID(), fedpro.GetParameterName, want)
}

func momValue(id fedpro.ID, data string) *fedpro.Values {
	return &fedpro.Values{Each: []*fedpro.Value{{Of: id.Handle(), Data: []byte(data)}}}
}

// momForget drops the callbacks that a test is not about.
func momForget(players ...*player) {
	for _, p := range players {
		p.heard = nil
	}
}

// momEvolvedFOM is the test's FOM as one of 1516-2010.
var momEvolvedFOM = strings.Replace(testFOM, "IEEE1516-2025", "IEEE1516-2010", 1)
