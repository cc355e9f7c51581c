package core

import (
	"math"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// ownedByRTI is the owner of the management object model's attributes.
const ownedByRTI handle = math.MaxUint32

// A transfer is the state of an attribute that is on offer, or that a federate wants.
type transfer struct {
	// Offered says that federates are asked to take the attribute: it has been divested, or its owner is negotiating.
	Offered bool `json:",omitempty"`
	// From is the federate that offered it, with Tag.
	From handle `json:",omitempty"`
	Tag  []byte `json:",omitempty"`
	// Asked says that a negotiating owner has been asked to confirm.
	Asked bool `json:",omitempty"`
	// Acquirers are in the order in which they asked. The first gets the attribute.
	Acquirers []*acquirer `json:",omitempty"`
	// Regions are those that each federate has associated with the attribute, to take effect if it becomes the owner.
	Regions map[handle]set `json:",omitempty"`
}

type acquirer struct {
	Federate   handle
	KnownClass handle
	Tag        []byte `json:",omitempty"`
	// IfAvailable says that the owner is not to be asked to release the attribute.
	IfAvailable bool `json:",omitempty"`
}

// transferOf makes one if there is none. tidyTransfers must follow.
func (o *object) transferOf(id handle) *transfer {
	if o.Transfers == nil {
		o.Transfers = map[handle]*transfer{}
	}
	if o.Transfers[id] == nil {
		o.Transfers[id] = &transfer{}
	}
	return o.Transfers[id]
}

// offer puts an owned attribute on offer.
func (o *object) offer(id handle, tag []byte) *transfer {
	t := o.transferOf(id)
	t.Offered = true
	t.From = o.ownerOf(id)
	t.Tag = tag
	t.Asked = false
	return t
}

// tidyTransfers drops those that say nothing.
func (o *object) tidyTransfers() {
	for id, t := range o.Transfers {
		if !t.Offered && len(t.Acquirers)+len(t.Regions) == 0 {
			delete(o.Transfers, id)
		}
	}
}

func (t *transfer) isOffered() bool { return t != nil && t.Offered }

func (t *transfer) isWanted() bool { return t != nil && len(t.Acquirers) > 0 }

// acquirer is nil if that federate has not asked.
func (t *transfer) acquirer(federate handle) *acquirer {
	if t == nil {
		return nil
	}
	for _, a := range t.Acquirers {
		if a.Federate == federate {
			return a
		}
	}
	return nil
}

func (t *transfer) dropAcquirer(federate handle) {
	t.Acquirers = slices.DeleteFunc(t.Acquirers, func(a *acquirer) bool { return a.Federate == federate })
}

// ownedBy gives a federate's attributes, in order.
func (o *object) ownedBy(federate handle) (attributes []handle) {
	for id, owned := range o.Owned {
		if owned.Owner == federate {
			attributes = append(attributes, id)
		}
	}
	slices.Sort(attributes)
	return attributes
}

// knownClassOfOwner is zero for a federate that owns nothing of the object.
func (o *object) knownClassOfOwner(federate handle) handle {
	for _, owned := range o.Owned {
		if owned.Owner == federate {
			return owned.KnownClass
		}
	}
	return 0
}

// soughtBy gives the attributes that a federate is acquiring, in order.
func (o *object) soughtBy(federate handle) (attributes []handle) {
	for id, t := range o.Transfers {
		if t.acquirer(federate) != nil {
			attributes = append(attributes, id)
		}
	}
	slices.Sort(attributes)
	return attributes
}

func (o *object) withdrawAcquirer(federate handle, attributes []handle) {
	for _, id := range attributes {
		o.Transfers[id].dropAcquirer(federate)
	}
	o.tidyTransfers()
}

// dropFromTransfers is for a federate that has left.
func (o *object) dropFromTransfers(federate handle) {
	for _, t := range o.Transfers {
		delete(t.Regions, federate)
	}
	o.withdrawAcquirer(federate, o.soughtBy(federate))
}

// disown also ends the attribute's associations, since the regions are its owner's.
func (f *federation) disown(o *object, id handle) {
	owned := o.Owned[id]
	for _, region := range sortedKeys(owned.Regions) {
		f.setAssociation(o, owned, region, false)
	}
	delete(o.Owned, id)
}

// divest takes attributes from their owner. Each goes to the first federate that wants it, or else is offered.
// One entry does both, so no attribute ever has two owners.
func (h *Host) divest(f *federation, o *object, attributes []handle, tag []byte) {
	if len(attributes) == 0 {
		return
	}
	var notices attributeNotices
	for _, id := range attributes {
		t := o.offer(id, tag)
		f.disown(o, id)
		f.turnAwayUnfitAcquirers(o, id, &notices)
		if t.isWanted() {
			f.giveToFirstAcquirer(o, id, &notices)
		}
	}
	h.finishTransfers(f, o, &notices)
}

// turnAwayUnfitAcquirers answers those that cannot become the owner. A deleted object takes no new owner, and
// while it was deleted an acquirer was free to unpublish. The deletion may since have been retracted.
func (f *federation) turnAwayUnfitAcquirers(o *object, id handle, notices *attributeNotices) {
	t := o.Transfers[id]
	t.Acquirers = slices.DeleteFunc(t.Acquirers, func(a *acquirer) bool {
		fit := f.canOwn(o, id, a)
		if !fit {
			notices.add(a.Federate, fedpro.AttributeOwnershipUnavailable, id, a.Tag)
		}
		return !fit
	})
}

func (f *federation) canOwn(o *object, id handle, a *acquirer) bool {
	return o.Deletion == nil && f.Federates[a.Federate].Published[a.KnownClass][id]
}

// hasTaker reports whether an attribute would get a new owner if it were divested now.
func (f *federation) hasTaker(o *object, id handle) bool {
	t := o.Transfers[id]
	return t != nil && slices.ContainsFunc(t.Acquirers, func(a *acquirer) bool { return f.canOwn(o, id, a) })
}

// giveToFirstAcquirer is for an attribute that has no owner. Other acquirers now have the new owner to deal with.
func (f *federation) giveToFirstAcquirer(o *object, id handle, notices *attributeNotices) {
	t := o.Transfers[id]
	first := t.Acquirers[0]
	notices.add(first.Federate, fedpro.AttributeOwnershipAcquisitionNotification, id, t.Tag)
	f.Federates[first.Federate].takeAttribute(o, f.classes[first.KnownClass], id, notices)
}

// takeAttribute makes a federate the owner of one that has none, in the regions that it has associated ahead.
func (me *federate) takeAttribute(o *object, known *class, id handle, notices *attributeNotices) {
	t := o.transferOf(id)
	o.Owned[id] = me.newAttribute(known, id)
	for _, region := range sortedKeys(t.Regions[me.Handle]) {
		me.federation.setAssociation(o, o.Owned[id], region, true)
	}
	delete(t.Regions, me.Handle)
	t.dropAcquirer(me.Handle)
	o.endOffer(id, notices)
}

// endOffer is for an attribute that its owner means to keep. Only those who insist go on waiting for it.
func (o *object) endOffer(id handle, notices *attributeNotices) {
	waiting := o.Transfers[id].Acquirers
	t := &transfer{Regions: o.Transfers[id].Regions}
	o.Transfers[id] = t
	for _, a := range waiting {
		if a.IfAvailable {
			notices.add(a.Federate, fedpro.AttributeOwnershipUnavailable, id, a.Tag)
			continue
		}
		if !t.isWanted() {
			notices.add(o.ownerOf(id), fedpro.RequestAttributeOwnershipRelease, id, a.Tag)
		}
		t.Acquirers = append(t.Acquirers, a)
	}
}

// finishTransfers follows any change to who owns or wants an object's attributes.
func (h *Host) finishTransfers(f *federation, o *object, notices *attributeNotices) {
	o.tidyTransfers()
	notices.send(h, f, o)
	h.review(f, o)
}
