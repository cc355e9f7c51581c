package fom

import (
	"cmp"
	"slices"
	"strings"
)

// The switches, by their names in XML.
const (
	AutoProvide                  = "autoProvide"
	ConveyRegions                = "conveyRegionDesignatorSets"
	ConveyProducer               = "conveyProducingFederate"
	AttributeScopeAdvisory       = "attributeScopeAdvisory"
	AttributeRelevanceAdvisory   = "attributeRelevanceAdvisory"
	ClassRelevanceAdvisory       = "objectClassRelevanceAdvisory"
	InteractionRelevanceAdvisory = "interactionRelevanceAdvisory"
	ServiceReporting             = "serviceReporting"
	ExceptionReporting           = "exceptionReporting"
	DelaySubscriptionEvaluation  = "delaySubscriptionEvaluation"
	NonRegulatedGrant            = "nonRegulatedGrant"
	AllowRelaxedDDM              = "allowRelaxedDDM"
	AdvisoriesUseKnownClass      = "advisoriesUseKnownClass"
	ReportsToFile                = "sendServiceReportsToFile"
)

// switchNames are in the schemas' order.
var switchNames = []string{
	AutoProvide, ConveyRegions, ConveyProducer, AttributeScopeAdvisory, AttributeRelevanceAdvisory,
	ClassRelevanceAdvisory, InteractionRelevanceAdvisory, ServiceReporting, ExceptionReporting,
	DelaySubscriptionEvaluation, NonRegulatedGrant, AllowRelaxedDDM, AdvisoriesUseKnownClass, ReportsToFile,
}

// The resign actions, as 1516-2010 spells them.
const (
	UnconditionallyDivestAttributes    = "UnconditionallyDivestAttributes"
	DeleteObjects                      = "DeleteObjects"
	CancelPendingOwnershipAcquisitions = "CancelPendingOwnershipAcquisitions"
	DeleteObjectsThenDivest            = "DeleteObjectsThenDivest"
	CancelThenDeleteThenDivest         = "CancelThenDeleteThenDivest"
	NoAction                           = "NoAction"
)

// resignActions run from the one that clears up least to the one that clears up most.
var resignActions = []string{
	NoAction, CancelPendingOwnershipAcquisitions, UnconditionallyDivestAttributes,
	DeleteObjects, DeleteObjectsThenDivest, CancelThenDeleteThenDivest,
}

const resignTag = "automaticResignAction"

// switchValues has each edition's words for on and off, in lower case. The schema makes a bare element off.
var switchValues = map[string]bool{
	"true": true, "1": true, "enabled": true,
	"false": false, "0": false, "disabled": false, "": false,
}

// Switch returns the value that the modules state for a switch, or else its default.
func (m *Model) Switch(name string) bool {
	if isOn, isStated := m.Switches[name]; isStated {
		return isOn
	}
	// Editions that lack one of these two switches behave as if it were on.
	return name == NonRegulatedGrant || name == ConveyProducer
}

// isHLA4 tells by the namespace, whatever its prefix. The drafts of HLA 4 have 202X for the year.
func isHLA4(root *element) bool {
	for _, value := range root.attributes {
		if strings.HasPrefix(value, "http") && strings.Contains(value, "/IEEE1516-202") {
			return true
		}
	}
	return false
}

func (r *xmlReader) readSwitches(root *element) {
	r.Switches[ConveyProducer] = false
	for _, table := range root.all("switches") {
		// 1516-2000 writes each switch as an XML attribute of the table.
		for _, name := range sortedNames(table.attributes) {
			r.setSwitch(name, table.attributes[name])
		}
		for _, e := range table.children {
			r.setSwitch(e.name, cmp.Or(e.attributes["isEnabled"], e.attributes["resignAction"], e.text))
		}
	}
	if isHLA4(root) {
		delete(r.Switches, ConveyProducer)
	}
}

// setSwitch passes over a name or a value that no edition has, since vendors add their own.
func (r *xmlReader) setSwitch(tag, value string) {
	value = strings.TrimSpace(value)
	if strings.EqualFold(tag, resignTag) {
		// The schema makes a bare element NoAction.
		r.AutomaticResign = findName(cmp.Or(value, NoAction), resignActions)
		return
	}
	name := findName(tag, switchNames)
	isOn, isKnown := switchValues[strings.ToLower(value)]
	if name != "" && isKnown {
		r.Switches[name] = isOn
	}
}

// mergeSwitches refuses no module, because tools write a table of defaults into each one. The standard keeps the
// first table, which would make the order matter. Here a switch is on if any module turns it on,
// but NonRegulatedGrant is off if any turns it off.
func (m *Model) mergeSwitches(module *Model) {
	for name, isOn := range module.Switches {
		_, isStated := m.Switches[name]
		prevailing := name != NonRegulatedGrant
		if !isStated || isOn == prevailing {
			m.Switches[name] = isOn
		}
	}
	if slices.Index(resignActions, module.AutomaticResign) > slices.Index(resignActions, m.AutomaticResign) {
		m.AutomaticResign = module.AutomaticResign
	}
}
