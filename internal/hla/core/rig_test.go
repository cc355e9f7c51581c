package core_test

import (
	"bytes"
	_ "embed"
	"fmt"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/activerouter/activerouter/internal/harness/hlanet"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

//go:embed testdata/test.xml
var testFOM string

const federationName = "test"

var nothing = &fedpro.Nothing{}

// A stage is a network of RTIs with one federation. Each call runs the network until it is at rest.
type stage struct {
	*hlanet.Network
	t *testing.T
	// These say how the first federate to join creates the federation.
	fom  string
	time timing.Kind

	players []*player
}

// newStage checks at the test's end that the hosts agree, and that no callback was left unexpected.
func newStage(t *testing.T, hosts int) *stage {
	t.Helper()
	s := &stage{Network: hlanet.New(1, hosts), t: t, fom: testFOM, time: timing.Integer}
	t.Cleanup(func() {
		s.Run()
		for _, h := range s.Hosts {
			if !h.Crashed && !bytes.Equal(h.Core.Snapshot(), s.Hosts[0].Core.Snapshot()) {
				t.Errorf("host %d does not have the coordinator's state", h.ID)
			}
		}
		for _, p := range s.players {
			if !t.Failed() {
				p.hearsNothing()
			}
		}
	})
	return s
}

// onOneAndThreeHosts runs a test with all its federates on one host, and then with each on the next of three.
func onOneAndThreeHosts(t *testing.T, test func(t *testing.T, s *stage)) {
	t.Helper()
	for _, hosts := range []int{1, 3} {
		t.Run(fmt.Sprint(hosts, " hosts"), func(t *testing.T) { test(t, newStage(t, hosts)) })
	}
}

// A player is a federate, with the callbacks that the test has yet to expect.
type player struct {
	*hlanet.Federate
	names
	stage *stage
	t     *testing.T
	name  string
	self  fedpro.ID
	heard []fedpro.Envelope
}

// names are the handles of the test's FOM.
type names struct {
	thing, car                     fedpro.ID
	place, noise, speed, privilege fedpro.ID
	shout, scream, poke            fedpro.ID
	words, pitch                   fedpro.ID
	x                              fedpro.ID
}

// open starts a session on the next host in turn, which has not called Connect.
func (s *stage) open(name string) *player {
	p := &player{stage: s, t: s.t, name: name}
	host := s.Hosts[len(s.players)%len(s.Hosts)]
	p.Federate = host.Open(func(callback fedpro.Envelope) { p.heard = append(p.heard, callback) })
	s.players = append(s.players, p)
	return p
}

func (s *stage) connect(name string) *player {
	s.t.Helper()
	p := s.open(name)
	must(p, fedpro.Connect, nothing)
	return p
}

// join gives the federate its name as its type too. It fills in the names if the stage has the test's FOM.
func (s *stage) join(name string) *player {
	s.t.Helper()
	p := s.connect(name)
	module := federate.Module("test.xml", s.fom)
	create := &fedpro.Create{Federation: federationName, Module: module, Time: string(s.time)}
	_, err := hlanet.Call(p.Federate, fedpro.CreateFederationExecutionWithTime, create)
	if err != nil && !fedpro.FederationExecutionAlreadyExists.Is(err) {
		s.t.Fatal(err)
	}
	joining := &fedpro.JoinByName{Name: name, Type: name, Federation: federationName}
	p.self = must(p, fedpro.JoinFederationExecutionWithName, joining).Result.Federate.ID()
	if _, err := hlanet.Call(p.Federate, fedpro.GetObjectClassHandle, &fedpro.Name{Name: "Thing.Car"}); err == nil {
		p.findNames()
	}
	return p
}

func (p *player) findNames() {
	p.t.Helper()
	p.thing = p.find(fedpro.GetObjectClassHandle, "Thing")
	p.car = p.find(fedpro.GetObjectClassHandle, "Thing.Car")
	p.place = p.findMember(fedpro.GetAttributeHandle, p.car, "Place")
	p.noise = p.findMember(fedpro.GetAttributeHandle, p.car, "Noise")
	p.speed = p.findMember(fedpro.GetAttributeHandle, p.car, "Speed")
	p.privilege = p.findMember(fedpro.GetAttributeHandle, p.car, "HLAprivilegeToDeleteObject")
	p.shout = p.find(fedpro.GetInteractionClassHandle, "Shout")
	p.scream = p.find(fedpro.GetInteractionClassHandle, "Shout.Scream")
	p.poke = p.find(fedpro.GetInteractionClassHandle, "Poke")
	p.words = p.findMember(fedpro.GetParameterHandle, p.scream, "Words")
	p.pitch = p.findMember(fedpro.GetParameterHandle, p.scream, "Pitch")
	p.x = p.find(fedpro.GetDimensionHandle, "X")
}

func (p *player) find(service fedpro.Service[*fedpro.Name, *fedpro.One], name string) fedpro.ID {
	p.t.Helper()
	return must(p, service, &fedpro.Name{Name: name}).Handle.ID()
}

func (p *player) findMember(service fedpro.Service[*fedpro.Named, *fedpro.One], of fedpro.ID, name string) fedpro.ID {
	p.t.Helper()
	return must(p, service, &fedpro.Named{Handle: of.Handle(), Name: name}).Handle.ID()
}

// must makes a call that must succeed.
func must[Q, R fedpro.Message](p *player, service fedpro.Service[Q, R], arguments Q) R {
	p.t.Helper()
	result, err := hlanet.Call(p.Federate, service, arguments)
	if err != nil {
		p.t.Fatalf("%s: %s: %v", p.name, service.Name, err)
	}
	succeeded.Store(service.Name, true)
	return result
}

// gives makes a call that must have this result.
func gives[Q, R fedpro.Message](p *player, service fedpro.Service[Q, R], arguments Q, want R) {
	p.t.Helper()
	if got := must(p, service, arguments); !proto.Equal(got, want) {
		p.t.Errorf("%s: %s gave {%v}; want {%v}", p.name, service.Name, got, want)
	}
}

// throws makes a call that must fail so.
func throws[Q, R fedpro.Message](p *player, want fedpro.Fault, service fedpro.Service[Q, R], arguments Q) {
	p.t.Helper()
	if _, err := hlanet.Call(p.Federate, service, arguments); !want.Is(err) {
		p.t.Errorf("%s: %s gave %v; want %s", p.name, service.Name, err, want)
	}
}

// next takes the next callback, which must be of this kind.
func next[A fedpro.Message](p *player, callback fedpro.Callback[A]) A {
	p.t.Helper()
	if len(p.heard) == 0 {
		p.t.Fatalf("%s heard nothing; want %s", p.name, callback.Name)
	}
	got, ok := callback.In(p.heard[0])
	if !ok {
		p.t.Fatalf("%s heard %s; want %s", p.name, fedpro.CallbackNames[p.heard[0].Number], callback.Name)
	}
	p.heard = p.heard[1:]
	return got
}

// hears is next, for a callback that must have just these arguments.
func hears[A fedpro.Message](p *player, callback fedpro.Callback[A], want A) {
	p.t.Helper()
	if got := next(p, callback); !proto.Equal(got, want) {
		p.t.Fatalf("%s heard %s {%v}; want {%v}", p.name, callback.Name, got, want)
	}
}

func (p *player) hearsNothing() {
	p.t.Helper()
	for _, callback := range p.heard {
		p.t.Errorf("%s heard %s; want nothing", p.name, fedpro.CallbackNames[callback.Number])
	}
	p.heard = nil
}

// publish and subscribe are for the attributes of an object class.
func (p *player) publish(class fedpro.ID, attributes ...fedpro.ID) {
	p.t.Helper()
	must(p, fedpro.PublishObjectClassAttributes, fedpro.MembersOf(class, attributes...))
}

func (p *player) subscribe(class fedpro.ID, attributes ...fedpro.ID) {
	p.t.Helper()
	subscription := &fedpro.AtRate{Of: class.Handle(), Attributes: fedpro.HandlesOf(attributes...)}
	must(p, fedpro.SubscribeObjectClassAttributes, subscription)
}

func (p *player) register(class fedpro.ID) fedpro.ID {
	p.t.Helper()
	return must(p, fedpro.RegisterObjectInstance, class.One()).Handle.ID()
}

// between makes and commits a region in the dimension X.
func (p *player) between(lower, upper uint32) fedpro.ID {
	p.t.Helper()
	region := must(p, fedpro.CreateRegion, &fedpro.Several{Handles: fedpro.HandlesOf(p.x)}).Handle.ID()
	p.move(region, lower, upper)
	return region
}

func (p *player) move(region fedpro.ID, lower, upper uint32) {
	p.t.Helper()
	bounds := &fedpro.Bounds{Lower: lower, Upper: upper}
	must(p, fedpro.SetRangeBounds, &fedpro.SetBounds{Region: region.Handle(), Dimension: p.x.Handle(), Bounds: bounds})
	must(p, fedpro.CommitRegionModifications, &fedpro.Several{Handles: fedpro.HandlesOf(region)})
}

// at gives a whole number as a logical time of the stage's kind.
func (s *stage) at(t int) *fedpro.AtTime {
	return &fedpro.AtTime{Time: &fedpro.Time{Data: s.time.Encode(s.time.FromNumber(float64(t)))}}
}
