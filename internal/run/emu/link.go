package emu

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/model/impair"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// A port is one direction of a link, with all that most packets need in one place.
type port struct {
	data  datapath.Traffic
	delay time.Duration
	// line is nil if the link only delays, and never changes.
	line *line
	// rate is set at the centralized level if the line only limits the rate.
	// A packet that finds the link idle can then skip the line, which saves a cache miss.
	rate      float64
	busyUntil time.Duration
	// node is the one that sends.
	node int32
	// far is the node that receives, or -1 on a LAN.
	far int32
	// toHost says that far is a host.
	toHost bool
}

// A line is the queue, jitter and loss of one direction of a link.
type line struct {
	impair.Line
	overflows uint64
	// These are for the centralized and session levels.
	admits  func(at time.Duration, size int, priority uint8) bool
	offered uint64
	warned  bool
}

func (e *emulation) makePorts() {
	e.ports = make([]port, len(e.Network.Interfaces))
	for index := range e.Network.Links {
		link := &e.Network.Links[index]
		first := e.Network.Port(link.Interfaces[0]).Number
		changes := e.Network.Changes(index)
		for i, iface := range link.Interfaces {
			if !e.owns(iface.Node) {
				continue
			}
			p := &e.ports[first+i]
			*p = port{delay: link.Delay, node: int32(iface.Node), far: -1}
			if len(link.Interfaces) == 2 {
				far := link.Interfaces[1-i].Node
				p.far = int32(far)
				p.toHost = e.Network.Nodes[far].Role == network.Host
			}
			if changes || link.Rate > 0 || link.Loss > 0 || link.Jitter > 0 {
				e.lineAt(iface)
			}
			onlyLimitsRate := !changes && link.Loss == 0 && link.Jitter == 0
			if onlyLimitsRate && e.Routing == scenario.Centralized {
				p.rate = link.Rate
			}
		}
	}
}

// lineAt returns an interface's line, and makes it on first use.
func (e *emulation) lineAt(from network.Interface) *line {
	p := &e.ports[e.Network.Port(from).Number]
	if p.line == nil {
		p.line = &line{Line: impair.Line{Quality: &e.Network.LinkAt(from).Quality, NewRandom: func() *rand.Rand {
			return seed.Stream(e.Seed, "link", e.Network.Nodes[from.Node].Name, network.PortName(from.Port))
		}}}
	}
	return p.line
}

// carry puts one packet on a link now, and counts it if it is data.
func (e *emulation) carry(number int32, size int, send int32) (arrival time.Duration, fate impair.Fate) {
	p := &e.ports[number]
	arrival = e.now + p.delay
	if p.line != nil {
		arrival, fate = p.line.Carry(e.now, size, send == control, e.now < e.zero)
	}
	if send != control {
		e.count(number, size, send, e.now, arrival, fate)
	}
	return arrival, fate
}

// count records what became of a data packet that was offered to the interface with a number.
func (e *emulation) count(number int32, size int, send int32, left, arrival time.Duration, fate impair.Fate) {
	p := &e.ports[number]
	if fate == impair.Overflowed {
		p.line.overflows++
		e.lose(send, number, ledger.Queue)
		return
	}
	if e.noting {
		e.noteCarried(number, send, size, left, arrival, fate != impair.Lost)
	}
	p.data.Add(datapath.Traffic{Packets: 1, Bytes: uint64(size)})
	if fate == impair.Lost {
		e.lose(send, number, ledger.Loss)
	} else {
		e.ledger.AddInFlight(left-e.zero, arrival-e.zero)
	}
}

// lose records that an interface dropped a copy, if that was of one of the scenario's datagrams.
func (e *emulation) lose(send, by int32, cause ledger.Cause) {
	if send >= 0 {
		e.ledger.Dropped(int(send), e.Network.Interfaces[by], cause)
		e.noteDropped(by, send, cause)
	}
}

// overflows counts the data that found a node's queues full.
func (e *emulation) overflows(node int) (total uint64) {
	for _, p := range e.Network.Nodes[node].Ports {
		if l := e.ports[p.Number].line; l != nil {
			total += l.overflows
		}
	}
	return total
}

func (e *emulation) capture(from network.Interface, to netip.Addr, p packet.IPv4) {
	mac := packet.GroupMAC(p.Destination().As4())
	if to.IsValid() {
		mac = network.Port{Prefix: netip.PrefixFrom(to, 32)}.MAC()
	}
	source := e.Network.Port(from)
	e.captures[source.Link].Write(time.Unix(0, int64(e.now)), packet.Frame(mac, source.MAC(), p))
}

// packets returns the IP packets that carry a host's datagram: one, or its fragments.
func (e *emulation) packets(host, space int, send int32, payload []byte) []packet.IPv4 {
	group := e.Spaces[space].Group
	source := netip.AddrPortFrom(e.Network.Address(network.Interface{Node: host}), group.Port())
	mtu := e.qualityAt(network.Interface{Node: host}).MTU()
	return packet.DatagramFor(mtu, source, group, uint16(send), payload)
}
