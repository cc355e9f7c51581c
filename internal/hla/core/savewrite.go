package core

import (
	"encoding/json"
	"maps"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// Once every federate has saved, the hosts gather their views, and the coordinator's host has the file written.

// submitViews comes after each federate's last entry, so every reliable message is by now in a view or delivered.
func (h *Host) submitViews(f *federation) {
	f.Save.AwaitedHosts = map[uint32]bool{}
	views := map[handle]*view{}
	for _, member := range f.members {
		f.Save.AwaitedHosts[member.Host] = true
		if h.isHere(member) {
			views[member.Handle] = member.view
		}
	}
	if len(views) == 0 {
		return
	}
	step := &rtiwire.SaveStep{Federation: f.ID, Request: f.Save.Request}
	step.Content, _ = json.Marshal(views) // A view has nothing that JSON cannot hold.
	if len(step.Content) > mostEntryBytes {
		step.Content = nil
		step.Failure = "what waits for one host's federates is over the limit of 120 MB"
	}
	h.submit(&rtiwire.Entry{Kind: &rtiwire.Entry_ViewsSaved{ViewsSaved: step}}, nil)
}

// savingFor is nil if the save that a step belongs to has ended.
func (h *Host) savingFor(step *rtiwire.SaveStep) *federation {
	f := h.world.byID[step.Federation]
	if f == nil || f.Save == nil || f.Save.Request != step.Request {
		return nil
	}
	return f
}

func (h *Host) takeViews(from uint32, step *rtiwire.SaveStep) {
	f := h.savingFor(step)
	if f == nil {
		return
	}
	if step.Failure != "" {
		h.takeSaveWritten(step)
		return
	}
	delete(f.Save.AwaitedHosts, from)
	if !h.coordinates() {
		return
	}
	var views map[handle]json.RawMessage
	_ = json.Unmarshal(step.Content, &views) // Another host of this release wrote it.
	if h.savedViews[f.ID] == nil {
		h.savedViews[f.ID] = map[handle]json.RawMessage{}
	}
	maps.Copy(h.savedViews[f.ID], views)
	if f.Save.writing() {
		h.writeSave(f)
	}
}

// writing reports whether the file may already have been replaced. It is then too late for the save to fail.
func (s *save) writing() bool { return s.AwaitedHosts != nil && len(s.AwaitedHosts) == 0 }

func (h *Host) writeSave(f *federation) {
	file := SaveFile{Federation: f.Name, Label: f.Save.Label, id: f.ID, request: f.Save.Request}
	content := encodeSave(f, h.savedViews[f.ID])
	if len(content) > mostEntryBytes {
		h.SaveWritten(file, errSaveTooLarge)
		return
	}
	h.driver.WriteSave(file, content)
}

// SaveWritten takes the outcome of Driver.WriteSave.
func (h *Host) SaveWritten(file SaveFile, err error) {
	step := &rtiwire.SaveStep{Federation: file.id, Request: file.request, Failure: failureOf(err)}
	// The departures that waited for the outcome change filters.
	h.submit(&rtiwire.Entry{Confirm: true, Kind: &rtiwire.Entry_SaveWritten{SaveWritten: step}}, nil)
}

func (h *Host) takeSaveWritten(step *rtiwire.SaveStep) {
	f := h.savingFor(step)
	switch {
	case f == nil:
	case step.Failure != "":
		h.driver.Warn(describeSave(f, f.Save.Label) + " could not be written: " + step.Failure)
		h.failSave(f, fedpro.NotSaved_RTI_UNABLE)
	default:
		f.MOM.LastSave = new(f.nextSave())
		h.finishSave(f, fedpro.FederationSaved.With(nothing))
	}
}
