package signal

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/onlink"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

const (
	// refreshPeriod is the longest gap between Hellos, and between summary refreshes.
	refreshPeriod = 10 * time.Second
	// stateLifetime is three and a half periods, so that two refreshes in a row may be lost.
	// RFC 2205, 3.7 sets the lifetime of soft state by the same reasoning.
	stateLifetime = 35 * time.Second
	// firstRetry is the wait before the first repeat of a Hello, a host's Path or a reliable message.
	firstRetry = 100 * time.Millisecond

	unicastTTL   = 255
	linkLocalTTL = 1
	maxPeers     = 65536
)

var (
	errMisaddressed = errors.New("AFSP message is not from or for this link")
	errTooManyPeers = errors.New("over the limit of 65,536 AFSP neighbours")
)

// A transportOwner is the Router or Host above a transport.
type transportOwner interface {
	// deliverMessage gets a peer's reliable messages, once each and in order.
	deliverMessage(from *peer, m *wire.Message)
	// forgetStateFrom says that the peer's stream to us has ended, so nothing that it sent still holds.
	forgetStateFrom(p *peer)
	// resendStateTo says that our stream to the peer has ended, so it holds nothing that we sent.
	resendStateTo(p *peer)
	// suspectRestartOf says that the peer has signed a message in a run other than the one that it last proved.
	suspectRestartOf(p *peer)
	// neighborChanged says that a neighbour has come, gone or restarted.
	neighborChanged(p *peer)
	// dependsOn reports whether it matters now that a router on the link is alive.
	dependsOn(p *peer) bool
	// silenceChanged says that a router has fallen silent, or has spoken again.
	silenceChanged()
	// extensionChanged says that a peer has become extended, or basic.
	extensionChanged(p *peer)
}

// A transport is the table of one node's peers, for all its ports. It finds neighbours with Hellos,
// and carries messages to and from each peer reliably and in order.
type transport struct {
	owner    transportOwner
	isRouter bool
	random   *rand.Rand
	// now is the time of the call that the owner is handling.
	now time.Duration

	// authGuard signs and checks every message.
	authGuard *auth.Guard
	refusals  auth.Refusals
	prompts   promptLimiter
	// pathCopies is used only if there are keys.
	pathCopies pathCopies

	// vpnPorts send as little as they can. See vpn_port.go.
	vpnPorts filter.PortSet

	ports map[int]*transportPort
	// portsWithRouters have had another router on their links, even if they have been down since. See outage.go.
	portsWithRouters filter.PortSet
	restoredPorts    filter.PortSet
	// mtus has the MTU of each port that has been given one, whether the port is up or down.
	mtus  map[int]int
	peers map[peerKey]*peer
	// dirtyPeers have messages to send, or deadlines to set, at the next flush.
	dirtyPeers sorted.Set[peerKey]
	// timers holds the next deadline of each peer. A key with no address stands for a port's next Hello.
	timers timers.Queue[peerKey]
}

// A transportPort is a port that is up.
type transportPort struct {
	addresses onlink.Addresses
	// helloWait is the gap that will follow the next Hello.
	helloWait time.Duration
	// instance is new each time the port comes up, which tells neighbours that its state is gone.
	instance uint32
	portContact
}

func newTransport(
	outbox *packet.Outbox, random *rand.Rand, keys *auth.Ring, owner transportOwner, isRouter bool,
) *transport {
	return &transport{
		owner:     owner,
		isRouter:  isRouter,
		random:    random,
		authGuard: auth.NewGuard(keys, isRouter, random, outbox),
		prompts:   promptLimiter{nextByRouter: map[netip.Addr]time.Duration{}},
		ports:     map[int]*transportPort{},
		mtus:      map[int]int{},
		peers:     map[peerKey]*peer{},
	}
}

// portUp adds a port and sends its first Hello.
func (t *transport) portUp(port int, prefix netip.Prefix) {
	instance := t.random.Uint32() | 1 // An instance is never zero.
	t.ports[port] = &transportPort{addresses: onlink.Addresses{prefix}, helloWait: firstRetry, instance: instance}
	t.ports[port].upAt = t.now
	t.sendPeriodicHello(port)
}

// portDown forgets a port and every peer behind it.
func (t *transport) portDown(port int) {
	delete(t.ports, port)
	for _, p := range t.peersOn(port) {
		t.dropPeer(p)
	}
}

// sendOnce signs a message and sends it now. For reliable delivery, use sendReliably.
func (t *transport) sendOnce(to peerKey, m *wire.Message) { t.sendFrom(t.sourceFor(to), to, m) }

// sendFrom is sendOnce from a given address.
func (t *transport) sendFrom(source netip.Addr, to peerKey, m *wire.Message) {
	m.Extended = true
	ttl := uint8(unicastTTL)
	if to.address.IsMulticast() {
		ttl = linkLocalTTL
	}
	t.authGuard.Send(packet.Control{
		Port:        to.port,
		Source:      source,
		Destination: to.address,
		Protocol:    packet.ProtoRSVP,
		TTL:         ttl,
		Body:        m.Encode(ttl),
	})
}

// receive takes an authenticated message of any type but Path, PathTear and PathErr.
// A unicast message belongs to the port that it is addressed to, whichever way it came.
func (t *transport) receive(c packet.Control, m *wire.Message, signedWith *auth.Key) error {
	if t.ports[c.Port] == nil || t.isOwnAddress(c.Port, c.Source) {
		return nil
	}
	from := peerKey{port: c.Port, address: c.Source}
	isHello := m.Type == rsvp.Hello
	onLink := t.cameFromLink(c)
	toUs := t.isOwnAddress(c.Port, c.Destination)
	canBeAnswered := c.Source.IsGlobalUnicast() || onLink && c.Source.IsLinkLocalUnicast()
	switch {
	case isHello && !onLink && toUs:
		t.answerTunnelHello(from, m.Hello)
		return nil
	case isHello && !onLink:
		return errMisaddressed
	case !isHello && !toUs:
		return errMisaddressed
	case !canBeAnswered:
		return errMisaddressed
	case isHello && !t.isRouter && !m.Hello.Router:
		return nil // Hosts have nothing to say to each other.
	case t.peers[from] == nil && len(t.peers) >= maxPeers:
		return errTooManyPeers
	}
	p := t.findOrAddPeer(from)
	if onlink.IsProvenBy(c) {
		t.noteOnLink(p)
	}
	t.receiveFromPeer(p, m, signedWith)
	return nil
}

// receiveFromPeer acts on a well-addressed message. A message of any type keeps its peer alive.
func (t *transport) receiveFromPeer(p *peer, m *wire.Message, signedWith *auth.Key) {
	p.key = signedWith
	t.noteExtended(p, m.Extended)
	p.heardUntil = t.now + stateLifetime
	if p.isRouter() {
		p.routerUntil = p.heardUntil
	}
	t.dirtyPeers.Add(p.peerKey)
	switch {
	case m.Type == rsvp.Hello:
		t.receiveHello(p, m.Hello)
	case m.Type == rsvp.Srefresh:
		t.receiveSummaryRefresh(p, m.Summary)
	case m.ID.Epoch != 0:
		t.receiveReliable(p, m)
	}
	t.receiveAcks(p, m)
	t.noteAlive(p)
}

// runTimers handles every deadline that is due.
func (t *transport) runTimers() {
	t.timers.Fire(t.now, func(key peerKey) {
		if key.address.IsValid() {
			t.runPeerTimers(t.peers[key])
		} else {
			t.sendPeriodicHello(key.port)
		}
	})
}

func (t *transport) runPeerTimers(p *peer) {
	if p.heardUntil <= t.now {
		t.dropPeer(p)
		t.startAskingIfCutOff(p.port)
		return
	}
	if timers.Due(&p.routerUntil, t.now) {
		t.owner.neighborChanged(p)
	}
	if timers.Due(&p.in.expiresAt, t.now) {
		t.resetReceiveStream(p)
	}
	t.runSendTimers(p)
	t.runProbeTimer(p)
	t.dirtyPeers.Add(p.peerKey)
}

// flush sends what has been queued since the last flush, and sets the timers of the peers concerned.
func (t *transport) flush() {
	for _, key := range t.dirtyPeers.Take() {
		p := t.peers[key]
		if p == nil {
			continue
		}
		t.fillWindow(p)
		t.answerWithRefresh(p)
		t.sendAcks(p)
		t.timers.Set(key, p.nextDeadline())
	}
}
