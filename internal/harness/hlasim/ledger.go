package hlasim

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// A message is owed to each federate that certainly wants it when it is sent.
// The debt is dropped if a race makes that uncertain: the receiver moves away, or the object is deleted.

// A message is one attempt to send. Its tag is its place in simulation.messages.
type message struct {
	tag    []byte
	sender *actor
	// object is zero for an interaction.
	object fedpro.ID
	span   span
	stamp  timing.Time
	// promised says that it was sent, and either reliably or in timestamp order.
	promised bool
	// handle is nil unless it was sent in timestamp order.
	handle *fedpro.Handle
	// mayBeRetracted stays set if the retraction is refused, or undone by a restore.
	mayBeRetracted bool
	// arrived says that its sender has since asked to advance, so no later move can overtake it.
	arrived bool
}

// newMessage enters a message as owed to those who want it.
func (a *actor) newMessage(object fedpro.ID, in span) *message {
	tag := binary.BigEndian.AppendUint32(nil, uint32(len(a.messages)))
	m := &message{tag: tag, sender: a, object: object, span: in, stamp: a.randomStamp()}
	a.messages = append(a.messages, m)
	for _, other := range a.actors {
		if other != a && other.wants(m) {
			other.owed[m] = true
		}
	}
	return m
}

func (a *actor) wants(m *message) bool {
	// An object in scope is discovered before its first update, unless it is being deleted.
	willKnow := !a.doomed[m.object] || slices.Contains(a.known, m.object)
	return len(a.setUp) == 0 && !a.frozen && willKnow && a.span.overlaps(m.span)
}

func (a *actor) forgive(uncertain func(*message) bool) {
	maps.DeleteFunc(a.owed, func(m *message, _ bool) bool { return uncertain(m) })
}

func (a *actor) hearOfMessages(heard fedpro.Envelope) {
	received := func(r *fedpro.Received) {
		if len(r.Tag) == 0 {
			a.receiveFromMOM(r)
			return
		}
		a.receive(r.Tag, r.Time, r.SentOrder, r.ReceivedOrder)
	}
	on(a, heard, fedpro.ReflectAttributeValues, received)
	on(a, heard, fedpro.ReflectAttributeValuesWithTime, received)
	on(a, heard, fedpro.ReceiveInteraction, received)
	on(a, heard, fedpro.ReceiveInteractionWithTime, received)
	on(a, heard, fedpro.RemoveObjectInstance, a.removeObject)
	on(a, heard, fedpro.RemoveObjectInstanceWithTime, a.removeObject)
	on(a, heard, fedpro.DiscoverObjectInstance, a.discover)
	on(a, heard, fedpro.RequestRetraction, func(r *fedpro.One) { a.toldToRetract[string(r.Handle.Data)] = true })
}

func (a *actor) receive(tag []byte, stamp *fedpro.Time, sent, received fedpro.Order) {
	if received == fedpro.Order_TIMESTAMP {
		a.checkInOrder(a.decode(stamp))
	} else {
		a.checkReceiveOrder(sent)
	}
	if len(tag) == 0 {
		return // A resignation deleted the object.
	}
	m := a.messages[binary.BigEndian.Uint32(tag)]
	if a.seen[m] {
		a.report(Repeated, "%s gets %x again", a.name, tag)
	}
	a.seen[m] = true
	if a.owed[m] {
		a.Counts["owed messages delivered"]++
		delete(a.owed, m)
	}
}

func (a *actor) removeObject(r *fedpro.Removed) {
	a.receive(r.Tag, r.Time, r.SentOrder, r.ReceivedOrder)
	delete(a.federateObjects, r.Object.ID())
	// Only a removal that waited for its time comes after all the earlier updates.
	from := timing.Time(0)
	if r.ReceivedOrder == fedpro.Order_TIMESTAMP && a.clock.mode != timing.FlushQueue {
		from = a.decode(r.Time)
	}
	a.forgetObject(r.Object.ID(), from)
}

// forgetObject forgives the object's messages from a timestamp on, and those that have no place in timestamp order.
func (a *actor) forgetObject(object fedpro.ID, from timing.Time) {
	a.doomed[object] = true
	a.known = slices.DeleteFunc(a.known, func(id fedpro.ID) bool { return id == object })
	a.forgive(func(m *message) bool { return m.object == object && (m.stamp >= from || m.handle == nil) })
}

// checkLedger is for when the federate has passed every timestamp.
func (a *actor) checkLedger() {
	for _, m := range a.messages {
		// A host that crashes may take its last messages with it.
		if a.owed[m] && m.promised && !m.mayBeRetracted && !m.sender.session.Host.Crashed {
			a.report(NeverDelivered, "%s lacks %x, which %s sent at %d", a.name, m.tag, m.sender.name, m.stamp)
		}
	}
	for _, m := range a.retracted {
		for _, other := range a.actors {
			if other.seen[m] && !other.toldToRetract[string(m.handle.Data)] {
				a.report(NotRetracted, "%s keeps %x", other.name, m.tag)
			}
		}
	}
}
