package fedpro

import (
	"errors"
	"strings"
)

// A Fault is the name of one of the standard's exceptions.
type Fault string

// The exceptions that this RTI throws.
const (
	AlreadyConnected                                 Fault = "AlreadyConnected"
	AsynchronousDeliveryAlreadyDisabled              Fault = "AsynchronousDeliveryAlreadyDisabled"
	AsynchronousDeliveryAlreadyEnabled               Fault = "AsynchronousDeliveryAlreadyEnabled"
	AttributeAcquisitionWasNotRequested              Fault = "AttributeAcquisitionWasNotRequested"
	AttributeAlreadyBeingAcquired                    Fault = "AttributeAlreadyBeingAcquired"
	AttributeAlreadyBeingDivested                    Fault = "AttributeAlreadyBeingDivested"
	AttributeAlreadyOwned                            Fault = "AttributeAlreadyOwned"
	AttributeDivestitureWasNotRequested              Fault = "AttributeDivestitureWasNotRequested"
	AttributeNotDefined                              Fault = "AttributeNotDefined"
	AttributeNotOwned                                Fault = "AttributeNotOwned"
	AttributeNotPublished                            Fault = "AttributeNotPublished"
	CouldNotCreateLogicalTimeFactory                 Fault = "CouldNotCreateLogicalTimeFactory"
	CouldNotOpenFOM                                  Fault = "CouldNotOpenFOM"
	CouldNotOpenMIM                                  Fault = "CouldNotOpenMIM"
	DeletePrivilegeNotHeld                           Fault = "DeletePrivilegeNotHeld"
	DesignatorIsHLAstandardMIM                       Fault = "DesignatorIsHLAstandardMIM"
	ErrorReadingFOM                                  Fault = "ErrorReadingFOM"
	ErrorReadingMIM                                  Fault = "ErrorReadingMIM"
	FederateAlreadyExecutionMember                   Fault = "FederateAlreadyExecutionMember"
	FederateHandleNotKnown                           Fault = "FederateHandleNotKnown"
	FederateHasNotBegunSave                          Fault = "FederateHasNotBegunSave"
	FederateIsExecutionMember                        Fault = "FederateIsExecutionMember"
	FederateNameAlreadyInUse                         Fault = "FederateNameAlreadyInUse"
	FederateNotExecutionMember                       Fault = "FederateNotExecutionMember"
	FederateOwnsAttributes                           Fault = "FederateOwnsAttributes"
	FederateServiceInvocationsAreBeingReportedViaMOM Fault = "FederateServiceInvocationsAreBeingReportedViaMOM"
	FederateUnableToUseTime                          Fault = "FederateUnableToUseTime"
	FederatesCurrentlyJoined                         Fault = "FederatesCurrentlyJoined"
	FederationExecutionAlreadyExists                 Fault = "FederationExecutionAlreadyExists"
	FederationExecutionDoesNotExist                  Fault = "FederationExecutionDoesNotExist"
	IllegalName                                      Fault = "IllegalName"
	InTimeAdvancingState                             Fault = "InTimeAdvancingState"
	InconsistentFOM                                  Fault = "InconsistentFOM"
	InteractionClassNotDefined                       Fault = "InteractionClassNotDefined"
	InteractionClassNotPublished                     Fault = "InteractionClassNotPublished"
	InteractionParameterNotDefined                   Fault = "InteractionParameterNotDefined"
	InvalidAttributeHandle                           Fault = "InvalidAttributeHandle"
	InvalidCredentials                               Fault = "InvalidCredentials"
	InvalidDimensionHandle                           Fault = "InvalidDimensionHandle"
	InvalidFederateHandle                            Fault = "InvalidFederateHandle"
	InvalidInteractionClassHandle                    Fault = "InvalidInteractionClassHandle"
	InvalidLogicalTime                               Fault = "InvalidLogicalTime"
	InvalidLookahead                                 Fault = "InvalidLookahead"
	InvalidMessageRetractionHandle                   Fault = "InvalidMessageRetractionHandle"
	InvalidObjectClassHandle                         Fault = "InvalidObjectClassHandle"
	InvalidObjectInstanceHandle                      Fault = "InvalidObjectInstanceHandle"
	InvalidOrderName                                 Fault = "InvalidOrderName"
	InvalidOrderType                                 Fault = "InvalidOrderType"
	InvalidParameterHandle                           Fault = "InvalidParameterHandle"
	InvalidRangeBound                                Fault = "InvalidRangeBound"
	InvalidRegion                                    Fault = "InvalidRegion"
	InvalidRegionContext                             Fault = "InvalidRegionContext"
	InvalidResignAction                              Fault = "InvalidResignAction"
	InvalidServiceGroup                              Fault = "InvalidServiceGroup"
	InvalidTransportationName                        Fault = "InvalidTransportationName"
	InvalidTransportationTypeHandle                  Fault = "InvalidTransportationTypeHandle"
	InvalidUpdateRateDesignator                      Fault = "InvalidUpdateRateDesignator"
	LogicalTimeAlreadyPassed                         Fault = "LogicalTimeAlreadyPassed"
	MessageCanNoLongerBeRetracted                    Fault = "MessageCanNoLongerBeRetracted"
	NameNotFound                                     Fault = "NameNotFound"
	NameSetWasEmpty                                  Fault = "NameSetWasEmpty"
	NoAcquisitionPending                             Fault = "NoAcquisitionPending"
	NotConnected                                     Fault = "NotConnected"
	ObjectClassNotDefined                            Fault = "ObjectClassNotDefined"
	ObjectClassNotPublished                          Fault = "ObjectClassNotPublished"
	ObjectInstanceNameInUse                          Fault = "ObjectInstanceNameInUse"
	ObjectInstanceNameNotReserved                    Fault = "ObjectInstanceNameNotReserved"
	ObjectInstanceNotKnown                           Fault = "ObjectInstanceNotKnown"
	OwnershipAcquisitionPending                      Fault = "OwnershipAcquisitionPending"
	RTIinternalError                                 Fault = "RTIinternalError"
	RegionDoesNotContainSpecifiedDimension           Fault = "RegionDoesNotContainSpecifiedDimension"
	RegionInUseForUpdateOrSubscription               Fault = "RegionInUseForUpdateOrSubscription"
	RegionNotCreatedByThisFederate                   Fault = "RegionNotCreatedByThisFederate"
	ReportServiceInvocationsAreSubscribed            Fault = "ReportServiceInvocationsAreSubscribed"
	RequestForTimeConstrainedPending                 Fault = "RequestForTimeConstrainedPending"
	RequestForTimeRegulationPending                  Fault = "RequestForTimeRegulationPending"
	RestoreInProgress                                Fault = "RestoreInProgress"
	RestoreNotInProgress                             Fault = "RestoreNotInProgress"
	RestoreNotRequested                              Fault = "RestoreNotRequested"
	SaveInProgress                                   Fault = "SaveInProgress"
	SaveNotInProgress                                Fault = "SaveNotInProgress"
	SaveNotInitiated                                 Fault = "SaveNotInitiated"
	SynchronizationPointLabelNotAnnounced            Fault = "SynchronizationPointLabelNotAnnounced"
	TimeConstrainedAlreadyEnabled                    Fault = "TimeConstrainedAlreadyEnabled"
	TimeConstrainedIsNotEnabled                      Fault = "TimeConstrainedIsNotEnabled"
	TimeRegulationAlreadyEnabled                     Fault = "TimeRegulationAlreadyEnabled"
	TimeRegulationIsNotEnabled                       Fault = "TimeRegulationIsNotEnabled"
	Unauthorized                                     Fault = "Unauthorized"
)

// thrownField is the field of a response that holds an exception.
const thrownField = 1

// With makes the exception. Its details may quote a file, and a client refuses text that is not UTF-8.
func (f Fault) With(details string) *Exception {
	return &Exception{Name: string(f), Details: strings.ToValidUTF8(details, "?")}
}

// Is reports whether an error is this exception.
func (f Fault) Is(err error) bool {
	thrown, ok := errors.AsType[*Exception](err)
	return ok && thrown.Name == string(f)
}

func (e *Exception) Error() string { return e.Name + ": " + e.Details }

// AppendResponse encodes the response that throws the exception.
func (e *Exception) AppendResponse(to []byte) []byte {
	return appendEnvelope(to, thrownField, e)
}

// OpenResponse is Open, but returns an exception as an error.
func OpenResponse(response []byte) (Envelope, error) {
	envelope, err := Open(response)
	if err != nil || envelope.Number != thrownField {
		return envelope, err
	}
	thrown := &Exception{}
	if err := thrown.UnmarshalVT(envelope.Body); err != nil {
		return envelope, err
	}
	return envelope, thrown
}
