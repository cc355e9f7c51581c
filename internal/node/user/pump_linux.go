package user

import (
	"maps"
	"math/rand/v2"
	"sync"
	"sync/atomic"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/mcast"
)

// A Pump reads data packets, asks a Forwarder about them, and sends the copies.
type Pump struct {
	socket *sock.Data
	// out sends what no ring does. It is the socket above, unless there is a tapGroup to send within.
	out      *sock.Socket
	tapGroup sock.TapGroup
	// ring and workers are nil beside the eBPF datapath, which leaves few packets to send.
	ring      *sock.SendRing
	workers   *workers
	forwarder *datapath.Forwarder
	// notify tells the control plane of a packet. It may be slow, so the goroutine that reads never calls it.
	notify func(router.Notice)
	// released, if set, is told how many more packets the pump has finished with.
	released func(packets int)

	ports atomic.Pointer[portMap]
	// groups are those that may be routed. outsideGroups counts the packets of any other.
	groups        atomic.Pointer[datapath.Groups]
	outsideGroups atomic.Uint64
	// notices and retries give work to the goroutine that runs serveNotices.
	notices chan router.Notice
	retries chan struct{}

	sent    [filter.MaxPorts]struct{ packets, bytes atomic.Uint64 }
	handled atomic.Uint64
	// lastIDs has, for each port, the latest IP ID that the pump gave to a datagram's fragments.
	lastIDs [filter.MaxPorts]atomic.Uint32
	// busy says that a batch has been read and is not yet finished.
	busy atomic.Bool

	// holding says whether any flow is held, so that the usual packet need not take the lock.
	holding atomic.Bool
	// mu guards the fields below.
	mu sync.Mutex
	// held has the waiting frames of each flow, oldest first.
	held      map[mcast.Flow][]heldFrame
	heldBytes int
	// parked has the held flows that the control plane has heard of, but does not yet let go.
	// Only serveNotices uses it, and so may read it without the lock.
	parked map[mcast.Flow]bool
}

// A portMap has the interface of each port. A change makes a new copy, so readers need no lock.
type portMap struct {
	byIfindex map[int]int
	ifindexes [filter.MaxPorts]int
	mtus      [filter.MaxPorts]int
	macs      [filter.MaxPorts][6]byte
	// tunnels has the ports whose packets have no Ethernet header.
	tunnels filter.PortSet
}

// Open returns a pump with no ports. released is nil unless the pump works beside the eBPF datapath.
func Open(forwarder *datapath.Forwarder, notify func(router.Notice), released func(packets int)) (*Pump, error) {
	socket, err := sock.ListenData()
	if err != nil {
		return nil, err
	}
	if err := socket.SkipRouted(); err != nil {
		socket.Close()
		return nil, err
	}
	p := &Pump{
		socket:    socket,
		out:       socket.Socket,
		forwarder: forwarder,
		notify:    notify,
		released:  released,
		notices:   make(chan router.Notice, maxNotices),
		retries:   make(chan struct{}, 1),
		held:      map[mcast.Flow][]heldFrame{},
		parked:    map[mcast.Flow]bool{},
	}
	p.ports.Store(&portMap{byIfindex: map[int]int{}})
	p.SetGroups(nil)
	// A random start makes it unlikely that two routers, or two runs of one, use an ID at the same time.
	for port := range p.lastIDs {
		p.lastIDs[port].Store(rand.Uint32())
	}
	if released == nil {
		// Where the system allows no ring, sendmmsg does it all.
		p.ring, _ = sock.NewSendRing()
		p.workers = newWorkers(p)
	}
	return p, nil
}

// SetPort gives a port its interface. An ifindex of zero takes it away.
// Only one goroutine may call SetPort, SetTunnel and SetMTU.
func (p *Pump) SetPort(port, ifindex int, mac [6]byte) {
	next := p.portsWith(port, ifindex)
	next.macs[port] = mac
	next.tunnels.Remove(port)
	p.ports.Store(next)
}

// SetTunnel is SetPort for an interface whose packets have no link header.
func (p *Pump) SetTunnel(port, ifindex int) {
	next := p.portsWith(port, ifindex)
	next.tunnels.Add(port)
	p.ports.Store(next)
}

// portsWith returns a copy of the port map, in which a port has another interface.
func (p *Pump) portsWith(port, ifindex int) *portMap {
	next := *p.ports.Load()
	next.byIfindex = maps.Clone(next.byIfindex)
	delete(next.byIfindex, next.ifindexes[port])
	next.ifindexes[port] = ifindex
	if ifindex != 0 {
		next.byIfindex[ifindex] = port
	}
	return &next
}

// SetMTU sets the size of the largest packet that a port's interface takes. Larger ones leave as fragments.
func (p *Pump) SetMTU(port, mtu int) {
	next := *p.ports.Load()
	if next.mtus[port] != mtu {
		next.mtus[port] = mtu
		p.ports.Store(&next)
	}
}

// SetGroups keeps the control plane from hearing of the packets of any other group. They count as NoRoute.
func (p *Pump) SetGroups(groups datapath.Groups) { p.groups.Store(&groups) }

// OutsideGroups returns how many packets were not routed because of SetGroups.
func (p *Pump) OutsideGroups() uint64 { return p.outsideGroups.Load() }

// Port finds the port of an interface.
func (p *Pump) Port(ifindex int) (int, bool) {
	port, known := p.ports.Load().byIfindex[ifindex]
	return port, known
}

// Stop ends Run.
func (p *Pump) Stop() { p.socket.Stop() }

// Close frees a pump that is not running.
func (p *Pump) Close() {
	p.socket.Close()
	p.out.Close()
	p.ring.Close()
}

func (p *Pump) countSent(port, packets, bytes int) {
	p.sent[port].packets.Add(uint64(packets))
	p.sent[port].bytes.Add(uint64(bytes))
}

// Sent returns the data that has left by a port.
func (p *Pump) Sent(port int) datapath.Traffic {
	return datapath.Traffic{Packets: p.sent[port].packets.Load(), Bytes: p.sent[port].bytes.Load()}
}

// Load says how many packets the pump has handled, how many found its buffer
// full, and whether any are on their way through it.
func (p *Pump) Load() (handled, overflowed uint64, busy bool) {
	waiting, overflowed := p.socket.Backlog()
	// A packet may be in the socket, in the current batch, held, or with the workers.
	busy = waiting || p.busy.Load() || p.holding.Load() || (p.workers != nil && p.workers.busy())
	return p.handled.Load(), overflowed, busy
}
