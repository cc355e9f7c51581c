package core

import (
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

// orderNames are in the order of fedpro.Order.
var orderNames = []string{fom.ReceiveOrder, fom.TimestampOrder}

// serviceGroups counts the standard's, from federation management to the support services.
const serviceGroups = 7

// A lookup changes nothing, so it is served during a save or a restore too.
func (t serviceTable) addSupportServices() {
	answer(t, always, (*call).getFederateHandle, fedpro.GetFederateHandle)
	answer(t, always, (*call).getFederateName, fedpro.GetFederateName)
	answer(t, always, getClassHandle(objectClasses), fedpro.GetObjectClassHandle)
	answer(t, always, getClassHandle(interactionClasses), fedpro.GetInteractionClassHandle)
	answer(t, always, getClassName(objectClasses), fedpro.GetObjectClassName)
	answer(t, always, getClassName(interactionClasses), fedpro.GetInteractionClassName)
	answer(t, always, getMemberHandle(objectClasses), fedpro.GetAttributeHandle)
	answer(t, always, getMemberHandle(interactionClasses), fedpro.GetParameterHandle)
	answer(t, always, getMemberName(objectClasses, fedpro.InvalidAttributeHandle), fedpro.GetAttributeName)
	answer(t, always, getMemberName(interactionClasses, fedpro.InvalidParameterHandle), fedpro.GetParameterName)
	answer(t, always, getClassDimensions(objectClasses), fedpro.GetAvailableDimensionsForObjectClass)
	answer(t, always, getClassDimensions(interactionClasses), fedpro.GetAvailableDimensionsForInteractionClass)
	answer(t, always, (*call).getKnownClass, fedpro.GetKnownObjectClassHandle)
	answer(t, always, (*call).getObjectHandle, fedpro.GetObjectInstanceHandle)
	answer(t, always, (*call).getObjectName, fedpro.GetObjectInstanceName)
	answer(t, always, (*call).getRate, fedpro.GetUpdateRateValue)
	answer(t, always, (*call).getAttributeRate, fedpro.GetUpdateRateValueForAttribute)
	answer(t, always, (*call).getOrder, fedpro.GetOrderType)
	answer(t, always, (*call).getOrderName, fedpro.GetOrderName)
	answer(t, always, (*call).getTransportHandle, fedpro.GetTransportationTypeHandle)
	answer(t, always, (*call).getTransportName, fedpro.GetTransportationTypeName)
	answer(t, always, (*call).getDimensionHandle, fedpro.GetDimensionHandle)
	answer(t, always, (*call).getDimensionName, fedpro.GetDimensionName)
	answer(t, always, (*call).getDimensionBound, fedpro.GetDimensionUpperBound)
	answer(t, always, (*call).normalizeServiceGroup, fedpro.NormalizeServiceGroup)
	answer(t, always, (*call).normalizeFederate, fedpro.NormalizeFederateHandle)
	answer(t, always, normalizeClass(objectClasses), fedpro.NormalizeObjectClassHandle)
	answer(t, always, normalizeClass(interactionClasses), fedpro.NormalizeInteractionClassHandle)
	answer(t, always, (*call).normalizeObject, fedpro.NormalizeObjectInstanceHandle)
}

// found answers with the handle that a name has, or throws if that is zero.
func found(id handle, fault fedpro.Fault, name string) *fedpro.One {
	require(id != 0, fault, name)
	return id.One()
}

// checkFederateHandle lets by the handle of a federate that has resigned.
func (c *call) checkFederateHandle(id handle) {
	if c.f.Federates[id] != nil {
		return
	}
	wasGiven := id != 0 && id <= c.f.Last
	isOtherKind := c.f.names[id] != "" || c.f.Objects[id] != nil || c.f.Regions[id] != nil
	require(wasGiven && !isOtherKind, fedpro.InvalidFederateHandle, "no federate has had that handle")
}

func (c *call) getFederateHandle(request *fedpro.Name) *fedpro.One {
	return found(c.f.federateNamed(request.Name), fedpro.NameNotFound, request.Name)
}

func (c *call) getFederateName(request *fedpro.One) *fedpro.Name {
	id := request.Handle.ID()
	c.checkFederateHandle(id)
	require(c.f.Federates[id] != nil, fedpro.FederateHandleNotKnown, "no member has that handle")
	return &fedpro.Name{Name: c.f.Federates[id].Name}
}

func (c *call) validClass(kind string, h *fedpro.Handle) *class {
	if kind == interactionClasses {
		return c.classOr(h, true, fedpro.InvalidInteractionClassHandle)
	}
	return c.classOr(h, false, fedpro.InvalidObjectClassHandle)
}

func getClassHandle(kind string) func(*call, *fedpro.Name) *fedpro.One {
	return func(c *call, request *fedpro.Name) *fedpro.One {
		return found(c.f.findClass(kind, request.Name), fedpro.NameNotFound, request.Name)
	}
}

func getClassName(kind string) func(*call, *fedpro.One) *fedpro.Name {
	return func(c *call, request *fedpro.One) *fedpro.Name {
		return &fedpro.Name{Name: c.validClass(kind, request.Handle).name}
	}
}

func getMemberHandle(kind string) func(*call, *fedpro.Named) *fedpro.One {
	return func(c *call, request *fedpro.Named) *fedpro.One {
		return found(c.validClass(kind, request.Handle).byName[request.Name], fedpro.NameNotFound, request.Name)
	}
}

func getMemberName(kind string, invalid fedpro.Fault) func(*call, *fedpro.Member) *fedpro.Name {
	return func(c *call, request *fedpro.Member) *fedpro.Name {
		of := c.validClass(kind, request.Of)
		id := request.Member.ID()
		require(c.f.names[id] != "", invalid, "nothing has that handle")
		c.checkMember(of, id)
		return &fedpro.Name{Name: c.f.names[id]}
	}
}

func getClassDimensions(kind string) func(*call, *fedpro.One) *fedpro.Several {
	return func(c *call, request *fedpro.One) *fedpro.Several {
		var dimensions []handle
		for _, d := range c.validClass(kind, request.Handle).dimensions {
			dimensions = append(dimensions, handle(d.ID))
		}
		return &fedpro.Several{Handles: fedpro.HandlesOf(dimensions...)}
	}
}

func (c *call) getKnownClass(request *fedpro.One) *fedpro.One {
	return c.known(request.Handle).Class.One()
}

func (c *call) getObjectName(request *fedpro.One) *fedpro.Name {
	return &fedpro.Name{Name: c.known(request.Handle).Name}
}

func (c *call) getObjectHandle(request *fedpro.Name) *fedpro.One {
	id := c.f.Names[request.Name]
	if c.me.view.Known[id] != nil {
		return id.One()
	}
	// The object may have left the federation, while its removal waits for this federate.
	id = 0
	for other, known := range c.me.view.Known {
		if known.Name == request.Name {
			id = max(id, other)
		}
	}
	return found(id, fedpro.ObjectInstanceNotKnown, request.Name)
}

func (c *call) getOrder(request *fedpro.Name) *fedpro.Number {
	at := slices.Index(orderNames, request.Name)
	require(at >= 0, fedpro.InvalidOrderName, "the orders are Receive and TimeStamp")
	return &fedpro.Number{Value: uint32(at)}
}

func (c *call) getOrderName(request *fedpro.Number) *fedpro.Name {
	checkOrder(fedpro.Order(request.Value))
	return &fedpro.Name{Name: orderNames[request.Value]}
}

func (c *call) getTransportHandle(request *fedpro.Name) *fedpro.One {
	return found(c.f.Handles[transportNames+request.Name], fedpro.InvalidTransportationName, request.Name)
}

func (c *call) getTransportName(request *fedpro.One) *fedpro.Name {
	return &fedpro.Name{Name: c.f.names[c.transportType(request.Handle)]}
}

func (c *call) getDimensionHandle(request *fedpro.Name) *fedpro.One {
	return found(c.f.Handles[dimensionNames+request.Name], fedpro.NameNotFound, request.Name)
}

func (c *call) getDimensionName(request *fedpro.One) *fedpro.Name {
	return &fedpro.Name{Name: c.f.names[handle(c.dimension(request.Handle.ID()).ID)]}
}

func (c *call) getDimensionBound(request *fedpro.One) *fedpro.Number {
	return &fedpro.Number{Value: c.dimension(request.Handle.ID()).UpperBound}
}

func (c *call) normalizeServiceGroup(request *fedpro.Number) *fedpro.Number {
	require(request.Value < serviceGroups, fedpro.InvalidServiceGroup, "there is no such group")
	return request
}

func (c *call) normalizeFederate(request *fedpro.One) *fedpro.Number {
	c.checkFederateHandle(request.Handle.ID())
	return &fedpro.Number{Value: uint32(request.Handle.ID())}
}

func normalizeClass(kind string) func(*call, *fedpro.One) *fedpro.Number {
	return func(c *call, request *fedpro.One) *fedpro.Number {
		return &fedpro.Number{Value: uint32(c.validClass(kind, request.Handle).handle)}
	}
}

func (c *call) normalizeObject(request *fedpro.One) *fedpro.Number {
	id := request.Handle.ID()
	exists := c.f.Objects[id] != nil || c.me.view.Known[id] != nil
	require(exists, fedpro.InvalidObjectInstanceHandle, "no object has that handle")
	return &fedpro.Number{Value: uint32(id)}
}
