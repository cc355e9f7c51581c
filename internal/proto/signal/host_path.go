package signal

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// maxUnprovenTunnels is how many tunnels a session may have before Paths from unproven hops are ignored.
const maxUnprovenTunnels = 64

// An ownPath is the Path that a host repeats for a session that it sends to (RFC 2205, 3.1.3).
type ownPath struct {
	region wire.Region
	// repeatWait is the gap that will follow the next Path.
	repeatWait time.Duration
}

// Announce tells the network that this host sends to a session, so that its
// tree and filters are ready before the first datagram. A later call replaces the region.
func (h *Host) Announce(now time.Duration, session netip.AddrPort, region wire.Region) {
	h.transport.now = now
	h.announced[session] = &ownPath{region: region.OnCertainFields(), repeatWait: firstRetry}
	h.sendOwnPath(session)
}

// Withdraw undoes Announce, with a PathTear (RFC 2205, 3.1.5).
func (h *Host) Withdraw(session netip.AddrPort) {
	delete(h.announced, session)
	h.pathTimers.Set(ownPathTimer(session), timers.Never)
	h.sendAsSender(rsvp.PathTear, session, wire.Region{})
}

// ownPathTimer returns the key of the timer that repeats a host's own Path. It has no address.
func ownPathTimer(session netip.AddrPort) pathKey { return pathKey{session: session} }

// tunnelTimer returns the key of the timer that ends a tunnel. Its address is the tunnel's far end.
func tunnelTimer(session netip.AddrPort, hop netip.Addr) pathKey {
	return pathKey{session: session, sender: hop}
}

// runPathTimer takes a key from ownPathTimer or tunnelTimer.
func (h *Host) runPathTimer(key pathKey) {
	if key.sender.IsValid() {
		h.expireTunnel(key.session, key.sender)
	} else {
		h.sendOwnPath(key.session)
	}
}

// sendOwnPath sends an announced session's Path, and schedules the next one at a doubling gap.
func (h *Host) sendOwnPath(session netip.AddrPort) {
	path := h.announced[session]
	h.sendAsSender(rsvp.Path, session, path.region)
	h.pathTimers.Set(ownPathTimer(session), h.transport.now+path.repeatWait)
	path.repeatWait = min(2*path.repeatWait, pathPeriod)
}

// sendAsSender sends a Path or PathTear that names this host as the sender.
func (h *Host) sendAsSender(kind rsvp.Type, session netip.AddrPort, region wire.Region) {
	key := pathKey{session: session, sender: h.senderAddress()}
	region = regionFor(region, h.transport.activeRouters()...)
	h.transport.sendPath(hostPort, kind, key, unicastTTL, h.transport.roomOnPort(hostPort).FitRegion(region))
}

// restartPaths makes every announced session's Path due now, with short gaps again.
func (h *Host) restartPaths() {
	for session, path := range sorted.All(h.announced) {
		path.repeatWait = firstRetry
		h.pathTimers.Set(ownPathTimer(session), h.transport.now)
	}
}

// receivePath learns of an active router beyond a plain one, from the previous hop in a Path (RFC 2205, 2.9).
// A host cannot check a Path's signature, so the hop gets a request only after a handshake.
func (h *Host) receivePath(m *wire.Message) {
	s := h.sessions[m.Session]
	if s == nil || !h.cameThroughTunnel(m) {
		return
	}
	proven := h.transport.authGuard.Knows(m.Hop)
	if !proven {
		h.transport.solicitHello(peerKey{port: hostPort, address: m.Hop})
	}
	if _, known := s.tunnels[m.Hop]; !known {
		if !s.hasRoomForTunnel(proven) {
			return
		}
		s.tunnels[m.Hop] = struct{}{}
		h.dirty.Add(s.id)
	}
	h.pathTimers.Set(tunnelTimer(s.id, m.Hop), h.transport.now+defaultPathLifetime)
	h.transport.noticeHopRestart(hostPort, m)
}

// solicitUnprovenTunnels asks again for the Hello of each tunnel's far end that has not proved its key.
// A router drops the first request if it is shaking hands with this host from another of its addresses.
func (h *Host) solicitUnprovenTunnels() {
	for _, s := range sorted.All(h.sessions) {
		for hop := range sorted.All(s.tunnels) {
			if !h.transport.authGuard.Knows(hop) {
				h.transport.solicitHello(peerKey{port: hostPort, address: hop})
			}
		}
	}
}

// cameThroughTunnel reports whether a Path is another sender's, and its previous hop is a router off this link.
func (h *Host) cameThroughTunnel(path *wire.Message) bool {
	isOwnPath := h.transport.isOwnAddress(hostPort, path.Sender)
	hopIsRouter := path.Hop != path.Sender && path.Hop.IsGlobalUnicast()
	hopIsOnLink := h.transport.isOnLink(peerKey{port: hostPort, address: path.Hop})
	return !isOwnPath && hopIsRouter && !hopIsOnLink
}

func (s *hostSession) hasRoomForTunnel(proven bool) bool {
	if proven {
		return len(s.tunnels) < maxPeers
	}
	return len(s.tunnels) < maxUnprovenTunnels
}

func (h *Host) expireTunnel(session netip.AddrPort, hop netip.Addr) {
	if s := h.sessions[session]; s != nil {
		delete(s.tunnels, hop)
		h.dirty.Add(session)
	}
}
