package hlasim

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

// state is what a federate saves and restores. The checks' records are in it, so that they go back with the federate.
type state struct {
	clock clock
	span  span
	// stepsLeft is the length of setUp at a save.
	stepsLeft int
	known     []fedpro.ID
	// owned are the attributes that are certainly its own. Each says whether it is sent in the federate's region.
	owned map[instanceAttribute]bool

	// owed are the messages that it must yet be given.
	owed map[*message]bool
	seen map[*message]bool
	// sent and retracted are its own messages in timestamp order.
	sent      []*message
	retracted []*message
	// toldToRetract has the handles of requestRetraction.
	toldToRetract map[string]bool

	// A manager knows these objects of the MOM, and has been told that the federates with these handles are lost.
	federateObjects map[fedpro.ID]bool
	reportedLost    map[string]bool
}

func newState() state {
	return state{
		owned:           map[instanceAttribute]bool{},
		owed:            map[*message]bool{},
		seen:            map[*message]bool{},
		toldToRetract:   map[string]bool{},
		federateObjects: map[fedpro.ID]bool{},
		reportedLost:    map[string]bool{},
	}
}

func (s state) clone() state {
	s.known = slices.Clone(s.known)
	s.owned = maps.Clone(s.owned)
	s.owed = maps.Clone(s.owed)
	s.seen = maps.Clone(s.seen)
	s.sent = slices.Clone(s.sent)
	s.retracted = slices.Clone(s.retracted)
	s.toldToRetract = maps.Clone(s.toldToRetract)
	s.federateObjects = maps.Clone(s.federateObjects)
	s.reportedLost = maps.Clone(s.reportedLost)
	return s
}

// A saver is a federate's part in saves and restores.
type saver struct {
	// frozen says that one is under way, with label.
	frozen bool
	label  string
	// duty is the call that it must make next, or nil.
	duty  func()
	saved map[string]state
}

func (a *actor) saveOrRestore() {
	label := fmt.Sprint("save ", a.random.Uint64())
	switch {
	case a.lastSave != "" && !a.oneIn(4):
		try(a, fedpro.RequestFederationRestore, &fedpro.Name{Name: a.lastSave}, nil)
	case a.oneIn(2):
		try(a, fedpro.RequestFederationSave, &fedpro.Save{Label: label}, nil)
	default:
		try(a, fedpro.RequestFederationSaveWithTime, &fedpro.Save{Label: label, Time: a.encode(a.randomStamp())}, nil)
	}
}

// restoreIfPossible makes up for the many restores that are refused since federates have come or gone.
func (a *actor) restoreIfPossible() {
	if slices.Equal(a.actors, a.lastSavers) {
		try(a, fedpro.RequestFederationRestore, &fedpro.Name{Name: a.lastSave}, nil)
	}
}

func (a *actor) hearOfSaves(heard fedpro.Envelope) {
	on(a, heard, fedpro.InitiateFederateSave, a.beginSave)
	on(a, heard, fedpro.InitiateFederateSaveWithTime, a.beginSave)
	on(a, heard, fedpro.FederationNotSaved, func(*fedpro.NotSaved) { a.thaw() })
	on(a, heard, fedpro.FederationSaved, func(*fedpro.Nothing) {
		// A federate that was still setting up would have to go back to an earlier step, so that save is not used.
		if a.allSavedWhenSetUp(a.label) {
			a.lastSave = a.label
			a.lastSavers = slices.Clone(a.actors)
		}
		a.thaw()
	})
	on(a, heard, fedpro.InitiateFederateRestore, func(restore *fedpro.Restore) {
		a.freeze(restore.Label, func() { try(a, fedpro.FederateRestoreComplete, nothing, nil) })
	})
	on(a, heard, fedpro.FederationNotRestored, func(*fedpro.NotRestored) { a.thaw() })
	on(a, heard, fedpro.FederationRestored, func(*fedpro.Nothing) {
		a.state = a.saved[a.label].clone()
		a.thaw()
	})
}

func (s *simulation) allSavedWhenSetUp(label string) bool {
	return !slices.ContainsFunc(s.actors, func(a *actor) bool { return a.saved[label].stepsLeft > 0 })
}

func (a *actor) beginSave(save *fedpro.Save) {
	a.freeze(save.Label, func() {
		a.duty = a.completeSave
		try(a, fedpro.FederateSaveBegun, nothing, nil)
	})
}

func (a *actor) completeSave() {
	a.stepsLeft = len(a.setUp)
	a.saved[a.label] = a.clone()
	try(a, fedpro.FederateSaveComplete, nothing, nil)
}

func (a *actor) freeze(label string, duty func()) {
	a.frozen = true
	a.label = label
	a.duty = duty
}

func (a *actor) thaw() {
	a.frozen = false
	a.duty = nil
}

// checkRefusals allows a restore to be refused only because federates have come or gone since its save.
func (s *simulation) checkRefusals() {
	for _, warning := range s.network.Warnings {
		membersDiffer := strings.HasSuffix(warning, " have joined") || strings.Contains(warning, "in the place of")
		if !membersDiffer {
			s.report(SaveRefused, "%s", warning)
		}
	}
}
