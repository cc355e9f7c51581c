package core

import (
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// A syncPoint is a synchronization point that has been announced.
type syncPoint struct {
	Tag     []byte
	Members set
	Waiting set
	Failed  set
	// Everyone says that federates that join later are members too.
	Everyone bool
}

func (t serviceTable) addPointServices() {
	serve(t, shared, (*call).registerPoint,
		fedpro.RegisterFederationSynchronizationPoint, fedpro.RegisterFederationSynchronizationPointWithSet)
	serve(t, shared, (*call).achievePoint, fedpro.SynchronizationPointAchieved)
}

func (c *call) registerPoint(request *fedpro.Point) {
	label := request.Label
	members := request.Federates.IDs()
	for _, id := range members {
		c.checkFederateHandle(id)
	}
	refuse := func(reason fedpro.PointRefused_Reason) {
		refusal := &fedpro.PointRefused{Label: label, Reason: reason}
		c.tell(c.me, fedpro.SynchronizationPointRegistrationFailed.With(refusal))
	}
	if c.f.Points[label] != nil {
		refuse(fedpro.PointRefused_LABEL_NOT_UNIQUE)
		return
	}
	if slices.ContainsFunc(members, func(id handle) bool { return c.f.Federates[id] == nil }) {
		refuse(fedpro.PointRefused_MEMBER_NOT_JOINED)
		return
	}
	point := &syncPoint{Tag: request.Tag, Members: set{}, Waiting: set{}, Failed: set{}, Everyone: len(members) == 0}
	c.f.Points[label] = point
	if point.Everyone {
		members = sortedKeys(c.f.Federates)
	}
	c.tell(c.me, fedpro.SynchronizationPointRegistrationSucceeded.With(&fedpro.Name{Name: label}))
	for _, id := range members {
		c.announce(label, point, c.f.Federates[id])
	}
}

func (h *Host) announce(label string, point *syncPoint, to *federate) {
	if point.Members[to.Handle] {
		return
	}
	point.Members[to.Handle] = true
	point.Waiting[to.Handle] = true
	h.tell(to, fedpro.AnnounceSynchronizationPoint.With(&fedpro.Point{Label: label, Tag: point.Tag}))
}

func (h *Host) announceOpenPoints(newcomer *federate) {
	points := newcomer.federation.Points
	for _, label := range sortedKeys(points) {
		if points[label].Everyone {
			h.announce(label, points[label], newcomer)
		}
	}
}

func (c *call) achievePoint(request *fedpro.Achieved) {
	point := c.f.Points[request.Label]
	require(point != nil && point.Waiting[c.me.Handle], fedpro.SynchronizationPointLabelNotAnnounced, request.Label)
	if !request.Successfully {
		point.Failed[c.me.Handle] = true
	}
	c.stopWaiting(c.f, request.Label, c.me.Handle)
}

func (h *Host) leavePoints(me *federate) {
	f := me.federation
	for _, label := range sortedKeys(f.Points) {
		delete(f.Points[label].Members, me.Handle)
		h.stopWaiting(f, label, me.Handle)
	}
}

// stopWaiting synchronizes a point's members, if this was the last that it waited for.
func (h *Host) stopWaiting(f *federation, label string, member handle) {
	point := f.Points[label]
	delete(point.Waiting, member)
	if len(point.Waiting) > 0 {
		return
	}
	delete(f.Points, label)
	synchronized := &fedpro.Synchronized{Label: label, Failed: fedpro.HandlesOf(sortedKeys(point.Failed)...)}
	for _, id := range sortedKeys(point.Members) {
		h.tell(f.Federates[id], fedpro.FederationSynchronized.With(synchronized))
	}
}
