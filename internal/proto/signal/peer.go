package signal

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A peerKey names a peer by the port that leads to it and its address.
type peerKey struct {
	port    int
	address netip.Addr
}

// Compare orders keys by port, and then by address.
func (k peerKey) Compare(other peerKey) int {
	return cmp.Or(cmp.Compare(k.port, other.port), k.address.Compare(other.address))
}

// A peer is a node that we exchange AFSP with. It is either a neighbour on one of our links, or the far
// end of a tunnel. A tunnel is only unicast across plain routers, with no encapsulation (RFC 2205, 2.9).
type peer struct {
	peerKey
	// instance is the last Hello instance heard from the peer, or zero.
	instance uint32
	// routerUntil is set while Hellos say that the peer is a router on the link.
	routerUntil time.Duration
	// heardUntil is when the peer is forgotten, unless it speaks again.
	heardUntil time.Duration
	liveness
	// isExtended says that the peer's latest message had the Extended flag. See basic_peer.go.
	isExtended bool

	// provenOnLink says that some message from the peer cannot have crossed a router.
	provenOnLink bool
	// room is that in each message to the peer. It does not change during a stream.
	room wire.Room
	// losesLargeMessages says that something on the link has a smaller MTU than our port.
	losesLargeMessages bool

	// key signed the peer's latest message, and sets its quotas.
	key *auth.Key
	// boxCount and requestCount are how much of those quotas the peer uses, over all sessions.
	boxCount     int
	requestCount int

	out sendStream
	in  receiveStream
}

func (p *peer) isRouter() bool { return p.routerUntil != 0 }

func (p *peer) nextDeadline() time.Duration {
	ofStreams := timers.Earliest(p.in.expiresAt, p.in.ackAt, p.out.retryAt, p.out.refreshAt)
	return min(ofStreams, timers.Earliest(p.heardUntil, p.routerUntil, p.probeAt))
}

// peersOn lists a port's peers in order.
func (t *transport) peersOn(port int) []*peer {
	var peers []*peer
	for key, p := range sorted.All(t.peers) {
		if key.port == port {
			peers = append(peers, p)
		}
	}
	return peers
}

func (t *transport) findOrAddPeer(key peerKey) *peer {
	p := t.peers[key]
	if p == nil {
		p = &peer{peerKey: key, heardUntil: t.now + stateLifetime}
		t.peers[key] = p
		t.resizeMessages(p)
		t.dirtyPeers.Add(key)
	}
	return p
}

// dropPeer forgets a peer, with the state in both directions.
func (t *transport) dropPeer(p *peer) {
	delete(t.peers, p.peerKey)
	t.timers.Set(p.peerKey, timers.Never)
	t.owner.forgetStateFrom(p)
	t.owner.resendStateTo(p)
	t.owner.neighborChanged(p)
}
