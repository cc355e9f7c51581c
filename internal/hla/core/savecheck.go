package core

import (
	"errors"
	"maps"
	"math"
	"slices"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/fom"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// The services trust the state: they follow its handles without looking. A save comes from outside, so all that
// they trust is checked here and in the other savecheck files, before any federate is told to restore.

const (
	// mostSavedHandles leaves a restored federation handles to give out.
	mostSavedHandles   = math.MaxInt32
	mostGridDimensions = 2
)

// A saveCheck is a saved federation that is being checked.
type saveCheck struct {
	*federation
	// taken are the handles that something has.
	taken set
	// uses counts the associations, by region and object.
	uses map[handle]map[handle]int
}

// insist ends the check of a save that is wrong.
func insist(holds bool, otherwise string) {
	require(holds, fedpro.RTIinternalError, otherwise)
}

// checkContent also gives the federation its whole model, and its catalog.
func checkContent(saved *savedFederation[*view]) error {
	thrown := attempt(func() {
		insist(saved.Federation != nil && saved.Federation.Model != nil, "it holds no federation")
		s := saveCheck{federation: saved.Federation, taken: set{}, uses: map[handle]map[handle]int{}}
		s.checkFederation()
		insist(len(saved.Views) == len(s.Federates), "its federates and their parts differ in number")
		for _, id := range sortedKeys(s.Federates) {
			s.checkFederate(s.Federates[id])
			s.checkView(id, saved.Views[id])
		}
	})
	if thrown != nil {
		return errors.New(thrown.Details)
	}
	return nil
}

func (s saveCheck) checkFederation() {
	insist(s.Save == nil && s.Restore == nil, "it holds a save or a restore that is under way")
	insist(s.Time == timing.Integer || s.Time == timing.Float, "its time type is unknown")
	s.checkHandles()
	s.checkModel()
	insist(len(s.Slots) <= headerSlots && s.areDimensions(s.Slots), "the interest header's dimensions are wrong")
	insist(len(s.Grid) <= mostGridDimensions && s.areDimensions(s.Grid), "the grid's dimensions are wrong")
	for _, id := range sortedKeys(s.Objects) {
		s.checkObject(s.Objects[id])
	}
	for _, id := range sortedKeys(s.Regions) {
		s.checkRegion(id, s.Regions[id])
	}
	s.checkLeaving()
	s.checkMOM()
	for _, label := range sortedKeys(s.Points) {
		point := s.Points[label]
		insist(len(onlyIn(point.Members, s.Federates)) == 0, "a synchronization point has a member that has not joined")
		waitsForMembers := len(point.Waiting) > 0 && len(onlyIn(point.Waiting, point.Members)) == 0
		insist(waitsForMembers, "a synchronization point can never be reached")
	}
}

func (s saveCheck) checkHandles() {
	insist(s.Last <= mostSavedHandles, "it has used too many handles")
	all := slices.Concat(sortedKeys(s.Federates), sortedKeys(s.Objects), sortedKeys(s.Regions))
	for _, id := range slices.AppendSeq(all, maps.Values(s.Handles)) {
		insist(id != 0 && id <= s.Last && !s.taken[id], "a handle was never given out, or was given out twice")
		s.taken[id] = true
	}
	for id, member := range s.Federates {
		insist(member.Handle == id, "a federate is listed under another's handle")
	}
	for id, o := range s.Objects {
		insist(o.Handle == id, "an object is listed under another's handle")
	}
	insist(s.Handles[transportNames+fom.Reliable] == fedpro.Reliable, "HLAreliable has the wrong handle")
	insist(s.Handles[transportNames+fom.BestEffort] == fedpro.BestEffort, "HLAbestEffort has the wrong handle")
}

func (s saveCheck) checkModel() {
	s.Model = mergeModels(fom.Base(), []*fom.Model{s.Model})
	checkTree(fom.ObjectRoot, s.Model.Objects)
	checkTree(fom.InteractionRoot, s.Model.Interactions)
	s.buildCatalog()
}

func checkTree(root string, classes map[string]fom.Class) {
	for name := range classes {
		_, hasParent := classes[fom.Parent(name)]
		insist(name == root || name != "" && hasParent, "a class has no superclass")
	}
}

// areDimensions also requires that none is there twice.
func (s saveCheck) areDimensions(ids []handle) bool {
	seen := set{}
	for _, id := range ids {
		if _, defined := s.dimensions[id]; !defined || seen[id] {
			return false
		}
		seen[id] = true
	}
	return true
}

func (s saveCheck) anyClass(id handle) *class {
	insist(s.classes[id] != nil, "a class is not defined")
	return s.classes[id]
}

func (s saveCheck) objectClass(id handle) *class {
	insist(!s.anyClass(id).isInteraction, "an interaction class stands for an object class")
	return s.classes[id]
}

func (s saveCheck) checkTransport(id handle) {
	_, defined := s.reliable[id]
	insist(defined, "a transportation type is not defined")
}

func (s saveCheck) checkRange(r ddm.Range) {
	dimension, defined := s.dimensions[handle(r.Dimension)]
	insist(defined && dimension.ID == r.Dimension, "a range's dimension is not defined")
	insist(r.Lower < r.Upper, "a range is empty")
}

// checkBounds is for a range that a federate has set. The RTI's own points may pass a bound that a module has given.
func (s saveCheck) checkBounds(r ddm.Range) {
	s.checkRange(r)
	insist(r.Upper <= s.dimensions[handle(r.Dimension)].UpperBound, "a range passes its dimension's bound")
}

func (s saveCheck) checkRegion(id handle, r *region) {
	insist(r.Owner == ownedByRTI || s.Federates[r.Owner] != nil, "a region's owner has not joined")
	insist(s.areDimensions(r.Dimensions), "a region's dimensions are wrong")
	insist(maps.Equal(r.Objects, s.uses[id]), "a region and its objects disagree")
	if !r.Committed {
		insist(len(r.Ranges) == 0, "a region has ranges that were not committed")
		return
	}
	insist(len(r.Ranges) == len(r.Dimensions), "a region lacks a range")
	for i, bounds := range r.Ranges {
		if r.Owner != ownedByRTI {
			s.checkBounds(bounds)
		}
		insist(handle(bounds.Dimension) == r.Dimensions[i], "a region's ranges are not in its dimensions")
	}
}

// checkUse is for a region that a federate updates or subscribes to an attribute with.
func (s saveCheck) checkUse(id, user handle, of *class, attribute handle) {
	r := s.Regions[id]
	insist(r != nil && r.Owner == user && r.Committed, "a federate uses a region that it has not made and committed")
	_, err := ddm.NewRegion(of.members[attribute].dimensions, r.Ranges...)
	insist(err == nil || user == ownedByRTI, "a region is used where it does not fit")
}

func (s saveCheck) checkObject(o *object) {
	of := s.objectClass(o.Class)
	insist(s.Names[o.Name] == o.Handle, "an object does not hold its name")
	for _, id := range sortedKeys(o.Owned) {
		insist(of.has(id), "an object has an attribute that its class lacks")
		s.checkOwned(o, id)
	}
	for _, id := range sortedKeys(o.Transfers) {
		insist(of.has(id), "an object has an attribute that its class lacks")
		s.checkTransfer(o, id)
	}
}

// checkHolder is for a federate that owns or wants an attribute.
func (s saveCheck) checkHolder(o *object, attribute, federate, known handle) {
	insist(s.Federates[federate] != nil, "an attribute's owner or acquirer has not joined")
	fits := s.classes[o.Class].isA(known) && s.classes[known].has(attribute)
	insist(fits, "a federate knows an object at a class that lacks its attribute")
}

func (s saveCheck) checkOwned(o *object, id handle) {
	owned := o.Owned[id]
	if owned.Owner != ownedByRTI {
		s.checkHolder(o, id, owned.Owner, owned.KnownClass)
		s.checkTransport(owned.Transport)
		checkOrder(owned.Order)
	}
	for region, associated := range owned.Regions {
		insist(associated, "an association is neither made nor undone")
		s.checkUse(region, owned.Owner, s.classes[o.Class], id)
		inner(s.uses, region)[o.Handle]++
	}
}

func (s saveCheck) checkTransfer(o *object, id handle) {
	t := o.Transfers[id]
	for _, a := range t.Acquirers {
		s.checkHolder(o, id, a.Federate, a.KnownClass)
		owner := o.ownerOf(id)
		canWait := owner != 0 && owner != ownedByRTI && owner != a.Federate && t.acquirer(a.Federate) == a
		insist(canWait, "a federate waits for an attribute that nobody can release to it")
	}
	for federate, regions := range t.Regions {
		for region := range regions {
			s.checkUse(region, federate, s.classes[o.Class], id)
			insist(s.Regions[region].AssociatedAhead, "a region and its objects disagree")
		}
	}
}

func (s saveCheck) checkLeaving() {
	var deleted []handle
	for _, id := range sortedKeys(s.Objects) {
		if s.Objects[id].Deletion != nil {
			deleted = append(deleted, id)
		}
	}
	insist(slices.Equal(deleted, slices.Sorted(slices.Values(s.Leaving))), "its list of deleted objects is wrong")
}
