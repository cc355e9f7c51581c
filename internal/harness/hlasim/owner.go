package hlasim

import (
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// A federate counts an attribute as its own from when it is told so, until it starts a call that may give it away.
// So however late a callback is, no two may count the same one.

type instanceAttribute struct{ object, attribute fedpro.ID }

func (i instanceAttribute) members() *fedpro.Members { return fedpro.MembersOf(i.object, i.attribute) }

func (a *actor) own(owned instanceAttribute, inRegion bool) {
	if a.left {
		return // It may have been resigned since its call was answered.
	}
	for _, other := range a.actors {
		// One that is frozen may have yet to hear that it has been restored.
		if _, also := other.owned[owned]; also && other != a && !other.frozen {
			a.report(TwoOwners, "%s and %s own %v", a.name, other.name, owned)
		}
	}
	a.owned[owned] = inRegion
}

func (a *actor) takeAttributes(given *fedpro.Members) {
	for _, attribute := range given.Members.IDs() {
		owned := instanceAttribute{given.Of.ID(), attribute}
		a.own(owned, false)
		// An update at once races with the news of the transfer.
		if attribute != a.privilege && !a.closing && !a.frozen {
			a.duty = func() {
				if _, still := a.owned[owned]; still {
					a.updateAttribute(owned)
				}
			}
		}
	}
}

// considerRelease often gives another federate what it has asked for.
func (a *actor) considerRelease(asked *fedpro.Members) {
	if a.closing || a.frozen || a.oneIn(2) {
		return
	}
	owned := instanceAttribute{asked.Of.ID(), asked.Members.IDs()[0]}
	a.duty = func() {
		if _, still := a.owned[owned]; !still {
			return
		}
		a.stallAStranger(owned.object)
		a.divest(owned)
	}
}

// stallAStranger holds up the log for a federate that does not know an object. A transfer may make it discover the
// object, and the new owner's first update then reaches its host before the transfer does.
func (s *simulation) stallAStranger(object fedpro.ID) {
	for _, other := range s.actors {
		if !slices.Contains(other.known, object) {
			other.session.Host.StallLog(longestStall / 4)
			return
		}
	}
}

// pickOwned picks one of some attributes, of any object that the federate knows.
func (a *actor) pickOwned(attributes ...fedpro.ID) (picked instanceAttribute, found bool) {
	var all []instanceAttribute
	for _, object := range a.known {
		for _, attribute := range attributes {
			if _, owns := a.owned[instanceAttribute{object, attribute}]; owns {
				all = append(all, instanceAttribute{object, attribute})
			}
		}
	}
	if len(all) == 0 {
		return picked, false
	}
	return pick(a.random, all...), true
}

func (a *actor) seekAttribute() {
	if len(a.known) == 0 {
		a.register()
		return
	}
	attribute := pick(a.random, a.place, a.place, a.noise, a.privilege)
	sought := instanceAttribute{pick(a.random, a.known...), attribute}
	if _, owns := a.owned[sought]; owns {
		a.checkOwnership(sought)
		return
	}
	service := pick(a.random, fedpro.AttributeOwnershipAcquisition, fedpro.AttributeOwnershipAcquisition,
		fedpro.AttributeOwnershipAcquisitionIfAvailable, fedpro.CancelAttributeOwnershipAcquisition,
		fedpro.QueryAttributeOwnership)
	try(a, service, sought.members(), nil)
}

func (a *actor) checkOwnership(owned instanceAttribute) {
	question := &fedpro.Member{Of: owned.object.Handle(), Member: owned.attribute.Handle()}
	call(a, fedpro.IsAttributeOwnedByFederate, question, func(owns *fedpro.Flag) {
		if !owns.Value {
			a.report(TwoOwners, "%s has lost %v, and did not give it up", a.name, owned)
		}
	})
}

func (a *actor) offerAttribute() {
	owned, found := a.pickOwned(a.place, a.noise, a.privilege)
	if !found {
		return
	}
	if a.oneIn(2) {
		service := pick(a.random, fedpro.NegotiatedAttributeOwnershipDivestiture,
			fedpro.NegotiatedAttributeOwnershipDivestiture, fedpro.CancelNegotiatedAttributeOwnershipDivestiture,
			fedpro.AttributeOwnershipReleaseDenied)
		try(a, service, owned.members(), nil)
		return
	}
	a.divest(owned)
}

func (a *actor) divest(owned instanceAttribute) {
	inRegion := a.owned[owned]
	delete(a.owned, owned)
	if a.oneIn(3) {
		try(a, fedpro.AttributeOwnershipDivestitureIfWanted, owned.members(), func(gone *fedpro.Several, err error) {
			if err != nil || !slices.Contains(gone.Handles.IDs(), owned.attribute) {
				a.own(owned, inRegion)
			}
		})
		return
	}
	service := pick(a.random, fedpro.UnconditionalAttributeOwnershipDivestiture, fedpro.ConfirmDivestiture)
	try(a, service, owned.members(), func(_ *fedpro.Nothing, err error) {
		if err != nil {
			a.own(owned, inRegion)
		}
	})
}
