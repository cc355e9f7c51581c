package core_test

import (
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// strayID is a handle that nothing has.
const strayID fedpro.ID = 1 << 30

func spelled(name string) *fedpro.Name { return &fedpro.Name{Name: name} }

func memberIn(of, member fedpro.ID) *fedpro.Member {
	return &fedpro.Member{Of: of.Handle(), Member: member.Handle()}
}

func severalOf(ids ...fedpro.ID) *fedpro.Several {
	return &fedpro.Several{Handles: fedpro.HandlesOf(ids...)}
}

func ratedAt(rate string, of fedpro.ID, attributes ...fedpro.ID) *fedpro.AtRate {
	return &fedpro.AtRate{Of: of.Handle(), Attributes: fedpro.HandlesOf(attributes...), Rate: rate}
}

func pairedWith(attribute fedpro.ID, regions ...fedpro.ID) *fedpro.Pairs {
	pair := &fedpro.Pair{Attributes: fedpro.HandlesOf(attribute), Regions: fedpro.HandlesOf(regions...)}
	return &fedpro.Pairs{Each: []*fedpro.Pair{pair}}
}

// sendOfEach is an update or an interaction with a value for each of some members.
func sendOfEach(of fedpro.ID, members ...fedpro.ID) *fedpro.Send {
	values := &fedpro.Values{}
	for _, id := range members {
		values.Each = append(values.Each, &fedpro.Value{Of: id.Handle(), Data: []byte("value")})
	}
	return &fedpro.Send{Of: of.Handle(), Values: values}
}

func (p *player) updateEach(object fedpro.ID, attributes ...fedpro.ID) {
	p.t.Helper()
	must(p, fedpro.UpdateAttributeValues, sendOfEach(object, attributes...))
}

func (p *player) discoversAs(object, class fedpro.ID) *fedpro.Discovered {
	p.t.Helper()
	got := next(p, fedpro.DiscoverObjectInstance)
	if got.Object.ID() != object || got.Class.ID() != class {
		p.t.Fatalf("%s discovered %d as %d; want %d as %d", p.name, got.Object.ID(), got.Class.ID(), object, class)
	}
	return got
}

// takesValues expects one reflection or interaction, with just these members.
func (p *player) takesValues(
	callback fedpro.Callback[*fedpro.Received], of fedpro.ID, members ...fedpro.ID,
) *fedpro.Received {
	p.t.Helper()
	got := next(p, callback)
	var carried []fedpro.ID
	for _, value := range got.Values.GetEach() {
		carried = append(carried, value.Of.ID())
	}
	if got.Of.ID() != of || !slices.Equal(carried, members) {
		p.t.Fatalf("%s got %v of %d; want %v of %d", p.name, carried, got.Of.ID(), members, of)
	}
	return got
}

func (p *player) reflectsJust(object fedpro.ID, attributes ...fedpro.ID) *fedpro.Received {
	p.t.Helper()
	return p.takesValues(fedpro.ReflectAttributeValues, object, attributes...)
}

func (p *player) receivesJust(class fedpro.ID, parameters ...fedpro.ID) *fedpro.Received {
	p.t.Helper()
	return p.takesValues(fedpro.ReceiveInteraction, class, parameters...)
}

func (p *player) flipOn(setter fedpro.Service[*fedpro.Flag, *fedpro.Nothing]) {
	p.t.Helper()
	must(p, setter, &fedpro.Flag{Value: true})
}

// carInView has one federate own all of a car, and another know it by subscribing to some of its attributes.
func carInView(owner, watcher *player, attributes ...fedpro.ID) fedpro.ID {
	owner.t.Helper()
	owner.publish(owner.car, owner.place, owner.noise, owner.speed)
	watcher.subscribe(owner.car, attributes...)
	car := owner.register(owner.car)
	watcher.discoversAs(car, owner.car)
	return car
}
