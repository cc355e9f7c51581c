package core

import (
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

const federateService = ofFederate + "HLAservice."

// callFor has the target's host make a call for it, after those that it has made itself.
func callFor[Q, R fedpro.Message](c *command, service fedpro.Service[Q, R], arguments Q) {
	if !c.isHere(c.target) {
		return
	}
	c.later(c.f, func() {
		// A session that has ended is gone, and its federate is about to be resigned.
		if s := c.sessionOf(c.target.caller); s != nil {
			s.waiting = append(s.waiting, waitingCall{request: service.Request(arguments), command: c})
			c.continueSession(s)
		}
	})
}

// finishFor takes the outcome of a call that the target did not make, and so must not be answered.
// It is given the target's session, since a target that has resigned may have none.
func (c *command) finishFor(session caller, number protowire.Number, thrown *fedpro.Exception) {
	switch {
	case thrown != nil:
		c.reportFailure(thrown)
	case number == fedpro.ResignFederationExecution.Number:
		reason := &fedpro.Name{Name: c.sender.Name + " resigned this federate through the MOM"}
		c.callBack(session, fedpro.FederateResigned.With(reason), true)
	}
}

// imitate adds a command that always stands for the same service.
func imitate[Q, R fedpro.Message](t commandTable, service fedpro.Service[Q, R], arguments func(*command) Q) {
	t[federateService+reservedPrefix+lowerFirst(service.Name)] = func(c *command) { callFor(c, service, arguments(c)) }
}

// imitateEither adds a command that stands for one service if a parameter is true, and else for another.
func imitateEither[Q, R fedpro.Message](
	t commandTable, parameter string, ifTrue, ifFalse fedpro.Service[Q, R], arguments func(*command) Q,
) {
	t[federateService+reservedPrefix+lowerFirst(ifTrue.Name)] = func(c *command) {
		service := ifFalse
		if c.flag(parameter) {
			service = ifTrue
		}
		callFor(c, service, arguments(c))
	}
}

func noArguments(*command) *fedpro.Nothing { return nothing }

func oneHandle(parameter string) func(*command) *fedpro.One {
	return func(c *command) *fedpro.One { return &fedpro.One{Handle: c.handle(parameter)} }
}

func oneTime(parameter string) func(*command) *fedpro.AtTime {
	return func(c *command) *fedpro.AtTime { return &fedpro.AtTime{Time: c.time(parameter)} }
}

func membersIn(of, list string) func(*command) *fedpro.Members {
	return func(c *command) *fedpro.Members { return &fedpro.Members{Of: c.handle(of), Members: c.handles(list)} }
}

func (t commandTable) addServiceCommands() {
	imitate(t, fedpro.ResignFederationExecution, func(c *command) *fedpro.Resignation {
		return &fedpro.Resignation{Action: c.resignAction("HLAresignAction")}
	})
	imitate(t, fedpro.SynchronizationPointAchieved, func(c *command) *fedpro.Achieved {
		return &fedpro.Achieved{Label: c.text("HLAlabel"), Successfully: true}
	})
	const success = "HLAsuccessIndicator"
	imitate(t, fedpro.FederateSaveBegun, noArguments)
	imitateEither(t, success, fedpro.FederateSaveComplete, fedpro.FederateSaveNotComplete, noArguments)
	imitateEither(t, success, fedpro.FederateRestoreComplete, fedpro.FederateRestoreNotComplete, noArguments)
	t.addDeclarationCommands()
	t.addObjectCommands()
	t.addTimeCommands()
}

func (t commandTable) addDeclarationCommands() {
	attributes := membersIn("HLAobjectClass", "HLAattributeList")
	imitate(t, fedpro.PublishObjectClassAttributes, attributes)
	imitate(t, fedpro.UnpublishObjectClassAttributes, attributes)
	imitate(t, fedpro.UnsubscribeObjectClassAttributes, attributes)
	imitateEither(t, "HLAactive", fedpro.SubscribeObjectClassAttributes, fedpro.SubscribeObjectClassAttributesPassively,
		func(c *command) *fedpro.AtRate {
			given := attributes(c)
			return &fedpro.AtRate{Of: given.Of, Attributes: given.Members}
		})

	class := oneHandle("HLAinteractionClass")
	imitate(t, fedpro.PublishInteractionClass, class)
	imitate(t, fedpro.UnpublishInteractionClass, class)
	imitate(t, fedpro.UnsubscribeInteractionClass, class)
	imitateEither(t, "HLAactive", fedpro.SubscribeInteractionClass, fedpro.SubscribeInteractionClassPassively, class)

	directed := membersIn("HLAobjectClass", "HLAinteractionClassList")
	imitate(t, fedpro.PublishObjectClassDirectedInteractions, directed)
	imitate(t, fedpro.SubscribeObjectClassDirectedInteractions, directed)
	t[federateService+"HLAunpublishObjectClassDirectedInteractions"] = func(c *command) {
		callFor(c, fedpro.UnpublishObjectClassDirectedInteractionsWithSet, directed(c))
	}
	t[federateService+"HLAunsubscribeObjectClassDirectedInteractions"] = func(c *command) {
		callFor(c, fedpro.UnsubscribeObjectClassDirectedInteractionsWithSet, directed(c))
	}
}

func (t commandTable) addObjectCommands() {
	attributes := membersIn("HLAobjectInstance", "HLAattributeList")
	t[federateService+"HLAdeleteObjectInstance"] = (*command).deleteObject
	imitate(t, fedpro.LocalDeleteObjectInstance, oneHandle("HLAobjectInstance"))
	imitate(t, fedpro.UnconditionalAttributeOwnershipDivestiture, attributes)
	imitate(t, fedpro.RequestAttributeTransportationTypeChange, func(c *command) *fedpro.AttributesTransport {
		given := attributes(c)
		return &fedpro.AttributesTransport{Of: given.Of, Attributes: given.Members, Transport: c.transport()}
	})
	imitate(t, fedpro.RequestInteractionTransportationTypeChange, func(c *command) *fedpro.InteractionTransport {
		return &fedpro.InteractionTransport{Class: c.handle("HLAinteractionClass"), Transport: c.transport()}
	})
	imitate(t, fedpro.ChangeAttributeOrderType, func(c *command) *fedpro.AttributesOrder {
		given := attributes(c)
		return &fedpro.AttributesOrder{Of: given.Of, Attributes: given.Members, Order: c.sendOrder()}
	})
	imitate(t, fedpro.ChangeInteractionOrderType, func(c *command) *fedpro.InteractionOrder {
		return &fedpro.InteractionOrder{Class: c.handle("HLAinteractionClass"), Order: c.sendOrder()}
	})
}

func (c *command) deleteObject() {
	request := &fedpro.Delete{Object: c.handle("HLAobjectInstance")}
	if c.has("HLAtag") {
		request.Tag = c.opaque("HLAtag")
	}
	if c.has("HLAtimeStamp") {
		request.Time = c.time("HLAtimeStamp")
	}
	if len(request.Time.GetData()) > 0 {
		callFor(c, fedpro.DeleteObjectInstanceWithTime, request)
		return
	}
	callFor(c, fedpro.DeleteObjectInstance, request)
}

func (t commandTable) addTimeCommands() {
	imitate(t, fedpro.EnableTimeRegulation, oneTime("HLAlookahead"))
	imitate(t, fedpro.ModifyLookahead, oneTime("HLAlookahead"))
	imitate(t, fedpro.DisableTimeRegulation, noArguments)
	imitate(t, fedpro.EnableTimeConstrained, noArguments)
	imitate(t, fedpro.DisableTimeConstrained, noArguments)
	imitate(t, fedpro.EnableAsynchronousDelivery, noArguments)
	imitate(t, fedpro.DisableAsynchronousDelivery, noArguments)
	until := oneTime("HLAtimeStamp")
	imitate(t, fedpro.TimeAdvanceRequest, until)
	imitate(t, fedpro.TimeAdvanceRequestAvailable, until)
	imitate(t, fedpro.NextMessageRequest, until)
	imitate(t, fedpro.NextMessageRequestAvailable, until)
	imitate(t, fedpro.FlushQueueRequest, until)
}
