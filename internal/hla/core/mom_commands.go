package core

import (
	"strings"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

// A command is an HLArequest, HLAadjust or HLAservice interaction that the RTI is carrying out, on every host.
type command struct {
	*Host
	f      *federation
	sender *federate
	// target is nil for a command to the federation.
	target *federate
	// name is the full name of its class.
	name       string
	parameters namedValues
}

// badParameter stands for a parameter that is missing or malformed. It is only ever reported through the MOM.
const badParameter fedpro.Fault = "BadParameter"

// A commandTable goes by the full names of classes.
type commandTable map[string]func(*command)

func allCommands() commandTable {
	t := commandTable{}
	t.addAdjustments()
	t.addFederateRequests()
	t.addFederationRequests()
	t.addServiceCommands()
	return t
}

// commandClass gives the standard's class that an interaction class is, or is below. It is nil if that is no command.
func (h *Host) commandClass(f *federation, id handle) *class {
	if f.commandsOf != f.Model {
		f.commandsOf = f.Model
		f.commands = map[handle]*class{}
		for name := range h.commands {
			of := f.classNamed(interactionClasses, name)
			for _, below := range of.family {
				f.commands[below] = of
			}
		}
	}
	return f.commands[id]
}

// commandsSaveOrRestore reports whether a call sends a command that is only of use while others cannot be sent.
func (c *call) commandsSaveOrRestore() bool {
	if c.number != fedpro.SendInteraction.Number {
		return false
	}
	of := c.commandClass(c.f, c.request.(*fedpro.Send).Of.ID())
	return of != nil && strings.HasPrefix(of.name, federateService+"HLAfederate")
}

// obey carries out a command. Its sender learns of a failure only from a report, as the standard has it.
func (c *call) obey(of *class, m *message) {
	order := &command{Host: c.Host, f: c.f, sender: c.me, name: of.name, parameters: namedValues{}}
	for _, value := range m.values {
		order.parameters[c.f.names[value.Of.ID()]] = value.Data
	}
	thrown := attempt(func() {
		if strings.HasPrefix(of.name, ofFederate) {
			order.target = c.f.Federates[order.handle("HLAfederate").ID()]
			require(order.target != nil, badParameter, "HLAfederate is not the handle of a joined federate")
		}
		c.commands[of.name](order)
	})
	if thrown != nil && c.isHere(c.me) {
		order.reportFailure(thrown)
	}
}

func (c *command) reportFailure(thrown *fedpro.Exception) {
	c.sendReport(c.sender, "HLAreportMOMexception", namedValues{
		"HLAservice":        hlacode.Text(c.name),
		"HLAexception":      hlacode.Text(describeException(thrown)),
		"HLAparameterError": hlacode.Bool(thrown.Name == string(badParameter)),
	})
}

func (c *command) has(name string) bool {
	_, given := c.parameters[name]
	return given
}

func readParameter[V any](c *command, name string, read func([]byte) (V, error)) V {
	require(c.has(name), badParameter, name+" is missing")
	value, err := read(c.parameters[name])
	if err != nil {
		throw(badParameter, name+" is malformed: "+err.Error())
	}
	return value
}

func (c *command) text(name string) string { return readParameter(c, name, hlacode.ReadText) }

func (c *command) opaque(name string) []byte { return readParameter(c, name, hlacode.ReadBytes) }

func (c *command) time(name string) *fedpro.Time { return &fedpro.Time{Data: c.opaque(name)} }

// number reads one of so many values, from the first on, and gives its place among them.
func (c *command) number(name string, first, values int) int {
	place := int(readParameter(c, name, hlacode.ReadInt)) - first
	require(place >= 0 && place < values, badParameter, name+" is out of range")
	return place
}

// twoValues is the size of HLAboolean, HLAswitch, HLAownership and HLAorderType.
const twoValues = 2

func (c *command) flag(name string) bool { return c.number(name, 0, twoValues) == 1 }

// handle also takes one with no count before it, as the encode method of a federate's handle gives it.
func (c *command) handle(name string) *fedpro.Handle {
	if bare := (&fedpro.Handle{Data: c.parameters[name]}); bare.ID() != 0 {
		return bare
	}
	return &fedpro.Handle{Data: c.opaque(name)}
}

func (c *command) handles(name string) *fedpro.Handles {
	handles := &fedpro.Handles{}
	for _, data := range readParameter(c, name, hlacode.ReadList) {
		handles.Each = append(handles.Each, &fedpro.Handle{Data: data})
	}
	return handles
}

func (c *command) resignAction(name string) fedpro.ResignAction {
	return fedpro.ResignAction(c.number(name, c.f.firstResignAction(), len(fedpro.ResignAction_name)))
}

func (c *command) sendOrder() fedpro.Order {
	const name = "HLAsendOrder"
	if c.f.MOM.Evolved {
		return fedpro.Order(c.number(name, 0, twoValues))
	}
	return fedpro.Order(c.number(name, 1, twoValues))
}

func (c *command) transport() *fedpro.Handle {
	const name = "HLAtransportation"
	if c.f.MOM.Evolved {
		return c.f.Handles[transportNames+c.text(name)].Handle()
	}
	return c.handle(name)
}

func (f *federation) encodeTransport(id handle) []byte {
	if f.MOM.Evolved {
		return hlacode.Text(f.names[id])
	}
	return encodeHandle(id)
}
