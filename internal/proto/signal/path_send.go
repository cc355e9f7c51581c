package signal

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

const (
	// fastPathPeriod is the gap before a router first repeats a Path. It is also the steady gap where
	// needsFastPaths says so.
	fastPathPeriod = 500 * time.Millisecond
	// pathBackoff multiplies the gap after each repeat, up to pathPeriod.
	pathBackoff = 4
	// pathAnswerTime is how long the nodes beyond a plain router have to answer a new sender's Path with requests.
	pathAnswerTime = 250 * time.Millisecond
)

// forwardPath sends a sender's Path at once on each port that has joined its tree, as in RSVP's local repair
// (RFC 2205, 3.6), and schedules the repeats.
func (r *Router) forwardPath(s *session, sender netip.Addr, route Route) {
	path := s.paths[sender]
	if path == nil {
		return
	}
	key := pathKey{session: s.id, sender: sender}
	soon := r.transport.now + fastPathPeriod
	outgoing := route.outgoingPorts()
	joined := outgoing.Without(path.sentOn)
	if !joined.Empty() {
		r.sendPathOnPorts(rsvp.Path, key, path, joined)
		path.refreshWait = fastPathPeriod
		path.refreshAt = soon
		if !path.isAnswered {
			path.answersDueAt = r.transport.now + pathAnswerTime
		}
	}
	path.sentOn = outgoing
	if r.needsFastPaths(s, route) {
		path.refreshAt = timers.Earliest(path.refreshAt, soon)
	}
	r.setPathTimer(key, path)
}

// refreshPath repeats a sender's Path on every port of its tree, and works out when to do so next.
func (r *Router) refreshPath(s *session, key pathKey, path *pathState) {
	r.sendPathOnPorts(rsvp.Path, key, path, path.sentOn)
	if r.needsFastPaths(s, s.group.routes[key.sender]) {
		path.refreshWait = fastPathPeriod
	} else {
		lastWait := max(path.refreshWait, fastPathPeriod)
		path.refreshWait = min(pathBackoff*lastWait, pathPeriod)
	}
	path.refreshAt = r.transport.now + path.refreshWait
}

// needsFastPaths reports whether a route leads to a plain router, in a space with "unsignalled: none". A newcomer
// behind that router learns only from a Path where to send its request, and may be filtered out until then.
func (r *Router) needsFastPaths(s *session, route Route) bool {
	for _, oif := range route.Out {
		for _, router := range oif.Routers {
			if s.layout.AllSignal() && r.isPlainRouter(oif.Port, router) {
				return true
			}
		}
	}
	return false
}

// sendPathOnPorts passes a Path or PathTear on, unless its TTL has run out.
func (r *Router) sendPathOnPorts(kind rsvp.Type, key pathKey, path *pathState, ports filter.PortSet) {
	if path.ttl <= 1 {
		return
	}
	for port := range ports.All() {
		if r.transport.ports[port] != nil {
			r.transport.sendPath(port, kind, key, path.ttl-1, wire.Region{})
		}
	}
}

// sendPath sends a Path or PathTear on one port. It is addressed as the sender's data is,
// so that it follows the same route (RFC 2205, 3.1.3).
func (t *transport) sendPath(port int, kind rsvp.Type, key pathKey, ttl uint8, region wire.Region) {
	m := wire.Message{Type: kind, Region: region, Session: key.session, Sender: key.sender, Hop: t.localAddress(port)}
	if !t.isRouter {
		m.Hop = key.sender
	}
	if kind == rsvp.Path {
		m.Refresh = pathPeriod
		m.HopInstance = t.ports[port].instance
	}
	t.authGuard.Send(packet.Control{
		Port:        port,
		Source:      key.sender,
		Destination: key.session.Addr(),
		Protocol:    packet.ProtoRSVP,
		TTL:         ttl,
		RouterAlert: true,
		Body:        m.Encode(ttl),
	})
}

// sendPathErr tells a Path's previous hop why the Path was refused (RFC 2205, 3.1.7).
func (r *Router) sendPathErr(port int, path *wire.Message, code uint8, cause error) {
	if !path.Hop.IsGlobalUnicast() {
		return
	}
	r.transport.sendOnce(peerKey{port: port, address: path.Hop}, &wire.Message{
		Type:    rsvp.PathErr,
		Session: path.Session,
		Sender:  path.Sender,
		Error:   wire.Error{Node: r.transport.localAddress(port), Code: code, Text: cause.Error()},
	})
}
