package core

import (
	"fmt"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// These methods turn a call's handles into what they name, or throw.

func (c *call) classOr(h *fedpro.Handle, isInteraction bool, fault fedpro.Fault) *class {
	found := c.f.classes[h.ID()]
	if found == nil || found.isInteraction != isInteraction {
		throw(fault, fmt.Sprintf("no such class has the handle %d", h.ID()))
	}
	return found
}

func (c *call) objectClass(h *fedpro.Handle) *class {
	return c.classOr(h, false, fedpro.ObjectClassNotDefined)
}

func (c *call) interactionClass(h *fedpro.Handle) *class {
	return c.classOr(h, true, fedpro.InteractionClassNotDefined)
}

func (c *call) checkMember(of *class, id handle) {
	if _, defined := of.members[id]; defined && id != wholeInteraction {
		return
	}
	fault := fedpro.AttributeNotDefined
	if of.isInteraction {
		fault = fedpro.InteractionParameterNotDefined
	}
	throw(fault, fmt.Sprintf("%s has no member with the handle %d", of.name, id))
}

// attributes gives each once, in order.
func (c *call) attributes(of *class, handles *fedpro.Handles) []handle {
	attributes := set{}
	for _, id := range handles.IDs() {
		c.checkMember(of, id)
		attributes[id] = true
	}
	return sortedKeys(attributes)
}

// knownClassIn is the class at which a federate knows the object that a logged request names, or zero.
// Other hosts cannot tell, so it goes into the entry.
func (me *federate) knownClassIn(request fedpro.Message) handle {
	var named *fedpro.Handle
	switch request := request.(type) {
	case interface{ GetObject() *fedpro.Handle }:
		named = request.GetObject()
	case interface{ GetOf() *fedpro.Handle }:
		named = request.GetOf()
	}
	if known := me.view.Known[named.ID()]; known != nil {
		return known.Class
	}
	return 0
}

// known is for local services. It still finds an object whose removal has yet to be delivered.
func (c *call) known(h *fedpro.Handle) *knownObject {
	known := c.me.view.Known[h.ID()]
	if known == nil {
		throwNotKnown(h)
	}
	return known
}

func throwNotKnown(h *fedpro.Handle) {
	throw(fedpro.ObjectInstanceNotKnown, fmt.Sprintf("this federate knows no object with the handle %d", h.ID()))
}

// object also gives the class at which the caller knows it.
func (c *call) object(h *fedpro.Handle) (o *object, known *class) {
	if c.entry != nil {
		known = c.f.classes[handle(c.entry.KnownClass)]
	} else {
		known = c.f.classes[c.known(h).Class]
	}
	o = c.f.Objects[h.ID()]
	if o == nil || known == nil {
		throwNotKnown(h)
	}
	return o, known
}

// ownerOf is zero for an attribute that has none.
func (o *object) ownerOf(id handle) handle {
	if owned := o.Owned[id]; owned != nil {
		return owned.Owner
	}
	return 0
}

func (c *call) requireOwned(o *object, id handle) {
	if o.ownerOf(id) != c.me.Handle {
		throw(fedpro.AttributeNotOwned, c.f.describe(o, id)+" is not this federate's")
	}
}

// ownedAttributes reads an object, and some of its attributes that the caller must own.
func (c *call) ownedAttributes(of *fedpro.Handle, handles *fedpro.Handles) (*object, []handle) {
	o, known := c.object(of)
	attributes := c.attributes(known, handles)
	for _, id := range attributes {
		c.requireOwned(o, id)
	}
	return o, attributes
}

func (f *federation) describe(o *object, attribute handle) string {
	return f.names[attribute] + " of " + o.Name
}
