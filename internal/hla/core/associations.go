package core

import (
	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// A pair gives some attributes some regions.
type pair struct {
	attributes []handle
	regions    []handle
}

func (c *call) committedRegions(handles *fedpro.Handles) []handle {
	regions := handles.IDs()
	for _, id := range regions {
		require(c.ownRegion(id).Committed, fedpro.InvalidRegion, "commit the region first")
	}
	return regions
}

// usableRegions checks regions against the dimensions of some attributes.
func (c *call) usableRegions(of *class, attributes []handle, handles *fedpro.Handles) []handle {
	regions := c.committedRegions(handles)
	for _, id := range regions {
		for _, attribute := range attributes {
			_, err := ddm.NewRegion(of.members[attribute].dimensions, c.f.Regions[id].Ranges...)
			require(err == nil, fedpro.InvalidRegionContext, "the region has a dimension that is not available there")
		}
	}
	return regions
}

func (c *call) pairs(of *class, given *fedpro.Pairs) (pairs []pair) {
	for _, one := range given.GetEach() {
		attributes := c.attributes(of, one.Attributes)
		pairs = append(pairs, pair{attributes: attributes, regions: c.usableRegions(of, attributes, one.Regions)})
	}
	return pairs
}

// pairsToRemove takes regions of any dimensions, since the services that remove them have no InvalidRegionContext.
func (c *call) pairsToRemove(of *class, given *fedpro.Pairs) (pairs []pair) {
	for _, one := range given.GetEach() {
		attributes := c.attributes(of, one.Attributes)
		pairs = append(pairs, pair{attributes: attributes, regions: c.committedRegions(one.Regions)})
	}
	return pairs
}

func (f *federation) setAssociation(o *object, owned *attribute, id handle, associated bool) {
	r := f.Regions[id]
	switch {
	case owned.Regions[id] == associated:
		return
	case associated:
		owned.Regions[id] = true
		r.Objects[o.Handle]++
	default:
		delete(owned.Regions, id)
		r.Objects[o.Handle]--
	}
	if r.Objects[o.Handle] == 0 {
		delete(r.Objects, o.Handle)
	}
	f.rematchRegion(id)
}

// associateAhead keeps an association with an attribute that the caller does not own, for when it does.
func (c *call) associateAhead(o *object, attribute, id handle, associated bool) {
	t := o.transferOf(attribute)
	if t.Regions == nil {
		t.Regions = map[handle]set{}
	}
	if associated {
		inner(t.Regions, c.me.Handle)[id] = true
		c.f.Regions[id].AssociatedAhead = true
		c.f.rematchRegion(id)
		return
	}
	t.unassociate(c.me.Handle, id)
}

func (t *transfer) unassociate(federate, region handle) {
	delete(t.Regions[federate], region)
	if len(t.Regions[federate]) == 0 {
		delete(t.Regions, federate)
	}
}

// dropAssociationsAhead is for a region that is being deleted.
func (f *federation) dropAssociationsAhead(id handle) {
	r := f.Regions[id]
	if !r.AssociatedAhead {
		return
	}
	for _, o := range f.Objects {
		for _, t := range o.Transfers {
			t.unassociate(r.Owner, id)
		}
		o.tidyTransfers()
	}
}

func (c *call) associate(o *object, pairs []pair, associated bool) {
	for _, p := range pairs {
		for _, attribute := range p.attributes {
			for _, id := range p.regions {
				if o.ownerOf(attribute) == c.me.Handle {
					c.f.setAssociation(o, o.Owned[attribute], id, associated)
				} else {
					c.associateAhead(o, attribute, id, associated)
				}
			}
		}
	}
	o.tidyTransfers()
	c.review(c.f, o)
}

func (c *call) associateRegions(request *fedpro.Associate) {
	o, known := c.object(request.Of)
	c.associate(o, c.pairs(known, request.Pairs), true)
}

func (c *call) unassociateRegions(request *fedpro.Associate) {
	o, known := c.object(request.Of)
	c.associate(o, c.pairsToRemove(known, request.Pairs), false)
}

func (c *call) subscribeAttributesInRegions(request *fedpro.AttributesInRegions) {
	of := c.objectClass(request.Class)
	pairs := c.pairs(of, request.Pairs)
	how := subscription{Active: request.Active, Rate: c.rateNamed(request.Rate)}
	for _, p := range pairs {
		c.subscribe(of, p.attributes, p.regions, how)
	}
}

func (c *call) unsubscribeAttributesInRegions(request *fedpro.AttributesInRegions) {
	of := c.objectClass(request.Class)
	for _, p := range c.pairsToRemove(of, request.Pairs) {
		c.unsubscribe(of, p.attributes, p.regions)
	}
}

func (c *call) subscribeInteractionInRegions(request *fedpro.InteractionInRegions) {
	of := c.interactionClass(request.Class)
	regions := c.usableRegions(of, onlyInteraction, request.Regions)
	c.subscribe(of, onlyInteraction, regions, subscription{Active: request.Active})
}

func (c *call) unsubscribeInteractionInRegions(request *fedpro.Members) {
	of := c.interactionClass(request.Of)
	c.unsubscribe(of, onlyInteraction, c.committedRegions(request.Members))
}
