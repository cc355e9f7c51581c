package core

import (
	"errors"
	"fmt"
	"strings"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

var errSaveTooLarge = errors.New("it is over the limit of 120 MB")

// A restore goes through three phases. The coordinator's host reads the file, while the federation runs on. The
// federates restore themselves. Only then does every host replace its state, and wait for the new filters.
type restore struct {
	// Request is the index of the entry that asked for it.
	Request   uint64
	Requester handle
	Label     string
	// Content is the save, until it has been installed.
	Content []byte
	// Handles gives each federate the one that it had in the save.
	Handles map[handle]handle
	// Steps is nil until the federates have been told to restore.
	Steps      map[handle]fedpro.RestoreStatus_Step
	Failed     bool
	Installed  bool
	Departures []departure
}

func (t serviceTable) addRestoreServices() {
	serve(t, shared, (*call).requestRestore, fedpro.RequestFederationRestore)
	serve(t, shared|duringRestore, endRestore(true), fedpro.FederateRestoreComplete)
	serve(t, shared|duringRestore, endRestore(false), fedpro.FederateRestoreNotComplete)
	serve(t, shared|always, (*call).abortRestore, fedpro.AbortFederationRestore)
	serve(t, duringRestore, (*call).queryRestore, fedpro.QueryFederationRestoreStatus)
}

func (f *federation) restoring() bool { return f.Restore != nil && f.Restore.Steps != nil }

func describeSave(f *federation, label string) string {
	return fmt.Sprintf("the save %.100q of %.100q", label, f.Name)
}

func failureOf(err error) string {
	if err == nil {
		return ""
	}
	return strings.ToValidUTF8(err.Error(), "?")
}

func (c *call) requestRestore(request *fedpro.Name) {
	require(c.f.Restore == nil, fedpro.RestoreInProgress, "a restore has been requested")
	c.f.Restore = &restore{Request: c.world.Applied, Requester: c.me.Handle, Label: request.Name}
	if c.coordinates() {
		c.driver.ReadSave(SaveFile{Federation: c.f.Name, Label: request.Name, id: c.f.ID, request: c.world.Applied})
	}
}

// SaveRead takes the outcome of Driver.ReadSave.
func (h *Host) SaveRead(file SaveFile, content []byte, err error) {
	if err == nil && len(content) > mostEntryBytes {
		err = errSaveTooLarge
	}
	step := &rtiwire.SaveStep{Federation: file.id, Request: file.request, Failure: failureOf(err)}
	if err == nil {
		step.Content = content
	}
	h.submit(&rtiwire.Entry{Kind: &rtiwire.Entry_SaveRead{SaveRead: step}}, nil)
}

// restoringFor is nil if the restore that a step belongs to has ended.
func (h *Host) restoringFor(step *rtiwire.SaveStep) *federation {
	f := h.world.byID[step.Federation]
	if f == nil || f.Restore == nil || f.Restore.Request != step.Request {
		return nil
	}
	return f
}

func (h *Host) takeSaveRead(step *rtiwire.SaveStep) {
	f := h.restoringFor(step)
	if f == nil {
		return
	}
	r := f.Restore
	requester := f.Federates[r.Requester]
	label := &fedpro.Name{Name: r.Label}
	saved, handles, err := f.checkSave(step)
	if err != nil {
		h.driver.Warn(fmt.Sprintf("%s cannot be restored: %v", describeSave(f, r.Label), err))
		f.Restore = nil
		h.tell(requester, fedpro.RequestFederationRestoreFailed.With(label))
		h.advanceTime(f)
		return
	}
	r.Content = step.Content
	r.Handles = handles
	r.Steps = map[handle]fedpro.RestoreStatus_Step{}
	h.tell(requester, fedpro.RequestFederationRestoreSucceeded.With(label))
	h.tellMembers(f, fedpro.FederationRestoreBegun.With(nothing))
	for _, member := range f.members {
		r.Steps[member.Handle] = fedpro.RestoreStatus_RESTORING
		was := saved.Federates[handles[member.Handle]]
		role := &fedpro.Restore{Label: r.Label, Name: was.Name, Federate: was.Handle.Handle()}
		h.tell(member, fedpro.InitiateFederateRestore.With(role))
	}
}

func endRestore(succeeded bool) func(*call, *fedpro.Nothing) {
	return func(c *call, _ *fedpro.Nothing) {
		r := c.f.Restore
		restoring := r != nil && r.Steps[c.me.Handle] == fedpro.RestoreStatus_RESTORING
		require(restoring, fedpro.RestoreNotRequested, "wait for initiateFederateRestore")
		r.Steps[c.me.Handle] = fedpro.RestoreStatus_WAITING
		r.Failed = r.Failed || !succeeded
		switch {
		case !allAre(r.Steps, fedpro.RestoreStatus_WAITING):
		case r.Failed:
			c.failRestore(c.f, fedpro.NotRestored_FEDERATE_FAILED)
		default:
			c.installSave(c.f)
		}
	}
}

// installSave replaces a federation. Its federates are told once the filters of their old regions are back in force.
func (h *Host) installSave(old *federation) {
	r := old.Restore
	saved, _ := decodeSave(r.Content) // It was decoded before the restore began.
	f := saved.Federation
	h.world.LastID++
	f.ID = h.world.LastID
	f.Name = old.Name
	f.MOM.LastSave = &savedAs{Label: r.Label, Time: f.lastSave().Time}
	// The plans were for the hosts of that day.
	f.Current = nil
	f.Next = nil
	f.Restore = &restore{Request: r.Request, Label: r.Label, Handles: r.Handles, Installed: true}
	f.Restore.Steps = map[handle]fedpro.RestoreStatus_Step{}
	for _, member := range old.members {
		restored := f.Federates[r.Handles[member.Handle]]
		restored.caller = member.caller
		f.Restore.Steps[restored.Handle] = fedpro.RestoreStatus_WAITING
		for i := range restored.Clock.Doubts {
			restored.Clock.Doubts[i].Index = h.world.Applied // The save's log may have been another.
		}
		if h.isHere(restored) {
			restored.view = saved.Views[restored.Handle]
		}
	}
	delete(h.world.byID, old.ID)
	h.world.add(f)
	if h.coordinates() {
		settled := &rtiwire.SaveStep{Federation: f.ID, Request: r.Request}
		h.afterSettling(func() {
			// The departures that wait for this entry change filters.
			h.submit(&rtiwire.Entry{Confirm: true, Kind: &rtiwire.Entry_RestoreSettled{RestoreSettled: settled}}, nil)
		})
	}
}

func (h *Host) takeRestoreSettled(step *rtiwire.SaveStep) {
	if f := h.restoringFor(step); f != nil {
		departures := f.Restore.Departures
		f.Restore = nil
		f.watch.forgetValues()
		h.thaw(f, fedpro.FederationRestored.With(nothing), departures...)
	}
}

func (h *Host) failRestore(f *federation, reason fedpro.NotRestored_Reason) {
	f.Restore = nil
	h.thaw(f, fedpro.FederationNotRestored.With(&fedpro.NotRestored{Reason: reason}))
}

func (c *call) abortRestore(*fedpro.Nothing) {
	require(c.f.restoring(), fedpro.RestoreNotInProgress, "no federate has been told to restore")
	if !c.f.Restore.Installed {
		c.failRestore(c.f, fedpro.NotRestored_ABORTED)
	}
}

// leaveRestore follows a resignation.
func (h *Host) leaveRestore(me *federate) {
	f := me.federation
	switch r := f.Restore; {
	case r == nil || r.Installed:
	case f.restoring():
		h.failRestore(f, fedpro.NotRestored_FEDERATE_RESIGNED)
	case r.Requester == me.Handle:
		f.Restore = nil
	}
}

// handlesOf gives a federate's handle before the restore, and after it.
func (r *restore) handlesOf(member *federate) (before, after handle) {
	for before, after := range r.Handles {
		if r.Installed && after == member.Handle {
			return before, after
		}
	}
	return member.Handle, r.Handles[member.Handle]
}

func (c *call) queryRestore(*fedpro.Nothing) {
	r := c.f.Restore
	all := &fedpro.RestoreStatuses{}
	for _, member := range c.f.members {
		status := &fedpro.RestoreStatus{Before: member.Handle.Handle(), After: member.Handle.Handle()}
		switch {
		case c.f.restoring():
			status.Step = r.Steps[member.Handle]
			before, after := r.handlesOf(member)
			status.Before = before.Handle()
			status.After = after.Handle()
		case r != nil && r.Requester == member.Handle:
			status.Step = fedpro.RestoreStatus_REQUEST_PENDING
		}
		all.Each = append(all.Each, status)
	}
	c.tell(c.me, fedpro.FederationRestoreStatusResponse.With(&fedpro.RestoreReport{All: all}))
}
