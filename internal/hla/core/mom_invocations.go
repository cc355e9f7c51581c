package core

import (
	"cmp"
	"slices"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
)

// An invocation is a call or a callback that is to be reported.
type invocation struct {
	name  string
	group int
	// supplied and returned may be nil.
	supplied fedpro.Message
	returned fedpro.Message
	thrown   *fedpro.Exception
}

// The protocol numbers services, and callbacks, group by group. These are the first of each group after the first.
// Data distribution and support have no callbacks.
var (
	firstServices = []protowire.Number{
		fedpro.PublishObjectClassAttributes.Number,
		fedpro.ReserveObjectInstanceName.Number,
		fedpro.UnconditionalAttributeOwnershipDivestiture.Number,
		fedpro.EnableTimeRegulation.Number,
		fedpro.CreateRegion.Number,
		fedpro.GetFederateHandle.Number,
	}
	firstCallbacks = []protowire.Number{
		fedpro.StartRegistrationForObjectClass.Number,
		fedpro.ObjectInstanceNameReservationSucceeded.Number,
		fedpro.RequestAttributeOwnershipAssumption.Number,
		fedpro.TimeRegulationEnabled.Number,
	}
)

func serviceGroupOf(number protowire.Number, firsts []protowire.Number) int {
	group, _ := slices.BinarySearch(firsts, number+1)
	return group
}

func lowerFirst(name string) string { return strings.ToLower(name[:1]) + name[1:] }

var formsOfRequest = strings.NewReplacer("RequestInstance", "Request", "RequestClass", "Request")

// nameInAPI leaves out what the protocol adds to tell a service's forms apart.
func nameInAPI(name string) string {
	name, form, _ := strings.Cut(formsOfRequest.Replace(name), "With")
	if strings.Contains(form, "Regions") {
		name += "WithRegions"
	}
	return lowerFirst(name)
}

func describeException(thrown *fedpro.Exception) string {
	if thrown == nil {
		return ""
	}
	return thrown.Name + ": " + thrown.Details
}

// refuseOwnInvocations is one half of the rule that no federate is sent reports while its own services are reported.
// checkSwitch is the other.
func (c *call) refuseOwnInvocations() {
	var class *fedpro.Handle
	switch request := c.request.(type) {
	case *fedpro.One:
		class = request.Handle
	case *fedpro.InteractionInRegions:
		class = request.Class
	}
	refused := c.me.Switches[fom.ServiceReporting] && class.ID() == c.f.Handles[interactionClasses+invocationReport]
	require(!refused, fedpro.FederateServiceInvocationsAreBeingReportedViaMOM, "turn service reporting off first")
}

// reportCall follows every call, on the caller's host.
func (c *call) reportCall(s *session, result fedpro.Message, thrown *fedpro.Exception) {
	if s != nil && s.command != nil {
		s.command.finishFor(c.who, c.number, thrown)
	}
	if thrown == nil && c.entry == nil && !c.mom.reportsServices {
		return
	}
	// A federate that has just joined was not a member when its call began.
	me := cmp.Or(c.me, c.world.members[c.who])
	if me == nil || c.service == nil || c.number == setOwner.Number {
		return
	}
	if thrown != nil && me.Switches[fom.ExceptionReporting] {
		c.sendReport(me, "HLAreportException", namedValues{
			"HLAservice":   hlacode.Text(nameInAPI(c.service.name)),
			"HLAexception": hlacode.Text(describeException(thrown)),
		})
	}
	if me.Switches[fom.ServiceReporting] {
		group := serviceGroupOf(c.number, firstServices)
		c.reportInvocation(me,
			invocation{name: c.service.name, group: group, supplied: c.request, returned: result, thrown: thrown})
		// The call's report goes before those of the callbacks that it caused.
		last := len(c.mom.chores) - 1
		c.mom.chores = slices.Concat(c.mom.chores[last:], c.mom.chores[:last])
	}
}

func (h *Host) reportCallback(s *session, notice fedpro.Notice) {
	me := h.memberOf(s)
	if me == nil || !me.Switches[fom.ServiceReporting] || me.federation.mayReportInvocation(notice) {
		return
	}
	group := serviceGroupOf(notice.Number, firstCallbacks)
	name := fedpro.CallbackNames[notice.Number]
	h.reportInvocation(me, invocation{name: name, group: group, supplied: notice.Arguments})
}

// mayReportInvocation reports whether a callback is for a class that reports of invocations are received at.
// A subscriber to a class above theirs gets them too, so to report such a callback would never end.
func (f *federation) mayReportInvocation(notice fedpro.Notice) bool {
	received, ok := notice.Arguments.(*fedpro.Received)
	if !ok {
		return false
	}
	mayBeFromRTI := received.Producer == nil || received.Producer.ID() == ownedByRTI
	return mayBeFromRTI && f.classNamed(interactionClasses, invocationReport).isA(received.Of.ID())
}

func (h *Host) reportInvocation(me *federate, invoked invocation) {
	if me.Switches[fom.ReportsToFile] {
		h.fileInvocation(me, invoked)
		return
	}
	f := me.federation
	values := namedValues{
		"HLAservice":          hlacode.Text(nameInAPI(invoked.name)),
		"HLAsuccessIndicator": hlacode.Bool(invoked.thrown == nil),
		"HLAexception":        hlacode.Text(describeException(invoked.thrown)),
	}
	supplied := f.describeArguments(invoked.supplied)
	returned := f.describeArguments(invoked.returned)
	if f.MOM.Evolved {
		values["HLAsuppliedArguments"] = hlacode.Array(supplied, argument.encodeText)
		values["HLAreturnedArguments"] = hlacode.Array(returned, argument.encodeText)
	} else {
		values["HLAserviceType"] = hlacode.Short(int16(invoked.group))
		values["HLAsuppliedArguments"] = hlacode.Array(supplied, argument.encodeRecord)
		values["HLAreturnedArgument"] = append(returned, argument{kind: nullArgument})[0].encodeRecord()
	}
	h.later(f, func() {
		values["HLAserialNumber"] = hlacode.Int(me.view.Invocations)
		me.view.Invocations++
		m := me.report("HLAreportServiceInvocation", values)
		m.regions[0] = append(m.regions[0], f.pointIn("HLAserviceGroup", uint32(invoked.group)))
		h.spread(f, m, nil)
	})
}
