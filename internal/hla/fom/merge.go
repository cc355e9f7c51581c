package fom

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
)

// standardMIM is the MIM that Merge consults. Nothing may change it.
var standardMIM = sync.OnceValue(Base)

// Merge returns the union of some modules, which is the same in any order. It changes none of them.
func Merge(modules ...*Model) (*Model, error) {
	merged := newModel()
	for _, module := range modules {
		if err := merged.addModule(module); err != nil {
			return merged, err
		}
	}
	return merged, nil
}

func (m *Model) addModule(module *Model) error {
	m.mergeSwitches(module)
	for name, isReliable := range module.Transportations {
		m.Transportations[name] = m.Transportations[name] || isReliable
	}
	return cmp.Or(
		mergeMaps("the class", m.Objects, module.Objects, mergeClasses),
		mergeMaps("the class", m.Interactions, module.Interactions, mergeClasses),
		mergeMaps("the dimension", m.Dimensions, module.Dimensions, mergeDimensions),
		mergeMaps("the update rate", m.UpdateRates, module.UpdateRates, mergeRates),
	)
}

// mergeMaps goes by the order of names, so that the same modules always give the same error.
func mergeMaps[V any](what string, into, from map[string]V, merge func(name string, a, b V) (V, error)) error {
	for _, name := range sortedNames(from) {
		merged, err := merge(name, into[name], from[name])
		if err != nil {
			return fmt.Errorf("%s %s: %w", what, name, err)
		}
		into[name] = merged
	}
	return nil
}

// agree lets either side say nothing.
func agree[V comparable](a, b V) (V, error) {
	either := cmp.Or(a, b)
	if either != cmp.Or(b, a) {
		return either, fmt.Errorf("one module has %v, and another %v", a, b)
	}
	return either, nil
}

// preferModule lets a module's value replace the standard's.
func preferModule[V comparable](standard, a, b V) (V, error) {
	switch standard {
	case a:
		return cmp.Or(b, a), nil
	case b:
		return cmp.Or(a, b), nil
	}
	return agree(a, b)
}

// preferStandard settles a difference by the standard's value, where there is one.
func preferStandard(standard, a, b string) (string, error) {
	value, err := agree(a, b)
	if err != nil && standard != "" {
		return standard, nil
	}
	return value, err
}

func mergeRates(_ string, a, b float64) (float64, error) { return agree(a, b) }

func mergeDimensions(name string, a, b Dimension) (Dimension, error) {
	return preferModule(standardMIM().Dimensions[name], a, b)
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// A preference picks one of two modules' values, given the MIM's.
type preference func(standard, a, b string) (string, error)

func mergeDeliveries(prefer preference, standard, a, b Delivery) (Delivery, error) {
	transportation, transportationErr := prefer(standard.Transportation, a.Transportation, b.Transportation)
	order, orderErr := prefer(standard.Order, a.Order, b.Order)
	merged := Delivery{Transportation: transportation, Order: order, Dimensions: union(a.Dimensions, b.Dimensions)}
	return merged, cmp.Or(transportationErr, orderErr)
}

// mergeClasses lets a module differ from the MIM. Editions before 1516-2010 left the roots' delivery to each FOM,
// so there the module counts. The RTI itself sends the MOM's data, so there the MIM counts.
func mergeClasses(name string, a, b Class) (Class, error) {
	standard, isObject := standardMIM().Objects[name]
	if !isObject {
		standard = standardMIM().Interactions[name]
	}
	prefer := preferStandard
	if Parent(name) == "" {
		prefer = preferModule[string]
	}
	delivery, err := mergeDeliveries(prefer, standard.Delivery, a.Delivery, b.Delivery)
	if err != nil {
		return Class{}, err
	}
	members := map[string]Delivery{}
	maps.Copy(members, a.Members)
	err = mergeMaps("its member", members, b.Members, func(member string, a, b Delivery) (Delivery, error) {
		return mergeDeliveries(prefer, standard.Members[member], a, b)
	})
	return Class{Delivery: delivery, Members: members, Directed: union(a.Directed, b.Directed)}, err
}
