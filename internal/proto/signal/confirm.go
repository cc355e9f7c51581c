package signal

import (
	"time"

	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A ResvConf says that a version of a request is in force all the way to the senders. So a node confirms a change
// only once every upstream request that includes it has been confirmed. In RFC 2205, 2.6, by contrast,
// a confirmation may come from any point of merging, and guarantees nothing.

// maxPendingVersions bounds the memory taken by changes that upstream does not confirm. Beyond it the newest
// replaces the one before, which loses nothing, because a confirmation stands for earlier versions too.
const maxPendingVersions = 64

// A pendingVersion is a version of a merge input that is not yet known to be in force upstream.
type pendingVersion struct {
	version uint32
	// awaited gives the version of each upstream request that must be confirmed first.
	// It is nil until the change has been sent upstream.
	awaited map[*upstreamRequest]uint32
}

// isConfirmed reports whether every upstream request has been confirmed as far as this version needs.
func (p *pendingVersion) isConfirmed() bool {
	for up, version := range p.awaited {
		if isAfter(version, up.confirmedVersion) && !up.isExcused {
			return false
		}
	}
	return true
}

// awaitConfirmation notes a version for takeConfirmedVersion to return once it is in force.
func (in *mergeInput) awaitConfirmation(version uint32) {
	kept := min(len(in.pendingVersions), maxPendingVersions-1)
	in.pendingVersions = append(in.pendingVersions[:kept], pendingVersion{version: version})
}

// resetAwaitedVersions makes the pending versions wait for the input's upstream requests afresh,
// because the set of those has changed.
func (in *mergeInput) resetAwaitedVersions() {
	for i := range in.pendingVersions {
		in.pendingVersions[i].awaited = nil
	}
}

// recordAwaitedVersions makes each newly sent version wait for the current version of every upstream request.
func (in *mergeInput) recordAwaitedVersions() {
	for i := range in.pendingVersions {
		pending := &in.pendingVersions[i]
		if pending.awaited != nil {
			continue
		}
		pending.awaited = map[*upstreamRequest]uint32{}
		for _, up := range in.upstreamRequests {
			pending.awaited[up] = up.version
		}
	}
}

// takeConfirmedVersion returns the newest version that has come into force since the last call, or zero.
// All changes must already have been sent upstream.
func (in *mergeInput) takeConfirmedVersion() uint32 {
	in.recordAwaitedVersions()
	var newest uint32
	for len(in.pendingVersions) > 0 && in.pendingVersions[0].isConfirmed() {
		newest = in.pendingVersions[0].version
		in.pendingVersions = in.pendingVersions[1:]
	}
	return newest
}

// receiveResvConf records that a version of one of our upstream requests is in force (RFC 2205, 3.1.9).
func (r *Router) receiveResvConf(from *peer, m *wire.Message) {
	s := r.findSession(m.Session)
	if s == nil {
		return
	}
	if up := s.upstream.findRequest(from, m.Request); up != nil {
		up.confirmedVersion = m.Version
		up.stopsAt = m.StopsAt
		r.dirty.Add(s.id)
	}
}

// sendConfirmations sends a ResvConf for each downstream request of which a new version has come into force.
func (r *Router) sendConfirmations(s *session) {
	for _, req := range s.downstream {
		req.updateFilteringStop()
		if len(req.pendingVersions) == 0 || s.awaitsSettling(req) {
			continue
		}
		version := req.takeConfirmedVersion()
		if version == 0 {
			continue
		}
		r.reportChangesInForce(req, version)
		confirmed := wire.Change{Request: req.id, Version: version, Flags: req.flags}
		if req.standsIn {
			confirmed.Flags |= wire.Forwards
		}
		m := &wire.Message{Type: rsvp.ResvConf, Session: s.id, Change: confirmed, StopsAt: req.stopsAt}
		r.transport.sendReliably(req.peer, m)
	}
}

// A timedChange is a change to a downstream request that has yet to be confirmed.
type timedChange struct {
	// version is zero until the change's last message has arrived.
	version   uint32
	arrivedAt time.Duration
}

// timeChange notes the arrival of a Resv. A change of several messages is timed from its first,
// and only its last has a version.
func (req *downstreamRequest) timeChange(now time.Duration, version uint32) {
	last := len(req.timedChanges) - 1
	switch {
	case last >= 0 && req.timedChanges[last].version == 0:
		req.timedChanges[last].version = version
	case len(req.timedChanges) < maxPendingVersions:
		req.timedChanges = append(req.timedChanges, timedChange{version: version, arrivedAt: now})
	}
}

// reportChangesInForce calls OnChangeInForce for each timed change that a confirmation covers.
func (r *Router) reportChangesInForce(req *downstreamRequest, confirmed uint32) {
	for len(req.timedChanges) > 0 {
		change := req.timedChanges[0]
		if change.version == 0 || isAfter(change.version, confirmed) {
			return
		}
		req.timedChanges = req.timedChanges[1:]
		if r.OnChangeInForce != nil {
			r.OnChangeInForce(r.transport.now - change.arrivedAt)
		}
	}
}
