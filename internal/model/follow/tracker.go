package follow

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

const (
	// MaxEntities is the most that one tracker follows.
	MaxEntities = 4096
	// Silence is how long an entity is followed after its last report.
	Silence = 150 * time.Second
	// gatherTime is the least time between changes, so that those of many entities are signalled together.
	gatherTime = 50 * time.Millisecond
	// mostListed is how many entities a summary names.
	mostListed = 8
)

// An Entity is what one copy of a filter is made from. It never changes: a renewal makes another.
type Entity struct {
	key   key
	class class
	lead  ball
}

// A View is what a tracker follows at one time.
type View struct {
	// Entities are in the order in which they were first heard.
	Entities []*Entity
	// IsOverLimit says that there are more entities than these.
	IsOverLimit bool
}

// OverLimitNote tells a user what happens past MaxEntities.
var OverLimitNote = fmt.Sprintf("there are more than %d entities to follow, so each test with a $name passes "+
	"everything; use a fixed filter for the area", MaxEntities)

// IDs lists the first few entities.
func (v View) IDs() []string {
	ids := []string{}
	for _, e := range v.Entities[:min(len(v.Entities), mostListed)] {
		ids = append(ids, e.key.id.String())
	}
	return ids
}

// Summary describes a count of entities, given the IDs of the first few.
func Summary(count int, ids []string) string {
	list := strings.Join(ids, ", ")
	switch {
	case count == 0:
		return "no entity yet"
	case count == 1:
		return "1 entity: " + list
	case count > len(ids):
		list += ", ..."
	}
	return fmt.Sprintf("%d entities: %s", count, list)
}

// A track is the state of one entity.
type track struct {
	latest report
	heard  time.Duration
	pace   pace
	// covered is how long after the latest report the entity's lead lasts.
	covered time.Duration
	entity  *Entity
}

// A Tracker turns the reports of entities into a View that changes seldom. Call Advance when Next says.
type Tracker struct {
	target Target
	byKey  map[key]*track
	tracks []*track
	// overLimitUntil is when every entity that found no room will have been silent for long enough. It is zero if so.
	overLimitUntil time.Duration

	view       View
	hasChanged bool
	// due is when Advance has work, and restUntil is the earliest that it will do any.
	due       time.Duration
	restUntil time.Duration
}

// NewTracker returns one that has heard nothing.
func NewTracker(target Target) *Tracker {
	return &Tracker{target: target, byKey: map[key]*track{}, due: timers.Never}
}

// View returns what was followed at the last Advance.
func (t *Tracker) View() View { return t.view }

// Next returns the time at which Advance next has work.
func (t *Tracker) Next() time.Duration { return max(t.due, t.restUntil) }

// Observe takes the payload of a datagram.
func (t *Tracker) Observe(now time.Duration, payload []byte) {
	for _, pdu := range dis.PDUs(payload) {
		r, isReport := readReport(pdu)
		if !isReport || t.target.IsNamed && r.key.id != t.target.ID {
			continue
		}
		if r.isDeactivated {
			t.forget(now, r.key)
		} else if r.hasPosition() {
			t.update(now, r)
		}
	}
}

func (t *Tracker) noteChange(now time.Duration) {
	t.hasChanged = true
	t.due = min(t.due, now)
}

func (t *Tracker) forget(now time.Duration, k key) {
	known := t.byKey[k]
	if known == nil {
		return
	}
	delete(t.byKey, k)
	t.tracks = slices.DeleteFunc(t.tracks, func(other *track) bool { return other == known })
	t.noteChange(now)
}

func (t *Tracker) update(now time.Duration, r report) {
	known := t.byKey[r.key]
	if known == nil && len(t.tracks) == MaxEntities {
		if t.overLimitUntil == 0 {
			t.noteChange(now)
		}
		t.overLimitUntil = now + Silence
		return
	}
	if known == nil {
		known = &track{pace: pace{from: r.position, since: now}}
		t.byKey[r.key] = known
		t.tracks = append(t.tracks, known)
	}
	known.take(now, r)
	if known.renew() {
		t.noteChange(now)
	}
	t.due = min(t.due, known.deadline())
}

// Advance runs what is due, and reports whether the View has changed.
func (t *Tracker) Advance(now time.Duration) bool {
	if now < t.Next() {
		return false
	}
	t.expire(now)
	t.restUntil = now + gatherTime
	t.due = timers.Earliest(t.overLimitUntil)
	for _, known := range t.tracks {
		for known.deadline() <= now {
			known.covered += overdueStep
			t.hasChanged = known.renew() || t.hasChanged
		}
		t.due = min(t.due, known.deadline())
	}
	if !t.hasChanged {
		return false
	}
	t.hasChanged = false
	t.view = View{Entities: make([]*Entity, len(t.tracks)), IsOverLimit: t.overLimitUntil != 0}
	for i, known := range t.tracks {
		t.view.Entities[i] = known.entity
	}
	return true
}

func (t *Tracker) expire(now time.Duration) {
	if timers.Due(&t.overLimitUntil, now) {
		t.hasChanged = true
	}
	t.tracks = slices.DeleteFunc(t.tracks, func(known *track) bool {
		isSilent := now >= known.heard+Silence
		if isSilent {
			delete(t.byKey, known.latest.key)
			t.hasChanged = true
		}
		return isSilent
	})
}

// take keeps, for an update, what only the last Entity State said.
func (k *track) take(now time.Duration, r report) {
	if !r.class.isKnown {
		r.class = k.latest.class
		r.acceleration = k.latest.acceleration
		r.hasBodyAxes = k.latest.hasBodyAxes
	}
	k.latest = r
	k.heard = now
	k.covered = leadTime
	k.pace.measure(now, &r)
}

func (k *track) motion() motion { return motionOf(&k.latest, k.pace.speed()) }

// deadline is when the entity must be led further, or else forgotten.
func (k *track) deadline() time.Duration {
	if k.motion().isStill() {
		return k.heard + Silence
	}
	return k.heard + min(k.covered-signallingTime, Silence)
}

// renew replaces the track's Entity if that no longer fits, and reports whether it did.
func (k *track) renew() bool {
	m := k.motion()
	reach := m.reach(k.covered)
	fresh := m.lasting(reach)
	if k.entity != nil && k.entity.class == k.latest.class {
		held := k.entity.lead
		if held.contains(reach) && held.radius <= mostExcess*fresh.radius {
			return false
		}
	}
	k.entity = &Entity{key: k.latest.key, class: k.latest.class, lead: fresh}
	return true
}
