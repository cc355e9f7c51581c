package core

import (
	"fmt"
	"slices"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

type region struct {
	Owner      handle
	Dimensions []handle
	// Ranges are as they were last committed.
	Ranges    []ddm.Range
	Committed bool
	// Objects counts, for each, the attributes that it is an update region of.
	Objects map[handle]int
	// AssociatedAhead makes it an update region for good, so that routers know of it before a transfer puts it to use.
	AssociatedAhead bool `json:",omitempty"`
}

func (t serviceTable) addRegionServices() {
	answer(t, shared, (*call).createRegion, fedpro.CreateRegion)
	serve(t, local, (*call).setBounds, fedpro.SetRangeBounds)
	answer(t, local, (*call).getBounds, fedpro.GetRangeBounds)
	answer(t, local, (*call).getRegionDimensions, fedpro.GetDimensionHandleSet)
	serve(t, shared, (*call).commitRegions, fedpro.CommitRegionModifications)
	serve(t, shared, (*call).deleteRegion, fedpro.DeleteRegion)
	serve(t, shared, (*call).associateRegions, fedpro.AssociateRegionsForUpdates)
	serve(t, shared, (*call).unassociateRegions, fedpro.UnassociateRegionsForUpdates)
	declare(t, (*call).subscribeAttributesInRegions,
		fedpro.SubscribeObjectClassAttributesWithRegions, fedpro.SubscribeObjectClassAttributesWithRegionsAndRate)
	declare(t, (*call).unsubscribeAttributesInRegions, fedpro.UnsubscribeObjectClassAttributesWithRegions)
	declare(t, (*call).subscribeInteractionInRegions, fedpro.SubscribeInteractionClassWithRegions)
	declare(t, (*call).unsubscribeInteractionInRegions, fedpro.UnsubscribeInteractionClassWithRegions)
}

func (c *call) dimension(id handle) ddm.Dimension {
	d, defined := c.f.dimensions[id]
	require(defined, fedpro.InvalidDimensionHandle, "no dimension has that handle")
	return d
}

func (c *call) createRegion(request *fedpro.Several) *fedpro.One {
	dimensions := slices.Compact(slices.Sorted(slices.Values(request.Handles.IDs())))
	for _, id := range dimensions {
		c.dimension(id)
	}
	for _, id := range dimensions {
		if len(c.f.Slots) < headerSlots && !slices.Contains(c.f.Slots, id) {
			c.f.Slots = append(c.f.Slots, id)
		}
	}
	if len(c.f.Grid) == 0 {
		c.f.Grid = dimensions[:min(2, len(dimensions))]
	}
	id := c.f.newHandle()
	c.f.Regions[id] = &region{Owner: c.me.Handle, Dimensions: dimensions, Objects: map[handle]int{}}
	return id.One()
}

func (c *call) anyRegion(id handle) *region {
	require(c.f.Regions[id] != nil, fedpro.InvalidRegion, "no region has that handle")
	return c.f.Regions[id]
}

func (c *call) ownRegion(id handle) *region {
	r := c.anyRegion(id)
	require(r.Owner == c.me.Handle, fedpro.RegionNotCreatedByThisFederate, "that region is another federate's")
	return r
}

func (r *region) dimension(h *fedpro.Handle) handle {
	require(slices.Contains(r.Dimensions, h.ID()), fedpro.RegionDoesNotContainSpecifiedDimension,
		"the region was not made with that dimension")
	return h.ID()
}

func (c *call) getRegionDimensions(request *fedpro.One) *fedpro.Several {
	return &fedpro.Several{Handles: fedpro.HandlesOf(c.anyRegion(request.Handle.ID()).Dimensions...)}
}

func (c *call) setBounds(request *fedpro.SetBounds) {
	id := c.ownRegion(request.Region.ID()).dimension(request.Dimension)
	bounds := ddm.Range{Dimension: int(id), Lower: request.Bounds.GetLower(), Upper: request.Bounds.GetUpper()}
	if limit := c.dimension(id).UpperBound; bounds.Lower >= bounds.Upper || bounds.Upper > limit {
		throw(fedpro.InvalidRangeBound, fmt.Sprintf("[%d, %d) must not be empty, or pass %s's upper bound of %d",
			bounds.Lower, bounds.Upper, c.f.names[id], limit))
	}
	inner(c.me.view.Bounds, request.Region.ID())[id] = bounds
}

// getBounds gives a region's owner what it last set, and any other federate what was committed.
func (c *call) getBounds(request *fedpro.Member) *fedpro.BoundsResult {
	r := c.anyRegion(request.Of.ID())
	id := r.dimension(request.Member)
	bounds, isSet := c.me.view.Bounds[request.Of.ID()][id]
	if !isSet {
		require(r.Committed, fedpro.InvalidRegion, "that range has not been set")
		bounds = r.Ranges[slices.Index(r.Dimensions, id)]
	}
	return &fedpro.BoundsResult{Result: &fedpro.Bounds{Lower: bounds.Lower, Upper: bounds.Upper}}
}

// boundsToCommit gives a commit's entry the ranges that so far only this host knows.
func (c *call) boundsToCommit() (regions []*rtiwire.Region) {
	if c.number != fedpro.CommitRegionModifications.Number {
		return nil
	}
	for _, id := range c.request.(*fedpro.Several).Handles.IDs() {
		bounds := c.me.view.Bounds[id]
		var ranges []ddm.Range
		for _, dimension := range sortedKeys(bounds) {
			ranges = append(ranges, bounds[dimension])
		}
		regions = append(regions, encodeRegion(ranges))
	}
	return regions
}

func (c *call) commitRegions(request *fedpro.Several) {
	regions := request.Handles.IDs()
	require(len(c.entry.Regions) == len(regions), fedpro.RTIinternalError, "a commit came without its ranges")
	for i, id := range regions {
		complete := len(c.ownRegion(id).Dimensions)*wordsInRange == len(c.entry.Regions[i].Words)
		require(complete, fedpro.InvalidRegion, "set the range of each of a region's dimensions first")
	}
	for i, id := range regions {
		c.f.Regions[id].Ranges = decodeRegion(c.entry.Regions[i])
		c.f.Regions[id].Committed = true
		c.f.rematchRegion(id)
	}
	for _, id := range regions {
		for _, o := range sortedKeys(c.f.Regions[id].Objects) {
			c.review(c.f, c.f.Objects[o])
		}
	}
	if slices.ContainsFunc(regions, func(id handle) bool { return c.me.regions[id] }) {
		c.reviewAll(c.f, c.me)
	}
}

func (c *call) deleteRegion(request *fedpro.One) {
	id := request.Handle.ID()
	r := c.ownRegion(id)
	inUse := c.me.regions[id]
	for o := range r.Objects {
		inUse = inUse || c.f.Objects[o].Deletion == nil
	}
	require(!inUse, fedpro.RegionInUseForUpdateOrSubscription, "unassociate and unsubscribe it first")
	// Only objects that have been deleted are left, and their deleter can no longer name them.
	for _, o := range sortedKeys(r.Objects) {
		for _, owned := range c.f.Objects[o].Owned {
			c.f.setAssociation(c.f.Objects[o], owned, id, false)
		}
	}
	c.f.dropAssociationsAhead(id)
	c.f.deleteRegion(id)
	if c.isHere(c.me) {
		delete(c.me.view.Bounds, id)
	}
}
