package relay

import (
	"bytes"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A gateway's rank is gatewayMark, its address, and 1 if it puts its multicast copies on the LAN.
// A host's relay has a random rank, which is higher, so it yields to a gateway.
var gatewayMark = []byte{0, 0, 0}

const (
	rankAddressAt = 3
	rankWireAt    = 7
	rankSize      = 8
	// mostFellows bounds what forged beacons can make a gateway remember.
	mostFellows = 256
)

// A Role is what a gateway does for its LAN.
type Role int

// A gateway is Waiting until it knows whether another works.
const (
	Waiting Role = iota
	Working
	StandingBy
)

// A duty is what a gateway does with each datagram, as of one moment.
type duty struct {
	role Role
	// speaker is the working gateway's address. It is the source of every gateway's copy of a broadcast,
	// so routers elsewhere see one flow, and take it by their own reverse path.
	speaker netip.Addr
	// isOnWire says that the working gateway multicasts its copies on the LAN, so the others need make none.
	isOnWire bool
}

// A gatewayElection is the election of hosts' relays, in which a gateway heeds only other gateways.
type gatewayElection struct {
	*election
	own  netip.Addr
	duty duty
	// fellows has when each other gateway was last heard.
	fellows map[netip.Addr]time.Duration
}

func newGatewayElection(group netip.AddrPort, broadcastPort uint16, own netip.Addr) *gatewayElection {
	e := &gatewayElection{election: newElection(group, broadcastPort, 0), own: own}
	e.rank = append(packet.AppendAddr(bytes.Clone(gatewayMark), own), 0)
	e.fellows = map[netip.Addr]time.Duration{}
	return e
}

// tickFor returns the beacon to send. The listeners are the nodes on the LAN that need multicast, unless they are
// gateways too.
func (e *gatewayElection) tickFor(now time.Duration, listeners []netip.Addr, alwaysOnWire bool) []byte {
	maps.DeleteFunc(e.fellows, func(_ netip.Addr, heard time.Duration) bool { return now-heard >= silence })
	isOnWire := alwaysOnWire || slices.ContainsFunc(listeners, e.isStranger)
	e.rank[rankWireAt] = 0
	if isOnWire {
		e.rank[rankWireAt] = 1
	}
	beacon := e.tick(now)
	if e.active {
		e.duty = duty{role: Working, speaker: e.own, isOnWire: isOnWire}
	}
	return beacon
}

func (e *gatewayElection) isStranger(address netip.Addr) bool {
	_, isFellow := e.fellows[address]
	return !isFellow
}

// hearGateway ignores this gateway's own beacons, and those of hosts' relays.
func (e *gatewayElection) hearGateway(now time.Duration, beacon []byte) {
	rest, isForUs := bytes.CutPrefix(beacon, e.subject)
	if !isForUs || len(rest) != rankSize+1 || !bytes.HasPrefix(rest, gatewayMark) {
		return
	}
	sender := packet.Addr(rest[rankAddressAt:rankWireAt])
	if sender == e.own {
		return
	}
	if len(e.fellows) < mostFellows || !e.isStranger(sender) {
		e.fellows[sender] = now
	}
	e.hear(now, beacon)
	senderIsWorking := rest[rankSize] == 1
	if senderIsWorking && !e.active {
		e.duty = duty{role: StandingBy, speaker: sender, isOnWire: rest[rankWireAt] == 1}
	}
}
