package hlasim

import (
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// A span is a range of the dimension X. An empty one overlaps nothing.
type span struct{ lower, upper uint32 }

var everywhere = span{upper: 100}

func (s span) intersect(other span) span {
	return span{lower: max(s.lower, other.lower), upper: min(s.upper, other.upper)}
}

func (s span) overlaps(other span) bool {
	both := s.intersect(other)
	return both.lower < both.upper
}

func (s *simulation) randomSpan() span {
	width := pick[uint32](s.random, 10, 30, 60)
	lower := s.random.Uint32N(everywhere.upper - width)
	return span{lower: lower, upper: lower + width}
}

func (a *actor) boundsOf(s span) *fedpro.SetBounds {
	bounds := &fedpro.Bounds{Lower: s.lower, Upper: s.upper}
	return &fedpro.SetBounds{Region: a.region.Handle(), Dimension: a.x.Handle(), Bounds: bounds}
}

// move changes the federate's region. Meanwhile it is owed only what is in both the old place and the new.
func (a *actor) move() {
	from, to := a.span, a.randomSpan()
	call(a, fedpro.SetRangeBounds, a.boundsOf(to), func(*fedpro.Nothing) {
		a.span = from.intersect(to)
		a.forgive(func(m *message) bool { return !m.arrived && !m.span.overlaps(to) })
		try(a, fedpro.CommitRegionModifications, several(a.region), func(_ *fedpro.Nothing, err error) {
			a.span = from
			if err == nil {
				a.span = to
			}
		})
	})
}

// send makes the plain or the timestamped form of a call. Its arguments are made for a timestamp, or for nil.
func send[Q fedpro.Message](
	m *message, reliable bool, plain fedpro.Service[Q, *fedpro.Nothing], timed fedpro.Service[Q, *fedpro.SendResult],
	arguments func(*fedpro.Time) Q,
) {
	a := m.sender
	if a.oneIn(5) {
		call(a, plain, arguments(nil), func(*fedpro.Nothing) { m.promised = reliable })
		return
	}
	call(a, timed, arguments(a.encode(m.stamp)), func(result *fedpro.SendResult) {
		m.promised = reliable || result.Result.Valid
		if result.Result.Valid {
			m.handle = result.Result.Handle
			a.sent = append(a.sent, m)
		}
	})
}

func (a *actor) interact() {
	class := pick(a.random, a.shout, a.whisper)
	regions := fedpro.HandlesOf(a.region)
	m := a.newMessage(0, a.span)
	send(m, class == a.shout, fedpro.SendInteractionWithRegions, fedpro.SendInteractionWithRegionsAndTime,
		func(at *fedpro.Time) *fedpro.SendInRegions {
			return &fedpro.SendInRegions{Class: class.Handle(), Regions: regions, Tag: m.tag, Time: at}
		})
}

func (a *actor) update() {
	if owned, found := a.pickOwned(a.place, a.noise); found {
		a.updateAttribute(owned)
	}
}

func (a *actor) updateAttribute(owned instanceAttribute) {
	in := everywhere
	if a.owned[owned] {
		in = a.span
	}
	m := a.newMessage(owned.object, in)
	send(m, owned.attribute == a.place, fedpro.UpdateAttributeValues, fedpro.UpdateAttributeValuesWithTime,
		func(at *fedpro.Time) *fedpro.Send {
			update := federate.OneValue(owned.object, owned.attribute, m.tag)
			update.Tag = m.tag
			update.Time = at
			return update
		})
}

func (a *actor) register() {
	registration := &fedpro.Associate{Of: a.thing.Handle(), Pairs: a.inOwnRegion()}
	call(a, fedpro.RegisterObjectInstanceWithRegions, registration, func(result *fedpro.One) {
		object := result.Handle.ID()
		a.known = append(a.known, object)
		for _, attribute := range []fedpro.ID{a.place, a.noise, a.privilege} {
			a.own(instanceAttribute{object, attribute}, true)
		}
	})
}

func (a *actor) deleteObject() {
	owned, found := a.pickOwned(a.privilege)
	if !found {
		return
	}
	object := owned.object
	a.forgetObject(object, 0)
	// A removal goes to all who know the object, wherever they are.
	m := a.newMessage(object, everywhere)
	send(m, true, fedpro.DeleteObjectInstance, fedpro.DeleteObjectInstanceWithTime,
		func(at *fedpro.Time) *fedpro.Delete {
			return &fedpro.Delete{Object: object.Handle(), Tag: m.tag, Time: at}
		})
}

// retract tries one of the last few messages, since it is too late for most others.
func (a *actor) retract() {
	const recent = 3
	if len(a.sent) == 0 {
		return
	}
	m := pick(a.random, a.sent[max(0, len(a.sent)-recent):]...)
	m.mayBeRetracted = true
	call(a, fedpro.Retract, &fedpro.One{Handle: m.handle}, func(*fedpro.Nothing) {
		a.retracted = append(a.retracted, m)
	})
}

// noteArrivals follows a call that went through the log, and so came after the federate's earlier messages.
func (a *actor) noteArrivals() {
	for _, m := range a.sent {
		m.arrived = true
	}
}
