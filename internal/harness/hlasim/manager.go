package hlasim

import (
	"strings"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

// Some federates are managers. They follow the others through the management object model, and send it commands.

const (
	federateClass = "HLAmanager.HLAfederate"
	reportPrefix  = federateClass + ".HLAreport.HLAreport"
	lossReport    = reportPrefix + "FederateLost"
	// federateObjectPrefix starts the name of the object that stands for a federate.
	federateObjectPrefix = "HLAfederate."
)

// A command is one of the MOM's interactions, with the one value that is sent besides its target.
type command struct {
	class     string
	parameter string
	value     []byte
}

var (
	resignation = command{
		class:     "HLAservice.HLAresignFederationExecution",
		parameter: "HLAresignAction",
		value:     hlacode.Int(int64(fedpro.ResignAction_CANCEL_THEN_DELETE_THEN_DIVEST)),
	}
	// harmlessCommands change nothing that their target keeps track of.
	harmlessCommands = []command{
		{class: "HLAadjust.HLAsetTiming", parameter: "HLAreportPeriod", value: hlacode.Int(1)},
		{class: "HLAadjust.HLAsetSwitches", parameter: "HLAserviceReporting", value: hlacode.Bool(true)},
		{class: "HLArequest.HLArequestUpdatesSent"},
	}
)

// A manager has the handles that a federate needs to be one.
type manager struct {
	manages bool
	// handles go by a class's name, or by that and a member's.
	handles map[string]*fedpro.ID
}

// planClass and planMember each add a step that looks up a handle, and give the place where it will be.
func (a *actor) planClass(service fedpro.Service[*fedpro.Name, *fedpro.One], class string) *fedpro.ID {
	a.handles[class] = new(fedpro.ID)
	step(a, service, just(&fedpro.Name{Name: class}), into(a.handles[class]))
	return a.handles[class]
}

func (a *actor) planMember(service fedpro.Service[*fedpro.Named, *fedpro.One], class, member string) *fedpro.ID {
	id := new(fedpro.ID)
	a.handles[class+"."+member] = id
	named := func() *fedpro.Named { return &fedpro.Named{Handle: a.handles[class].Handle(), Name: member} }
	step(a, service, named, into(id))
	return id
}

func (a *actor) planManagement() {
	a.manager = manager{manages: true, handles: map[string]*fedpro.ID{}}
	class := a.planClass(fedpro.GetObjectClassHandle, federateClass)
	conditional := a.planMember(fedpro.GetAttributeHandle, federateClass, "HLAtimeRegulating")
	periodic := a.planMember(fedpro.GetAttributeHandle, federateClass, "HLALITS")
	state := a.planMember(fedpro.GetAttributeHandle, federateClass, "HLAfederateState")
	step(a, fedpro.SubscribeObjectClassAttributes, func() *fedpro.AtRate {
		return &fedpro.AtRate{Of: class.Handle(), Attributes: fedpro.HandlesOf(*conditional, *periodic, *state)}
	}, nil)
	for _, name := range []string{lossReport, reportPrefix + "UpdatesSent", reportPrefix + "ServiceInvocation"} {
		report := a.planClass(fedpro.GetInteractionClassHandle, name)
		a.planMember(fedpro.GetParameterHandle, name, "HLAfederate")
		step(a, fedpro.SubscribeInteractionClass, func() *fedpro.One { return report.One() }, nil)
	}
	for _, c := range append([]command{resignation}, harmlessCommands...) {
		a.planCommand(c)
	}
}

func (c command) fullName() string { return federateClass + "." + c.class }

func (a *actor) planCommand(c command) {
	class := a.planClass(fedpro.GetInteractionClassHandle, c.fullName())
	a.planMember(fedpro.GetParameterHandle, c.fullName(), "HLAfederate")
	if c.parameter != "" {
		a.planMember(fedpro.GetParameterHandle, c.fullName(), c.parameter)
	}
	step(a, fedpro.PublishInteractionClass, func() *fedpro.One { return class.One() }, nil)
}

func (a *actor) manage() {
	target := pick(a.random, a.actors...)
	switch {
	case !a.manages || len(target.setUp) > 0:
	case target != a && a.oneIn(20):
		a.dismiss(target)
	default:
		a.sendCommand(pick(a.random, harmlessCommands...), target, nil)
	}
}

// dismiss resigns another federate. If that is refused, or is never sent, the federate's session is ended instead.
func (a *actor) dismiss(target *actor) {
	a.removeActor(target)
	a.dismissed = append(a.dismissed, target)
	a.sendCommand(resignation, target, func(_ *fedpro.Nothing, err error) {
		if err != nil {
			target.session.Drop()
		}
	})
}

func (a *actor) sendCommand(c command, target *actor, answered func(*fedpro.Nothing, error)) {
	a.Counts["commands"]++
	valueOf := func(parameter string, data []byte) *fedpro.Value {
		return &fedpro.Value{Of: a.handles[c.fullName()+"."+parameter].Handle(), Data: data}
	}
	values := []*fedpro.Value{valueOf("HLAfederate", hlacode.Bytes(target.self.Handle().Data))}
	if c.parameter != "" {
		values = append(values, valueOf(c.parameter, c.value))
	}
	interaction := &fedpro.Send{Of: a.handles[c.fullName()].Handle(), Values: &fedpro.Values{Each: values}}
	try(a, fedpro.SendInteraction, interaction, answered)
}

func (a *actor) discover(d *fedpro.Discovered) {
	if strings.HasPrefix(d.Name, federateObjectPrefix) {
		a.federateObjects[d.Object.ID()] = true
		return
	}
	a.known = append(a.known, d.Object.ID())
}

// receiveFromMOM checks that no federate is reported lost twice.
func (a *actor) receiveFromMOM(r *fedpro.Received) {
	a.Counts["messages from the MOM"]++
	a.checkTimely(r.SentOrder)
	for _, value := range r.Values.Each {
		if r.Of.ID() != *a.handles[lossReport] || value.Of.ID() != *a.handles[lossReport+".HLAfederate"] {
			continue
		}
		a.Counts["reports of lost federates"]++
		if a.reportedLost[string(value.Data)] {
			a.report(WrongMOM, "%s is told twice that %x is lost", a.name, value.Data)
		}
		a.reportedLost[string(value.Data)] = true
	}
}

// checkFederateObjects is for when the federation is at rest.
func (a *actor) checkFederateObjects() {
	if a.manages && len(a.federateObjects) != len(a.actors) {
		a.report(WrongMOM, "%s knows %d federates' objects, of %d", a.name, len(a.federateObjects), len(a.actors))
	}
}
