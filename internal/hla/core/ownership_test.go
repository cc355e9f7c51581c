package core_test

import (
	"slices"
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// A garage has three federates that publish and subscribe to a car's place and speed. Ann has registered one.
type garage struct {
	*stage
	names
	ann, bob, cat *player
	object        fedpro.ID
}

func newGarage(s *stage) *garage {
	s.t.Helper()
	g := &garage{stage: s, ann: s.join("ann"), bob: s.join("bob"), cat: s.join("cat")}
	g.names = g.ann.names
	for _, p := range g.all() {
		p.publish(g.car, g.place, g.speed)
		p.subscribe(g.car, g.place, g.speed)
	}
	g.object = g.ann.register(g.car)
	next(g.bob, fedpro.DiscoverObjectInstance)
	next(g.cat, fedpro.DiscoverObjectInstance)
	return g
}

func inGarages(t *testing.T, test func(t *testing.T, g *garage)) {
	t.Helper()
	onOneAndThreeHosts(t, func(t *testing.T, s *stage) { test(t, newGarage(s)) })
}

func (g *garage) all() []*player { return []*player{g.ann, g.bob, g.cat} }

// some names attributes of the car, in the order of their handles.
func (g *garage) some(tag string, attributes ...fedpro.ID) *fedpro.Members {
	members := fedpro.MembersOf(g.object, attributes...)
	members.Tag = []byte(tag)
	return members
}

func (g *garage) thePlace(tag string) *fedpro.Members { return g.some(tag, g.place) }

func (g *garage) newPlace(value string) *fedpro.Send {
	values := &fedpro.Values{Each: []*fedpro.Value{{Of: g.place.Handle(), Data: []byte(value)}}}
	return &fedpro.Send{Of: g.object.Handle(), Values: values}
}

func (g *garage) owns(p *player, attribute fedpro.ID) bool {
	g.t.Helper()
	member := &fedpro.Member{Of: g.object.Handle(), Member: attribute.Handle()}
	return must(p, fedpro.IsAttributeOwnedByFederate, member).Value
}

func (g *garage) reflectsPlace(p *player, callback fedpro.Callback[*fedpro.Received], want string) {
	g.t.Helper()
	if got := string(next(p, callback).Values.Each[0].Data); got != want {
		g.t.Fatalf("%s reflected %q; want %q", p.name, got, want)
	}
}

// placeBelongsTo checks that all agree, and that only the owner can update the place.
func (g *garage) placeBelongsTo(owner *player, others ...*player) {
	g.t.Helper()
	if !g.owns(owner, g.place) {
		g.t.Fatalf("%s does not own the place", owner.name)
	}
	must(owner, fedpro.UpdateAttributeValues, g.newPlace(owner.name))
	want := &fedpro.Ownership{
		Object: g.object.Handle(), Attributes: fedpro.HandlesOf(g.place), Owner: owner.self.Handle(),
	}
	for _, p := range others {
		g.reflectsPlace(p, fedpro.ReflectAttributeValues, owner.name)
		throws(p, fedpro.AttributeNotOwned, fedpro.UpdateAttributeValues, g.newPlace(p.name))
		must(p, fedpro.QueryAttributeOwnership, g.thePlace(""))
		hears(p, fedpro.InformAttributeOwnership, want)
	}
}

// asksAnn has a federate ask for the place.
func (g *garage) asksAnn(p *player) {
	g.t.Helper()
	must(p, fedpro.AttributeOwnershipAcquisition, g.thePlace(p.name))
	hears(g.ann, fedpro.RequestAttributeOwnershipRelease, g.thePlace(p.name))
}

func (g *garage) annOffers() {
	g.t.Helper()
	must(g.ann, fedpro.NegotiatedAttributeOwnershipDivestiture, g.thePlace("offer"))
	hears(g.bob, fedpro.RequestAttributeOwnershipAssumption, g.thePlace("offer"))
	hears(g.cat, fedpro.RequestAttributeOwnershipAssumption, g.thePlace("offer"))
}

func TestUnconditionalDivestitureOffersTheAttributeToAll(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		must(g.ann, fedpro.UnconditionalAttributeOwnershipDivestiture, g.thePlace("free"))
		hears(g.bob, fedpro.RequestAttributeOwnershipAssumption, g.thePlace("free"))
		hears(g.cat, fedpro.RequestAttributeOwnershipAssumption, g.thePlace("free"))
		must(g.cat, fedpro.QueryAttributeOwnership, g.some("", g.place, g.speed))
		hears(g.cat, fedpro.AttributeIsNotOwned, g.thePlace(""))
		next(g.cat, fedpro.InformAttributeOwnership)

		must(g.bob, fedpro.AttributeOwnershipAcquisitionIfAvailable, g.thePlace("bob"))
		hears(g.bob, fedpro.AttributeOwnershipAcquisitionNotification, g.thePlace("free"))
		must(g.cat, fedpro.AttributeOwnershipAcquisitionIfAvailable, g.thePlace("cat"))
		hears(g.cat, fedpro.AttributeOwnershipUnavailable, g.thePlace("cat"))
		g.placeBelongsTo(g.bob, g.ann, g.cat)
	})
}

func TestAnOfferReachesAFederateThatPublishesLater(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		must(g.cat, fedpro.UnpublishObjectClass, g.car.One())
		must(g.ann, fedpro.UnconditionalAttributeOwnershipDivestiture, g.thePlace("free"))
		next(g.bob, fedpro.RequestAttributeOwnershipAssumption)
		g.cat.hearsNothing()
		g.cat.publish(g.car, g.place)
		hears(g.cat, fedpro.RequestAttributeOwnershipAssumption, g.thePlace("free"))
	})
}

func TestNegotiatedDivestitureWaitsForConfirmation(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.annOffers()
		throws(g.ann,
			fedpro.AttributeAlreadyBeingDivested, fedpro.NegotiatedAttributeOwnershipDivestiture, g.thePlace(""))
		throws(g.ann, fedpro.AttributeDivestitureWasNotRequested, fedpro.ConfirmDivestiture, g.thePlace(""))
		must(g.bob, fedpro.AttributeOwnershipAcquisitionIfAvailable, g.thePlace("bob"))
		hears(g.ann, fedpro.RequestDivestitureConfirmation, g.thePlace("bob"))
		must(g.cat, fedpro.AttributeOwnershipAcquisitionIfAvailable, g.thePlace("cat"))
		g.placeBelongsTo(g.ann, g.bob, g.cat)

		must(g.ann, fedpro.ConfirmDivestiture, g.thePlace("done"))
		hears(g.bob, fedpro.AttributeOwnershipAcquisitionNotification, g.thePlace("done"))
		hears(g.cat, fedpro.AttributeOwnershipUnavailable, g.thePlace("cat"))
		g.placeBelongsTo(g.bob, g.ann, g.cat)
	})
}

func TestNegotiationAnswersAnEarlierAcquisition(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		g.asksAnn(g.bob)
		must(g.ann, fedpro.NegotiatedAttributeOwnershipDivestiture, g.thePlace("offer"))
		hears(g.ann, fedpro.RequestDivestitureConfirmation, g.thePlace("bob"))
		next(g.cat, fedpro.RequestAttributeOwnershipAssumption)

		must(g.bob, fedpro.CancelAttributeOwnershipAcquisition, g.thePlace(""))
		hears(g.bob, fedpro.ConfirmAttributeOwnershipAcquisitionCancellation, g.thePlace(""))
		throws(g.ann, fedpro.NoAcquisitionPending, fedpro.ConfirmDivestiture, g.thePlace(""))

		must(g.cat, fedpro.AttributeOwnershipAcquisition, g.thePlace("cat"))
		hears(g.ann, fedpro.RequestDivestitureConfirmation, g.thePlace("cat"))
		must(g.ann, fedpro.ConfirmDivestiture, g.thePlace(""))
		next(g.cat, fedpro.AttributeOwnershipAcquisitionNotification)
		g.placeBelongsTo(g.cat, g.ann, g.bob)
	})
}

func TestCancelledDivestitureKeepsOnlyThoseWhoInsist(t *testing.T) {
	inGarages(t, func(_ *testing.T, g *garage) {
		cancel := fedpro.CancelNegotiatedAttributeOwnershipDivestiture
		throws(g.ann, fedpro.AttributeDivestitureWasNotRequested, cancel, g.thePlace(""))
		g.annOffers()
		must(g.bob, fedpro.AttributeOwnershipAcquisitionIfAvailable, g.thePlace("bob"))
		next(g.ann, fedpro.RequestDivestitureConfirmation)
		throws(g.bob,
			fedpro.AttributeAcquisitionWasNotRequested, fedpro.CancelAttributeOwnershipAcquisition, g.thePlace(""))
		must(g.cat, fedpro.AttributeOwnershipAcquisition, g.thePlace("cat"))
		must(g.ann, cancel, g.thePlace(""))
		hears(g.bob, fedpro.AttributeOwnershipUnavailable, g.thePlace("bob"))
		hears(g.ann, fedpro.RequestAttributeOwnershipRelease, g.thePlace("cat"))
		throws(g.ann, fedpro.AttributeDivestitureWasNotRequested, fedpro.ConfirmDivestiture, g.thePlace(""))
		g.placeBelongsTo(g.ann, g.bob, g.cat)
	})
}

func TestDivestitureIfWantedServesAcquirersInTurn(t *testing.T) {
	inGarages(t, func(t *testing.T, g *garage) {
		g.asksAnn(g.bob)
		g.asksAnn(g.cat)
		throws(g.bob,
			fedpro.AttributeAlreadyBeingAcquired, fedpro.AttributeOwnershipAcquisitionIfAvailable, g.thePlace(""))
		onlyPlace := &fedpro.Several{Handles: fedpro.HandlesOf(g.place)}
		gives(g.ann, fedpro.AttributeOwnershipDivestitureIfWanted, g.some("here", g.place, g.speed), onlyPlace)
		hears(g.bob, fedpro.AttributeOwnershipAcquisitionNotification, g.thePlace("here"))
		hears(g.bob, fedpro.RequestAttributeOwnershipRelease, g.thePlace("cat"))
		throws(g.bob, fedpro.AttributeAlreadyOwned, fedpro.CancelAttributeOwnershipAcquisition, g.thePlace(""))
		if !g.owns(g.ann, g.speed) {
			t.Error("the speed was divested, though nobody wanted it")
		}

		must(g.bob, fedpro.AttributeOwnershipReleaseDenied, g.thePlace("no"))
		hears(g.cat, fedpro.AttributeOwnershipUnavailable, g.thePlace("no"))
		none := &fedpro.Several{Handles: fedpro.HandlesOf()}
		gives(g.bob, fedpro.AttributeOwnershipDivestitureIfWanted, g.thePlace(""), none)
		g.placeBelongsTo(g.bob, g.ann, g.cat)
	})
}

func TestOwnershipServicesCheckEveryArgumentFirst(t *testing.T) {
	type service = fedpro.Service[*fedpro.Members, *fedpro.Nothing]
	ofOwner := []service{
		fedpro.UnconditionalAttributeOwnershipDivestiture, fedpro.NegotiatedAttributeOwnershipDivestiture,
		fedpro.ConfirmDivestiture, fedpro.CancelNegotiatedAttributeOwnershipDivestiture,
		fedpro.AttributeOwnershipReleaseDenied,
	}
	ofAcquirer := []service{fedpro.AttributeOwnershipAcquisition, fedpro.AttributeOwnershipAcquisitionIfAvailable}
	inGarages(t, func(_ *testing.T, g *garage) {
		stranger := g.join("stranger")
		outsider := g.connect("outsider")
		others := []service{fedpro.CancelAttributeOwnershipAcquisition, fedpro.QueryAttributeOwnership}
		for _, s := range slices.Concat(ofOwner, ofAcquirer, others) {
			throws(outsider, fedpro.FederateNotExecutionMember, s, g.thePlace(""))
			throws(stranger, fedpro.ObjectInstanceNotKnown, s, g.thePlace(""))
			throws(g.ann, fedpro.AttributeNotDefined, s, g.some("", g.place, g.words))
		}
		for _, s := range ofOwner {
			throws(g.bob, fedpro.AttributeNotOwned, s, g.thePlace(""))
			throws(g.ann, fedpro.AttributeNotOwned, s, g.some("", g.place, g.noise))
		}
		must(g.cat, fedpro.UnpublishObjectClass, g.car.One())
		for _, s := range ofAcquirer {
			throws(g.ann, fedpro.FederateOwnsAttributes, s, g.thePlace(""))
			throws(g.bob, fedpro.AttributeNotPublished, s, g.some("", g.place, g.noise))
			throws(g.cat, fedpro.ObjectClassNotPublished, s, g.thePlace(""))
		}
		ifWanted := fedpro.AttributeOwnershipDivestitureIfWanted
		throws(g.bob, fedpro.AttributeNotOwned, ifWanted, g.thePlace(""))
		throws(g.ann, fedpro.AttributeNotDefined, ifWanted, g.some("", g.words))
		throws(stranger, fedpro.ObjectInstanceNotKnown, ifWanted, g.thePlace(""))
		words := &fedpro.Member{Of: g.object.Handle(), Member: g.words.Handle()}
		throws(g.ann, fedpro.AttributeNotDefined, fedpro.IsAttributeOwnedByFederate, words)
		throws(stranger, fedpro.ObjectInstanceNotKnown, fedpro.IsAttributeOwnedByFederate, words)
		g.placeBelongsTo(g.ann, g.bob, g.cat)
	})
}
