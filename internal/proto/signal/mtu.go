package signal

import "github.com/activerouter/activerouter/internal/proto/wire"

// Messages are sized to their path with no help from ICMP, which networks often drop. A peer in the port's subnets gets
// what the port's MTU allows. Any other peer gets the least size, and so does a neighbour that large messages do not
// reach. Like the black hole detection of RFC 4821, that is learnt from acknowledgements alone.

const (
	// timeoutsBeforeProbe is how often a large message times out before its peer is asked for signs of life.
	timeoutsBeforeProbe = 2
	// answersBeforeFallback is how many of those probes are answered before the message's size is blamed.
	answersBeforeFallback = 5
)

// A sizeProbe is the evidence that a stream's large messages are lost while small ones are not.
type sizeProbe struct {
	// timeouts counts those since a large message was last acknowledged.
	timeouts int
	// answers counts the probes after which the peer was heard.
	answers        int
	awaitingAnswer bool
}

// SetMTU gives the size of the largest IP packet that the host's link carries. Zero is 1,500.
func (h *Host) SetMTU(mtu int) { h.transport.setMTU(hostPort, mtu) }

// SetMTU gives the size of the largest IP packet that a port's link carries. Zero is 1,500.
func (r *Router) SetMTU(port, mtu int) { r.transport.setMTU(port, mtu) }

func (t *transport) setMTU(port, mtu int) {
	if t.mtus[port] == mtu {
		return
	}
	t.mtus[port] = mtu
	for _, p := range t.peersOn(port) {
		p.losesLargeMessages = false
		t.resizeMessages(p)
	}
}

// roomOnPort returns the room in a message that need only cross a port's link.
func (t *transport) roomOnPort(port int) wire.Room { return wire.RoomIn(t.mtus[port]) }

// resizeMessages works out the room in a peer's messages. If that has changed, the stream starts again,
// because neither a queued message nor the name of a term that the peer holds can be made smaller.
func (t *transport) resizeMessages(p *peer) {
	room := wire.MinRoom
	// A peer outside the port's subnets may reach us over the link, and yet be reached through a router.
	port := t.ports[p.port]
	isInSubnet := port != nil && port.addresses.Covers(p.address)
	if isInSubnet && !p.losesLargeMessages {
		room = t.roomOnPort(p.port)
	}
	if room == p.room {
		return
	}
	p.room = room
	if p.out.epoch != 0 {
		t.resetSendStream(p)
	}
}

// isLarge reports whether some path may be unable to carry a message.
func isLarge(m *wire.Message) bool { return !wire.MinRoom.Holds(m, 0) }

// probeForBlackHole follows a timeout. It falls back to the least size once the peer has shown that it hears
// small messages, while the oldest message is large and stays unacknowledged.
func (t *transport) probeForBlackHole(p *peer) {
	stream := &p.out
	if stream.inFlight == 0 || !isLarge(stream.queue[0].message) {
		return
	}
	probe := &stream.sizeProbe
	probe.timeouts++
	switch {
	case probe.answers >= answersBeforeFallback:
		p.losesLargeMessages = true
		t.resizeMessages(p)
	case probe.timeouts >= timeoutsBeforeProbe:
		// Only routers are sent large messages, and a router answers a Hello.
		probe.awaitingAnswer = true
		t.sendHello(p.peerKey, true)
	}
}

// noteAnswer records that a Hello has come from the peer.
func (s *sizeProbe) noteAnswer() {
	if s.awaitingAnswer {
		s.awaitingAnswer = false
		s.answers++
	}
}
