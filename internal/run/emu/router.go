package emu

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// A routerNode drives one router's control plane and forwarder in virtual time, as the daemon does in real time.
type routerNode struct {
	*dense
	// index is the router's node in the network.
	index     int
	control   *router.Node
	forwarder *datapath.Forwarder
	// held lists the packets that wait for a response to be withdrawn, oldest first.
	held   []heldFrame
	random *rand.Rand
	// beforeRestart holds the counts from before the last restart.
	beforeRestart router.Stats
}

// A heldFrame is a data packet that a router keeps waiting, with the port by which it came.
type heldFrame struct {
	frame
	in int
}

func newRouter(d *dense, index int) *routerNode {
	r := &routerNode{dense: d, index: index, random: seed.Stream(d.Seed, "node", d.Network.Nodes[index].Name)}
	r.restart()
	return r
}

// restart replaces the router's daemon with one that knows nothing. The counts are kept, and held packets are lost.
func (r *routerNode) restart() {
	if r.control != nil {
		r.beforeRestart = r.stats()
	}
	r.takeHeld()
	node := &r.Network.Nodes[r.index]
	r.forwarder = datapath.NewForwarder(func() time.Duration { return r.now })
	r.control = router.New(router.Config{
		Filtering: config.FilteringFor(node.Role, r.Filtering),
		Keys:      r.routerKeys,
		Ports:     node.PortNames(),
		Random:    r.random,
		Datapath:  r.forwarder,
		RPF:       r.lookUpRPF,
		Report:    r.reporter(r.index),
	})
	for port := range node.Ports {
		if r.current.IsUp(network.Interface{Node: r.index, Port: port}) {
			r.plug(port, true)
		}
	}
}

func (r *routerNode) plug(number int, up bool) {
	if !up {
		r.control.PortDown(r.now, number)
		return
	}
	port := r.Network.Nodes[r.index].Ports[number]
	link := r.qualityAt(network.Interface{Node: r.index, Port: number})
	capacity := signal.LinkCapacity{Rate: link.Rate, Queue: link.Queue}
	described := router.Port{Prefix: port.Prefix, LinkCapacity: capacity, MTU: link.MTU(), IsModelled: true}
	r.control.PortUp(r.now, number, described)
}

// lookUpRPF returns the unicast route back to a source, for PIM's reverse-path check.
func (r *routerNode) lookUpRPF(source netip.Addr) (pim.RPF, bool) {
	link := r.Network.LinkOf(source)
	if link < 0 {
		return pim.RPF{}, false
	}
	route, ok := r.current.Route(r.index, link)
	return pim.NewRPF(route.Port, route.Via, route.Hops, r.Network.Links[link].Subnet.Bits()), ok
}

func (r *routerNode) receive(port int, f frame) {
	to := f.packet.Destination()
	isTransitUnicast := !to.IsMulticast() && r.control.PortOf(to) < 0
	switch {
	case isTransitUnicast:
		if f.packet.TTL() > 1 {
			r.sendUnicast(r.index, withLowerTTL(f))
		}
	case f.send == control:
		r.control.Control(r.now, port, f.packet)
		r.retryHeld()
	default:
		r.forward(port, f)
	}
}

// withLowerTTL returns a frame for the next hop. It copies the packet, because other frames share its bytes.
func withLowerTTL(f frame) frame {
	f.packet = slices.Clone(f.packet)
	f.packet.DecrementTTL()
	return f
}

// forward copies a multicast data packet to the ports that the forwarder chooses, or holds it.
func (r *routerNode) forward(in int, f frame) {
	verdict := r.forwarder.Decide(in, f.packet, true)
	if verdict.Notable() {
		r.control.Data(r.now, router.NoticeOf(in, f.packet, verdict))
		r.sendQueuedMessages()
		if verdict.Unknown || verdict.Held {
			// The control plane may just have added the route, or lifted the hold.
			verdict = r.forwarder.Decide(in, f.packet, true)
		}
	}
	if r.trails(f.send) {
		r.noteVisit(in, f)
	}
	if verdict.Held {
		r.held = append(r.held, heldFrame{frame: f, in: in})
		r.inFlight++
		return
	}
	for out := range verdict.Shed.All() {
		r.lose(f.send, int32(r.Network.Nodes[r.index].Ports[out].Number), ledger.Shed)
	}
	r.forwarder.Count(verdict.Outcome)
	if verdict.Out.Empty() {
		return
	}
	f = withLowerTTL(f)
	for out := range verdict.Out.All() {
		r.transmit(network.Interface{Node: r.index, Port: out}, netip.Addr{}, f)
	}
}

// takeHeld removes and returns the held packets, and tells the ledger how long they waited.
func (r *routerNode) takeHeld() []heldFrame {
	held := r.held
	r.held = nil
	r.inFlight -= len(held)
	for _, h := range held {
		r.ledger.Held(int(h.send), r.now-r.zero)
	}
	return held
}

// retryHeld forwards the held packets again. The queued control messages go first, so that no packet overtakes them.
func (r *routerNode) retryHeld() {
	r.sendQueuedMessages()
	for _, h := range r.takeHeld() {
		r.forward(h.in, h.frame)
	}
}

func (r *routerNode) sendQueuedMessages() { r.sendControl(r.index, r.control.TakeMessages()) }

func (r *routerNode) advance() {
	r.control.Advance(r.now)
	r.retryHeld()
}

func (r *routerNode) flush() time.Duration {
	r.sendQueuedMessages()
	return r.control.Next()
}

// stats returns the router's own counts, over all its restarts. The links count their traffic themselves.
func (r *routerNode) stats() router.Stats {
	var sheds datapath.Sheds
	r.forwarder.AddSheds(&sheds)
	noTraffic := func(int) datapath.Traffic { return datapath.Traffic{} }
	stats := r.control.Stats(r.now, r.forwarder.Counts(), &sheds, noTraffic)
	stats.AddEarlier(&r.beforeRestart)
	return stats
}
