package fom

import (
	"fmt"
	"slices"
)

// maxMembers counts those of all modules, in each class that has or inherits them.
const maxMembers = 2_000_000

// Check finds what only the merged modules show: a dimension, a transportation or an order that is used
// but not defined, and a model too large to serve.
func (m *Model) Check() error {
	members := 0
	for _, tree := range m.classTrees() {
		for _, name := range sortedNames(tree.classes) {
			for above := name; above != ""; above = Parent(above) {
				members += len(tree.classes[above].Members)
			}
			if members > maxMembers {
				return fmt.Errorf("the classes' members, with those that they inherit, are over the limit of %d",
					maxMembers)
			}
			if err := m.checkClass(name, tree); err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *Model) checkClass(name string, tree classTree) error {
	class := tree.classes[name]
	if err := m.checkDelivery(class.Delivery); err != nil {
		return fmt.Errorf("the class %s %w", name, err)
	}
	for _, member := range sortedNames(class.Members) {
		if err := m.checkDelivery(class.Members[member]); err != nil {
			return fmt.Errorf("the %s %.64s of the class %s %w", tree.memberTag, member, name, err)
		}
	}
	return nil
}

// checkDelivery's error lacks its subject.
func (m *Model) checkDelivery(d Delivery) error {
	for _, dimension := range d.Dimensions {
		if _, defined := m.Dimensions[dimension]; !defined {
			return fmt.Errorf("uses the dimension %.64s, which no module defines", dimension)
		}
	}
	_, defined := m.Transportations[d.Transportation]
	if !defined && !slices.Contains([]string{"", Reliable, BestEffort}, d.Transportation) {
		return fmt.Errorf("uses the transportation %.64s, which no module defines; define it, or use %s or %s",
			d.Transportation, Reliable, BestEffort)
	}
	if !slices.Contains([]string{"", ReceiveOrder, TimestampOrder}, d.Order) {
		return fmt.Errorf("has the order %.64s; it must be %s or %s", d.Order, ReceiveOrder, TimestampOrder)
	}
	return nil
}
