package partition

import (
	"slices"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/run/emu/trees"
)

// mostSamples bounds the datagrams that are followed, unless there are more senders. Each sender has at most samplesEach.
const mostSamples, samplesEach = 200_000, 16

// An estimator follows some datagrams to the hosts that want them.
type estimator struct {
	*network.Network
	// packets go by link.
	packets []float64
	// landmarks stand in for senders where there are too many to search from each. There is one for each part of the network.
	landmarks map[int]*network.SPT
	// visited has the stamp of the last datagram that passed each router.
	visited []int32
	stamp   int32
}

// expectedPackets estimates the data on each link.
func expectedPackets(s *scenario.Scenario) []float64 {
	e := &estimator{Network: s.Network, packets: make([]float64, len(s.Network.Links)), visited: make([]int32, len(s.Network.Nodes))}
	origins := map[network.Origin]bool{}
	for _, sender := range s.Senders {
		origins[e.OriginOf(e.HostLink(sender.Host))] = true
	}
	if !e.CanCacheSPTs(len(origins)) {
		e.landmarks = map[int]*network.SPT{}
	}
	audiences, seats := make([]trees.Audience, len(s.Spaces)), make([]int, len(s.Receivers))
	for row, r := range s.Receivers {
		a := &audiences[r.Space]
		seats[row], a.Hosts, a.Fields = len(a.Hosts), append(a.Hosts, r.Host), s.Spaces[r.Space].Fields
	}
	want := func(row, number int) {
		interest := &s.Receivers[row].Interests[number]
		_ = audiences[s.Receivers[row].Space].Set(seats[row], interest.Joined, s.Signals() && len(interest.Filters) > 0, interest.Terms()) // a seat with no room wants everything
	}
	for row := range s.Receivers {
		want(row, 0)
	}
	counts, taken, each := make([]int, len(s.Senders)), make([]int, len(s.Senders)), max(1, min(samplesEach, mostSamples/max(1, len(s.Senders))))
	for _, send := range s.Sends {
		counts[send.Sender]++
	}
	var hosts []int
	for schedule := s.Schedule(); schedule.Next() != timers.Never; {
		switch step := schedule.Take(); {
		case step.Send >= 0:
			send := &s.Sends[step.Send]
			sender, stride := &s.Senders[send.Sender], (counts[send.Sender]+each-1)/each
			if taken[send.Sender]++; (taken[send.Sender]-1)%stride == 0 {
				packets, _ := packet.OnWire(send.Size(), packet.MTU)
				hosts = audiences[sender.Space].Wanting(hosts[:0], send.Payload())
				e.spread(sender.Host, hosts, float64(packets*min(stride, counts[send.Sender]-taken[send.Sender]+1)))
			}
		case step.Fault == nil:
			want(step.Receiver, step.Interest)
		}
	}
	return e.packets
}

func (e *estimator) waysFor(sender int) *network.SPT {
	if e.landmarks == nil {
		return e.SPTFrom(e.HostLink(sender))
	}
	if e.landmarks[e.Component(sender)] == nil {
		// The middle of a long way is near the middle of the network.
		w := e.FindSPT(e.OriginOf(e.HostLink(sender)))
		for round := 0; round < 2 && len(w.Hops) > 0 && slices.Max(w.Hops) > 0; round++ {
			far := slices.Index(w.Hops, slices.Max(w.Hops))
			for half := w.Hops[far] / 2; round == 1 && w.Hops[far] > half; {
				far = e.Interfaces[w.Via[far]].Node
			}
			w = e.FindSPT(network.Origin(far))
		}
		e.landmarks[e.Component(sender)] = w
	}
	return e.landmarks[e.Component(sender)]
}

// spread adds packets to each link between a sender and some hosts, on a tree whose root may be anywhere.
func (e *estimator) spread(sender int, hosts []int, packets float64) {
	w := e.waysFor(sender)
	e.packets[e.HostLink(sender)] += packets
	first, found := e.Forwarder(w, e.HostLink(sender))
	if e.stamp++; !found {
		return
	}
	climb := func(router int) int {
		via := e.Interfaces[w.Via[router]]
		e.packets[e.Port(via).Link] += packets
		return via.Node
	}
	top := first.Node
	e.visited[top] = e.stamp
	for _, host := range hosts {
		last, found := e.Forwarder(w, e.HostLink(host))
		if !found || e.visited[host] == e.stamp || e.HostLink(host) == e.HostLink(sender) {
			continue
		}
		e.visited[host], e.packets[e.HostLink(host)] = e.stamp, e.packets[e.HostLink(host)]+packets
		for router := last.Node; e.visited[router] != e.stamp; {
			if w.Hops[top] >= w.Hops[router] && w.Via[top] >= 0 {
				top = climb(top)
				e.visited[top] = e.stamp
			} else if e.visited[router] = e.stamp; w.Via[router] >= 0 {
				router = climb(router)
			}
		}
	}
}
