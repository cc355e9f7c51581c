package core

import (
	"maps"
	"slices"
	"time"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// checkMOM comes after the objects and the regions have been checked as any others are.
func (s saveCheck) checkMOM() {
	checkManagedObject(s, s.MOM.Object, federationClass, federationAttributes, set{})
	last := s.lastSave().Time
	insist(last == timing.Unbounded || last <= s.Time.Final(), "the last save's time is after the final time")
	points := set{}
	for _, id := range sortedKeys(s.Federates) {
		s.checkFederateMOM(s.Federates[id])
		points[s.Federates[id].MOM.Region] = true
	}
	for id, r := range s.Regions {
		insist(r.Owner != ownedByRTI || points[id], "the RTI has a region that is no federate's point")
	}
}

func (s saveCheck) checkFederateMOM(me *federate) {
	s.checkPoint(me)
	checkManagedObject(s, me.MOM.Object, federateClass, federateAttributes, set{me.MOM.Region: true})
	for _, at := range me.MOM.Modules {
		insist(at >= 0 && at < len(s.MOM.Modules), "a federate has a module that the federation lacks")
	}
	period := me.MOM.Period
	inSeconds := period >= 0 && period < mostPeriodSeconds*time.Second && period%time.Second == 0
	insist(inSeconds, "a federate's report period is not one that can be set")
}

// checkPoint is for a region that goes with its federate, so no other object may be in it.
func (s saveCheck) checkPoint(me *federate) {
	const otherwise = "a federate's point in the HLAfederate dimension is wrong"
	r := s.Regions[me.MOM.Region]
	insist(r != nil && r.Owner == ownedByRTI, otherwise)
	insist(slices.Equal(r.Ranges, []ddm.Range{s.pointOf(me)}), otherwise)
	insist(slices.Equal(sortedKeys(r.Objects), []handle{me.MOM.Object}), otherwise)
}

// checkManagedObject requires an object to be as addManagedObject made it.
func checkManagedObject[T any](s saveCheck, id handle, class string, table attributeTable[T], regions set) {
	of := s.classNamed(objectClasses, class)
	o := s.Objects[id]
	insist(o != nil && o.Class == of.handle && o.Deletion == nil, "an object of the MOM is missing")
	for _, name := range table.ownedNames() {
		attribute := of.byName[name]
		insist(o.ownerOf(attribute) == ownedByRTI, "the RTI does not own an attribute of the MOM")
		insist(maps.Equal(o.Owned[attribute].Regions, regions), "an attribute of the MOM is in the wrong region")
	}
}

func (s saveCheck) checkCounts(v *view) {
	insist(v.Invocations >= 0, "a count is negative")
	for _, counts := range v.Tallies {
		for _, key := range sortedKeys(counts) {
			insist(counts[key] >= 0, "a count is negative")
			class, transport := splitTallyKey(key)
			if class != 0 {
				s.anyClass(class)
			}
			if transport != 0 {
				s.checkTransport(transport)
			}
		}
	}
}
