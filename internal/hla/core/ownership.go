package core

import (
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func (t serviceTable) addOwnershipServices() {
	serve(t, shared, (*call).divestUnconditionally, fedpro.UnconditionalAttributeOwnershipDivestiture)
	serve(t, shared, (*call).negotiateDivestiture, fedpro.NegotiatedAttributeOwnershipDivestiture)
	serve(t, shared, (*call).confirmDivestiture, fedpro.ConfirmDivestiture)
	serve(t, shared, (*call).cancelDivestiture, fedpro.CancelNegotiatedAttributeOwnershipDivestiture)
	answer(t, shared, (*call).divestIfWanted, fedpro.AttributeOwnershipDivestitureIfWanted)
	serve(t, shared, (*call).denyRelease, fedpro.AttributeOwnershipReleaseDenied)
	serve(t, shared, (*call).acquire, fedpro.AttributeOwnershipAcquisition)
	serve(t, shared, (*call).acquireIfAvailable, fedpro.AttributeOwnershipAcquisitionIfAvailable)
	serve(t, shared, (*call).cancelAcquisition, fedpro.CancelAttributeOwnershipAcquisition)
	serve(t, local, (*call).queryOwnership, fedpro.QueryAttributeOwnership)
	answer(t, local, (*call).ownsAttribute, fedpro.IsAttributeOwnedByFederate)
}

// requireEach throws for the first attribute that fails a test.
func (c *call) requireEach(o *object, attributes []handle, fault fedpro.Fault, holds func(id handle) bool) {
	for _, id := range attributes {
		if !holds(id) {
			throw(fault, c.f.describe(o, id))
		}
	}
}

func (c *call) divestUnconditionally(request *fedpro.Members) {
	o, attributes := c.ownedAttributes(request.Of, request.Members)
	c.divest(c.f, o, attributes, request.Tag)
}

func (c *call) negotiateDivestiture(request *fedpro.Members) {
	o, attributes := c.ownedAttributes(request.Of, request.Members)
	c.requireEach(o, attributes, fedpro.AttributeAlreadyBeingDivested, func(id handle) bool {
		return !o.Transfers[id].isOffered()
	})
	var notices attributeNotices
	for _, id := range attributes {
		if o.offer(id, request.Tag).isWanted() {
			o.askToConfirm(id, &notices)
		}
	}
	c.finishTransfers(c.f, o, &notices)
}

// askToConfirm tells a negotiating owner that its attribute has found a taker.
func (o *object) askToConfirm(id handle, notices *attributeNotices) {
	t := o.Transfers[id]
	t.Asked = true
	notices.add(o.ownerOf(id), fedpro.RequestDivestitureConfirmation, id, t.Acquirers[0].Tag)
}

func (c *call) confirmDivestiture(request *fedpro.Members) {
	o, attributes := c.ownedAttributes(request.Of, request.Members)
	c.requireEach(o, attributes, fedpro.AttributeDivestitureWasNotRequested, func(id handle) bool {
		return o.Transfers[id].isOffered() && o.Transfers[id].Asked
	})
	c.requireEach(o, attributes, fedpro.NoAcquisitionPending, func(id handle) bool { return c.f.hasTaker(o, id) })
	c.divest(c.f, o, attributes, request.Tag)
}

func (c *call) cancelDivestiture(request *fedpro.Members) {
	o, attributes := c.ownedAttributes(request.Of, request.Members)
	c.requireEach(o, attributes, fedpro.AttributeDivestitureWasNotRequested, func(id handle) bool {
		return o.Transfers[id].isOffered()
	})
	var notices attributeNotices
	for _, id := range attributes {
		o.endOffer(id, &notices)
	}
	c.finishTransfers(c.f, o, &notices)
}

func (c *call) divestIfWanted(request *fedpro.Members) *fedpro.Several {
	o, attributes := c.ownedAttributes(request.Of, request.Members)
	wanted := slices.DeleteFunc(attributes, func(id handle) bool { return !c.f.hasTaker(o, id) })
	c.divest(c.f, o, wanted, request.Tag)
	return &fedpro.Several{Handles: fedpro.HandlesOf(wanted...)}
}

func (c *call) denyRelease(request *fedpro.Members) {
	o, attributes := c.ownedAttributes(request.Of, request.Members)
	var notices attributeNotices
	for _, id := range attributes {
		t := o.transferOf(id)
		for _, a := range t.Acquirers {
			notices.add(a.Federate, fedpro.AttributeOwnershipUnavailable, id, request.Tag)
		}
		t.Acquirers = nil
	}
	c.finishTransfers(c.f, o, &notices)
}

// acquirableAttributes reads an object, and some of its attributes that the caller could own and does not.
func (c *call) acquirableAttributes(request *fedpro.Members) (*object, *class, []handle) {
	o, known := c.object(request.Of)
	attributes := c.attributes(known, request.Members)
	c.requirePublished(known, attributes)
	c.requireEach(o, attributes, fedpro.FederateOwnsAttributes, func(id handle) bool {
		return o.ownerOf(id) != c.me.Handle
	})
	return o, known, attributes
}

func (c *call) acquire(request *fedpro.Members) {
	o, known, attributes := c.acquirableAttributes(request)
	c.seek(o, attributes, acquirer{Federate: c.me.Handle, KnownClass: known.handle, Tag: request.Tag})
}

func (c *call) acquireIfAvailable(request *fedpro.Members) {
	o, known, attributes := c.acquirableAttributes(request)
	c.requireEach(o, attributes, fedpro.AttributeAlreadyBeingAcquired, func(id handle) bool {
		before := o.Transfers[id].acquirer(c.me.Handle)
		return before == nil || before.IfAvailable
	})
	seeker := acquirer{Federate: c.me.Handle, KnownClass: known.handle, Tag: request.Tag, IfAvailable: true}
	c.seek(o, attributes, seeker)
}

func (c *call) seek(o *object, attributes []handle, seeker acquirer) {
	var notices attributeNotices
	for _, id := range attributes {
		t := o.transferOf(id)
		owner := o.ownerOf(id)
		if before := t.acquirer(seeker.Federate); before != nil {
			*before = seeker
			continue
		}
		if owner == ownedByRTI || o.Deletion != nil || seeker.IfAvailable && owner != 0 && !t.Offered {
			notices.add(seeker.Federate, fedpro.AttributeOwnershipUnavailable, id, seeker.Tag)
			continue
		}
		t.Acquirers = append(t.Acquirers, new(seeker))
		switch {
		case owner == 0:
			c.f.giveToFirstAcquirer(o, id, &notices)
		case !t.Offered:
			notices.add(owner, fedpro.RequestAttributeOwnershipRelease, id, seeker.Tag)
		case len(t.Acquirers) == 1:
			o.askToConfirm(id, &notices)
		}
	}
	c.finishTransfers(c.f, o, &notices)
}

func (c *call) cancelAcquisition(request *fedpro.Members) {
	o, known := c.object(request.Of)
	attributes := c.attributes(known, request.Members)
	c.requireEach(o, attributes, fedpro.AttributeAlreadyOwned, func(id handle) bool {
		return o.ownerOf(id) != c.me.Handle
	})
	c.requireEach(o, attributes, fedpro.AttributeAcquisitionWasNotRequested, func(id handle) bool {
		before := o.Transfers[id].acquirer(c.me.Handle)
		return before != nil && !before.IfAvailable
	})
	o.withdrawAcquirer(c.me.Handle, attributes)
	var notices attributeNotices
	for _, id := range attributes {
		notices.add(c.me.Handle, fedpro.ConfirmAttributeOwnershipAcquisitionCancellation, id, nil)
	}
	c.finishTransfers(c.f, o, &notices)
}

func (c *call) queryOwnership(request *fedpro.Members) {
	o, known := c.object(request.Of)
	byOwner := map[handle][]handle{}
	for _, id := range c.attributes(known, request.Members) {
		byOwner[o.ownerOf(id)] = append(byOwner[o.ownerOf(id)], id)
	}
	for _, owner := range sortedKeys(byOwner) {
		some := fedpro.MembersOf(o.Handle, byOwner[owner]...)
		switch owner {
		case 0:
			c.tell(c.me, fedpro.AttributeIsNotOwned.With(some))
		case ownedByRTI:
			c.tell(c.me, fedpro.AttributeIsOwnedByRTI.With(some))
		default:
			ownership := &fedpro.Ownership{Object: some.Of, Attributes: some.Members, Owner: owner.Handle()}
			c.tell(c.me, fedpro.InformAttributeOwnership.With(ownership))
		}
	}
}

func (c *call) ownsAttribute(request *fedpro.Member) *fedpro.Flag {
	o, known := c.object(request.Of)
	c.checkMember(known, request.Member.ID())
	return &fedpro.Flag{Value: o.ownerOf(request.Member.ID()) == c.me.Handle}
}
