package user

import (
	"net/netip"
	"sync/atomic"

	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// loopedIDStep parts the IDs of a datagram's copies on different ports. The kernel reassembles without regard
// to the interface, and would take one copy's fragments for repeats of another's.
const loopedIDStep = 251

// Members has, for each group, the ports on which this machine's sockets have joined it.
type Members map[netip.Addr][]int

// Local is the datapath of the local port, which stands for the router's own machine. It works beside a Pump.
type Local struct {
	pump *Pump
	// forwarder has each rule as it bears on the local port.
	forwarder *datapath.Forwarder
	port      int
	looper    sock.Looper
	members   atomic.Pointer[Members]
}

// OpenLocal returns the datapath of a local port with no members.
func OpenLocal(pump *Pump, forwarder *datapath.Forwarder, port int) (*Local, error) {
	looper, err := sock.NewLooper()
	if err != nil {
		return nil, err
	}
	l := &Local{pump: pump, forwarder: forwarder, port: port, looper: looper}
	l.SetMembers(nil)
	return l, nil
}

// Close frees a Local that is reading no tap.
func (l *Local) Close() { l.looper.Close() }

// SetMembers says where to deliver. The map must not change afterward.
func (l *Local) SetMembers(members Members) { l.members.Store(&members) }

// DeliverArrivals gives the machine's sockets what arrives on ports other than theirs, until the tap is closed.
func (l *Local) DeliverArrivals(tap *sock.DataTap) {
	l.readTap(tap, l.portOfArrival, l.deliver)
}

// RouteDepartures routes what the machine sends, as if a host on the port's link had sent it, until the tap is closed.
// portOf gives the port that has a source address. It must return before the pump stops.
func (l *Local) RouteDepartures(tap *sock.DataTap, portOf func(source netip.Addr) (int, bool)) {
	p := l.pump
	out := &copier{pump: p, sender: newSender(p, nil)}
	taken := &intake{pump: p, out: out, batch: p.forwarder.NewBatch()}
	portOfSender := func(ifindex int, ip packet.IPv4) (int, bool) {
		port, isOwn := portOf(ip.Source())
		// On any other port, the packet is a copy that the router has sent.
		leftByPort := ifindex == sock.OutletOfSource || ifindex == p.ports.Load().ifindexes[port]
		return port, isOwn && leftByPort
	}
	l.readTap(tap, portOfSender, func(a arrival) {
		l.deliver(a)
		if p.released != nil {
			// The packet will be released, though the kernel did not hand it up.
			p.released(-1)
		}
		out.ports = p.ports.Load()
		taken.addToBatch(a.port, a.frame)
		taken.forwardAll()
		out.finish()
	})
}

// A portFinder returns the port of a packet that a tap has seen on an interface, or false to ignore the packet.
type portFinder func(ifindex int, ip packet.IPv4) (int, bool)

// portOfArrival is the portFinder for what comes in.
func (l *Local) portOfArrival(ifindex int, _ packet.IPv4) (int, bool) { return l.pump.Port(ifindex) }

// readTap passes on each datagram, or fragment, that a tap sees on a port.
func (l *Local) readTap(tap *sock.DataTap, portOf portFinder, handle func(arrival)) {
	buffer := make([]byte, frameRoom)
	for {
		frame, ifindex, err := tap.Read(buffer)
		if err != nil && !sock.Transient(err) {
			return
		}
		if len(frame) < headSize {
			continue
		}
		frames := [][]byte{frame}
		if !isWhole(frame) {
			frames = segmentsOf(frame)
		}
		for _, frame := range frames {
			ip, err := packet.Parse(frame[headSize:])
			if err != nil {
				continue
			}
			if port, isPort := portOf(ifindex, ip); isPort {
				handle(arrival{port: port, frame: frame, ip: ip})
			}
		}
	}
}

// deliver loops a packet to each port where its group is joined. The kernel itself serves the packet's own port.
func (l *Local) deliver(a arrival) {
	ports := (*l.members.Load())[a.ip.Destination()]
	isJoinedElsewhere := len(ports) > 1 || len(ports) == 1 && ports[0] != a.port
	if !isJoinedElsewhere || !l.isWanted(a) {
		return
	}
	for _, port := range ports {
		if port != a.port {
			l.loop(a, port)
		}
	}
}

// isWanted classifies a packet for the local port. A flow's first packet waits here for its rule.
func (l *Local) isWanted(a arrival) bool {
	verdict := l.forwarder.Decide(a.port, a.ip, isWhole(a.frame))
	if verdict.Unknown && l.pump.groups.Load().Has(a.ip.Destination()) {
		l.pump.notify(router.NoticeOf(a.port, a.ip, verdict))
		verdict = l.forwarder.Decide(a.port, a.ip, isWhole(a.frame))
	}
	return verdict.Out.Has(l.port)
}

// loop cuts the packet to the port's MTU, since the kernel refuses a larger one even for its own sockets.
func (l *Local) loop(a arrival, port int) {
	ports := l.pump.ports.Load()
	if ports.ifindexes[port] == 0 {
		return
	}
	whole := outgoing{head: [headSize]byte(a.frame), ip: a.ip}
	freshID := func() uint16 { return uint16(l.pump.lastIDs[l.port].Add(1)) }
	pieces, err := whole.cutToFit(ports.mtus[port], freshID)
	if err != nil {
		l.pump.forwarder.Count(datapath.Malformed)
		return
	}
	for _, piece := range pieces {
		id := piece.ID() + uint16(port+1)*loopedIDStep
		if l.looper.Loop(piece, id, ports.ifindexes[port]) != nil {
			l.pump.forwarder.Count(datapath.QueueFull)
		} else {
			l.pump.countSent(l.port, 1, len(piece))
		}
	}
}
