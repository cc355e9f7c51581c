package core

import (
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// askForValues asks each owner of some attributes to update them. The federate that wants them is not asked.
func (h *Host) askForValues(f *federation, o *object, attributes []handle, asker handle, tag []byte) {
	if o.Deletion != nil {
		return
	}
	var notices attributeNotices
	var managed []string
	for _, id := range attributes {
		switch owner := o.ownerOf(id); owner {
		case asker:
		case ownedByRTI:
			managed = append(managed, f.names[id])
		default:
			notices.add(owner, fedpro.ProvideAttributeValueUpdate, id, tag)
		}
	}
	notices.send(h, f, o)
	if len(managed) > 0 {
		h.provideValues(f, o, managed)
	}
}

func (c *call) requestInstanceValues(request *fedpro.Members) {
	o, known := c.object(request.Of)
	c.askForValues(c.f, o, c.attributes(known, request.Members), c.me.Handle, request.Tag)
}

func (c *call) requestClassValues(request *fedpro.Members) {
	of := c.objectClass(request.Of)
	attributes := c.attributes(of, request.Members)
	for _, o := range c.f.objectsOf(of) {
		c.askForValues(c.f, o, attributes, c.me.Handle, request.Tag)
	}
}

func (c *call) requestValuesInRegions(request *fedpro.RequestInRegions) {
	of := c.objectClass(request.Class)
	pairs := c.pairs(of, request.Pairs)
	for _, o := range c.f.objectsOf(of) {
		wanted := set{}
		for _, p := range pairs {
			for _, id := range p.attributes {
				if o.Owned[id] == nil {
					continue
				}
				sent := c.f.extentOfAttribute(o, o.Owned[id])
				overlaps := func(region handle) bool { return c.f.overlaps(of, id, region, sent) }
				if slices.ContainsFunc(p.regions, overlaps) {
					wanted[id] = true
				}
			}
		}
		c.askForValues(c.f, o, sortedKeys(wanted), c.me.Handle, request.Tag)
	}
}

// solicit notes, for auto-provide, that a federate on this host has discovered an object.
func (h *Host) solicit(f *federation, o *object, attributes set) {
	solicitation := &rtiwire.Solicitation{Federation: f.ID, Object: uint32(o.Handle)}
	for _, id := range sortedKeys(attributes) {
		solicitation.Attributes = append(solicitation.Attributes, uint32(id))
	}
	h.solicitations = append(h.solicitations, solicitation)
}

// solicitValues waits for the discoverers' filters, so that the routers let the owners' answers through.
func (h *Host) solicitValues() {
	if len(h.solicitations) == 0 {
		return
	}
	solicitations := &rtiwire.Solicitations{Each: h.solicitations}
	h.solicitations = nil
	h.afterSettling(func() {
		h.submit(&rtiwire.Entry{Kind: &rtiwire.Entry_Solicitations{Solicitations: solicitations}}, nil)
	})
}

// takeSolicitations asks once for each object, however many federates of a host have discovered it.
func (h *Host) takeSolicitations(solicitations *rtiwire.Solicitations) {
	wanted := map[uint32]map[handle]set{}
	for _, one := range solicitations.Each {
		if wanted[one.Federation] == nil {
			wanted[one.Federation] = map[handle]set{}
		}
		for _, id := range one.Attributes {
			inner(wanted[one.Federation], handle(one.Object))[handle(id)] = true
		}
	}
	for _, federationID := range sortedKeys(wanted) {
		f := h.world.byID[federationID]
		for _, id := range sortedKeys(wanted[federationID]) {
			if f != nil && f.Objects[id] != nil {
				h.askForValues(f, f.Objects[id], sortedKeys(wanted[federationID][id]), 0, nil)
			}
		}
	}
}
