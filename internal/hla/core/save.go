package core

import (
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/timing"
)

// A save goes through four phases. It waits for its time, if it has one. The federates save themselves. Each host
// submits its federates' views. Then the coordinator's host writes one file, and says in an entry how that went.
type save struct {
	// Request is the index of the entry that asked for it.
	Request uint64
	Label   string
	// Time is Unbounded for a save that has none.
	Time timing.Time
	// Steps is nil until the federates have been told to save.
	Steps  map[handle]fedpro.SaveStatus_Step
	Failed bool
	// AwaitedHosts is nil until every federate has saved, and empty while the file is written.
	AwaitedHosts map[uint32]bool
	Departures   []departure
}

// A SaveFile names a save for the driver, which hands it back with the outcome.
type SaveFile struct {
	Federation string
	Label      string

	id      uint32
	request uint64
}

func (t serviceTable) addSaveServices() {
	serve(t, shared, (*call).requestSave, fedpro.RequestFederationSave)
	serve(t, shared, (*call).requestSaveAtTime, fedpro.RequestFederationSaveWithTime)
	serve(t, shared|duringSave, (*call).beginSave, fedpro.FederateSaveBegun)
	serve(t, shared|duringSave, endSave(true), fedpro.FederateSaveComplete)
	serve(t, shared|duringSave, endSave(false), fedpro.FederateSaveNotComplete)
	serve(t, shared|always, (*call).abortSave, fedpro.AbortFederationSave)
	serve(t, duringSave, (*call).querySave, fedpro.QueryFederationSaveStatus)
}

func (f *federation) saving() bool { return f.Save != nil && f.Save.Steps != nil }

// frozen reports whether messages and grants must wait, so that federates and RTIs save or restore the same moment.
func (f *federation) frozen() bool { return f.saving() || f.restoring() }

// saveTime is the time that no constrained federate may reach until it has saved.
func (f *federation) saveTime() timing.Time {
	if f.Save == nil {
		return timing.Unbounded
	}
	return f.Save.Time
}

func (c *call) requestSave(request *fedpro.Save) {
	c.scheduleSave(request.Label, timing.Unbounded)
}

func (c *call) requestSaveAtTime(request *fedpro.Save) {
	at := c.logicalTime(request.Time)
	clock := &c.me.Clock
	c.requireNotPassed(at, clock.Time)
	if clock.Regulating {
		c.requireNotPassed(at, clock.SendLimit(c.f.Time))
	}
	for _, other := range c.f.clocks {
		if other.Constrained {
			require(at >= other.Released, fedpro.FederateUnableToUseTime, "a constrained federate has passed that time")
		}
	}
	c.scheduleSave(request.Label, at)
}

// scheduleSave replaces any save that still waits for its time.
func (c *call) scheduleSave(label string, at timing.Time) {
	require(c.f.Restore == nil, fedpro.RestoreInProgress, "a restore has been requested")
	c.f.Save = &save{Request: c.world.Applied, Label: label, Time: at}
	c.advanceTime(c.f)
}

func (h *Host) startSaveIfDue(f *federation) {
	s := f.Save
	if s == nil || f.Restore != nil || len(f.members) == 0 {
		return
	}
	notice := fedpro.InitiateFederateSave.With(&fedpro.Save{Label: s.Label})
	if s.Time != timing.Unbounded {
		for _, clock := range f.clocks {
			if clock.Constrained && !clock.Reached(s.Time) {
				return
			}
		}
		notice = fedpro.InitiateFederateSaveWithTime.With(&fedpro.Save{Label: s.Label, Time: f.encodeTime(s.Time)})
	}
	s.Steps = map[handle]fedpro.SaveStatus_Step{}
	for id := range f.Federates {
		s.Steps[id] = fedpro.SaveStatus_INSTRUCTED
	}
	h.tellMembers(f, notice)
}

func (me *federate) saveStep() fedpro.SaveStatus_Step {
	if me.federation.Save == nil {
		return fedpro.SaveStatus_NONE
	}
	return me.federation.Save.Steps[me.Handle]
}

func (c *call) beginSave(*fedpro.Nothing) {
	require(c.me.saveStep() == fedpro.SaveStatus_INSTRUCTED, fedpro.SaveNotInitiated, "wait for initiateFederateSave")
	c.f.Save.Steps[c.me.Handle] = fedpro.SaveStatus_SAVING
}

func endSave(succeeded bool) func(*call, *fedpro.Nothing) {
	return func(c *call, _ *fedpro.Nothing) {
		begun := c.me.saveStep() == fedpro.SaveStatus_SAVING
		require(begun, fedpro.FederateHasNotBegunSave, "call federateSaveBegun first")
		s := c.f.Save
		s.Steps[c.me.Handle] = fedpro.SaveStatus_WAITING
		s.Failed = s.Failed || !succeeded
		switch {
		case !allAre(s.Steps, fedpro.SaveStatus_WAITING):
		case s.Failed:
			c.failSave(c.f, fedpro.NotSaved_FEDERATE_FAILED)
		default:
			c.submitViews(c.f)
		}
	}
}

func allAre[Step comparable](steps map[handle]Step, last Step) bool {
	for _, step := range steps {
		if step != last {
			return false
		}
	}
	return true
}

func (h *Host) failSave(f *federation, reason fedpro.NotSaved_Reason) {
	h.finishSave(f, fedpro.FederationNotSaved.With(&fedpro.NotSaved{Reason: reason}))
}

func (h *Host) finishSave(f *federation, outcome fedpro.Notice) {
	departures := f.Save.Departures
	f.Save = nil
	delete(h.savedViews, f.ID)
	h.thaw(f, outcome, departures...)
}

// thaw ends a save or a restore, and lets messages and time go on.
func (h *Host) thaw(f *federation, outcome fedpro.Notice, departures ...departure) {
	h.tellMembers(f, outcome)
	for _, member := range f.members {
		h.deliverHeld(member)
	}
	h.finishDepartures(f, departures)
	h.advanceTime(f)
}

func (c *call) abortSave(*fedpro.Nothing) {
	require(c.f.saving(), fedpro.SaveNotInProgress, "no federate has been told to save")
	if !c.f.Save.writing() {
		c.failSave(c.f, fedpro.NotSaved_ABORTED)
	}
}

// leaveSave follows a resignation.
func (h *Host) leaveSave(me *federate) {
	f := me.federation
	switch {
	case f.saving() && !f.Save.writing():
		h.failSave(f, fedpro.NotSaved_FEDERATE_RESIGNED)
	case !f.saving() && len(f.members) == 0:
		f.Save = nil
	}
}

func (c *call) querySave(*fedpro.Nothing) {
	all := &fedpro.SaveStatuses{}
	for _, member := range c.f.members {
		all.Each = append(all.Each, &fedpro.SaveStatus{Federate: member.Handle.Handle(), Step: member.saveStep()})
	}
	c.tell(c.me, fedpro.FederationSaveStatusResponse.With(&fedpro.SaveReport{All: all}))
}
