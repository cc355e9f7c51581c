package signal

import (
	"time"

	"github.com/activerouter/activerouter/filter"
)

// A link can lose everything while its interface stays up, as a VPN's does. A port is cut off once it has had
// a router, and has then heard nothing for stateLifetime or has come up again. Nothing would tell such a port
// that its link is back, so it keeps asking with a HELLO REQUEST, and repeats nothing else.

// cutOffHelloGap is the longest gap between the Hellos of a port that is cut off. It leaves time for a few round trips
// within 2 s of the link's return, and room for the other protocols' Hellos within one message a second.
const cutOffHelloGap = 1200 * time.Millisecond

// A portContact is what a port has heard since it came up.
type portContact struct {
	upAt time.Duration
	// heardUntil is when the port is cut off, unless it hears more.
	heardUntil time.Duration
}

// isCutOff reports whether a port has lost touch with a link that has had a router.
func (t *transport) isCutOff(number int) bool {
	port := t.ports[number]
	return port != nil && t.portsWithRouters.Has(number) && port.heardUntil <= t.now
}

// noteRouterOn records that a port's link has another router. A host leaves the search for a link to the routers.
func (t *transport) noteRouterOn(port int) {
	if t.isRouter {
		t.portsWithRouters.Add(port)
	}
}

// startAskingIfCutOff brings forward a port's next Hello, when it has just forgotten its last peer.
func (t *transport) startAskingIfCutOff(port int) {
	if t.isCutOff(port) {
		t.timers.Set(peerKey{port: port}, t.now)
	}
}

// noteHeardOn records an authentic message. If that ends an outage, the port repeats what it has held back.
func (t *transport) noteHeardOn(number int) {
	port := t.ports[number]
	// A port that has only just come up is still repeating its first messages quickly.
	isRestored := t.isCutOff(number) && t.now >= port.upAt+cutOffHelloGap
	port.heardUntil = t.now + stateLifetime
	if !isRestored {
		return
	}
	// The other end may have heard none of our Hellos yet, and the next ones may be lost too.
	port.helloWait = firstRetry
	t.sendPeriodicHello(number)
	for _, p := range t.peersOn(number) {
		t.probeSendStream(p)
	}
	t.restoredPorts.Add(number)
}

// holdsBack reports whether repeats to a peer would be wasted, because its link is dead.
func (t *transport) holdsBack(p *peer) bool { return t.isCutOff(p.port) && t.isOnLink(p.peerKey) }

// IsCutOff reports whether a port's link seems dead. If so, TakeRestoredPorts will tell of its return.
func (r *Router) IsCutOff(port int) bool { return r.transport.isCutOff(port) }

// TakeRestoredPorts returns the ports whose links have come back since the last call.
func (r *Router) TakeRestoredPorts() filter.PortSet {
	restored := r.transport.restoredPorts
	r.transport.restoredPorts = filter.PortSet{}
	return restored
}
