package signal

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/mcast"
)

const (
	// pathPeriod is the longest gap between one sender's Paths.
	pathPeriod = 30 * time.Second
	// defaultPathLifetime is three and a half periods, so that two Paths in a row may be lost.
	defaultPathLifetime = pathPeriod * 7 / 2
	longestPathLifetime = time.Hour
	// maxPaths is the most senders that a router knows, over all sessions.
	maxPaths = 100_000
)

var errTooManyPaths = fmt.Errorf("over the limit of %d senders or %d sessions", maxPaths, maxSessions)

// A pathState is what a router knows of one sender of a session (RFC 2205, 3.1.3).
type pathState struct {
	// previousHop is the last node that speaks AFSP on the way from the sender. It may be the sender itself.
	previousHop peerKey
	// tunnelHop is the last previous hop that lay beyond a plain router, if any did.
	tunnelHop peerKey
	// ttl is that with which the Path arrived.
	ttl uint8
	// expiresAt is zero for a sender with no daemon, whose state lasts as long as its route.
	expiresAt time.Duration

	// sentOn are the ports on which the Path has been passed on.
	sentOn    filter.PortSet
	refreshAt time.Duration
	// refreshWait grows from a quick first repeat, because a Path is not acknowledged.
	refreshWait time.Duration
	// answersDueAt is set from the first Path that is passed on, while the requests that answer it may be on their way.
	answersDueAt time.Duration
	isAnswered   bool

	// region is what a sender on one of our links has declared that its datagrams lie in.
	region wire.Region
	// violatedRegion is the last region that the sender did not keep to.
	violatedRegion wire.Region
}

// A pathKey names one sender of one session.
type pathKey struct {
	session netip.AddrPort
	sender  netip.Addr
}

// An Announcement is a Path or PathTear that awaits its flow's route.
type Announcement struct {
	Flow    mcast.Flow
	port    int
	ttl     uint8
	message *wire.Message
}

// IsTear reports whether the sender is leaving.
func (a *Announcement) IsTear() bool { return a.message.Type == rsvp.PathTear }

// receivePath checks the addresses of a Path or PathTear. It takes effect later, in Announce,
// once multicast routing has had the chance to make a route for its flow.
func (r *Router) receivePath(c packet.Control, m *wire.Message) (*Announcement, error) {
	if m.Sender != c.Source || m.Session.Addr() != c.Destination {
		return nil, errMisaddressed
	}
	r.transport.noticeHopRestart(c.Port, m)
	flow := mcast.Flow{Source: m.Sender, Group: c.Destination}
	return &Announcement{Flow: flow, port: c.Port, ttl: c.TTL, message: m}, nil
}

// Announce applies a Path or PathTear, if it came the way that the flow does.
func (r *Router) Announce(a *Announcement) {
	g := r.groups[a.Flow.Group]
	if g == nil {
		return
	}
	route, routed := g.routes[a.message.Sender]
	if !routed || route.In != a.port {
		return
	}
	if a.IsTear() {
		r.applyPathTear(g, a.message)
	} else {
		r.applyPath(a)
	}
}

// applyPath makes or refreshes a sender's path state.
func (r *Router) applyPath(a *Announcement) {
	m := a.message
	key := pathKey{session: m.Session, sender: m.Sender}
	path := r.recordPath(key, peerKey{port: a.port, address: m.Hop}, a.ttl)
	if path == nil {
		r.sendPathErr(a.port, m, wire.CodeAdmission, errTooManyPaths)
		return
	}
	cameStraightFromSender := m.Hop == m.Sender
	region := m.Region.OnCertainFields()
	if cameStraightFromSender && path.region != region {
		path.region = region
		r.dirty.Add(m.Session)
	}
	path.expiresAt = r.transport.now + pathLifetime(m.Refresh)
	r.setPathTimer(key, path)
}

// pathLifetime returns how long path state lasts, given the refresh period in its Path (RFC 2205, 3.7).
func pathLifetime(period time.Duration) time.Duration {
	lifetime := max(period, pathPeriod) * 7 / 2
	return min(lifetime, longestPathLifetime)
}

// applyPathTear ends a sender's path state, if the PathTear came from its previous hop (RFC 2205, 3.1.5).
func (r *Router) applyPathTear(g *group, m *wire.Message) {
	s := g.sessions[m.Session]
	if s == nil {
		return
	}
	path := s.paths[m.Sender]
	if path != nil && path.previousHop.address == m.Hop {
		r.tearDownPath(s, m.Sender)
	}
}

// SenderSeen makes this router send Paths on behalf of a sender on one of its own links.
func (r *Router) SenderSeen(port int, session netip.AddrPort, sender netip.Addr, ttl uint8) {
	s := r.findSession(session)
	if s == nil || s.paths[sender] == nil {
		r.recordPath(pathKey{session: session, sender: sender}, peerKey{port: port, address: sender}, ttl)
	}
}

// recordPath notes a sender's previous hop and TTL. It returns nil if there is no room for a new sender.
func (r *Router) recordPath(key pathKey, previousHop peerKey, ttl uint8) *pathState {
	s := r.findOrAddSession(key.session)
	if s == nil {
		return nil
	}
	path := s.paths[key.sender]
	if path == nil {
		if r.pathCount >= maxPaths {
			return nil
		}
		path = &pathState{}
		s.paths[key.sender] = path
		r.pathCount++
	}
	path.ttl = ttl
	if !r.transport.isOnLink(previousHop) {
		path.tunnelHop = previousHop
	}
	if path.previousHop != previousHop {
		path.previousHop = previousHop
		r.invalidateSender(s, key.sender)
	}
	return path
}

func (r *Router) setPathTimer(key pathKey, path *pathState) {
	r.pathTimers.Set(key, timers.Earliest(path.expiresAt, path.refreshAt, path.answersDueAt))
}

// runPathTimer expires or refreshes a sender's path state, as is due.
func (r *Router) runPathTimer(key pathKey) {
	now := r.transport.now
	s := r.findSession(key.session)
	path := s.paths[key.sender]
	if timers.Due(&path.expiresAt, now) {
		if !path.sentOn.Empty() {
			r.tearDownPath(s, key.sender)
			return
		}
		// No Path comes down a pruned branch, but a later graft will need the previous hop. So the state stays.
		path.expiresAt = now + defaultPathLifetime
	}
	if timers.Due(&path.refreshAt, now) {
		r.refreshPath(s, key, path)
	}
	if timers.Due(&path.answersDueAt, now) {
		path.isAnswered = true
		if s.layout.AllSignal() {
			r.invalidateSender(s, key.sender)
		}
	}
	r.setPathTimer(key, path)
}

// isPathAnswered reports whether a sender's Path has come, and the nodes that it reaches have had time to answer.
func (s *session) isPathAnswered(sender netip.Addr) bool {
	path := s.paths[sender]
	return path != nil && path.isAnswered
}

// tearDownPath sends a PathTear wherever a known sender's Path went, and forgets the sender.
func (r *Router) tearDownPath(s *session, sender netip.Addr) {
	path := s.paths[sender]
	r.sendPathOnPorts(rsvp.PathTear, pathKey{session: s.id, sender: sender}, path, path.sentOn)
	r.deletePath(s, sender)
}

// deletePath forgets a sender, if it is known, and sends nothing.
func (r *Router) deletePath(s *session, sender netip.Addr) {
	if s.paths[sender] == nil {
		return
	}
	delete(s.paths, sender)
	r.pathCount--
	r.pathTimers.Set(pathKey{session: s.id, sender: sender}, timers.Never)
	r.invalidateSender(s, sender)
}
