package core_test

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

const pointLabel = "ready"

var (
	pointAnnounced = &fedpro.Point{Label: pointLabel, Tag: []byte("tag")}
	pointAchieved  = &fedpro.Achieved{Label: pointLabel, Successfully: true}
)

func pointFor(members ...fedpro.ID) *fedpro.Point {
	return &fedpro.Point{Label: pointLabel, Tag: pointAnnounced.Tag, Federates: fedpro.HandlesOf(members...)}
}

func pointSynchronized(failed ...fedpro.ID) *fedpro.Synchronized {
	return &fedpro.Synchronized{Label: pointLabel, Failed: fedpro.HandlesOf(failed...)}
}

func TestAPointForAllWaitsForNewcomersAndNamesThoseWhoFailed(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b := s.join("a"), s.join("b")
		must(a, fedpro.RegisterFederationSynchronizationPoint, pointAnnounced)
		hears(a, fedpro.SynchronizationPointRegistrationSucceeded, spelled(pointLabel))
		late := s.join("late")
		for _, p := range []*player{a, b, late} {
			hears(p, fedpro.AnnounceSynchronizationPoint, pointAnnounced)
		}
		must(b, fedpro.RegisterFederationSynchronizationPoint, pointAnnounced)
		hears(b, fedpro.SynchronizationPointRegistrationFailed,
			&fedpro.PointRefused{Label: pointLabel, Reason: fedpro.PointRefused_LABEL_NOT_UNIQUE})

		must(a, fedpro.SynchronizationPointAchieved, pointAchieved)
		throws(a, fedpro.SynchronizationPointLabelNotAnnounced, fedpro.SynchronizationPointAchieved, pointAchieved)
		must(b, fedpro.SynchronizationPointAchieved, &fedpro.Achieved{Label: pointLabel})
		a.hearsNothing()
		must(late, fedpro.SynchronizationPointAchieved, pointAchieved)
		for _, p := range []*player{a, b, late} {
			hears(p, fedpro.FederationSynchronized, pointSynchronized(b.self))
		}

		// The label is free again.
		must(a, fedpro.RegisterFederationSynchronizationPointWithSet, pointFor(a.self))
		hears(a, fedpro.SynchronizationPointRegistrationSucceeded, spelled(pointLabel))
		hears(a, fedpro.AnnounceSynchronizationPoint, pointAnnounced)
	})
}

func TestAPointForSomeWaitsOnlyForThoseWhoStay(t *testing.T) {
	onOneAndThreeHosts(t, func(_ *testing.T, s *stage) {
		a, b, c := s.join("a"), s.join("b"), s.join("c")
		must(a, fedpro.RegisterFederationSynchronizationPointWithSet, pointFor(b.self, c.self, c.self))
		hears(a, fedpro.SynchronizationPointRegistrationSucceeded, spelled(pointLabel))
		hears(b, fedpro.AnnounceSynchronizationPoint, pointAnnounced)
		hears(c, fedpro.AnnounceSynchronizationPoint, pointAnnounced)
		s.join("late")
		throws(a, fedpro.SynchronizationPointLabelNotAnnounced, fedpro.SynchronizationPointAchieved, pointAchieved)
		must(b, fedpro.SynchronizationPointAchieved, pointAchieved)
		b.hearsNothing()
		c.Drop()
		s.Run()
		hears(b, fedpro.FederationSynchronized, pointSynchronized())

		must(a, fedpro.RegisterFederationSynchronizationPointWithSet, pointFor(b.self, c.self))
		hears(a, fedpro.SynchronizationPointRegistrationFailed,
			&fedpro.PointRefused{Label: pointLabel, Reason: fedpro.PointRefused_MEMBER_NOT_JOINED})
		throws(a, fedpro.InvalidFederateHandle, fedpro.RegisterFederationSynchronizationPointWithSet, pointFor(strayID))
	})
}
