package core

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// reservedPrefix starts the names that only the RTI may give.
const reservedPrefix = "HLA"

func (t serviceTable) addObjectServices() {
	serve(t, shared, (*call).reserveName, fedpro.ReserveObjectInstanceName)
	serve(t, shared, (*call).reserveNames, fedpro.ReserveMultipleObjectInstanceNames)
	serve(t, shared, (*call).releaseName, fedpro.ReleaseObjectInstanceName)
	serve(t, shared, (*call).releaseNames, fedpro.ReleaseMultipleObjectInstanceNames)
	answer(t, shared, (*call).register, fedpro.RegisterObjectInstance)
	answer(t, shared, (*call).registerByName, fedpro.RegisterObjectInstanceWithName)
	answer(t, shared, (*call).registerInRegions, fedpro.RegisterObjectInstanceWithRegions)
	answer(t, shared, (*call).registerByNameInRegions, fedpro.RegisterObjectInstanceWithNameAndRegions)
	serve(t, local, (*call).deleteLocally, fedpro.LocalDeleteObjectInstance)
	serve(t, shared, (*call).requestInstanceValues, fedpro.RequestInstanceAttributeValueUpdate)
	serve(t, shared, (*call).requestClassValues, fedpro.RequestClassAttributeValueUpdate)
	serve(t, shared, (*call).requestValuesInRegions, fedpro.RequestAttributeValueUpdateWithRegions)
}

func (c *call) reserveName(request *fedpro.Name) {
	outcome := fedpro.ObjectInstanceNameReservationFailed
	if c.reserve(request.Name) {
		outcome = fedpro.ObjectInstanceNameReservationSucceeded
	}
	c.tell(c.me, outcome.With(request))
}

func (c *call) reserveNames(request *fedpro.Names) {
	require(len(request.Names) > 0, fedpro.NameSetWasEmpty, "give one or more names")
	outcome := fedpro.MultipleObjectInstanceNameReservationFailed
	if c.reserve(request.Names...) {
		outcome = fedpro.MultipleObjectInstanceNameReservationSucceeded
	}
	c.tell(c.me, outcome.With(request))
}

// reserve takes all of some names, or none.
func (c *call) reserve(names ...string) bool {
	for _, name := range names {
		legal := name != "" && !strings.HasPrefix(name, reservedPrefix)
		require(legal, fedpro.IllegalName, "a name must not be empty, or start with HLA")
	}
	if slices.ContainsFunc(names, func(name string) bool { return c.f.Names[name] != 0 }) {
		return false
	}
	for _, name := range names {
		c.f.Names[name] = c.me.Handle
	}
	return true
}

func (c *call) releaseName(request *fedpro.Name) {
	c.releaseNames(&fedpro.Names{Names: []string{request.Name}})
}

func (c *call) releaseNames(request *fedpro.Names) {
	for _, name := range request.Names {
		require(c.f.Names[name] == c.me.Handle, fedpro.ObjectInstanceNameNotReserved, name)
	}
	for _, name := range request.Names {
		delete(c.f.Names, name)
	}
}

func (c *call) register(request *fedpro.One) *fedpro.One {
	return c.registerInRegions(&fedpro.Associate{Of: request.Handle})
}

func (c *call) registerByName(request *fedpro.Named) *fedpro.One {
	return c.registerByNameInRegions(&fedpro.Associate{Of: request.Handle, Name: request.Name})
}

func (c *call) registerInRegions(request *fedpro.Associate) *fedpro.One {
	of, pairs := c.checkRegistration(request)
	return c.addObject(of, "", pairs).One()
}

func (c *call) registerByNameInRegions(request *fedpro.Associate) *fedpro.One {
	of, pairs := c.checkRegistration(request)
	holder := c.f.Names[request.Name]
	require(c.f.Objects[holder] == nil, fedpro.ObjectInstanceNameInUse, request.Name)
	require(holder == c.me.Handle, fedpro.ObjectInstanceNameNotReserved, request.Name)
	return c.addObject(of, request.Name, pairs).One()
}

func (c *call) checkRegistration(request *fedpro.Associate) (*class, []pair) {
	of := c.objectClass(request.Of)
	c.requirePublished(of, nil)
	pairs := c.pairs(of, request.Pairs)
	for _, p := range pairs {
		c.requirePublished(of, p.attributes)
	}
	return of, pairs
}

func (c *call) requirePublished(of *class, attributes []handle) {
	published := c.me.Published[of.handle]
	require(len(published) > 0, fedpro.ObjectClassNotPublished, of.name)
	for _, id := range attributes {
		require(published[id], fedpro.AttributeNotPublished, c.f.names[id])
	}
}

// addObject gives the caller every attribute that it publishes.
func (c *call) addObject(of *class, name string, pairs []pair) handle {
	id := c.f.newHandle()
	o := &object{
		Handle:   id,
		Class:    of.handle,
		Name:     cmp.Or(name, fmt.Sprint(reservedPrefix, "object", id)),
		Producer: c.me.Handle,
		Owned:    map[handle]*attribute{},
	}
	for attribute := range c.me.Published[of.handle] {
		o.Owned[attribute] = c.me.newAttribute(of, attribute)
	}
	c.f.Objects[id] = o
	c.f.Names[o.Name] = id
	if c.isHere(c.me) {
		c.me.view.Known[id] = &knownObject{Class: of.handle, Name: o.Name}
	}
	c.associate(o, pairs, true)
	return id
}

// newAttribute is as a new owner has it: with that federate's defaults, and in the default region.
func (me *federate) newAttribute(known *class, id handle) *attribute {
	return &attribute{
		Owner:      me.Handle,
		KnownClass: known.handle,
		Transport:  me.transport(known, id),
		Order:      me.order(known, id),
		Regions:    set{},
	}
}

// objectsOf includes those of the classes below.
func (f *federation) objectsOf(of *class) (objects []*object) {
	for _, id := range sortedKeys(f.Objects) {
		if f.classes[f.Objects[id].Class].isA(of.handle) {
			objects = append(objects, f.Objects[id])
		}
	}
	return objects
}
