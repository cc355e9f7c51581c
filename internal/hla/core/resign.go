package core

import (
	"maps"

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

// remove takes a federate out of its federation. Whatever the action, it leaves nothing owned and nothing pending.
func (h *Host) remove(me *federate, action fedpro.ResignAction) {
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
		o.withdrawAcquirer(me.Handle, o.soughtBy(me.Handle))
		h.divest(f, o, o.ownedBy(me.Handle), nil)
	}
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
