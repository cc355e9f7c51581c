package core

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// A module is one of the FOM's, as it was given.
type module struct {
	Designator string
	Digest     [sha256.Size]byte
	// Content is nil if there was no room to keep it.
	Content []byte
}

// mostModuleBytes bounds the text that a federation keeps of its modules, since every snapshot and save has it.
const mostModuleBytes = 16 << 20

// addManagement ties the MOM to the services that make its objects, and to those that it forbids.
func (t serviceTable) addManagement() {
	t.follow((*call).manageNewFederation,
		fedpro.CreateFederationExecution.Number, fedpro.CreateFederationExecutionWithTime.Number,
		fedpro.CreateFederationExecutionWithModules.Number, fedpro.CreateFederationExecutionWithModulesAndTime.Number,
		fedpro.CreateFederationExecutionWithMIM.Number, fedpro.CreateFederationExecutionWithMIMAndTime.Number)
	t.follow((*call).manageNewFederate,
		fedpro.JoinFederationExecution.Number, fedpro.JoinFederationExecutionWithModules.Number,
		fedpro.JoinFederationExecutionWithName.Number, fedpro.JoinFederationExecutionWithNameAndModules.Number)
	t.precede((*call).refuseOwnInvocations,
		fedpro.SubscribeInteractionClass.Number, fedpro.SubscribeInteractionClassPassively.Number,
		fedpro.SubscribeInteractionClassWithRegions.Number)
}

// follow adds a step to some services, for when they have succeeded.
func (t serviceTable) follow(step func(*call), numbers ...protowire.Number) {
	for _, number := range numbers {
		run := t[number].run
		t[number].run = func(c *call, request fedpro.Message) fedpro.Message {
			result := run(c, request)
			step(c)
			return result
		}
	}
}

// precede adds a check to some services.
func (t serviceTable) precede(check func(*call), numbers ...protowire.Number) {
	for _, number := range numbers {
		run := t[number].run
		t[number].run = func(c *call, request fedpro.Message) fedpro.Message {
			check(c)
			return run(c, request)
		}
	}
}

// keepModule is for one that has already been read with success.
func (f *federation) keepModule(given *fedpro.Module) module {
	name, content := openModule(given, fedpro.CouldNotOpenFOM)
	kept := module{Designator: strings.ToValidUTF8(name, "?"), Digest: sha256.Sum256(content)}
	room := mostModuleBytes
	for _, earlier := range f.MOM.Modules {
		room -= len(earlier.Content)
	}
	if len(content) <= room {
		kept.Content = content
	}
	return kept
}

func (m module) encodeContent() []byte {
	require(m.Content != nil, fedpro.RTIinternalError, "the RTI keeps the text of only 16 MB of a federation's modules")
	return hlacode.Text(string(m.Content))
}

// keepModules adds those of a request that the federation lacks, and gives the place of each.
func (f *federation) keepModules(request fedpro.Message) (places []int) {
	var given []*fedpro.Module
	switch request := request.(type) {
	case *fedpro.Create:
		given = []*fedpro.Module{request.Module}
	case interface{ GetModules() *fedpro.Modules }:
		given = request.GetModules().GetEach()
	}
	for _, one := range given {
		kept := f.keepModule(one)
		at := slices.IndexFunc(f.MOM.Modules, func(m module) bool { return m.Digest == kept.Digest })
		if at < 0 {
			at = len(f.MOM.Modules)
			f.MOM.Modules = append(f.MOM.Modules, kept)
		}
		places = append(places, at)
	}
	return places
}

func (c *call) manageNewFederation() {
	f := c.world.Federations[c.request.(interface{ GetFederation() string }).GetFederation()]
	// Only the editions before HLA 4 have this switch.
	_, f.MOM.Evolved = f.Model.Switches[fom.ConveyProducer]
	f.keepModules(c.request)
	if request, ok := c.request.(*fedpro.CreateWithMIM); ok && request.Mim != nil {
		f.MOM.MIM = new(f.keepModule(request.Mim))
	}
	f.MOM.Object = addManagedObject(f, federationClass, "HLAfederation", federationAttributes, nil).Handle
}

func (c *call) manageNewFederate() {
	me := c.world.members[c.who]
	f := me.federation
	me.MOM.Modules = f.keepModules(c.request)
	me.MOM.Region = f.newHandle()
	point := f.pointOf(me)
	f.Regions[me.MOM.Region] = &region{
		Owner:      ownedByRTI,
		Dimensions: []handle{handle(point.Dimension)},
		Ranges:     []ddm.Range{point},
		Committed:  true,
		Objects:    map[handle]int{},
	}
	name := fmt.Sprint("HLAfederate.", me.Handle)
	o := addManagedObject(f, federateClass, name, federateAttributes, []handle{me.MOM.Region})
	me.MOM.Object = o.Handle
	c.review(f, o)
}

// addManagedObject gives the RTI the standard's attributes. Any that a module has added are left for federates.
func addManagedObject[T any](f *federation, class, name string, table attributeTable[T], regions []handle) *object {
	of := f.classNamed(objectClasses, class)
	o := &object{Handle: f.newHandle(), Class: of.handle, Name: name, Producer: ownedByRTI}
	o.Owned = map[handle]*attribute{}
	for _, attributeName := range table.ownedNames() {
		owned := &attribute{Owner: ownedByRTI, KnownClass: of.handle, Transport: fedpro.Reliable, Regions: set{}}
		o.Owned[of.byName[attributeName]] = owned
		for _, id := range regions {
			f.setAssociation(o, owned, id, true)
		}
	}
	f.Objects[o.Handle] = o
	f.Names[name] = o.Handle
	return o
}

// removeFederateObject is part of a federate's removal. advanceTime must follow.
func (h *Host) removeFederateObject(gone *federate) {
	f := gone.federation
	h.deleteAtOnce(f, f.Objects[gone.MOM.Object], &message{sender: ownedByRTI})
	f.deleteRegion(gone.MOM.Region)
}

// loseFederate resigns a federate that can no longer do so itself, unless it has already left.
func (h *Host) loseFederate(lost *federate, why string) {
	if lost.hasLeft() {
		return
	}
	f := lost.federation
	lastTime := timing.Unbounded
	if lost.Clock.Regulating {
		lastTime = lost.Clock.Time
	}
	h.deliver(f, lost.report("HLAreportFederateLost", namedValues{
		"HLAfederateName":     hlacode.Text(lost.Name),
		"HLAtimeStamp":        f.encodeOptionalTime(lastTime),
		"HLAfaultDescription": hlacode.Text(why),
	}))
	h.remove(lost, lost.AutomaticResign)
}
