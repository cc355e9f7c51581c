package core

import (
	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

// defaultRegion stands among regions for a subscription that names none.
const defaultRegion handle = 0

// An extent is where something is sent: at a class, and in some regions or, with none, in the default region.
type extent struct {
	class   *class
	regions [][]ddm.Range
}

func (f *federation) rangesOf(regions []handle) [][]ddm.Range {
	if len(regions) == 0 {
		return nil
	}
	ranges := make([][]ddm.Range, len(regions))
	for i, id := range regions {
		ranges[i] = f.Regions[id].Ranges
	}
	return ranges
}

func (f *federation) extentOfMessage(m *message) extent {
	return extent{class: f.classes[m.class], regions: m.regions}
}

func (f *federation) extentOfAttribute(o *object, owned *attribute) extent {
	return extent{class: f.classes[o.Class], regions: f.rangesOf(sortedKeys(owned.Regions))}
}

// overlaps reports whether a region of a subscription at some class meets an extent, for one attribute.
func (f *federation) overlaps(at *class, attribute, subscribed handle, sent extent) bool {
	if subscribed == defaultRegion && len(sent.regions) == 0 {
		return true
	}
	// Every region was checked against its dimensions when it was put to use.
	meets := regionInUse.overlapsDefault
	if subscribed != defaultRegion {
		wanted := regionInUse{available: at.members[attribute].dimensions, ranges: f.Regions[subscribed].Ranges}
		if len(sent.regions) == 0 {
			return wanted.overlapsDefault()
		}
		meets = wanted.overlaps
	}
	available := sent.class.members[attribute].dimensions
	for _, ranges := range sent.regions {
		if meets(regionInUse{available: available, ranges: ranges}) {
			return true
		}
	}
	return false
}

// subscribes reports whether a federate's subscription to an attribute at one class reaches an extent.
func (me *federate) subscribes(at *class, attribute handle, sent extent) bool {
	for region := range me.Subscribed[at.handle][attribute] {
		if me.federation.overlaps(at, attribute, region, sent) {
			return true
		}
	}
	return false
}

// delaysEvaluation reports whether a federate's subscriptions count when a message is delivered, and not when it comes.
func (me *federate) delaysEvaluation() bool {
	return me.Clock.Constrained && me.federation.Switches[fom.DelaySubscriptionEvaluation]
}

// mayWant is for a federate on another host, whose known classes are not known here.
func (f *federation) mayWant(member *federate, m *message) bool {
	if member.delaysEvaluation() {
		return true
	}
	sent := f.extentOfMessage(m)
	if sent.class.isInteraction {
		return f.receivedAs(member, m) != nil
	}
	for at := sent.class; at != nil; at = at.parent {
		for _, value := range m.values {
			if member.subscribes(at, value.Of.ID(), sent) {
				return true
			}
		}
	}
	return false
}

// receivedAs is the most specific class at which a federate wants an interaction, or nil.
func (f *federation) receivedAs(member *federate, m *message) *class {
	sent := f.extentOfMessage(m)
	for at := sent.class; at != nil; at = at.parent {
		if m.object == 0 && member.subscribes(at, wholeInteraction, sent) {
			return at
		}
		if m.object != 0 && member.subscribesDirected(at, f.Objects[m.object]) {
			return at
		}
	}
	return nil
}

func (me *federate) subscribesDirected(interaction *class, target *object) bool {
	if target == nil {
		return false
	}
	for above := me.federation.classes[target.Class]; above != nil; above = above.parent {
		universal, subscribed := me.SubscribedDirected[above.handle][interaction.handle]
		if subscribed && (universal || len(target.ownedBy(me.Handle)) > 0) {
			return true
		}
	}
	return false
}

// wantedPart is what a federate on this host wants of a message, or nil.
func (f *federation) wantedPart(member *federate, m *message) *message {
	known := member.view.Known[m.object]
	if m.object != 0 && known == nil {
		return nil
	}
	if m.removes {
		return m
	}
	sent := f.extentOfMessage(m)
	if sent.class.isInteraction {
		at := f.receivedAs(member, m)
		if at == nil {
			return nil
		}
		return m.narrowed(at.handle, at.has)
	}
	if known == nil {
		return nil // Only a damaged datagram has an update of no object.
	}
	at := f.classes[known.Class]
	part := m.narrowed(m.class, func(id handle) bool { return member.subscribes(at, id, sent) })
	if len(part.values) == 0 {
		return nil
	}
	return part
}

// stillWanted is what is left of a wanted part after it has waited, or nil.
// Its regions are not matched again, since a region that has moved on says nothing of an earlier time.
func (f *federation) stillWanted(member *federate, m *message) *message {
	known := member.view.Known[m.object]
	switch {
	case m.object != 0 && known == nil:
		return nil
	case m.removes:
		return m
	case f.classes[m.class].isInteraction:
		return f.stillWantedInteraction(member, m)
	}
	part := m.narrowed(m.class, func(id handle) bool { return len(member.Subscribed[known.Class][id]) > 0 })
	if len(part.values) == 0 {
		return nil
	}
	return part
}

func (f *federation) stillWantedInteraction(member *federate, m *message) *message {
	for at := f.classes[m.class]; at != nil; at = at.parent {
		if m.object == 0 && len(member.Subscribed[at.handle]) > 0 {
			return m.narrowed(at.handle, at.has)
		}
		for _, interactions := range member.SubscribedDirected {
			if _, subscribed := interactions[at.handle]; subscribed && m.object != 0 {
				return m.narrowed(at.handle, at.has)
			}
		}
	}
	return nil
}
