package core

import (
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// A deletion in timestamp order leaves its object in the federation for a while.
// Federates at earlier times still know it and may update it, and the deletion may be retracted.
type deletion = retraction

func (f *federation) mayDelete(me *federate, o *object) bool {
	return o.ownerOf(f.classes[o.Class].privilege()) == me.Handle
}

func (c *call) deleteObject(request *fedpro.Delete, at *stamp) {
	o, known := c.object(request.Object)
	require(c.f.mayDelete(c.me, o) && o.Deletion == nil, fedpro.DeletePrivilegeNotHeld, o.Name)
	removal := &message{sender: c.me.Handle, tag: request.Tag}
	c.setTime(removal, at, o.Owned[known.privilege()].Order)
	if c.isHere(c.me) {
		c.me.view.forget(o.Handle)
	}
	if removal.serial == 0 {
		c.deleteAtOnce(c.f, o, removal)
	} else {
		o.Deletion = new(removal.retraction())
		c.f.Leaving = append(c.f.Leaving, o.Handle)
		c.deliverRemoval(c.f, o, removal)
	}
	c.advanceTime(c.f)
}

// forget also withdraws what waits for the object, so that no grant is made for it.
func (v *view) forget(object handle) {
	delete(v.Known, object)
	v.withdraw(func(m *message) bool { return m.object == object })
}

// deleteAtOnce takes the sender, the tag and the time from the removal. advanceTime must follow.
func (h *Host) deleteAtOnce(f *federation, o *object, removal *message) {
	h.deliverRemoval(f, o, removal)
	f.dropObject(o)
}

// deliverRemoval needs no message between hosts, since each has applied the entry.
func (h *Host) deliverRemoval(f *federation, o *object, removal *message) {
	removal.removes = true
	removal.object = o.Handle
	removal.class = o.Class
	removal.transport = fedpro.Reliable
	h.deliver(f, removal)
	h.doubtEarliest(f)
}

// dropObject leaves a reserved name reserved.
func (f *federation) dropObject(o *object) {
	for _, id := range sortedKeys(o.Owned) {
		f.disown(o, id)
	}
	delete(f.Objects, o.Handle)
	delete(f.Names, o.Name)
	if f.Federates[o.Producer] != nil && !strings.HasPrefix(o.Name, reservedPrefix) {
		f.Names[o.Name] = o.Producer
	}
}

// dropLeavingObjects drops those whose deletion cannot be retracted, and has been delivered to all.
func (h *Host) dropLeavingObjects(f *federation) {
	f.Leaving = slices.DeleteFunc(f.Leaving, func(id handle) bool {
		o := f.Objects[id]
		deleter := f.Federates[o.Deletion.Sender]
		if deleter != nil && deleter.Clock.Regulating && o.Deletion.Time >= deleter.Clock.Floor {
			return false
		}
		for _, clock := range f.clocks {
			if clock.Constrained && clock.Released <= o.Deletion.Time {
				return false
			}
		}
		f.dropObject(o)
		h.declared.stale = true
		return true
	})
}

// findLeaving gives the place in Leaving of the object of a deletion, or -1.
func (f *federation) findLeaving(d deletion) int {
	return slices.IndexFunc(f.Leaving, func(id handle) bool { return *f.Objects[id].Deletion == d })
}

// undoDeletion brings an object back, if this is the retraction of its deletion.
func (h *Host) undoDeletion(f *federation, r retraction) {
	at := f.findLeaving(r)
	if at < 0 {
		return
	}
	o := f.Objects[f.Leaving[at]]
	f.Leaving = slices.Delete(f.Leaving, at, at+1)
	o.Deletion = nil
	deleter := f.Federates[r.Sender]
	if known := o.knownClassOfOwner(deleter.Handle); h.isHere(deleter) && known != 0 {
		deleter.view.Known[o.Handle] = &knownObject{Class: known, Name: o.Name}
	}
	h.review(f, o)
}

func (c *call) deleteLocally(request *fedpro.One) {
	c.known(request.Handle)
	o := c.f.Objects[request.Handle.ID()]
	if o != nil {
		require(len(o.soughtBy(c.me.Handle)) == 0, fedpro.OwnershipAcquisitionPending, o.Name)
		require(len(o.ownedBy(c.me.Handle)) == 0, fedpro.FederateOwnsAttributes, o.Name)
	}
	delete(c.me.view.Known, request.Handle.ID())
	if o != nil {
		c.reviewScope(c.me, o)
		c.solicitValues()
	}
}
