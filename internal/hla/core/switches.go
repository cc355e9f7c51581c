package core

import (
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
)

type (
	switchGetter = fedpro.Service[*fedpro.Nothing, *fedpro.Flag]
	switchSetter = fedpro.Service[*fedpro.Flag, *fedpro.Nothing]
)

// federateSwitches start as the FOM has them, and each federate may change its own.
var federateSwitches = map[string]struct {
	get switchGetter
	set switchSetter
}{
	fom.ClassRelevanceAdvisory: {
		fedpro.GetObjectClassRelevanceAdvisorySwitch, fedpro.SetObjectClassRelevanceAdvisorySwitch,
	},
	fom.InteractionRelevanceAdvisory: {
		fedpro.GetInteractionRelevanceAdvisorySwitch, fedpro.SetInteractionRelevanceAdvisorySwitch,
	},
	fom.AttributeRelevanceAdvisory: {
		fedpro.GetAttributeRelevanceAdvisorySwitch, fedpro.SetAttributeRelevanceAdvisorySwitch,
	},
	fom.AttributeScopeAdvisory: {fedpro.GetAttributeScopeAdvisorySwitch, fedpro.SetAttributeScopeAdvisorySwitch},
	fom.ConveyRegions: {
		fedpro.GetConveyRegionDesignatorSetsSwitch, fedpro.SetConveyRegionDesignatorSetsSwitch,
	},
	fom.ServiceReporting:   {fedpro.GetServiceReportingSwitch, fedpro.SetServiceReportingSwitch},
	fom.ExceptionReporting: {fedpro.GetExceptionReportingSwitch, fedpro.SetExceptionReportingSwitch},
	fom.ReportsToFile:      {fedpro.GetSendServiceReportsToFileSwitch, fedpro.SetSendServiceReportsToFileSwitch},
}

// federationSwitches hold for every federate alike.
var federationSwitches = map[string]switchGetter{
	fom.AutoProvide:                 fedpro.GetAutoProvideSwitch,
	fom.DelaySubscriptionEvaluation: fedpro.GetDelaySubscriptionEvaluationSwitch,
	fom.AdvisoriesUseKnownClass:     fedpro.GetAdvisoriesUseKnownClassSwitch,
	fom.AllowRelaxedDDM:             fedpro.GetAllowRelaxedDDMSwitch,
	fom.NonRegulatedGrant:           fedpro.GetNonRegulatedGrantSwitch,
}

func (t serviceTable) addSwitchServices() {
	for name, services := range federateSwitches {
		get := func(c *call, _ *fedpro.Nothing) *fedpro.Flag { return &fedpro.Flag{Value: c.me.Switches[name]} }
		answer(t, local, get, services.get)
		change := func(c *call, request *fedpro.Flag) {
			c.me.checkSwitch(name, request.Value)
			c.me.Switches[name] = request.Value
		}
		declare(t, change, services.set)
	}
	for name, service := range federationSwitches {
		get := func(c *call, _ *fedpro.Nothing) *fedpro.Flag { return &fedpro.Flag{Value: c.f.Switches[name]} }
		answer(t, local, get, service)
	}
	answer(t, always, (*call).getAutomaticResign, fedpro.GetAutomaticResignDirective)
	serve(t, shared|always, (*call).setAutomaticResign, fedpro.SetAutomaticResignDirective)
}

// checkSwitch throws if a federate's switch cannot be set so.
func (me *federate) checkSwitch(name string, on bool) {
	if on && name == fom.ServiceReporting {
		reports := me.federation.Handles[interactionClasses+invocationReport]
		require(len(me.Subscribed[reports]) == 0, fedpro.ReportServiceInvocationsAreSubscribed, "unsubscribe first")
	}
}

// switchesOf gives a new federation's.
func switchesOf(model *fom.Model) map[string]bool {
	switches := map[string]bool{fom.ConveyProducer: model.Switch(fom.ConveyProducer)}
	for name := range federateSwitches {
		switches[name] = model.Switch(name)
	}
	for name := range federationSwitches {
		switches[name] = model.Switch(name)
	}
	return switches
}

var resignActionsByName = map[string]fedpro.ResignAction{
	"UnconditionallyDivestAttributes":    fedpro.ResignAction_DIVEST,
	"DeleteObjects":                      fedpro.ResignAction_DELETE,
	"CancelPendingOwnershipAcquisitions": fedpro.ResignAction_CANCEL,
	"DeleteObjectsThenDivest":            fedpro.ResignAction_DELETE_THEN_DIVEST,
	"CancelThenDeleteThenDivest":         fedpro.ResignAction_CANCEL_THEN_DELETE_THEN_DIVEST,
	"NoAction":                           fedpro.ResignAction_NO_ACTION,
}

// automaticResignOf leaves nothing of a lost federate behind, unless the FOM says otherwise.
func automaticResignOf(model *fom.Model) fedpro.ResignAction {
	if action, stated := resignActionsByName[model.AutomaticResign]; stated {
		return action
	}
	return fedpro.ResignAction_CANCEL_THEN_DELETE_THEN_DIVEST
}

func (c *call) getAutomaticResign(*fedpro.Nothing) *fedpro.Resignation {
	return &fedpro.Resignation{Action: c.me.AutomaticResign}
}

func (c *call) setAutomaticResign(request *fedpro.Resignation) {
	checkResignAction(request)
	c.me.AutomaticResign = request.Action
}
