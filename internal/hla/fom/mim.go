package fom

import "slices"

// The MIM's dimensions that its own classes use.
const (
	federateDimension     = "HLAfederate"
	serviceGroupDimension = "HLAserviceGroup"
	serviceGroups         = 7
)

// Base returns what every federation has: the standard management and initialization module (MIM) of HLA 4,
// with the names of 1516-2010's that HLA 4 dropped. It states no switch. Each call makes a new model.
func Base() *Model {
	m := newModel()
	m.Transportations[Reliable] = true
	m.Transportations[BestEffort] = false
	m.Dimensions[serviceGroupDimension] = Dimension{UpperBound: serviceGroups}
	for _, name := range []string{federateDimension, "HLAobjectClass", "HLAinteractionClass", "HLAobjectInstance"} {
		m.Dimensions[name] = Dimension{}
	}
	m.addMIMObjects()
	m.addMIMInteractions()
	return m
}

// momDelivery is how all of the MOM's data travels.
func momDelivery(dimensions []string) Delivery {
	return Delivery{Transportation: Reliable, Order: ReceiveOrder, Dimensions: slices.Clone(dimensions)}
}

func (m *Model) addMIMObjects() {
	const manager = ObjectRoot + ".HLAmanager"
	privilege := Delivery{Transportation: Reliable, Order: TimestampOrder}
	m.Objects[ObjectRoot] = Class{Members: map[string]Delivery{"HLAprivilegeToDeleteObject": privilege}}
	m.Objects[manager] = momObjectClass(nil, nil)
	m.Objects[manager+".HLAfederate"] = momObjectClass(federateAttributes, []string{federateDimension})
	m.Objects[manager+".HLAfederation"] = momObjectClass(federationAttributes, nil)
}

// momObjectClass gives the dimensions both to the class, as HLA 4 does, and to each attribute, as 1516-2010 does.
func momObjectClass(attributes, dimensions []string) Class {
	class := Class{Delivery: Delivery{Dimensions: dimensions}, Members: map[string]Delivery{}}
	for _, name := range attributes {
		class.Members[name] = momDelivery(dimensions)
	}
	return class
}

func (m *Model) addMIMInteractions() {
	root := Delivery{Transportation: Reliable, Order: TimestampOrder}
	m.Interactions[InteractionRoot] = Class{Delivery: root, Members: map[string]Delivery{}}
	for _, group := range momInteractions {
		for name, parameters := range group.parameters {
			class := Class{Delivery: momDelivery(group.dimensions), Members: map[string]Delivery{}}
			for _, parameter := range parameters {
				class.Members[parameter] = Delivery{}
			}
			m.Interactions[group.parent+"."+name] = class
		}
	}
}
