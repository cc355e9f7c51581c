package emu

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/impair"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// firstFilterTimeout is how long, in virtual time, the first filters may take to reach their routers.
const firstFilterTimeout = 100 * time.Hour

// A machine is a router or a host.
type machine interface {
	receive(port int, p frame)
	// advance runs the timers that are due.
	advance()
	// restart loses all that the machine's daemon knew.
	restart()
	// plug takes a port up or down.
	plug(port int, up bool)
	// followLink adapts the machine to the new quality of a port's link.
	followLink(port int)
	// flush sends what the machine has queued, and returns its next deadline.
	flush() time.Duration
}

// A frame is a packet, and the datagram that it is or is part of.
type frame struct {
	packet  packet.IPv4
	send    int32
	foreign string
}

// dense is the level of the real protocols.
type dense struct {
	*emulation
	// machines and wakeAt are indexed by node. The machines of other workers' nodes are nil.
	machines []machine
	wakeAt   []time.Duration

	routerKeys *auth.Ring
	hostKeys   map[int][]auth.Key
	spaceOf    map[netip.AddrPort]int
}

func (d *dense) host(index int) *host { return d.machines[index].(*host) }

func (d *dense) start() {
	// Nothing here is secret, and the captures should be the same each time.
	all, ofHost := d.Network.Keys(func([]byte) {})
	d.routerKeys = auth.NewRing(all)
	d.hostKeys = ofHost
	d.spaceOf = map[netip.AddrPort]int{}
	for index, space := range d.Spaces {
		d.spaceOf[space.Group] = index
	}
	d.machines = make([]machine, len(d.Network.Nodes))
	d.wakeAt = slices.Repeat([]time.Duration{timers.Never}, len(d.Network.Nodes))
	for index, n := range d.Network.Nodes {
		switch {
		case !d.owns(index):
			continue
		case n.Role == network.Host:
			d.machines[index] = newHost(d, index)
		default:
			d.machines[index] = newRouter(d, index)
		}
		d.flush(index)
	}
}

// prepare lets neighbours meet and receivers join, and then sets time 0.
func (d *dense) prepare() error {
	d.start()
	var slowestLink time.Duration
	for _, link := range d.Network.Links {
		slowestLink = max(slowestLink, link.Delay+link.Jitter)
	}
	if err := d.runTo(igmp.StartTime + leadTime + 10*slowestLink); err != nil {
		return err
	}
	for row := range d.Receivers {
		d.setInterest(row, 0)
	}
	for first := true; first || d.everyone.unconfirmed && d.now < firstFilterTimeout; first = false {
		if err := d.runTo(d.now + leadTime + 2*slowestLink); err != nil {
			return err
		}
	}
	d.zero = d.now
	for _, sender := range d.Senders {
		if d.owns(sender.Host) {
			d.host(sender.Host).announce(sender)
			d.flush(sender.Host)
		}
	}
	return nil
}

func (d *dense) setInterest(row, interest int) {
	if host := d.Receivers[row].Host; d.owns(host) {
		d.host(host).setInterest(row, interest)
		d.flush(host)
	}
}

// applyFault tells the machines of a fault. Unicast routes follow a link at once, with no routing protocol.
func (d *dense) applyFault(f *scenario.Fault, before *network.Network) {
	for _, iface := range f.Interfaces {
		switch up := d.current.IsUp(iface); {
		case !d.owns(iface.Node):
		case f.Kind == scenario.Control:
			d.lineAt(iface).ControlImpairment = f.ControlImpairment
		case up != before.IsUp(iface):
			d.machines[iface.Node].plug(iface.Port, up)
		}
	}
	if f.Kind == scenario.Restart && d.owns(f.Node) {
		d.machines[f.Node].restart()
		d.flush(f.Node)
	}
	if f.Kind != scenario.LinkDown && f.Kind != scenario.LinkUp {
		return
	}
	for index := range d.machines {
		if r, isRouter := d.machines[index].(*routerNode); isRouter {
			r.control.RoutesChanged(d.now)
		}
		if d.owns(index) {
			d.flush(index)
		}
	}
}

func (d *dense) multicast(host, space int, send int32, payload []byte) {
	for _, p := range d.packets(host, space, send, payload) {
		d.transmit(network.Interface{Node: host}, netip.Addr{}, frame{packet: p, send: send})
	}
}

func (d *dense) handle(next event, p parcel) {
	switch to := (network.Interface{Node: int(next.node), Port: int(next.detail)}); {
	case next.kind() == arrival && d.current.IsUp(to):
		d.machines[to.Node].receive(to.Port, frame{packet: p.packet, send: next.send, foreign: p.foreign})
	case next.kind() == wake && next.at == d.wakeAt[to.Node]:
		d.wakeAt[to.Node] = timers.Never
		d.machines[to.Node].advance()
	}
	d.flush(int(next.node))
}

// flush sends what a machine has queued, and sets its timer if its deadline has come nearer.
func (d *dense) flush(index int) {
	if next := max(d.machines[index].flush(), d.now); next < d.wakeAt[index] {
		d.wakeAt[index] = next
		d.post(int32(index), wake, event{at: next, node: int32(index), send: control}, parcel{})
	}
}

func (d *dense) finish() {
	for index, m := range d.machines {
		if r, isRouter := m.(*routerNode); isRouter {
			counts := ledger.CountsOf(new(r.stats()))
			counts.Drops.Queue += d.overflows(index)
			d.ledger.Routers[index] = counts
			if d.ledger.Detail != nil && d.Simplifies() {
				d.ledger.Detail.InstalledFilters[index] = r.control.InstalledFilters()
			}
		}
	}
}

func (d *dense) sendControl(from int, messages []packet.Control) {
	for _, m := range messages {
		p := frame{packet: m.Encode(), send: control}
		d.ledger.ControlBytes += uint64(len(p.packet))
		if m.Destination.IsMulticast() {
			d.transmit(network.Interface{Node: from, Port: m.Port}, netip.Addr{}, p)
		} else {
			d.sendUnicast(from, p)
		}
	}
}

func (d *dense) sendUnicast(from int, p frame) {
	to := p.packet.Destination()
	if link := d.Network.LinkOf(to); link >= 0 {
		if route, ok := d.current.Route(from, link); ok {
			if route.Via.IsValid() {
				to = route.Via
			}
			d.transmit(network.Interface{Node: from, Port: route.Port}, to, p)
		}
	}
}

// transmit sends to one neighbour, or to every other interface on the link if to is not valid.
func (d *dense) transmit(from network.Interface, to netip.Addr, p frame) {
	if !d.current.IsUp(from) {
		return
	}
	if len(p.packet) > d.qualityAt(from).MTU() {
		d.transmitOversize(from, to, p)
		return
	}
	if d.border != nil && d.Network.LinkAt(from).Partner {
		d.exportPacket(from, to, p)
		if d.captures != nil {
			d.capture(from, to, p.packet)
		}
		return
	}
	number := int32(d.Network.Port(from).Number)
	at, fate := d.carry(number, len(p.packet), p.send)
	if p.send == control && d.now >= d.zero {
		d.ledger.ControlSent(from, p.packet, d.now-d.zero, fate >= impair.Lost)
	}
	if d.captures != nil && fate != impair.Overflowed {
		d.capture(from, to, p.packet)
	}
	if fate >= impair.Lost {
		return
	}
	for _, iface := range d.Network.LinkAt(from).Interfaces {
		isAddressed := !to.IsValid() || d.Network.Address(iface) == to
		if iface == from || !isAddressed || !d.current.IsUp(iface) {
			continue
		}
		next := event{at: at, node: int32(iface.Node), detail: int32(iface.Port), send: p.send}
		d.post(int32(from.Node), arrival, next, parcel{packet: p.packet, foreign: p.foreign})
		if fate == impair.Repeated {
			next.at += d.ports[number].line.Detour()
			d.post(int32(from.Node), arrival, next, parcel{packet: p.packet})
		}
	}
}
