package core

import (
	"maps"
	"math"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

func (t commandTable) addAdjustments() {
	const adjust = ofFederate + "HLAadjust."
	t[adjust+"HLAsetTiming"] = (*command).setTiming
	t[adjust+"HLAmodifyAttributeState"] = (*command).modifyAttributeState
	t[adjust+"HLAsetSwitches"] = (*command).setSwitches
	t[adjust+"HLAsetServiceReporting"] = setReporting(fom.ServiceReporting)
	t[adjust+"HLAsetExceptionReporting"] = setReporting(fom.ExceptionReporting)
	t[ofFederation+"HLAadjust.HLAsetSwitches"] = func(c *command) {
		c.f.Switches[fom.AutoProvide] = c.flag("HLAautoProvide")
	}
}

// mostPeriodSeconds is the first that HLAreportPeriod cannot be.
const mostPeriodSeconds = math.MaxInt32

func (c *command) setTiming() {
	c.target.MOM.Period = time.Duration(c.number("HLAreportPeriod", 0, mostPeriodSeconds)) * time.Second
	if c.isHere(c.target) {
		c.target.view.nextUpdate = 0
	}
}

func setReporting(name string) func(*command) {
	return func(c *command) {
		on := c.flag("HLAreportingState")
		c.target.checkSwitch(name, on)
		c.target.Switches[name] = on
	}
}

// setSwitches sets all that are given, or none.
func (c *command) setSwitches() {
	const resignAction = "HLAautomaticResignAction"
	given := map[string]bool{}
	for _, parameter := range sortedKeys(switchesInMOM) {
		if c.has(parameter) {
			name := switchesInMOM[parameter]
			given[name] = c.flag(parameter)
			c.target.checkSwitch(name, given[name])
		}
	}
	require(len(given) > 0 || c.has(resignAction), badParameter, "give one or more switches")
	if c.has(resignAction) {
		c.target.AutomaticResign = c.resignAction(resignAction)
	}
	maps.Copy(c.target.Switches, given)
	c.reviewAll(c.f, c.target)
}

// modifyAttributeState goes by way of the target's host, which alone knows at what class it knows the object.
func (c *command) modifyAttributeState() {
	request := &fedpro.Ownership{
		Object:     c.handle("HLAobjectInstance"),
		Attributes: fedpro.HandlesOf(c.handle("HLAattribute").ID()),
	}
	if c.flag("HLAattributeState") {
		request.Owner = c.target.Handle.Handle()
	}
	callFor(c, setOwner, request)
}

// setOwner is no service of the protocol's. Only the RTI calls it, for a federate.
var setOwner = fedpro.Service[*fedpro.Ownership, *fedpro.Nothing]{
	Number:     1 << 20,
	Name:       "ModifyAttributeState",
	NewRequest: func() *fedpro.Ownership { return &fedpro.Ownership{} },
}

func servicesForCommands() serviceTable {
	t := serviceTable{}
	serve(t, shared, (*call).setOwner, setOwner)
	return t
}

// setOwner tells neither the old owner nor the new.
func (c *call) setOwner(request *fedpro.Ownership) {
	if request.Owner == nil {
		c.divestUnconditionally(&fedpro.Members{Of: request.Object, Members: request.Attributes})
		return
	}
	o, known := c.object(request.Object)
	id := c.attributes(known, request.Attributes)[0]
	c.requirePublished(known, []handle{id})
	require(o.ownerOf(id) != ownedByRTI, fedpro.RTIinternalError, "the RTI keeps "+c.f.describe(o, id))
	require(o.Deletion == nil, fedpro.ObjectInstanceNotKnown, o.Name+" has been deleted")
	if o.ownerOf(id) == c.me.Handle {
		return
	}
	if o.Owned[id] != nil {
		c.f.disown(o, id)
	}
	var notices attributeNotices
	c.me.takeAttribute(o, known, id, &notices)
	c.finishTransfers(c.f, o, &notices)
}
