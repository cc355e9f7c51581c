package core

import (
	"cmp"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// deliverFromAfar takes a message from another host.
func (h *Host) deliverFromAfar(wire *rtiwire.Message) {
	f := h.world.byID[wire.GetFederation()]
	if f == nil || f.classes[handle(wire.Class)] == nil || wire.Removes {
		return
	}
	_, knownTransport := f.reliable[handle(wire.Transport)]
	if knownTransport {
		h.deliver(f, decodeMessage(wire))
		h.doChores()
	}
}

// deliver gives a message to the federates on this host that want it, now or when their time comes.
func (h *Host) deliver(f *federation, m *message) {
	for _, member := range f.members {
		if h.isHere(member) && member.Handle != m.sender {
			h.deliverTo(member, m)
		}
	}
}

func (h *Host) deliverTo(member *federate, m *message) {
	f := member.federation
	inOrder := m.serial != 0 && member.Clock.Constrained
	waits := inOrder || !member.takesReceiveOrder()
	if !waits || !member.delaysEvaluation() {
		m = f.wantedPart(member, m)
	}
	switch {
	case m == nil:
	case waits:
		h.enqueue(member, m, inOrder)
	default:
		h.handOver(member, m, fedpro.Order_RECEIVE)
	}
}

// takesReceiveOrder reports whether a message that is not in timestamp order can be delivered now.
func (me *federate) takesReceiveOrder() bool {
	return !me.federation.frozen() && (!me.Clock.Constrained || me.Clock.Advancing() || me.Asynchronous)
}

// handOver makes the callback for a wanted message.
func (h *Host) handOver(member *federate, m *message, received fedpro.Order) {
	f := member.federation
	reliable := f.reliable[m.transport]
	var notice fedpro.Notice
	switch {
	case m.removes:
		delete(member.view.Known, m.object)
		member.view.count(objectsRemoved, 0, 0)
		notice = member.removalNotice(m, received)
	case !f.classes[m.class].isInteraction:
		if !reliable {
			m = h.withinRates(member, m)
		}
		if len(m.values) == 0 {
			return
		}
		member.view.countReflection(m)
		notice = member.receivedNotice(m, received)
	case m.object != 0:
		member.view.count(directedReceived, cmp.Or(m.sentClass, m.class), m.transport)
		notice = member.directedNotice(m, received)
	default:
		member.view.count(interactionsReceived, cmp.Or(m.sentClass, m.class), m.transport)
		notice = member.receivedNotice(m, received)
	}
	if m.serial != 0 {
		member.noteRetractable(m)
	}
	// A message in timestamp order is never left out, since the federate's time waited for it.
	h.callBack(member.caller, notice, reliable || received == fedpro.Order_TIMESTAMP)
}

// timeFields are the fields that every callback for a timestamped message ends with.
type timeFields struct {
	time       *fedpro.Time
	sent       fedpro.Order
	retraction *fedpro.Handle
}

func (f *federation) timeFieldsOf(m *message) (fields timeFields) {
	if m.hasTime {
		fields.time = f.encodeTime(m.time)
	}
	if m.serial != 0 {
		fields.sent = fedpro.Order_TIMESTAMP
		fields.retraction = m.retraction().handle()
	}
	return fields
}

// conveyedProducer is nil if the FOM says that callbacks do not name it.
func (me *federate) conveyedProducer(producer handle) *fedpro.Handle {
	if !me.Switches[fom.ConveyProducer] {
		return nil
	}
	return producer.Handle()
}

func (me *federate) conveyedRegions(m *message) *fedpro.Regions {
	if len(m.regions) == 0 || !me.Switches[fom.ConveyRegions] {
		return nil
	}
	regions := &fedpro.Regions{}
	for _, ranges := range m.regions {
		region := &fedpro.Region{}
		for _, r := range ranges {
			bounds := &fedpro.Bounds{Lower: r.Lower, Upper: r.Upper}
			dimension := handle(r.Dimension).Handle()
			region.Ranges = append(region.Ranges, &fedpro.Range{Dimension: dimension, Bounds: bounds})
		}
		regions.Each = append(regions.Each, region)
	}
	return regions
}

// receivedNotice is for a reflection, or an interaction that is not directed.
func (me *federate) receivedNotice(m *message, received fedpro.Order) fedpro.Notice {
	of, plain, timed := m.object, fedpro.ReflectAttributeValues, fedpro.ReflectAttributeValuesWithTime
	if m.object == 0 {
		of, plain, timed = m.class, fedpro.ReceiveInteraction, fedpro.ReceiveInteractionWithTime
	}
	fields := me.federation.timeFieldsOf(m)
	return noticeFor(m, plain, timed, &fedpro.Received{
		Of:            of.Handle(),
		Values:        &fedpro.Values{Each: m.values},
		Tag:           m.tag,
		Transport:     m.transport.Handle(),
		Producer:      me.conveyedProducer(m.sender),
		Regions:       me.conveyedRegions(m),
		Time:          fields.time,
		SentOrder:     fields.sent,
		ReceivedOrder: received,
		Retraction:    fields.retraction,
	})
}

func (me *federate) directedNotice(m *message, received fedpro.Order) fedpro.Notice {
	fields := me.federation.timeFieldsOf(m)
	plain, timed := fedpro.ReceiveDirectedInteraction, fedpro.ReceiveDirectedInteractionWithTime
	return noticeFor(m, plain, timed, &fedpro.ReceivedDirected{
		Class:         m.class.Handle(),
		Object:        m.object.Handle(),
		Values:        &fedpro.Values{Each: m.values},
		Tag:           m.tag,
		Transport:     m.transport.Handle(),
		Producer:      m.sender.Handle(), // Only HLA 4 has this callback, and there it always names the producer.
		Time:          fields.time,
		SentOrder:     fields.sent,
		ReceivedOrder: received,
		Retraction:    fields.retraction,
	})
}

func (me *federate) removalNotice(m *message, received fedpro.Order) fedpro.Notice {
	fields := me.federation.timeFieldsOf(m)
	return noticeFor(m, fedpro.RemoveObjectInstance, fedpro.RemoveObjectInstanceWithTime, &fedpro.Removed{
		Object:        m.object.Handle(),
		Tag:           m.tag,
		Producer:      me.conveyedProducer(m.sender),
		Time:          fields.time,
		SentOrder:     fields.sent,
		ReceivedOrder: received,
		Retraction:    fields.retraction,
	})
}

func noticeFor[A fedpro.Message](m *message, plain, timed fedpro.Callback[A], arguments A) fedpro.Notice {
	if m.hasTime {
		return timed.With(arguments)
	}
	return plain.With(arguments)
}
