package core

import (
	"maps"
	"math"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// A resignAction says what becomes of what a federate owns, and of what it has asked for.
type resignAction struct {
	cancels bool
	deletes bool
	divests bool
}

var resignActions = map[fedpro.ResignAction]resignAction{
	fedpro.ResignAction_DIVEST:                         {divests: true},
	fedpro.ResignAction_DELETE:                         {deletes: true},
	fedpro.ResignAction_CANCEL:                         {cancels: true},
	fedpro.ResignAction_DELETE_THEN_DIVEST:             {deletes: true, divests: true},
	fedpro.ResignAction_CANCEL_THEN_DELETE_THEN_DIVEST: {cancels: true, deletes: true, divests: true},
	fedpro.ResignAction_NO_ACTION:                      {},
}

func checkResignAction(request *fedpro.Resignation) resignAction {
	action, defined := resignActions[request.Action]
	require(defined, fedpro.InvalidResignAction, "there is no such action")
	return action
}

func (c *call) resign(request *fedpro.Resignation) {
	action := checkResignAction(request)
	for _, id := range sortedKeys(c.f.Objects) {
		o := c.f.Objects[id]
		if o.Deletion != nil || action.deletes && c.f.mayDelete(c.me, o) {
			continue
		}
		if !action.cancels && len(o.soughtBy(c.me.Handle)) > 0 {
			throw(fedpro.OwnershipAcquisitionPending, "resign with an action that cancels the acquisition from "+o.Name)
		}
		if !action.divests && len(o.ownedBy(c.me.Handle)) > 0 {
			throw(fedpro.FederateOwnsAttributes, "resign with an action that deletes or divests "+o.Name)
		}
	}
	c.remove(c.me, request.Action)
}

// A departure is a resignation that came too late to fail a save or a restore. What follows from it waits for the
// outcome, since until then the other federates could not answer a callback.
type departure struct {
	Federate handle
	Action   fedpro.ResignAction
}

// noSession is that of a federate whose departure waits. It hears nothing, and its session is free to join again.
const noSession = math.MaxUint32

// hasLeft reports whether a federate is a member only until its departure is finished.
func (me *federate) hasLeft() bool { return me.Session == noSession }

// lateDepartures is nil unless a save or a restore is past the point at which it can be stopped.
func (f *federation) lateDepartures() *[]departure {
	switch {
	case f.saving() && f.Save.writing():
		return &f.Save.Departures
	case f.restoring() && f.Restore.Installed:
		return &f.Restore.Departures
	}
	return nil
}

// remove takes a federate out of its federation, now or when a save or a restore ends.
func (h *Host) remove(me *federate, action fedpro.ResignAction) {
	f := me.federation
	late := f.lateDepartures()
	if late == nil {
		h.removeNow(me, action)
		return
	}
	delete(h.world.members, me.caller)
	me.Session = noSession
	*late = append(*late, departure{Federate: me.Handle, Action: action})
	if len(*late) == len(f.members) {
		// Nobody is left to wait, and the federation may be destroyed.
		h.finishDepartures(f, *late)
		*late = nil
	}
}

func (h *Host) finishDepartures(f *federation, departures []departure) {
	for _, d := range departures {
		h.removeNow(f.Federates[d.Federate], d.Action)
	}
}

// removeNow leaves nothing owned and nothing pending, whatever the action.
func (h *Host) removeNow(me *federate, action fedpro.ResignAction) {
	f := me.federation
	h.doubtQueues(me)
	delete(f.Federates, me.Handle)
	delete(h.world.members, me.caller)
	f.listMembers()
	h.leaveSave(me)
	h.leaveRestore(me)

	for _, id := range sortedKeys(f.Objects) {
		o := f.Objects[id]
		if resignActions[action].deletes && o.Deletion == nil && f.mayDelete(me, o) {
			h.deleteAtOnce(f, o, &message{sender: me.Handle})
			continue
		}
		o.dropFromTransfers(me.Handle)
		h.divest(f, o, o.ownedBy(me.Handle), nil)
	}
	h.removeFederateObject(me)
	maps.DeleteFunc(f.Names, func(_ string, holder handle) bool { return holder == me.Handle })
	me.Subscribed = nil
	me.SubscribedDirected = nil
	f.rematch(me)
	for _, id := range sortedKeys(f.Regions) {
		if f.Regions[id].Owner == me.Handle {
			f.deleteRegion(id)
		}
	}
	h.leavePoints(me)
	h.reviewAll(f, nil)
	h.advanceTime(f)
}
