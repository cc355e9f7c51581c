package hlasim

import (
	_ "embed"

	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

//go:embed model.xml
var model string

const federationName = "simulation"

// names are the handles of the model.
type names struct {
	thing fedpro.ID
	// Place and shout are reliable, and noise and whisper are best effort.
	place, noise, privilege fedpro.ID
	shout, whisper          fedpro.ID
	x                       fedpro.ID
}

// step adds a call to the set-up. Its arguments are made late, since they need the results of earlier steps.
func step[Q, R fedpro.Message](a *actor, service fedpro.Service[Q, R], arguments func() Q, succeeded func(R)) {
	a.setUp = append(a.setUp, func() {
		try(a, service, arguments(), func(result R, err error) {
			if err != nil && !fedpro.FederationExecutionAlreadyExists.Is(err) {
				return
			}
			a.setUp = a.setUp[1:]
			if succeeded != nil {
				succeeded(result)
			}
		})
	})
}

func just[Q fedpro.Message](arguments Q) func() Q { return func() Q { return arguments } }

func into(id *fedpro.ID) func(*fedpro.One) {
	return func(result *fedpro.One) { *id = result.Handle.ID() }
}

func (a *actor) planSetUp() {
	module := federate.Module("model.xml", model)
	create := &fedpro.Create{Federation: federationName, Module: module, Time: string(a.kind)}
	// Each has a type of its own, so that a restore gives it back its own part.
	join := &fedpro.JoinByName{Name: a.name, Type: a.name, Federation: federationName}
	step(a, fedpro.Connect, just(nothing), nil)
	step(a, fedpro.CreateFederationExecutionWithTime, just(create), nil)
	step(a, fedpro.JoinFederationExecutionWithName, just(join), func(joined *fedpro.JoinResult) {
		a.self = joined.Result.Federate.ID()
	})
	a.planNames()
	a.planRegion()
	a.planDeclarations()
	if a.oneIn(4) {
		a.planManagement()
	}
}

func (a *actor) planNames() {
	step(a, fedpro.GetObjectClassHandle, just(&fedpro.Name{Name: "Thing"}), into(&a.thing))
	step(a, fedpro.GetInteractionClassHandle, just(&fedpro.Name{Name: "Shout"}), into(&a.shout))
	step(a, fedpro.GetInteractionClassHandle, just(&fedpro.Name{Name: "Whisper"}), into(&a.whisper))
	step(a, fedpro.GetDimensionHandle, just(&fedpro.Name{Name: "X"}), into(&a.x))
	find := func(name string, id *fedpro.ID) {
		named := func() *fedpro.Named { return &fedpro.Named{Handle: a.thing.Handle(), Name: name} }
		step(a, fedpro.GetAttributeHandle, named, into(id))
	}
	find("Place", &a.place)
	find("Noise", &a.noise)
	find("HLAprivilegeToDeleteObject", &a.privilege)
}

// planRegion makes the one region in which the federate both sends and subscribes.
func (a *actor) planRegion() {
	first := a.randomSpan()
	step(a, fedpro.CreateRegion, func() *fedpro.Several { return several(a.x) }, into(&a.region))
	step(a, fedpro.SetRangeBounds, func() *fedpro.SetBounds { return a.boundsOf(first) }, nil)
	step(a, fedpro.CommitRegionModifications, func() *fedpro.Several { return several(a.region) },
		func(*fedpro.Nothing) { a.span = first })
}

func (a *actor) planDeclarations() {
	step(a, fedpro.PublishObjectClassAttributes, func() *fedpro.Members {
		return fedpro.MembersOf(a.thing, a.place, a.noise, a.privilege)
	}, nil)
	step(a, fedpro.SubscribeObjectClassAttributesWithRegions, func() *fedpro.AttributesInRegions {
		return &fedpro.AttributesInRegions{Class: a.thing.Handle(), Pairs: a.inOwnRegion(), Active: true}
	}, nil)
	for _, class := range []*fedpro.ID{&a.shout, &a.whisper} {
		step(a, fedpro.PublishInteractionClass, func() *fedpro.One { return class.One() }, nil)
		step(a, fedpro.SubscribeInteractionClassWithRegions, func() *fedpro.InteractionInRegions {
			regions := fedpro.HandlesOf(a.region)
			return &fedpro.InteractionInRegions{Class: class.Handle(), Regions: regions, Active: true}
		}, nil)
	}
}

func several(ids ...fedpro.ID) *fedpro.Several {
	return &fedpro.Several{Handles: fedpro.HandlesOf(ids...)}
}

func (a *actor) inOwnRegion() *fedpro.Pairs {
	pair := &fedpro.Pair{Attributes: fedpro.HandlesOf(a.place, a.noise), Regions: fedpro.HandlesOf(a.region)}
	return &fedpro.Pairs{Each: []*fedpro.Pair{pair}}
}
