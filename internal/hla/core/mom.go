package core

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// The management object model (MOM) shows a federation to its own federates, as objects and interactions.
//
// mom_objects.go has the objects' lives, mom_attributes.go their values and mom_updates.go when they are sent.
// A command is an interaction that a federate sends to the RTI: see mom_commands.go. It goes through the log, so
// every host checks it alike. What only a federate's own host knows is then sent by that host, as a reliable message.

// The MOM's classes. A name that ends in a dot is the start of the names below it.
const (
	federateClass   = fom.ObjectRoot + ".HLAmanager.HLAfederate"
	federationClass = fom.ObjectRoot + ".HLAmanager.HLAfederation"
	ofFederate      = fom.InteractionRoot + ".HLAmanager.HLAfederate."
	ofFederation    = fom.InteractionRoot + ".HLAmanager.HLAfederation."

	federateReport   = ofFederate + "HLAreport."
	federationReport = ofFederation + "HLAreport."
	invocationReport = federateReport + "HLAreportServiceInvocation"
)

// federationMOM is the MOM's part of a federation's replicated state.
type federationMOM struct {
	Object handle
	// Evolved says that values are encoded as in 1516-2010, where HLA 4 differs.
	Evolved bool
	Modules []module
	// MIM is nil for the standard one.
	MIM *module `json:",omitempty"`
	// LastSave is nil until a save has been written.
	LastSave *savedAs `json:",omitempty"`
}

type savedAs struct {
	Label string
	Time  timing.Time
}

// federateMOM is the MOM's part of a federate's replicated state.
type federateMOM struct {
	Object handle
	// Region is the federate's point in the HLAfederate dimension.
	Region handle
	// Modules are the places, among the federation's, of those that it joined with.
	Modules []int `json:",omitempty"`
	// Period is the time between its periodic updates, or zero.
	Period time.Duration `json:",omitempty"`
}

// hostMOM is what only this host knows. All of it is empty while no federate here uses the MOM.
type hostMOM struct {
	// chores wait for the end of the call, entry or message that caused them, which they would disturb.
	chores []func()
	// watched are the federations whose conditional attributes a federate here subscribes to.
	watched []*federation
	// periodic are the federates here that have a period.
	periodic []*federate
	// reportsServices says that some federate here has its services reported.
	reportsServices bool
}

// later adds a chore, which is dropped if its federation is destroyed or restored first.
func (h *Host) later(f *federation, chore func()) {
	h.mom.chores = append(h.mom.chores, func() {
		if h.world.byID[f.ID] == f {
			chore()
		}
	})
}

func (h *Host) doChores() {
	for len(h.mom.chores) > 0 {
		chore := h.mom.chores[0]
		h.mom.chores = slices.Delete(h.mom.chores, 0, 1)
		chore()
	}
}

// manageAfter follows each entry. Only one that is confirmed can change a subscription or a switch.
func (h *Host) manageAfter(entry *rtiwire.Entry) {
	if entry.Confirm {
		h.findUsersOfMOM()
	}
	for _, f := range h.mom.watched {
		h.updateChangedAttributes(f)
	}
}

func (h *Host) findUsersOfMOM() {
	h.mom = hostMOM{chores: h.mom.chores}
	for _, name := range sortedKeys(h.world.Federations) {
		f := h.world.Federations[name]
		if h.watchConditions(f) {
			h.mom.watched = append(h.mom.watched, f)
		}
		for _, member := range f.members {
			if !h.isHere(member) {
				continue
			}
			member.view.startTiming(h.driver.Now(), member.Clock.Advancing())
			h.mom.reportsServices = h.mom.reportsServices || member.Switches[fom.ServiceReporting]
			if member.MOM.Period > 0 {
				h.mom.periodic = append(h.mom.periodic, member)
			}
		}
	}
	h.scheduleUpdates()
}

func (f *federation) classNamed(kind, name string) *class { return f.classes[f.Handles[kind+name]] }

// namedValues are encoded attributes or parameters.
type namedValues map[string][]byte

// messageFromRTI is reliable and in receive order, as all of the MOM's are.
func messageFromRTI(of *class, values namedValues) *message {
	m := &message{sender: ownedByRTI, class: of.handle, transport: fedpro.Reliable}
	for _, name := range sortedKeys(values) {
		m.values = append(m.values, &fedpro.Value{Of: of.byName[name].Handle(), Data: values[name]})
	}
	return m
}

// report gives one of the reports about this federate, in its region if the class has the dimension.
func (me *federate) report(name string, values namedValues) *message {
	of := me.federation.classNamed(interactionClasses, federateReport+name)
	values["HLAfederate"] = encodeHandle(me.Handle)
	m := messageFromRTI(of, values)
	point := me.federation.pointOf(me)
	if slices.ContainsFunc(of.dimensions, func(d ddm.Dimension) bool { return d.ID == point.Dimension }) {
		m.regions = [][]ddm.Range{{point}}
	}
	return m
}

func (f *federation) pointOf(me *federate) ddm.Range {
	return f.pointIn("HLAfederate", uint32(me.Handle))
}

func (f *federation) pointIn(dimension string, at uint32) ddm.Range {
	return ddm.Range{Dimension: int(f.Handles[dimensionNames+dimension]), Lower: at, Upper: at + 1}
}

// sendReport is for a report that only this host makes.
func (h *Host) sendReport(about *federate, name string, values namedValues) {
	m := about.report(name, values)
	h.later(about.federation, func() { h.spread(about.federation, m, nil) })
}

func encodeHandle(id handle) []byte { return hlacode.Bytes(id.Handle().Data) }

func encodeHandles(ids []handle) []byte { return hlacode.Array(ids, encodeHandle) }

func encodeCount(count int) []byte { return hlacode.Int(int64(count)) }

// encodeOptionalTime gives no bytes for Unbounded, which is how the MOM says that a time is undefined.
func (f *federation) encodeOptionalTime(t timing.Time) []byte {
	if t == timing.Unbounded {
		return hlacode.Bytes(nil)
	}
	return hlacode.Bytes(f.Time.Encode(t))
}

// firstResignAction is the number of the first of the actions, which both editions have in the same order.
func (f *federation) firstResignAction() int {
	if f.MOM.Evolved {
		return 1
	}
	return 0
}
