package core

import (
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

var onlyDefaultRegion = []handle{defaultRegion}

func (t serviceTable) addDeclarationServices() {
	declare(t, (*call).publishAttributes, fedpro.PublishObjectClassAttributes)
	declare(t, (*call).unpublishClass, fedpro.UnpublishObjectClass)
	declare(t, (*call).unpublishAttributes, fedpro.UnpublishObjectClassAttributes)
	declare(t, (*call).publishInteraction, fedpro.PublishInteractionClass)
	declare(t, (*call).unpublishInteraction, fedpro.UnpublishInteractionClass)

	declare(t, subscribeAttributes(true),
		fedpro.SubscribeObjectClassAttributes, fedpro.SubscribeObjectClassAttributesWithRate)
	declare(t, subscribeAttributes(false),
		fedpro.SubscribeObjectClassAttributesPassively, fedpro.SubscribeObjectClassAttributesPassivelyWithRate)
	declare(t, (*call).unsubscribeClass, fedpro.UnsubscribeObjectClass)
	declare(t, (*call).unsubscribeAttributes, fedpro.UnsubscribeObjectClassAttributes)
	declare(t, subscribeInteraction(true), fedpro.SubscribeInteractionClass)
	declare(t, subscribeInteraction(false), fedpro.SubscribeInteractionClassPassively)
	declare(t, (*call).unsubscribeInteraction, fedpro.UnsubscribeInteractionClass)

	declare(t, (*call).publishDirected, fedpro.PublishObjectClassDirectedInteractions)
	declare(t, (*call).unpublishAllDirected, fedpro.UnpublishObjectClassDirectedInteractions)
	declare(t, (*call).unpublishDirected, fedpro.UnpublishObjectClassDirectedInteractionsWithSet)
	declare(t, subscribeDirected(false), fedpro.SubscribeObjectClassDirectedInteractions)
	declare(t, subscribeDirected(true), fedpro.SubscribeObjectClassDirectedInteractionsUniversally)
	declare(t, (*call).unsubscribeAllDirected, fedpro.UnsubscribeObjectClassDirectedInteractions)
	declare(t, (*call).unsubscribeDirected, fedpro.UnsubscribeObjectClassDirectedInteractionsWithSet)
}

// declare serves a service that changes what the caller publishes, subscribes to or is advised of.
func declare[Q fedpro.Message](t serviceTable, change func(*call, Q), forms ...fedpro.Service[Q, *fedpro.Nothing]) {
	serve(t, shared, func(c *call, request Q) {
		change(c, request)
		c.f.rematch(c.me)
		c.reviewAll(c.f, c.me)
	}, forms...)
}

// publishAttributes adds to what is published. A class's first attribute brings the privilege to delete with it.
func (c *call) publishAttributes(request *fedpro.Members) {
	of := c.objectClass(request.Of)
	attributes := c.attributes(of, request.Members)
	if len(attributes) == 0 {
		return
	}
	if len(c.me.Published[of.handle]) == 0 {
		c.me.Published[of.handle] = set{of.privilege(): true}
		c.me.ImplicitPrivilege[of.handle] = true
	}
	for _, id := range attributes {
		c.me.Published[of.handle][id] = true
		if id == of.privilege() {
			delete(c.me.ImplicitPrivilege, of.handle)
		}
	}
}

func (c *call) unpublishClass(request *fedpro.One) {
	of := c.objectClass(request.Handle)
	c.unpublish(of, sortedKeys(of.members))
}

func (c *call) unpublishAttributes(request *fedpro.Members) {
	of := c.objectClass(request.Of)
	c.unpublish(of, c.attributes(of, request.Members))
}

// unpublish also divests those attributes, in each object that the caller knows at that class.
func (c *call) unpublish(of *class, attributes []handle) {
	left := maps.Clone(c.me.Published[of.handle])
	for _, id := range attributes {
		delete(left, id)
	}
	if len(left) == 1 && c.me.ImplicitPrivilege[of.handle] {
		delete(left, of.privilege())
	}
	objects := c.f.objectsOf(of)
	for _, o := range objects {
		for _, id := range o.soughtBy(c.me.Handle) {
			seeker := o.Transfers[id].acquirer(c.me.Handle)
			if seeker.KnownClass == of.handle && !left[id] && o.Deletion == nil {
				throw(fedpro.OwnershipAcquisitionPending, "cancel the acquisition of "+c.f.describe(o, id)+" first")
			}
		}
	}

	c.me.Published[of.handle] = left
	if len(left) == 0 {
		delete(c.me.Published, of.handle)
	}
	if !left[of.privilege()] {
		delete(c.me.ImplicitPrivilege, of.handle)
	}
	for _, o := range objects {
		stays := func(id handle) bool { return left[id] || o.Owned[id].KnownClass != of.handle }
		c.divest(c.f, o, slices.DeleteFunc(o.ownedBy(c.me.Handle), stays), nil)
	}
}

func (c *call) publishInteraction(request *fedpro.One) {
	c.me.Published[c.interactionClass(request.Handle).handle] = set{wholeInteraction: true}
}

func (c *call) unpublishInteraction(request *fedpro.One) {
	delete(c.me.Published, c.interactionClass(request.Handle).handle)
}

func subscribeAttributes(active bool) func(*call, *fedpro.AtRate) {
	return func(c *call, request *fedpro.AtRate) {
		of := c.objectClass(request.Of)
		attributes := c.attributes(of, request.Attributes)
		c.subscribe(of, attributes, onlyDefaultRegion, subscription{Active: active, Rate: c.rateNamed(request.Rate)})
	}
}

func subscribeInteraction(active bool) func(*call, *fedpro.One) {
	return func(c *call, request *fedpro.One) {
		of := c.interactionClass(request.Handle)
		c.subscribe(of, onlyInteraction, onlyDefaultRegion, subscription{Active: active})
	}
}

func (c *call) unsubscribeClass(request *fedpro.One) {
	of := c.objectClass(request.Handle)
	c.unsubscribe(of, sortedKeys(of.members), onlyDefaultRegion)
}

func (c *call) unsubscribeAttributes(request *fedpro.Members) {
	of := c.objectClass(request.Of)
	c.unsubscribe(of, c.attributes(of, request.Members), onlyDefaultRegion)
}

func (c *call) unsubscribeInteraction(request *fedpro.One) {
	c.unsubscribe(c.interactionClass(request.Handle), onlyInteraction, onlyDefaultRegion)
}

func (c *call) subscribe(to *class, attributes, regions []handle, how subscription) {
	for _, attribute := range attributes {
		for _, region := range regions {
			inner(inner(c.me.Subscribed, to.handle), attribute)[region] = how
		}
	}
}

func (c *call) unsubscribe(from *class, attributes, regions []handle) {
	held := c.me.Subscribed[from.handle]
	for _, attribute := range attributes {
		for _, region := range regions {
			delete(held[attribute], region)
		}
	}
	maps.DeleteFunc(held, func(_ handle, left subscriptions) bool { return len(left) == 0 })
	if len(held) == 0 {
		delete(c.me.Subscribed, from.handle)
	}
}

// directedAt reads an object class, and some interactions that may be directed at it.
func (c *call) directedAt(request *fedpro.Members) (*class, []handle) {
	of := c.objectClass(request.Of)
	for _, h := range request.Members.GetEach() {
		interaction := c.interactionClass(h)
		if !slices.ContainsFunc(sortedKeys(of.directed), interaction.isA) {
			throw(fedpro.InteractionClassNotDefined, "the FOM does not direct "+interaction.name+" at "+of.name)
		}
	}
	return of, request.Members.IDs()
}

func (c *call) addDirected(to map[handle]set, request *fedpro.Members, universal bool) {
	of, interactions := c.directedAt(request)
	for _, id := range interactions {
		inner(to, of.handle)[id] = universal
	}
}

func (c *call) removeDirected(from map[handle]set, request *fedpro.Members) {
	of, interactions := c.directedAt(request)
	for _, id := range interactions {
		delete(from[of.handle], id)
	}
}

func (c *call) publishDirected(request *fedpro.Members) {
	c.addDirected(c.me.PublishedDirected, request, false)
}

func (c *call) unpublishDirected(request *fedpro.Members) {
	c.removeDirected(c.me.PublishedDirected, request)
}

func (c *call) unpublishAllDirected(request *fedpro.One) {
	delete(c.me.PublishedDirected, c.objectClass(request.Handle).handle)
}

func subscribeDirected(universal bool) func(*call, *fedpro.Members) {
	return func(c *call, request *fedpro.Members) { c.addDirected(c.me.SubscribedDirected, request, universal) }
}

func (c *call) unsubscribeDirected(request *fedpro.Members) {
	c.removeDirected(c.me.SubscribedDirected, request)
}

func (c *call) unsubscribeAllDirected(request *fedpro.One) {
	delete(c.me.SubscribedDirected, c.objectClass(request.Handle).handle)
}
