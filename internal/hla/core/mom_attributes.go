package core

import (
	"fmt"
	"strings"

	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/hlacode"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// rtiVersion is the value of HLARTIversion.
const rtiVersion = "activerouter"

// An updateType says when an attribute is sent, besides on request.
type updateType int

const (
	static updateType = iota
	// Every host works out a conditional attribute for itself, so its value must come from the replicated state.
	conditional
	periodic
)

// A managedAttribute is one of the object that stands for a T.
type managedAttribute[T any] struct {
	updated updateType
	value   func(h *Host, of T) []byte
}

type attributeTable[T any] map[string]managedAttribute[T]

// ownedNames are those of the attributes that the RTI owns.
func (t attributeTable[T]) ownedNames() []string { return append(sortedKeys(t), privilegeToDelete) }

// addValue takes a value that needs nothing of the host, and its encoding.
func addValue[T, V any](
	t attributeTable[T], updated updateType, name string, encode func(V) []byte, value func(T) V,
) {
	t[name] = managedAttribute[T]{updated: updated, value: func(_ *Host, of T) []byte { return encode(value(of)) }}
}

// switchesInMOM gives the attribute, and the parameter of HLAsetSwitches, for each of a federate's switches.
var switchesInMOM = map[string]string{
	"HLAconveyRegionDesignatorSets":   fom.ConveyRegions,
	"HLAconveyProducingFederate":      fom.ConveyProducer,
	"HLAobjectClassRelevanceAdvisory": fom.ClassRelevanceAdvisory,
	"HLAattributeRelevanceAdvisory":   fom.AttributeRelevanceAdvisory,
	"HLAattributeScopeAdvisory":       fom.AttributeScopeAdvisory,
	"HLAinteractionRelevanceAdvisory": fom.InteractionRelevanceAdvisory,
	"HLAserviceReporting":             fom.ServiceReporting,
	"HLAexceptionReporting":           fom.ExceptionReporting,
	"HLAsendServiceReportsToFile":     fom.ReportsToFile,
}

var (
	federateAttributes   = listFederateAttributes()
	federationAttributes = listFederationAttributes()
)

func listFederateAttributes() attributeTable[*federate] {
	t := attributeTable[*federate]{"HLAfederateHost": {updated: static, value: (*Host).encodeHostOf}}
	addValue(t, static, "HLAfederateHandle", encodeHandle, func(me *federate) handle { return me.Handle })
	addValue(t, static, "HLAfederateName", hlacode.Text, func(me *federate) string { return me.Name })
	addValue(t, static, "HLAfederateType", hlacode.Text, func(me *federate) string { return me.Type })
	addValue(t, static, "HLARTIversion", hlacode.Text, func(*federate) string { return rtiVersion })
	addValue(t, static, "HLAFOMmoduleDesignatorList", encodeDesignators, (*federate).modules)
	addValue(t, static, "HLAreportServiceFile", hlacode.Text, (*federate).reportFile)

	addValue(t, conditional, "HLAtimeConstrained", hlacode.Bool, func(me *federate) bool {
		return me.Clock.Constrained
	})
	addValue(t, conditional, "HLAtimeRegulating", hlacode.Bool, func(me *federate) bool { return me.Clock.Regulating })
	addValue(t, conditional, "HLAasynchronousDelivery", hlacode.Bool, func(me *federate) bool {
		return me.Asynchronous
	})
	addValue(t, conditional, "HLAtimeManagerState", hlacode.Bool, func(me *federate) bool {
		return me.Clock.Advancing()
	})
	addValue(t, conditional, "HLAfederateState", encodeCount, (*federate).stateInMOM)
	addValue(t, conditional, "HLAautomaticResignAction", encodeCount, func(me *federate) int {
		return me.federation.firstResignAction() + int(me.AutomaticResign)
	})
	for attribute, name := range switchesInMOM {
		addValue(t, conditional, attribute, hlacode.Bool, func(me *federate) bool { return me.Switches[name] })
	}
	addTimeAttributes(t)
	addCountAttributes(t)
	return t
}

func addTimeAttributes(t attributeTable[*federate]) {
	for name, read := range map[string]func(*federate) timing.Time{
		"HLAlogicalTime": func(me *federate) timing.Time { return me.Clock.Time },
		"HLAlookahead":   (*federate).lookaheadInMOM,
		"HLAGALT":        func(me *federate) timing.Time { return me.Clock.GALT },
		"HLALITS":        (*federate).leastIncomingTime,
	} {
		value := func(_ *Host, me *federate) []byte { return me.federation.encodeOptionalTime(read(me)) }
		t[name] = managedAttribute[*federate]{updated: periodic, value: value}
	}
	for name, advancing := range map[string]bool{"HLAtimeGrantedTime": false, "HLAtimeAdvancingTime": true} {
		value := func(h *Host, me *federate) []byte {
			return hlacode.Int(me.view.takeTimeSpent(h.driver.Now(), advancing).Milliseconds())
		}
		t[name] = managedAttribute[*federate]{updated: periodic, value: value}
	}
}

func addCountAttributes(t attributeTable[*federate]) {
	addValue(t, periodic, "HLAROlength", encodeCount, func(me *federate) int { return len(me.view.Held) })
	addValue(t, periodic, "HLATSOlength", encodeCount, func(me *federate) int { return len(me.view.Stamped) })
	addValue(t, periodic, "HLAobjectInstancesThatCanBeDeleted", hlacode.Int, func(me *federate) int64 {
		return me.deletableObjects().total()
	})
	for name, kind := range map[string]tallyKind{
		"HLAreflectionsReceived":          reflectionsReceived,
		"HLAupdatesSent":                  updatesSent,
		"HLAinteractionsReceived":         interactionsReceived,
		"HLAinteractionsSent":             interactionsSent,
		"HLAdirectedInteractionsReceived": directedReceived,
		"HLAdirectedInteractionsSent":     directedSent,
		"HLAobjectInstancesUpdated":       objectsUpdated,
		"HLAobjectInstancesReflected":     objectsReflected,
		"HLAobjectInstancesDeleted":       objectsDeleted,
		"HLAobjectInstancesRemoved":       objectsRemoved,
		"HLAobjectInstancesRegistered":    objectsRegistered,
		"HLAobjectInstancesDiscovered":    objectsDiscovered,
	} {
		addValue(t, periodic, name, hlacode.Int, func(me *federate) int64 { return me.view.Tallies[kind].total() })
	}
}

func listFederationAttributes() attributeTable[*federation] {
	t := attributeTable[*federation]{"HLAcurrentFDD": {updated: conditional, value: (*Host).encodeFDD}}
	addValue(t, static, "HLAfederationName", hlacode.Text, func(f *federation) string { return f.Name })
	addValue(t, static, "HLARTIversion", hlacode.Text, func(*federation) string { return rtiVersion })
	addValue(t, static, "HLAMIMdesignator", hlacode.Text, (*federation).designatorOfMIM)
	addValue(t, static, "HLAtimeImplementationName", hlacode.Text, func(f *federation) string { return string(f.Time) })
	for attribute, name := range map[string]string{
		"HLAautoProvide":                 fom.AutoProvide,
		"HLAadvisoriesUseKnownClass":     fom.AdvisoriesUseKnownClass,
		"HLAdelaySubscriptionEvaluation": fom.DelaySubscriptionEvaluation,
		"HLAnonRegulatedGrant":           fom.NonRegulatedGrant,
		"HLAallowRelaxedDDM":             fom.AllowRelaxedDDM,
	} {
		addValue(t, conditional, attribute, hlacode.Bool, func(f *federation) bool { return f.Switches[name] })
	}
	addValue(t, conditional, "HLAfederatesInFederation", encodeHandles, func(f *federation) []handle {
		return sortedKeys(f.Federates)
	})
	addValue(t, conditional, "HLAFOMmoduleDesignatorList", encodeDesignators, func(f *federation) []module {
		return f.MOM.Modules
	})
	for prefix, read := range map[string]func(*federation) savedAs{
		"HLAlastSave": (*federation).lastSave,
		"HLAnextSave": (*federation).nextSave,
	} {
		addValue(t, conditional, prefix+"Name", hlacode.Text, func(f *federation) string { return read(f).Label })
		value := func(_ *Host, f *federation) []byte { return f.encodeOptionalTime(read(f).Time) }
		t[prefix+"Time"] = managedAttribute[*federation]{updated: conditional, value: value}
	}
	return t
}

func (h *Host) encodeHostOf(me *federate) []byte {
	return hlacode.Text(strings.TrimSpace(fmt.Sprint("host ", me.Host, " ", h.world.Hosts[me.Host].Address)))
}

// encodeFDD writes the model anew only when a module has changed it.
func (*Host) encodeFDD(f *federation) []byte {
	if f.watch.describedModel != f.Model {
		f.watch.describedModel = f.Model
		f.watch.description = hlacode.Text(string(f.Model.XML()))
	}
	return f.watch.description
}

func encodeDesignators(modules []module) []byte {
	return hlacode.Array(modules, func(m module) []byte { return hlacode.Text(m.Designator) })
}

func (me *federate) modules() (modules []module) {
	for _, at := range me.MOM.Modules {
		modules = append(modules, me.federation.MOM.Modules[at])
	}
	return modules
}

// The values of HLAfederateState.
const (
	activeFederate    = 1
	savingFederate    = 3
	restoringFederate = 5
)

func (me *federate) stateInMOM() int {
	switch {
	case me.federation.saving():
		return savingFederate
	case me.federation.restoring():
		return restoringFederate
	}
	return activeFederate
}

func (me *federate) lookaheadInMOM() timing.Time {
	if !me.Clock.Regulating {
		return timing.Unbounded
	}
	return me.Clock.ActualLookahead(me.federation.Time)
}

func (f *federation) designatorOfMIM() string {
	if f.MOM.MIM == nil {
		return "HLAstandardMIM"
	}
	return f.MOM.MIM.Designator
}

func (f *federation) lastSave() savedAs {
	if f.MOM.LastSave == nil {
		return savedAs{Time: timing.Unbounded}
	}
	return *f.MOM.LastSave
}

func (f *federation) nextSave() savedAs {
	if f.Save == nil {
		return savedAs{Time: timing.Unbounded}
	}
	return savedAs{Label: f.Save.Label, Time: f.Save.Time}
}
