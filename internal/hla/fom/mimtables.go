package fom

// These tables name the classes of the management object model (MOM), and their members.
// Only 1516-2010 has HLAconveyProducingFederate, HLAsetServiceReporting, HLAsetExceptionReporting
// and HLAreturnedArguments.

var federateAttributes = []string{
	"HLAfederateHandle", "HLAfederateName", "HLAfederateType", "HLAfederateHost", "HLARTIversion",
	"HLAFOMmoduleDesignatorList", "HLAtimeConstrained", "HLAtimeRegulating", "HLAasynchronousDelivery",
	"HLAfederateState", "HLAtimeManagerState", "HLAlogicalTime", "HLAlookahead", "HLAGALT", "HLALITS",
	"HLAROlength", "HLATSOlength", "HLAreflectionsReceived", "HLAupdatesSent", "HLAinteractionsReceived",
	"HLAinteractionsSent", "HLAobjectInstancesThatCanBeDeleted", "HLAobjectInstancesUpdated",
	"HLAobjectInstancesReflected", "HLAobjectInstancesDeleted", "HLAobjectInstancesRemoved",
	"HLAobjectInstancesRegistered", "HLAobjectInstancesDiscovered", "HLAtimeGrantedTime", "HLAtimeAdvancingTime",
	"HLAconveyRegionDesignatorSets", "HLAconveyProducingFederate", "HLAobjectClassRelevanceAdvisory",
	"HLAattributeRelevanceAdvisory", "HLAattributeScopeAdvisory", "HLAinteractionRelevanceAdvisory",
	"HLAautomaticResignAction", "HLAserviceReporting", "HLAexceptionReporting", "HLAsendServiceReportsToFile",
	"HLAreportServiceFile", "HLAdirectedInteractionsReceived", "HLAdirectedInteractionsSent",
}

var federationAttributes = []string{
	"HLAfederationName", "HLAfederatesInFederation", "HLARTIversion", "HLAMIMdesignator",
	"HLAFOMmoduleDesignatorList", "HLAcurrentFDD", "HLAtimeImplementationName", "HLAlastSaveName",
	"HLAlastSaveTime", "HLAnextSaveName", "HLAnextSaveTime", "HLAautoProvide", "HLAadvisoriesUseKnownClass",
	"HLAdelaySubscriptionEvaluation", "HLAnonRegulatedGrant", "HLAallowRelaxedDDM",
}

// The interaction classes that the others are under.
const (
	momInteraction        = InteractionRoot + ".HLAmanager"
	federateInteraction   = momInteraction + ".HLAfederate"
	federationInteraction = momInteraction + ".HLAfederation"
)

// An interactionGroup is some classes with the same parent and dimensions.
type interactionGroup struct {
	parent     string
	dimensions []string
	// parameters has each class by its own name.
	parameters map[string][]string
}

var momInteractions = []interactionGroup{
	{
		parent: InteractionRoot,
		parameters: map[string][]string{
			"HLAmanager": {},
		},
	},
	{
		parent: momInteraction,
		parameters: map[string][]string{
			"HLAfederate":   {"HLAfederate"},
			"HLAfederation": {},
		},
	},
	{
		parent: federateInteraction,
		parameters: map[string][]string{
			"HLAadjust":  {},
			"HLArequest": {},
			"HLAreport":  {},
			"HLAservice": {},
		},
	},
	{
		parent: federateInteraction + ".HLAadjust",
		parameters: map[string][]string{
			"HLAsetTiming":             {"HLAreportPeriod"},
			"HLAmodifyAttributeState":  {"HLAobjectInstance", "HLAattribute", "HLAattributeState"},
			"HLAsetServiceReporting":   {"HLAreportingState"},
			"HLAsetExceptionReporting": {"HLAreportingState"},
			"HLAsetSwitches": {
				"HLAconveyRegionDesignatorSets", "HLAconveyProducingFederate", "HLAobjectClassRelevanceAdvisory",
				"HLAattributeRelevanceAdvisory", "HLAattributeScopeAdvisory", "HLAinteractionRelevanceAdvisory",
				"HLAautomaticResignAction", "HLAserviceReporting", "HLAexceptionReporting",
				"HLAsendServiceReportsToFile",
			},
		},
	},
	{
		parent: federateInteraction + ".HLArequest",
		parameters: map[string][]string{
			"HLArequestPublications":                    {},
			"HLArequestSubscriptions":                   {},
			"HLArequestObjectInstancesThatCanBeDeleted": {},
			"HLArequestObjectInstancesUpdated":          {},
			"HLArequestObjectInstancesReflected":        {},
			"HLArequestUpdatesSent":                     {},
			"HLArequestInteractionsSent":                {},
			"HLArequestReflectionsReceived":             {},
			"HLArequestInteractionsReceived":            {},
			"HLArequestObjectInstanceInformation":       {"HLAobjectInstance"},
			"HLArequestFOMmoduleData":                   {"HLAFOMmoduleIndicator"},
			"HLArequestDirectedInteractionsSent":        {},
			"HLArequestDirectedInteractionsReceived":    {},
		},
	},
	{
		parent:     federateInteraction + ".HLAreport",
		dimensions: []string{federateDimension},
		parameters: map[string][]string{
			"HLAreportObjectClassPublication": {"HLAnumberOfClasses", "HLAobjectClass", "HLAattributeList"},
			"HLAreportInteractionPublication": {"HLAinteractionClassList"},
			"HLAreportObjectClassSubscription": {
				"HLAnumberOfClasses", "HLAobjectClass", "HLAactive", "HLAmaxUpdateRate", "HLAattributeList",
			},
			"HLAreportInteractionSubscription":         {"HLAinteractionClassList"},
			"HLAreportObjectInstancesThatCanBeDeleted": {"HLAobjectInstanceCounts"},
			"HLAreportObjectInstancesUpdated":          {"HLAobjectInstanceCounts"},
			"HLAreportObjectInstancesReflected":        {"HLAobjectInstanceCounts"},
			"HLAreportUpdatesSent":                     {"HLAtransportation", "HLAupdateCounts"},
			"HLAreportReflectionsReceived":             {"HLAtransportation", "HLAreflectCounts"},
			"HLAreportInteractionsSent":                {"HLAtransportation", "HLAinteractionCounts"},
			"HLAreportInteractionsReceived":            {"HLAtransportation", "HLAinteractionCounts"},
			"HLAreportObjectInstanceInformation": {
				"HLAobjectInstance", "HLAownedInstanceAttributeList", "HLAregisteredClass", "HLAknownClass",
			},
			"HLAreportException":                    {"HLAservice", "HLAexception"},
			"HLAreportMOMexception":                 {"HLAservice", "HLAexception", "HLAparameterError"},
			"HLAreportFederateLost":                 {"HLAfederateName", "HLAtimeStamp", "HLAfaultDescription"},
			"HLAreportFOMmoduleData":                {"HLAFOMmoduleIndicator", "HLAFOMmoduleData"},
			"HLAreportDirectedInteractionsSent":     {"HLAtransportation", "HLAinteractionCounts"},
			"HLAreportDirectedInteractionsReceived": {"HLAtransportation", "HLAinteractionCounts"},
		},
	},
	{
		parent:     federateInteraction + ".HLAreport",
		dimensions: []string{federateDimension, serviceGroupDimension},
		parameters: map[string][]string{
			"HLAreportServiceInvocation": {
				"HLAservice", "HLAsuccessIndicator", "HLAsuppliedArguments", "HLAreturnedArguments", "HLAexception",
				"HLAserialNumber", "HLAserviceType", "HLAreturnedArgument",
			},
		},
	},
	{
		parent: federateInteraction + ".HLAservice",
		parameters: map[string][]string{
			"HLAresignFederationExecution":        {"HLAresignAction"},
			"HLAsynchronizationPointAchieved":     {"HLAlabel"},
			"HLAfederateSaveBegun":                {},
			"HLAfederateSaveComplete":             {"HLAsuccessIndicator"},
			"HLAfederateRestoreComplete":          {"HLAsuccessIndicator"},
			"HLApublishObjectClassAttributes":     {"HLAobjectClass", "HLAattributeList"},
			"HLAunpublishObjectClassAttributes":   {"HLAobjectClass", "HLAattributeList"},
			"HLApublishInteractionClass":          {"HLAinteractionClass"},
			"HLAunpublishInteractionClass":        {"HLAinteractionClass"},
			"HLAsubscribeObjectClassAttributes":   {"HLAobjectClass", "HLAattributeList", "HLAactive"},
			"HLAunsubscribeObjectClassAttributes": {"HLAobjectClass", "HLAattributeList"},
			"HLAsubscribeInteractionClass":        {"HLAinteractionClass", "HLAactive"},
			"HLAunsubscribeInteractionClass":      {"HLAinteractionClass"},
			"HLAdeleteObjectInstance":             {"HLAobjectInstance", "HLAtag", "HLAtimeStamp"},
			"HLAlocalDeleteObjectInstance":        {"HLAobjectInstance"},
			"HLArequestAttributeTransportationTypeChange": {
				"HLAobjectInstance", "HLAattributeList", "HLAtransportation",
			},
			"HLArequestInteractionTransportationTypeChange": {"HLAinteractionClass", "HLAtransportation"},
			"HLAunconditionalAttributeOwnershipDivestiture": {"HLAobjectInstance", "HLAattributeList"},
			"HLAenableTimeRegulation":                       {"HLAlookahead"},
			"HLAdisableTimeRegulation":                      {},
			"HLAenableTimeConstrained":                      {},
			"HLAdisableTimeConstrained":                     {},
			"HLAtimeAdvanceRequest":                         {"HLAtimeStamp"},
			"HLAtimeAdvanceRequestAvailable":                {"HLAtimeStamp"},
			"HLAnextMessageRequest":                         {"HLAtimeStamp"},
			"HLAnextMessageRequestAvailable":                {"HLAtimeStamp"},
			"HLAflushQueueRequest":                          {"HLAtimeStamp"},
			"HLAenableAsynchronousDelivery":                 {},
			"HLAdisableAsynchronousDelivery":                {},
			"HLAmodifyLookahead":                            {"HLAlookahead"},
			"HLAchangeAttributeOrderType":                   {"HLAobjectInstance", "HLAattributeList", "HLAsendOrder"},
			"HLAchangeInteractionOrderType":                 {"HLAinteractionClass", "HLAsendOrder"},
			"HLApublishObjectClassDirectedInteractions":     {"HLAobjectClass", "HLAinteractionClassList"},
			"HLAunpublishObjectClassDirectedInteractions":   {"HLAobjectClass", "HLAinteractionClassList"},
			"HLAsubscribeObjectClassDirectedInteractions":   {"HLAobjectClass", "HLAinteractionClassList"},
			"HLAunsubscribeObjectClassDirectedInteractions": {"HLAobjectClass", "HLAinteractionClassList"},
		},
	},
	{
		parent: federationInteraction,
		parameters: map[string][]string{
			"HLAadjust":  {},
			"HLArequest": {},
			"HLAreport":  {},
		},
	},
	{
		parent: federationInteraction + ".HLAadjust",
		parameters: map[string][]string{
			"HLAsetSwitches": {"HLAautoProvide"},
		},
	},
	{
		parent: federationInteraction + ".HLArequest",
		parameters: map[string][]string{
			"HLArequestSynchronizationPoints":      {},
			"HLArequestSynchronizationPointStatus": {"HLAsyncPointName"},
			"HLArequestFOMmoduleData":              {"HLAFOMmoduleIndicator"},
			"HLArequestMIMdata":                    {},
		},
	},
	{
		parent: federationInteraction + ".HLAreport",
		parameters: map[string][]string{
			"HLAreportSynchronizationPoints":      {"HLAsyncPoints"},
			"HLAreportSynchronizationPointStatus": {"HLAsyncPointName", "HLAsyncPointFederates"},
			"HLAreportFOMmoduleData":              {"HLAFOMmoduleIndicator", "HLAFOMmoduleData"},
			"HLAreportMIMdata":                    {"HLAMIMdata"},
		},
	},
	{
		parent: federateInteraction + ".HLAreport",
		parameters: map[string][]string{
			"HLAreportDirectedInteractionPublication": {
				"HLAnumberOfClasses", "HLAobjectClass", "HLAinteractionClassList",
			},
			"HLAreportDirectedInteractionSubscription": {
				"HLAnumberOfClasses", "HLAobjectClass", "HLAinteractionClassList",
			},
		},
	},
}
