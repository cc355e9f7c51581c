package core

import (
	"fmt"
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

func (t serviceTable) addSendingServices() {
	serveSend(t, local, (*call).update, fedpro.UpdateAttributeValues, fedpro.UpdateAttributeValuesWithTime)
	serveSend(t, local, (*call).interact, fedpro.SendInteraction, fedpro.SendInteractionWithTime)
	serveSend(t, local, (*call).interactInRegions,
		fedpro.SendInteractionWithRegions, fedpro.SendInteractionWithRegionsAndTime)
	serveSend(t, local, (*call).direct, fedpro.SendDirectedInteraction, fedpro.SendDirectedInteractionWithTime)
	serveSend(t, shared, (*call).deleteObject, fedpro.DeleteObjectInstance, fedpro.DeleteObjectInstanceWithTime)
}

// A stamp is the timestamp of one call, which may become several messages. A call with none has a nil stamp.
type stamp struct {
	time timing.Time
	// serial is zero until something has been sent in timestamp order.
	serial uint64
}

type timedRequest interface {
	fedpro.Message
	GetTime() *fedpro.Time
}

// serveSend serves a service that sends a message, in its forms without and with a timestamp.
func serveSend[Q timedRequest](
	t serviceTable, traits traits, send func(*call, Q, *stamp),
	plain fedpro.Service[Q, *fedpro.Nothing], timed fedpro.Service[Q, *fedpro.SendResult],
) {
	serve(t, traits, func(c *call, request Q) { send(c, request, nil) }, plain)
	answer(t, traits, func(c *call, request Q) *fedpro.SendResult {
		at := &stamp{time: c.logicalTime(request.GetTime())}
		send(c, request, at)
		result := &fedpro.Retraction{Valid: at.serial != 0}
		if result.Valid {
			result.Handle = retraction{Sender: c.me.Handle, Serial: at.serial, Time: at.time}.handle()
		}
		return &fedpro.SendResult{Result: result}
	}, timed)
}

// sendsInOrder reports whether a message goes in timestamp order. It throws if so and the timestamp is too early.
func (c *call) sendsInOrder(at *stamp, preferred fedpro.Order) bool {
	if at == nil || preferred != fedpro.Order_TIMESTAMP || !c.me.Clock.Regulating {
		return false
	}
	kind := c.f.Time
	if limit := c.me.Clock.SendLimit(kind); at.time < limit {
		const tooEarly = "the timestamp %v is before %v, the earliest that this federate may send"
		throw(fedpro.InvalidLogicalTime, fmt.Sprintf(tooEarly, kind.Number(at.time), kind.Number(limit)))
	}
	return true
}

// setTime gives a message the call's timestamp.
func (c *call) setTime(m *message, at *stamp, preferred fedpro.Order) {
	if at == nil {
		return
	}
	m.hasTime = true
	m.time = at.time
	if !c.sendsInOrder(at, preferred) {
		return
	}
	if at.serial == 0 {
		at.serial = c.newSerial()
	}
	m.serial = at.serial
}

// loggedSerial keeps the serial numbers of deletions, which every host must agree on, apart from a host's own.
const loggedSerial = 1 << 63

func (c *call) newSerial() uint64 {
	if c.entry != nil {
		return loggedSerial | uint64(c.f.newHandle())
	}
	c.me.view.LastSerial++
	return c.me.view.LastSerial
}

// update sends together the attributes that travel alike.
func (c *call) update(request *fedpro.Send, at *stamp) {
	o, known := c.object(request.Of)
	values := request.Values.GetEach()
	for _, value := range values {
		c.checkMember(known, value.Of.ID())
	}
	for _, value := range values {
		c.requireOwned(o, value.Of.ID())
		c.sendsInOrder(at, o.Owned[value.Of.ID()].Order)
	}
	for len(values) > 0 {
		first := o.Owned[values[0].Of.ID()]
		m := &message{class: o.Class, object: o.Handle, transport: first.Transport, tag: request.Tag}
		m.values, values = o.splitAlike(first, values)
		c.setTime(m, at, first.Order)
		c.send(m, sortedKeys(first.Regions))
	}
}

// splitAlike parts the values that travel as one attribute does from the rest.
func (o *object) splitAlike(like *attribute, values []*fedpro.Value) (alike, rest []*fedpro.Value) {
	differs := func(value *fedpro.Value) bool {
		a := o.Owned[value.Of.ID()]
		if a == like {
			return false
		}
		return a.Transport != like.Transport || a.Order != like.Order || !maps.Equal(a.Regions, like.Regions)
	}
	if !slices.ContainsFunc(values, differs) {
		return values, nil
	}
	for _, value := range values {
		if differs(value) {
			rest = append(rest, value)
		} else {
			alike = append(alike, value)
		}
	}
	return alike, rest
}

func (c *call) publishedInteraction(h *fedpro.Handle) *class {
	of := c.interactionClass(h)
	require(len(c.me.Published[of.handle]) > 0, fedpro.InteractionClassNotPublished, of.name)
	return of
}

func (c *call) newInteraction(of *class, values *fedpro.Values, tag []byte, at *stamp) *message {
	for _, value := range values.GetEach() {
		c.checkMember(of, value.Of.ID())
	}
	m := &message{class: of.handle, transport: c.me.transport(of, wholeInteraction), values: values.GetEach(), tag: tag}
	c.setTime(m, at, c.me.order(of, wholeInteraction))
	return m
}

func (c *call) interact(request *fedpro.Send, at *stamp) {
	of := c.publishedInteraction(request.Of)
	c.send(c.newInteraction(of, request.Values, request.Tag, at), nil)
}

func (c *call) interactInRegions(request *fedpro.SendInRegions, at *stamp) {
	of := c.publishedInteraction(request.Class)
	regions := c.usableRegions(of, onlyInteraction, request.Regions)
	m := c.newInteraction(of, request.Values, request.Tag, at)
	if len(regions) > 0 {
		c.send(m, regions)
	}
}

func (c *call) direct(request *fedpro.SendDirected, at *stamp) {
	of := c.interactionClass(request.Class)
	o, known := c.object(request.Object)
	published := false
	for above := known; above != nil && !published; above = above.parent {
		_, published = c.me.PublishedDirected[above.handle][of.handle]
	}
	if !published {
		throw(fedpro.InteractionClassNotPublished, of.name+" is not published as directed at "+known.name)
	}
	m := c.newInteraction(of, request.Values, request.Tag, at)
	m.object = o.Handle
	c.send(m, nil)
}

func (c *call) send(m *message, regions []handle) {
	m.sender = c.me.Handle
	if !c.f.reliable[m.transport] {
		requireFitsDatagrams(m)
	}
	require(m.size() <= mostEntryBytes, fedpro.RTIinternalError, "the message is over the limit of 120 MB")
	m.regions = c.f.rangesOf(regions)
	if m.object == 0 {
		if command := c.commandClass(c.f, m.class); command != nil {
			c.sendCommand(command, m)
			return
		}
	}
	c.me.view.countSent(m, c.f.classes[m.class])
	c.spread(c.f, m, regions)
}

// sendCommand first has the call logged. Each host then gives the interaction to its own subscribers, and obeys it.
func (c *call) sendCommand(of *class, m *message) {
	if c.entry == nil {
		c.sendsCommand = true
		return
	}
	if c.isHere(c.me) {
		c.me.view.countSent(m, of)
	}
	c.deliver(c.f, m)
	c.obey(of, m)
}

// spread delivers a message on this host, and sends it toward the others. Its regions choose the groups.
func (h *Host) spread(f *federation, m *message, regions []handle) {
	h.deliver(f, m)
	if !slices.ContainsFunc(f.members, func(member *federate) bool { return !h.isHere(member) }) {
		return
	}
	wire := m.encode()
	wire.Federation = f.ID
	wire.After = h.world.Applied
	switch {
	case f.reliable[m.transport]:
		h.sendReliably(h.hostsWanting(f, m), wire)
	case m.serial != 0:
		h.multicastTimed(f, wire, regions, h.hostsWanting(f, m))
	default:
		h.multicast(f, wire, regions)
	}
}

func (h *Host) hostsWanting(f *federation, m *message) (hosts []uint32) {
	for _, member := range f.members {
		isElsewhere := !h.isHere(member) && !member.hasLeft()
		if isElsewhere && !slices.Contains(hosts, member.Host) && f.mayWant(member, m) {
			hosts = append(hosts, member.Host)
		}
	}
	return hosts
}
