package core

import (
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

// A review brings the views of this host's federates up to date with the replicated state, and tells them what changed.

// review follows a change to an object.
func (h *Host) review(f *federation, o *object) {
	for _, member := range f.members {
		h.reviewScope(member, o)
	}
	h.reviewRelevance(f, o)
}

// reviewAll follows a change to what one federate declares or, with nil, to anything.
func (h *Host) reviewAll(f *federation, changed *federate) {
	for _, id := range sortedKeys(f.Objects) {
		o := f.Objects[id]
		if changed == nil {
			h.review(f, o)
			continue
		}
		h.reviewScope(changed, o)
		h.reviewRelevance(f, o)
	}
	for _, member := range f.members {
		if h.isHere(member) {
			h.reviewClasses(member)
		}
	}
}

// nearest is the class at which a federate would discover an object of another, or nil.
func (me *federate) nearest(of *class) *class {
	for of != nil && len(me.Subscribed[of.handle]) == 0 {
		of = of.parent
	}
	return of
}

// inScope gives the attributes that others own, and that a federate's subscriptions at one class reach.
func (me *federate) inScope(at *class, o *object) set {
	reached := set{}
	for id := range me.Subscribed[at.handle] {
		owned := o.Owned[id]
		isAnothers := owned != nil && owned.Owner != me.Handle
		if isAnothers && me.subscribes(at, id, me.federation.extentOfAttribute(o, owned)) {
			reached[id] = true
		}
	}
	return reached
}

// reviewScope has a federate discover an object, and says which attributes it can now have, or take over.
func (h *Host) reviewScope(me *federate, o *object) {
	if !h.isHere(me) || o.Deletion != nil {
		return
	}
	f := me.federation
	known := me.view.Known[o.Handle]
	if known == nil {
		known = h.discover(me, o)
	}
	if known == nil {
		return
	}
	var notices attributeNotices
	if me.Switches[fom.AttributeScopeAdvisory] {
		inScope := me.inScope(f.classes[known.Class], o)
		for _, id := range onlyIn(inScope, known.InScope) {
			notices.add(me.Handle, fedpro.AttributesInScope, id, nil)
		}
		for _, id := range onlyIn(known.InScope, inScope) {
			// The standard has no callback for an attribute that leaves scope by being unsubscribed.
			if len(me.Subscribed[known.Class][id]) > 0 {
				notices.add(me.Handle, fedpro.AttributesOutOfScope, id, nil)
			}
		}
		known.InScope = inScope
	}
	me.reviewOffers(o, known, &notices)
	notices.send(h, f, o)
}

// discover returns nil if the federate has no reason to know the object.
func (h *Host) discover(me *federate, o *object) *knownObject {
	f := me.federation
	// An owner is without its object only after a deletion that has been retracted.
	at := f.classes[o.knownClassOfOwner(me.Handle)]
	if at == nil {
		at = me.nearest(f.classes[o.Class])
		if at == nil || len(me.inScope(at, o)) == 0 {
			return nil
		}
	}
	known := &knownObject{Class: at.handle, Name: o.Name}
	me.view.Known[o.Handle] = known
	h.tell(me, fedpro.DiscoverObjectInstance.With(&fedpro.Discovered{
		Object:   o.Handle.Handle(),
		Class:    at.handle.Handle(),
		Name:     o.Name,
		Producer: me.conveyedProducer(o.Producer),
	}))
	if f.Switches[fom.AdvisoriesUseKnownClass] {
		// The known class may have changed, after a local deletion.
		h.reviewRelevance(f, o)
	}
	if f.Switches[fom.AutoProvide] {
		h.solicit(f, o, me.inScope(at, o))
	}
	return known
}

// onlyIn gives the keys of one map that another lacks, in order.
func onlyIn[A, B any](these map[handle]A, those map[handle]B) (only []handle) {
	for _, id := range sortedKeys(these) {
		if _, both := those[id]; !both {
			only = append(only, id)
		}
	}
	return only
}

// reviewOffers asks a federate to take the attributes on offer that it could own. It is asked once for each offer.
func (me *federate) reviewOffers(o *object, known *knownObject, notices *attributeNotices) {
	if len(o.Transfers) == 0 {
		known.Offered = nil
		return
	}
	offered := set{}
	for _, id := range sortedKeys(o.Transfers) {
		t := o.Transfers[id]
		if !t.Offered || !me.Published[known.Class][id] {
			continue
		}
		offered[id] = true
		// The federate that gave it up, or has asked for it, needs no asking.
		involved := t.From == me.Handle || t.acquirer(me.Handle) != nil
		if !known.Offered[id] && !involved {
			notices.add(me.Handle, fedpro.RequestAttributeOwnershipAssumption, id, t.Tag)
		}
	}
	known.Offered = offered
}
