// Package fom reads and merges HLA object models: 1.3 .fed files, and the XML of IEEE 1516-2000, -2010 and -2025.
//
// Start at Model. Read makes one of a module, Merge joins modules to Base, and Check tells whether the result is whole.
package fom

import (
	"maps"
	"slices"
	"strings"
)

// The roots of the two class trees.
const (
	ObjectRoot      = "HLAobjectRoot"
	InteractionRoot = "HLAinteractionRoot"
)

// The transportations that every federation has.
const (
	Reliable   = "HLAreliable"
	BestEffort = "HLAbestEffort"
)

// The orders of delivery.
const (
	ReceiveOrder   = "Receive"
	TimestampOrder = "TimeStamp"
)

// A Model is what an RTI needs of a FOM. Classes go by their full names.
type Model struct {
	Objects      map[string]Class
	Interactions map[string]Class
	Dimensions   map[string]Dimension
	// Transportations says which are reliable.
	Transportations map[string]bool
	// UpdateRates are in updates a second.
	UpdateRates map[string]float64
	// Switches has each switch that a module states, on or off. Switch knows the defaults too.
	// A module of an edition before HLA 4 always states ConveyProducer, if only by its silence.
	Switches map[string]bool
	// AutomaticResign is one of the resign actions, or empty if no module states one.
	AutomaticResign string
}

// A Class has only what it does not inherit.
type Class struct {
	Delivery
	// Members are attributes or parameters.
	Members map[string]Delivery
	// Directed are the interactions that may be sent to its objects.
	Directed []string
}

// A Delivery says how something travels. What a module leaves out is empty.
type Delivery struct {
	Transportation string
	// Order is ReceiveOrder or TimestampOrder. Check refuses any other that a module wrote.
	Order      string
	Dimensions []string
}

// A Dimension has no upper bound, or no default range, where that end is 0.
type Dimension struct {
	UpperBound   uint32
	DefaultLower uint32
	DefaultUpper uint32
}

func newModel() *Model {
	return &Model{
		Objects:         map[string]Class{},
		Interactions:    map[string]Class{},
		Dimensions:      map[string]Dimension{},
		Transportations: map[string]bool{},
		UpdateRates:     map[string]float64{},
		Switches:        map[string]bool{},
	}
}

// Parent returns the full name of a class's superclass, which is empty for a root.
func Parent(class string) string {
	return class[:max(0, strings.LastIndexByte(class, '.'))]
}

func sortedNames[V any](named map[string]V) []string {
	return slices.Sorted(maps.Keys(named))
}
