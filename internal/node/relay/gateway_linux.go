package relay

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// GatewayOptions tie a gateway to its router. The gateway calls the functions with no lock held.
type GatewayOptions struct {
	Group         netip.AddrPort
	BroadcastPort uint16
	// Go starts a goroutine that the router waits for as it stops.
	Go   func(func())
	Warn func(error)
	// Route takes the group's copy of a broadcast, which no wire has carried.
	Route func(packet.IPv4)
	// Overhear takes a datagram that the machine itself has sent to the group.
	Overhear func(packet.IPv4)
	// Observe sees each simulator's broadcast, whatever the gateway's role.
	Observe func(payload []byte)
	// Listeners lists the routers and signalling hosts on the LAN.
	Listeners func() []netip.Addr
	// RoleChanged may come after the gateway is closed.
	RoleChanged func()
}

// A Gateway is a router's relay for one LAN and one group. It lasts as long as its interface keeps its address.
type Gateway struct {
	GatewayOptions
	lan     atomic.Pointer[LAN]
	sockets *lanSockets
	started time.Time
	closed  chan struct{}

	mu       sync.Mutex
	election *gatewayElection
	duty     atomic.Pointer[duty]
}

// OpenGateway starts a gateway, whose role is Waiting at first.
func OpenGateway(options GatewayOptions, lan LAN) (*Gateway, error) {
	sockets, err := openLANSockets(&lan, options.Group, options.BroadcastPort)
	if err != nil {
		return nil, err
	}
	// A receiver may still hold fragments from before a restart.
	sockets.lastID.Store(rand.Uint32())
	g := &Gateway{
		GatewayOptions: options,
		sockets:        sockets,
		started:        time.Now(),
		closed:         make(chan struct{}),
		election:       newGatewayElection(options.Group, options.BroadcastPort, lan.address()),
	}
	g.lan.Store(&lan)
	g.duty.Store(&duty{})
	g.Go(func() { g.readTap(sockets.broadcasts, g.takeFromLAN) })
	g.Go(func() { g.readTap(sockets.beacons, g.takeBeacon) })
	if sockets.ownMulticast != nil {
		g.Go(func() { g.readTap(sockets.ownMulticast, g.takeOwnMulticast) })
	}
	g.Go(g.sendBeacons)
	return g, nil
}

// Follow brings the gateway into line with its interface. If it returns false, the gateway must be replaced.
func (g *Gateway) Follow(lan LAN) bool {
	before := g.lan.Load()
	isSame := before.Index == lan.Index && before.address() == lan.address()
	if !isSame || g.sockets.beacons.InterfaceIsGone() {
		return false
	}
	g.lan.Store(&lan)
	return g.sockets.reselect(&lan, g.Group, g.BroadcastPort) == nil
}

// Close does not wait for the gateway's goroutines.
func (g *Gateway) Close() {
	close(g.closed)
	g.duty.Store(&duty{})
	go g.sockets.close()
}

// Role returns what the gateway does now, and the address of the gateway that works.
func (g *Gateway) Role() (Role, netip.Addr) {
	now := g.duty.Load()
	return now.role, now.speaker
}

// Broadcast gives the LAN a datagram of the group, if that is this gateway's job. It returns what it sent.
// A machine that has joined the group gets the datagram from its router, so it must not hear the broadcast too.
func (g *Gateway) Broadcast(datagram follow.Datagram, isFromLAN, machineHasJoined bool) (packets, bytes int) {
	lan := g.lan.Load()
	if g.duty.Load().role != Working || isFromLAN && lan.isCopy(datagram.Source) {
		return 0, 0
	}
	wouldHearTwice := machineHasJoined && g.BroadcastPort == g.Group.Port()
	copies, err := g.sockets.broadcast(lan, datagram.Payload, g.BroadcastPort, !wouldHearTwice)
	g.warnOfLoss(err)
	packets, bytes = packet.OnWire(len(datagram.Payload), lan.MTU)
	return copies * packets, copies * bytes
}

func (g *Gateway) warnOfLoss(err error) {
	if err != nil && g.duty.Load().role != Waiting {
		g.Warn(fmt.Errorf("the relay on %s has lost a datagram: %w", g.lan.Load().Name, err))
	}
}

// readTap passes on whole datagrams until the tap is closed.
func (g *Gateway) readTap(tap *sock.GroupTap, take func(to netip.Addr, datagram follow.Datagram)) {
	var assembler follow.Assembler
	buffer := make([]byte, packet.MaxMTU)
	for {
		raw, _, err := tap.Read(buffer)
		if err != nil && !sock.Transient(err) {
			return
		}
		p, err := packet.Parse(raw)
		if err != nil || !p.ChecksumOK() {
			continue
		}
		datagram, isWhole := assembler.Add(time.Since(g.started), p)
		if isWhole {
			take(p.Destination(), datagram)
		}
	}
}

// takeFromLAN never takes a relay's broadcast, whichever subnet it is from, so nothing can loop.
func (g *Gateway) takeFromLAN(to netip.Addr, datagram follow.Datagram) {
	if to.IsMulticast() {
		if g.sockets.ownMulticast == nil {
			g.takeOwnMulticast(to, datagram)
		}
		return
	}
	if datagram.Port != g.BroadcastPort || datagram.Source.Port() == Port {
		return
	}
	g.Observe(datagram.Payload)
	now := g.duty.Load()
	switch {
	case now.role == Waiting:
	case !now.isOnWire:
		g.Route(WholePacket(netip.AddrPortFrom(now.speaker, Port), g.Group, g.sockets.nextID(), datagram.Payload))
	case now.role == Working:
		g.warnOfLoss(g.sockets.udp.Send(datagram.Payload, g.Group))
	}
}

func (g *Gateway) takeOwnMulticast(to netip.Addr, datagram follow.Datagram) {
	isOwn := slices.Contains(g.lan.Load().Selection.Own, datagram.Source.Addr())
	if isOwn && netip.AddrPortFrom(to, datagram.Port) == g.Group {
		g.Overhear(WholePacket(datagram.Source, g.Group, 0, datagram.Payload))
	}
}

// WholePacket returns a datagram as one packet, however large, so that a filter sees all of it.
func WholePacket(from, to netip.AddrPort, id uint16, payload []byte) packet.IPv4 {
	return packet.DatagramFor(math.MaxUint16, from, to, id, payload)[0]
}

func (g *Gateway) takeBeacon(_ netip.Addr, datagram follow.Datagram) {
	if datagram.Port == Port {
		g.elect(func(now time.Duration) { g.election.hearGateway(now, datagram.Payload) })
	}
}

func (g *Gateway) sendBeacons() {
	ticks := time.NewTicker(beaconGap)
	defer ticks.Stop()
	for {
		listeners := g.Listeners()
		g.elect(func(now time.Duration) {
			// At another UDP port, a broadcast does not reach the LAN's members of the group.
			beacon := g.election.tickFor(now, listeners, g.BroadcastPort != g.Group.Port())
			// The others must hear of a new duty before it starts. The link may be down.
			_, _ = g.sockets.broadcast(g.lan.Load(), beacon, Port, true)
		})
		select {
		case <-g.closed:
			return
		case <-ticks.C:
		}
	}
}

// elect runs one step of the election, and puts its outcome in force.
func (g *Gateway) elect(step func(now time.Duration)) {
	g.mu.Lock()
	step(time.Since(g.started))
	next := g.election.duty
	before := g.duty.Swap(&next)
	g.mu.Unlock()
	if before.role != next.role {
		g.RoleChanged()
	}
}
