package signal

import (
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// Hellos tell a node which of its neighbours are active routers, and when a neighbour has restarted.
// They are those of RFC 3209, section 5. "Solicit" marks a HELLO REQUEST, which every router answers.

// sendHello does nothing on a port that is down. The loss of that port's peers may still prompt a Hello.
func (t *transport) sendHello(to peerKey, solicit bool) {
	if t.ports[to.port] != nil {
		t.sendOnce(to, t.newHello(to.port, solicit))
	}
}

// solicitNeighbor sends a HELLO REQUEST to a node that is on the link, though it may not be a peer yet.
func (t *transport) solicitNeighbor(to peerKey) {
	t.sendFrom(t.localAddress(to.port), to, t.newHello(to.port, true))
}

func (t *transport) newHello(port int, solicit bool) *wire.Message {
	hello := wire.Hello{Instance: t.ports[port].instance, Router: t.isRouter, Solicit: solicit}
	return &wire.Message{Type: rsvp.Hello, Hello: hello}
}

// sendPeriodicHello multicasts a Hello on a port, and schedules the next one. The gaps double until they
// reach refreshPeriod. After that only a router goes on.
func (t *transport) sendPeriodicHello(number int) {
	port := t.ports[number]
	if port == nil {
		return
	}
	starting := port.helloWait < refreshPeriod
	to := packet.AllRouters
	if t.isRouter {
		to = packet.AllHosts
	}
	isCutOff := t.isCutOff(number)
	solicit := starting || isCutOff
	if solicit || !t.refreshesServeAsHellos(number) {
		t.sendHello(peerKey{port: number, address: to}, solicit)
	}
	if isCutOff {
		t.timers.Set(peerKey{port: number}, t.now+min(port.helloWait, cutOffHelloGap))
	} else if starting || t.isRouter {
		t.timers.Set(peerKey{port: number}, t.now+port.helloWait)
	}
	port.helloWait = min(2*port.helloWait, refreshPeriod)
}

// receiveHello handles a neighbour's Hello. A new instance means that the neighbour has lost its state
// (RFC 3209, 5.3), so both streams start again.
func (t *transport) receiveHello(p *peer, hello wire.Hello) {
	heardBefore := p.instance != 0 || p.in.epoch != 0
	restarted := heardBefore && p.instance != hello.Instance
	p.instance = hello.Instance
	p.out.sizeProbe.noteAnswer()
	if restarted {
		t.resetReceiveStream(p)
		t.resetSendStream(p)
	}
	if hello.Solicit && t.isRouter {
		t.sendHello(p.peerKey, false)
	}
	if !hello.Router {
		return
	}
	t.noteRouterOn(p.port)
	isNewRouter := !p.isRouter()
	p.routerUntil = t.now + stateLifetime
	if isNewRouter || restarted {
		t.owner.neighborChanged(p)
	}
}

// answerTunnelHello answers a Hello from beyond a plain router. Such a Hello serves only to start
// an integrity handshake, so its sender does not become a peer.
func (t *transport) answerTunnelHello(from peerKey, hello wire.Hello) {
	if hello.Solicit && t.isRouter && from.address.IsGlobalUnicast() {
		t.sendHello(from, false)
	}
}

// noticeHopRestart checks the instance in a Path. A previous hop beyond a plain router sends us no Hellos,
// so this is the only sign that it has restarted.
func (t *transport) noticeHopRestart(port int, path *wire.Message) {
	hop := t.peers[peerKey{port: port, address: path.Hop}]
	if hop == nil || t.isOnLink(hop.peerKey) || hop.instance == path.HopInstance {
		return
	}
	if t.allowPrompt(hop.peerKey, false) {
		hop.instance = path.HopInstance
		t.probeSendStream(hop)
	}
}

// findRouter returns the neighbour with this key if it is an active router, or else nil.
func (t *transport) findRouter(key peerKey) *peer {
	if p := t.peers[key]; p != nil && p.isRouter() {
		return p
	}
	return nil
}

// activeRouters lists the neighbours that are active routers, by port and address.
func (t *transport) activeRouters() []*peer {
	var routers []*peer
	for _, p := range sorted.All(t.peers) {
		if p.isRouter() {
			routers = append(routers, p)
		}
	}
	return routers
}

// routerAddresses lists the active routers on one port. The list is never nil.
func (t *transport) routerAddresses(port int) []netip.Addr {
	addresses := []netip.Addr{}
	for _, p := range t.activeRouters() {
		if p.port == port {
			addresses = append(addresses, p.address)
		}
	}
	return addresses
}
