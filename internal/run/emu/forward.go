package emu

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/impair"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/run/emu/trees"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// A cargo is a datagram on its way. Its fragments cross each link together.
type cargo struct {
	flow, send int32
	size       int
	// payload is nil for a scenario's datagram once it has waited for an event.
	payload []byte
}

// parcel returns what an event needs to carry the cargo on. The scenario can give its own datagrams' payloads.
func (c *cargo) parcel(route []trees.Hop) parcel {
	if c.send == note {
		return parcel{packet: c.payload, route: route}
	}
	return parcel{route: route}
}

func (d *direct) multicast(host, space int, send int32, payload []byte) {
	c := &cargo{flow: d.flowOf[[2]int{host, space}], send: send, size: len(payload), payload: payload}
	f := &d.flows[c.flow]
	g := &d.groups[space]
	if g.tabled {
		d.forward(int32(d.Network.Nodes[host].Ports[0].Number), c)
		return
	}
	if f.tree == nil {
		f.tree = d.planner.Tree(host, &g.Audience)
	}
	route, classified := d.planner.Route(f.tree, payload)
	// Where the datagram goes no further than its first router, that is where it is dropped.
	if first := d.current.OriginOf(d.Network.HostLink(host)); first >= 0 && (len(route) == 1 || !classified) {
		switch counts := &d.drops[first]; {
		case len(route) > 1:
			counts.unjudged++
		case len(d.planner.Whole(f.tree)) > 1:
			counts.filtered++
		default:
			counts.noRoute++
		}
	}
	if d.Routing == scenario.Session {
		if d.now >= d.books.since+settleGap {
			d.settle(d.books.since + settleGap)
		}
		if d.byTimetable(f, route, c) {
			return
		}
		d.warm(route, send)
	}
	d.follow(route, c, d.now)
}

func (d *direct) handle(next event, p parcel) {
	c := cargo{flow: next.detail, send: next.send, size: len(p.packet), payload: p.packet}
	if c.send >= 0 {
		c.size = d.Sends[c.send].Size()
	}
	if next.kind() == byRoute {
		d.follow(p.route, &c, d.now)
		return
	}
	d.oifs = d.oifsAt(d.oifs[:0], next.node, &d.flows[c.flow])
	if len(d.oifs) == 0 {
		d.drops[next.node].noRoute++
	}
	numbers := d.numbers[d.firstNumber[next.node]:]
	for _, oif := range d.oifs {
		if oif < trees.IIF {
			d.forward(numbers[oif], &c)
		}
	}
}

// forward sends a datagram of a plain group out of the interface with a number.
func (d *direct) forward(number int32, c *cargo) {
	at, arrived := d.cross(trees.Hop{End: number}, c, d.now)
	switch p := &d.ports[number]; {
	case !arrived || p.toHost:
	case p.far >= 0:
		d.post(p.node, byTable, event{at: at, node: p.far, detail: c.flow, send: c.send}, c.parcel(nil))
	default:
		for _, iface := range d.Network.LinkAt(d.Network.Interfaces[number]).Interfaces {
			if d.Network.Nodes[iface.Node].Role == network.Host {
				continue
			}
			// Of the routers on a LAN, only those that have it as the incoming interface take the datagram.
			oifs := d.oifsAt(nil, int32(iface.Node), &d.flows[c.flow])
			if slices.Contains(oifs, trees.IIF+trees.OIF(iface.Port)) {
				atRouter := event{at: at, node: int32(iface.Node), detail: c.flow, send: c.send}
				d.post(p.node, byTable, atRouter, c.parcel(nil))
			}
		}
	}
}

// follow sends a datagram along the branches of a route, from a time on.
// The session level goes on ahead of the clock, as far as a real queue.
func (d *direct) follow(route []trees.Hop, c *cargo, from time.Duration) {
	for ; len(route) > 0; route = route[route[0].Span:] {
		hop := route[0]
		p := &d.ports[hop.End]
		if from > d.now && p.line != nil && p.line.Quality.Queued {
			atQueue := event{at: from, node: p.node, detail: c.flow, send: c.send}
			d.post(p.node, byRoute, atQueue, c.parcel(route[:hop.Span]))
			continue
		}
		switch at, arrived := d.cross(hop, c, from); {
		case !arrived || hop.Span == 1:
		case d.Routing == scenario.Session:
			d.follow(route[1:hop.Span], c, at)
		default:
			// The routers of a LAN all belong to one worker.
			next := p.far
			if next < 0 {
				next = p.node
			}
			atRouter := event{at: at, node: next, detail: c.flow, send: c.send}
			d.post(p.node, byRoute, atRouter, c.parcel(route[1:hop.Span]))
		}
	}
}

// cross takes a datagram over a link, and gives it to the members there.
// Members need no event, because nothing more can happen to the datagram once it is on their link.
func (d *direct) cross(hop trees.Hop, c *cargo, from time.Duration) (at time.Duration, arrived bool) {
	number := hop.End
	const perFragment = packet.MTU - packet.HeaderSize
	if d.current != d.Network && !d.current.IsUp(d.Network.Interfaces[number]) {
		return 0, false
	}
	p := &d.ports[number]
	arrived = true
	for left := packet.UDPHeaderSize + c.size; left > 0; left -= perFragment {
		size := packet.HeaderSize + min(left, perFragment)
		skipsLine := p.line == nil || p.rate > 0 && p.busyUntil <= d.now
		if skipsLine {
			at = from + p.delay
			if p.rate > 0 {
				p.busyUntil = from + impair.SendingTime(size, p.rate)
				at = p.busyUntil + p.delay
			}
			d.count(number, size, c.send, from, at, impair.Arrives)
			continue
		}
		var fate impair.Fate
		at, fate = d.crossLine(number, c.send, size, from, hop.Priority)
		if fate >= impair.Lost {
			arrived = false
		} else if left > perFragment && p.line.Quality.Jitter == 0 {
			from = at - p.delay // With no queue, the next fragment must be told to wait for this one.
		}
	}
	if d.captures != nil {
		f := &d.flows[c.flow]
		if c.payload == nil && c.send >= 0 {
			c.payload = d.Sends[c.send].Payload()
		}
		for _, fragment := range d.packets(int(f.host), int(f.space), c.send, c.payload) {
			d.capture(d.Network.Interfaces[number], netip.Addr{}, fragment)
		}
	}
	switch {
	case !arrived:
	case hop.Member > 0:
		d.deliverToReceiver(p.node, p.far, hop.Member-1, c, at)
	case p.toHost:
		d.deliverToHost(p.node, p.far, c, at)
	case p.far < 0:
		for _, iface := range d.Network.LinkAt(d.Network.Interfaces[number]).Interfaces {
			if int32(iface.Node) != p.node && d.current.IsUp(iface) {
				d.deliverToHost(p.node, int32(iface.Node), c, at)
			}
		}
	}
	return at, arrived
}

// crossLine takes one packet over a link that may queue, shed, delay or lose it.
func (d *direct) crossLine(number, send int32, size int, from time.Duration,
	priority uint8) (time.Duration, impair.Fate) {
	p := &d.ports[number]
	if d.Routing == scenario.Session && !p.line.Quality.Queued {
		at, fate := p.line.Pass(from, size)
		d.count(number, size, send, from, at, fate)
		d.offer(p, uint64(size))
		return at, fate
	}
	if p.line.admits == nil || p.line.admits(d.now, size, priority) {
		p.line.Resume(p.busyUntil)
		at, fate := d.carry(number, size, send)
		p.busyUntil = p.line.BusyUntil()
		return at, fate
	}
	d.lose(send, number, ledger.Shed)
	if d.sheds[p.node] == nil {
		d.sheds[p.node] = map[uint8]uint64{}
	}
	d.sheds[p.node][priority]++
	return 0, impair.Overflowed
}

// deliverToHost gives a datagram to each of a host's receivers that is in its group.
func (d *direct) deliverToHost(from, host int32, c *cargo, at time.Duration) {
	space := d.flows[c.flow].space
	for _, m := range d.joined[host] {
		if m.space == space {
			d.deliverToReceiver(from, host, m.row, c, at)
		}
	}
}

// deliverToReceiver gives a datagram to one receiver: to its SRM member if it has one, or else straight to the ledger.
func (d *direct) deliverToReceiver(from, host, row int32, c *cargo, at time.Duration) {
	if space := d.flows[c.flow].space; d.sessions.members != nil && d.Spaces[space].SRM != nil {
		d.post(from, memberArrival, event{at: at, node: host, detail: row, send: c.send}, c.parcel(nil))
	} else {
		d.ledger.Arrived(int(row), int(c.send), int(space), at)
	}
}
