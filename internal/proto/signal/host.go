package signal

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

const (
	// hostPort is the number of a host's one port.
	hostPort = 0
	// discoveryTime is how long a host that has heard no router waits before it
	// takes its link to have none that filters.
	discoveryTime = time.Second
)

// A Host sends the union of its programs' filters to the routers on its link.
// After any other call, Flush must follow.
type Host struct {
	transport *transport
	// report gets what an operator should hear of.
	report func(error)
	// discoveringUntil is set while the host is still listening for its first routers.
	discoveringUntil time.Duration

	// sessions are those that the host receives, and dirty those of them that the next Flush must look at.
	sessions map[netip.AddrPort]*hostSession
	dirty    sorted.Set[netip.AddrPort]
	// announced are the sessions that the host sends to.
	announced map[netip.AddrPort]*ownPath
	// pathTimers holds the next Path of each announced session, and the expiry of each tunnel.
	pathTimers timers.Queue[pathKey]

	lastRequestID   uint32
	lastInputSerial int
}

// A hostSession is a host's state for one group and UDP port that it receives.
type hostSession struct {
	id netip.AddrPort
	// layout is that of the first subscription. Any other must be able to join it.
	layout        wire.Layout
	subscriptions []*Subscription
	upstream      upstreamState
	// tunnels are the active routers beyond a plain one, as Paths have shown them.
	tunnels map[netip.Addr]struct{}
}

// NewHost returns a host whose one port has the given address.
func NewHost(
	now time.Duration, outbox *packet.Outbox, random *rand.Rand, keys *auth.Ring,
	prefix netip.Prefix, report func(error),
) *Host {
	h := &Host{
		report:           report,
		discoveringUntil: now + discoveryTime,
		sessions:         map[netip.AddrPort]*hostSession{},
		announced:        map[netip.AddrPort]*ownPath{},
	}
	h.transport = newTransport(outbox, random, keys, h, false)
	h.transport.now = now
	h.transport.portUp(hostPort, prefix)
	return h
}

// Replug starts afresh on a link that has come back, perhaps with another address.
func (h *Host) Replug(now time.Duration, prefix netip.Prefix) {
	h.transport.now = now
	h.discoveringUntil = now + discoveryTime
	h.transport.portDown(hostPort)
	h.transport.portUp(hostPort, prefix)
	h.markAllDirty()
	h.restartPaths()
}

// Routers lists the active routers on the link.
func (h *Host) Routers() []netip.Addr { return h.transport.routerAddresses(hostPort) }

// Receive handles a message. An error means that it changed nothing.
func (h *Host) Receive(now time.Duration, c packet.Control) error {
	h.transport.now = now
	m, err := wire.Decode(c.Body)
	if m == nil {
		return err
	}
	switch m.Type {
	case rsvp.Path:
		h.receivePath(m)
		return nil
	case rsvp.PathTear:
		return nil // A host cannot check a PathTear, so only a timer ends a tunnel.
	}
	key := h.transport.authenticate(c, m)
	if key == nil {
		return nil
	}
	if m.Type == rsvp.PathErr {
		h.report(errorFromPeer(m))
		return nil
	}
	return h.transport.receive(c, m, key)
}

// Advance runs the timers that are due.
func (h *Host) Advance(now time.Duration) {
	h.transport.now = now
	h.transport.runTimers()
	h.pathTimers.Fire(now, h.runPathTimer)
	if timers.Due(&h.discoveringUntil, now) {
		h.markAllDirty()
	}
}

// Next returns the time at which Advance next has work.
func (h *Host) Next() time.Duration {
	return min(h.transport.timers.Next(), h.pathTimers.Next(), timers.Earliest(h.discoveringUntil))
}

// Flush brings the routers up to date.
func (h *Host) Flush(now time.Duration) {
	h.transport.now = now
	for _, id := range h.dirty.Take() {
		if s := h.sessions[id]; s != nil {
			h.flushSession(s)
		}
	}
	h.transport.flush()
}

// flushSession sends a session's changes to the routers, and tells programs of those that are now in force.
func (h *Host) flushSession(s *hostSession) {
	s.upstream.reconcileRequests(h.desiredRequests(s), &h.lastRequestID)
	s.upstream.sendChanges(h.transport, s.id)
	h.watchRouters(s)
	// With no router to wait for, a change is in force at once. But one may be about to say Hello.
	awaitingRouters := len(s.upstream.requests) == 0 && h.discoveringUntil != 0
	if !awaitingRouters {
		s.completeConfirmedChanges()
	}
	if len(s.subscriptions) == 0 {
		delete(h.sessions, s.id)
	}
}

// desiredRequests returns one Wildcard request, for the union of a session's subscriptions,
// for each router on the link and each proven one at the end of a tunnel.
func (h *Host) desiredRequests(s *hostSession) []desiredRequest {
	if len(s.subscriptions) == 0 {
		return nil
	}
	routers := h.transport.activeRouters()
	for hop := range sorted.All(s.tunnels) {
		key := peerKey{port: hostPort, address: hop}
		// A neighbour in another subnet looks like a tunnel's end until its Hello comes.
		if h.transport.authGuard.Knows(hop) && h.transport.findRouter(key) == nil {
			routers = append(routers, h.transport.findOrAddPeer(key))
		}
	}
	request := desiredRequest{flags: wire.Wildcard}
	for _, sub := range s.subscriptions {
		request.addInput(&sub.mergeInput)
	}
	var desired []desiredRequest
	for _, router := range routers {
		request.peer = router
		desired = append(desired, request)
	}
	return desired
}

func (h *Host) markAllDirty() {
	for id := range h.sessions {
		h.dirty.Add(id)
	}
}

// deliverMessage handles a router's answer to one of this host's requests: a ResvConf or a ResvErr.
func (h *Host) deliverMessage(from *peer, m *wire.Message) {
	s := h.sessions[m.Session]
	if s == nil {
		return
	}
	request := s.upstream.findRequest(from, m.Request)
	if request == nil {
		return
	}
	switch m.Type {
	case rsvp.ResvConf:
		request.confirmedVersion = m.Version
		request.stopsAt = m.StopsAt
		request.peerStandsIn = m.Flags.Has(wire.Forwards)
		h.dirty.Add(s.id)
	case rsvp.ResvErr:
		err := errorFromPeer(m)
		h.report(err)
		for _, sub := range s.subscriptions {
			sub.completeUpTo(sub.version, err)
		}
	}
}

// forgetStateFrom does nothing, because no peer holds requests at a host.
func (h *Host) forgetStateFrom(*peer) {}

// suspectRestartOf does nothing, because a host gets no responses.
func (h *Host) suspectRestartOf(*peer) {}

// resendStateTo drops the requests that a router has lost, so that the next Flush makes them anew.
func (h *Host) resendStateTo(p *peer) {
	for _, s := range h.sessions {
		s.upstream.abandonRequests(p)
	}
	h.markAllDirty()
}

// neighborChanged reviews every request, and repeats this host's Paths, which a new router has not heard.
func (h *Host) neighborChanged(*peer) {
	h.markAllDirty()
	h.restartPaths()
	h.solicitUnprovenTunnels()
}
