package core

import (
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

// reviewRelevance tells the owners on this host which attributes somebody wants, and how fast.
func (h *Host) reviewRelevance(f *federation, o *object) {
	for _, owner := range f.members {
		if !h.isHere(owner) || !owner.Switches[fom.AttributeRelevanceAdvisory] || o.Deletion != nil {
			continue
		}
		if known := owner.view.Known[o.Handle]; known != nil {
			h.adviseOwner(owner, o, known)
		}
	}
}

func (h *Host) adviseOwner(owner *federate, o *object, known *knownObject) {
	f := owner.federation
	relevant := map[handle]string{}
	turnedOn := map[string][]handle{}
	var turnedOff []handle
	for _, id := range o.ownedBy(owner.Handle) {
		rate, wanted := f.fastestWanted(o, id)
		before, wasWanted := known.Relevant[id]
		switch {
		case wanted && (!wasWanted || rate != before):
			turnedOn[rate] = append(turnedOn[rate], id)
		case wasWanted && !wanted:
			turnedOff = append(turnedOff, id)
		}
		if wanted {
			relevant[id] = rate
		}
	}
	known.Relevant = relevant

	for _, rate := range sortedKeys(turnedOn) {
		on := fedpro.MembersOf(o.Handle, turnedOn[rate]...)
		if rate == "" {
			h.tell(owner, fedpro.TurnUpdatesOnForObjectInstance.With(on))
			continue
		}
		atRate := &fedpro.AtRate{Of: on.Of, Attributes: on.Members, Rate: rate}
		h.tell(owner, fedpro.TurnUpdatesOnForObjectInstanceWithRate.With(atRate))
	}
	if len(turnedOff) > 0 {
		h.tell(owner, fedpro.TurnUpdatesOffForObjectInstance.With(fedpro.MembersOf(o.Handle, turnedOff...)))
	}
}

// fastestWanted gives the fastest rate at which any other federate actively subscribes to an owned attribute.
func (f *federation) fastestWanted(o *object, id handle) (rate string, wanted bool) {
	owned := o.Owned[id]
	sent := f.extentOfAttribute(o, owned)
	for _, member := range f.members {
		if member.Handle == owned.Owner {
			continue
		}
		for at := member.nearest(sent.class); at != nil; at = at.parent {
			if !member.countsForAdvisories(at, o) {
				continue
			}
			for region, s := range member.Subscribed[at.handle][id] {
				if !s.Active || !f.overlaps(at, id, region, sent) {
					continue
				}
				if !wanted {
					rate = s.Rate
				}
				rate = f.faster(rate, s.Rate)
				wanted = true
			}
		}
	}
	return rate, wanted
}

// countsForAdvisories reports whether a federate's subscriptions at one class make an object's attributes relevant.
// Only its own host has its known classes. Elsewhere every class counts, so that no wanted update is turned off.
func (me *federate) countsForAdvisories(at *class, o *object) bool {
	f := me.federation
	if !f.Switches[fom.AdvisoriesUseKnownClass] || me.view == nil {
		return true
	}
	if known := me.view.Known[o.Handle]; known != nil {
		return at.handle == known.Class
	}
	return at == me.nearest(f.classes[o.Class])
}

// wantsAny reports whether a federate actively subscribes to any of a class's attributes, in any region.
func (me *federate) wantsAny(of *class, attributes set) bool {
	for ; of != nil; of = of.parent {
		for id, regions := range me.Subscribed[of.handle] {
			for _, s := range regions {
				if s.Active && attributes[id] {
					return true
				}
			}
		}
	}
	return false
}

// A classAdvisory is the switch and the callbacks for one kind of class.
type classAdvisory struct {
	enabledBy string
	start     fedpro.Callback[*fedpro.One]
	stop      fedpro.Callback[*fedpro.One]
}

func advisoryFor(of *class) classAdvisory {
	if of.isInteraction {
		return classAdvisory{fom.InteractionRelevanceAdvisory, fedpro.TurnInteractionsOn, fedpro.TurnInteractionsOff}
	}
	return classAdvisory{
		fom.ClassRelevanceAdvisory, fedpro.StartRegistrationForObjectClass, fedpro.StopRegistrationForObjectClass,
	}
}

// reviewClasses tells a federate which of the classes that it publishes somebody wants.
func (h *Host) reviewClasses(me *federate) {
	f := me.federation
	wanted := set{}
	for _, id := range sortedKeys(me.Published) {
		advisory := advisoryFor(f.classes[id])
		if !me.Switches[advisory.enabledBy] {
			continue
		}
		for _, member := range f.members {
			if member != me && member.wantsAny(f.classes[id], me.Published[id]) {
				wanted[id] = true
			}
		}
		switch {
		case wanted[id] && !me.view.Wanted[id]:
			h.tell(me, advisory.start.With(id.One()))
		case !wanted[id] && me.view.Wanted[id]:
			h.tell(me, advisory.stop.With(id.One()))
		}
	}
	me.view.Wanted = wanted
}
