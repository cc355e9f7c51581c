package core

import (
	"cmp"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// These services change or report how messages travel: their transportation type and their order.
func (t serviceTable) addTransportServices() {
	serve(t, shared, (*call).changeAttributeTransport, fedpro.RequestAttributeTransportationTypeChange)
	serve(t, shared, (*call).changeDefaultTransport, fedpro.ChangeDefaultAttributeTransportationType)
	serve(t, shared, (*call).changeInteractionTransport, fedpro.RequestInteractionTransportationTypeChange)
	serve(t, local, (*call).queryAttributeTransport, fedpro.QueryAttributeTransportationType)
	serve(t, local, (*call).queryInteractionTransport, fedpro.QueryInteractionTransportationType)
	serve(t, logged, (*call).changeAttributeOrder, fedpro.ChangeAttributeOrderType)
	serve(t, logged, (*call).changeDefaultOrder, fedpro.ChangeDefaultAttributeOrderType)
	serve(t, logged, (*call).changeInteractionOrder, fedpro.ChangeInteractionOrderType)
}

func (me *federate) transport(of *class, attribute handle) handle {
	return cmp.Or(me.Transports[of.handle][attribute], of.members[attribute].transport)
}

func (me *federate) order(of *class, attribute handle) fedpro.Order {
	if order, changed := me.Orders[of.handle][attribute]; changed {
		return order
	}
	return of.members[attribute].order
}

func (c *call) transportType(h *fedpro.Handle) handle {
	_, defined := c.f.reliable[h.ID()]
	require(defined, fedpro.InvalidTransportationTypeHandle, "no transportation type has that handle")
	return h.ID()
}

func (c *call) changeAttributeTransport(request *fedpro.AttributesTransport) {
	o, attributes := c.ownedAttributes(request.Of, request.Attributes)
	transport := c.transportType(request.Transport)
	for _, id := range attributes {
		o.Owned[id].Transport = transport
	}
	c.tell(c.me, fedpro.ConfirmAttributeTransportationTypeChange.With(request))
}

func (c *call) changeDefaultTransport(request *fedpro.AttributesTransport) {
	of := c.objectClass(request.Of)
	attributes := c.attributes(of, request.Attributes)
	transport := c.transportType(request.Transport)
	for _, id := range attributes {
		inner(c.me.Transports, of.handle)[id] = transport
	}
}

func (c *call) changeInteractionTransport(request *fedpro.InteractionTransport) {
	of := c.publishedInteraction(request.Class)
	transport := c.transportType(request.Transport)
	inner(c.me.Transports, of.handle)[wholeInteraction] = transport
	c.tell(c.me, fedpro.ConfirmInteractionTransportationTypeChange.With(request))
}

func (c *call) queryAttributeTransport(request *fedpro.Member) {
	o, known := c.object(request.Of)
	id := request.Member.ID()
	c.checkMember(known, id)
	transport := known.members[id].transport
	if owned := o.Owned[id]; owned != nil {
		transport = owned.Transport
	}
	report := &fedpro.AttributeTransport{Object: request.Of, Attribute: request.Member, Transport: transport.Handle()}
	c.tell(c.me, fedpro.ReportAttributeTransportationType.With(report))
}

func (c *call) queryInteractionTransport(request *fedpro.Member) {
	of := c.interactionClass(request.Member)
	transport := of.members[wholeInteraction].transport
	if sender := c.f.Federates[request.Of.ID()]; sender != nil {
		transport = sender.transport(of, wholeInteraction)
	}
	report := &fedpro.FederateTransport{Federate: request.Of, Class: request.Member, Transport: transport.Handle()}
	c.tell(c.me, fedpro.ReportInteractionTransportationType.With(report))
}

func checkOrder(order fedpro.Order) {
	require(order == fedpro.Order_RECEIVE || order == fedpro.Order_TIMESTAMP, fedpro.InvalidOrderType,
		"the orders are Receive and TimeStamp")
}

func (c *call) changeAttributeOrder(request *fedpro.AttributesOrder) {
	o, attributes := c.ownedAttributes(request.Of, request.Attributes)
	checkOrder(request.Order)
	for _, id := range attributes {
		o.Owned[id].Order = request.Order
	}
}

func (c *call) changeDefaultOrder(request *fedpro.AttributesOrder) {
	of := c.objectClass(request.Of)
	attributes := c.attributes(of, request.Attributes)
	checkOrder(request.Order)
	for _, id := range attributes {
		inner(c.me.Orders, of.handle)[id] = request.Order
	}
}

func (c *call) changeInteractionOrder(request *fedpro.InteractionOrder) {
	of := c.publishedInteraction(request.Class)
	checkOrder(request.Order)
	inner(c.me.Orders, of.handle)[wholeInteraction] = request.Order
}
