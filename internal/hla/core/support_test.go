package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

func TestFederatesAreLookedUpWhileTheyAreMembers(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		gives(a, fedpro.GetFederateHandle, spelled("b"), b.self.One())
		gives(a, fedpro.GetFederateName, b.self.One(), spelled("b"))
		must(b, fedpro.ResignFederationExecution, &fedpro.Resignation{})
		throws(a, fedpro.NameNotFound, fedpro.GetFederateHandle, spelled("b"))
		throws(a, fedpro.FederateHandleNotKnown, fedpro.GetFederateName, b.self.One())
		a.publish(a.car, a.place)
		for _, wrong := range []fedpro.ID{0, strayID, a.car, a.register(a.car), a.between(0, 1)} {
			throws(a, fedpro.InvalidFederateHandle, fedpro.GetFederateName, wrong.One())
			throws(a, fedpro.InvalidFederateHandle, fedpro.NormalizeFederateHandle, wrong.One())
		}
	})
}

func TestObjectClassesAndAttributesAreLookedUp(t *testing.T) {
	a := newStage(t, 1).join("a")
	for _, name := range []string{"Thing.Car", "HLAobjectRoot.Thing.Car", "ObjectRoot.Thing.Car"} {
		gives(a, fedpro.GetObjectClassHandle, spelled(name), a.car.One())
	}
	for _, name := range []string{"", "Car", "HLAobjectRoot.Car", "Shout", "thing"} {
		throws(a, fedpro.NameNotFound, fedpro.GetObjectClassHandle, spelled(name))
	}
	gives(a, fedpro.GetObjectClassName, a.car.One(), spelled("HLAobjectRoot.Thing.Car"))
	gives(a, fedpro.GetAttributeHandle, &fedpro.Named{Handle: a.thing.Handle(), Name: "Place"}, a.place.One())
	gives(a, fedpro.GetAttributeName, memberIn(a.car, a.place), spelled("Place"))
	gives(a, fedpro.GetAvailableDimensionsForObjectClass, a.car.One(), severalOf(a.x))
	throws(a, fedpro.NameNotFound, fedpro.GetAttributeHandle, &fedpro.Named{Handle: a.thing.Handle(), Name: "Speed"})
	throws(a, fedpro.AttributeNotDefined, fedpro.GetAttributeName, memberIn(a.thing, a.speed))
	throws(a, fedpro.InvalidAttributeHandle, fedpro.GetAttributeName, memberIn(a.thing, strayID))

	const invalid = fedpro.InvalidObjectClassHandle
	throws(a, invalid, fedpro.GetObjectClassName, a.shout.One())
	throws(a, invalid, fedpro.GetAttributeHandle, &fedpro.Named{Handle: a.shout.Handle(), Name: "Words"})
	throws(a, invalid, fedpro.GetAttributeName, memberIn(a.shout, a.words))
	throws(a, invalid, fedpro.GetAvailableDimensionsForObjectClass, a.shout.One())
	throws(a, invalid, fedpro.NormalizeObjectClassHandle, a.shout.One())
}

func TestInteractionClassesAndParametersAreLookedUp(t *testing.T) {
	a := newStage(t, 1).join("a")
	gives(a, fedpro.GetInteractionClassHandle, spelled("HLAinteractionRoot.Shout.Scream"), a.scream.One())
	gives(a, fedpro.GetInteractionClassName, a.scream.One(), spelled("HLAinteractionRoot.Shout.Scream"))
	gives(a, fedpro.GetParameterHandle, &fedpro.Named{Handle: a.shout.Handle(), Name: "Words"}, a.words.One())
	gives(a, fedpro.GetParameterName, memberIn(a.scream, a.words), spelled("Words"))
	gives(a, fedpro.GetAvailableDimensionsForInteractionClass, a.scream.One(), severalOf(a.x))
	gives(a, fedpro.GetAvailableDimensionsForInteractionClass, a.poke.One(), severalOf())
	throws(a, fedpro.NameNotFound, fedpro.GetInteractionClassHandle, spelled("Thing"))
	throws(a, fedpro.NameNotFound, fedpro.GetParameterHandle, &fedpro.Named{Handle: a.shout.Handle(), Name: "Pitch"})
	throws(a, fedpro.InteractionParameterNotDefined, fedpro.GetParameterName, memberIn(a.shout, a.pitch))
	throws(a, fedpro.InvalidParameterHandle, fedpro.GetParameterName, memberIn(a.shout, 0))

	const invalid = fedpro.InvalidInteractionClassHandle
	throws(a, invalid, fedpro.GetInteractionClassName, a.car.One())
	throws(a, invalid, fedpro.GetParameterHandle, &fedpro.Named{Handle: a.car.Handle(), Name: "Place"})
	throws(a, invalid, fedpro.GetParameterName, memberIn(a.car, a.place))
	throws(a, invalid, fedpro.GetAvailableDimensionsForInteractionClass, a.car.One())
	throws(a, invalid, fedpro.NormalizeInteractionClassHandle, a.car.One())
}

func TestOrdersAndDimensionsAreLookedUp(t *testing.T) {
	a := newStage(t, 1).join("a")
	for name, value := range map[string]uint32{"Receive": 0, "TimeStamp": 1} {
		gives(a, fedpro.GetOrderType, spelled(name), &fedpro.Number{Value: value})
		gives(a, fedpro.GetOrderName, &fedpro.Number{Value: value}, spelled(name))
	}
	throws(a, fedpro.InvalidOrderName, fedpro.GetOrderType, spelled("Random"))
	throws(a, fedpro.InvalidOrderType, fedpro.GetOrderName, &fedpro.Number{Value: 2})

	gives(a, fedpro.GetDimensionName, a.x.One(), spelled("X"))
	gives(a, fedpro.GetDimensionUpperBound, a.x.One(), &fedpro.Number{Value: 100})
	throws(a, fedpro.NameNotFound, fedpro.GetDimensionHandle, spelled("Y"))
	throws(a, fedpro.InvalidDimensionHandle, fedpro.GetDimensionName, a.car.One())
	throws(a, fedpro.InvalidDimensionHandle, fedpro.GetDimensionUpperBound, a.car.One())
}

func TestNormalizedValuesDifferAndLieInTheMIMsDimensions(t *testing.T) {
	s := newStage(t, 3)
	a, b := s.join("a"), s.join("b")
	upperBound := func(dimension string) uint32 {
		return must(a, fedpro.GetDimensionUpperBound, a.find(fedpro.GetDimensionHandle, dimension).One()).Value
	}
	expectApart := func(dimension string, service fedpro.Service[*fedpro.One, *fedpro.Number], one, other fedpro.ID) {
		first, second := must(a, service, one.One()), must(a, service, other.One())
		gives(b, service, one.One(), first)
		if first.Value == second.Value || max(first.Value, second.Value) >= upperBound(dimension) {
			t.Errorf("%s gave %d and %d", service.Name, first.Value, second.Value)
		}
	}
	expectApart("HLAfederate", fedpro.NormalizeFederateHandle, a.self, b.self)
	expectApart("HLAobjectClass", fedpro.NormalizeObjectClassHandle, a.thing, a.car)
	expectApart("HLAinteractionClass", fedpro.NormalizeInteractionClassHandle, a.shout, a.poke)
	a.publish(a.car, a.place)
	expectApart("HLAobjectInstance", fedpro.NormalizeObjectInstanceHandle, a.register(a.car), a.register(a.car))
	throws(a, fedpro.InvalidObjectInstanceHandle, fedpro.NormalizeObjectInstanceHandle, a.car.One())

	groups := upperBound("HLAserviceGroup")
	for group := range groups {
		gives(a, fedpro.NormalizeServiceGroup, &fedpro.Number{Value: group}, &fedpro.Number{Value: group})
	}
	throws(a, fedpro.InvalidServiceGroup, fedpro.NormalizeServiceGroup, &fedpro.Number{Value: groups})
}
