package network

import (
	"iter"
	"net/netip"
	"slices"
	"time"
)

// A Route is a node's unicast route to a link.
type Route struct {
	Port int
	// Via is the next hop. It is not valid if the node is itself on the link.
	Via netip.Addr
	// Hops counts the routers between the node and the link.
	Hops int
}

// hopsTo counts the routers between a link and a node, or returns unreachable. spt must be the link's.
func (n *Network) hopsTo(spt *SPT, link, node int) int {
	switch {
	case n.Nodes[node].Role != Host:
		return int(spt.Hops[node])
	case !n.IsUp(Interface{Node: node}):
		return unreachable
	case n.HostLink(node) == link:
		return 0
	}
	lastHop, found := n.Forwarder(spt, n.HostLink(node))
	if !found {
		return unreachable
	}
	return int(spt.Hops[lastHop.Node]) + 1
}

// Route returns a node's route to a link. It follows the link's SPT backward, so that reverse-path checks agree
// with that tree.
func (n *Network) Route(node, link int) (Route, bool) {
	if port := n.PortOn(node, link); port >= 0 && n.IsUp(Interface{Node: node, Port: port}) {
		return Route{Port: port}, true
	}
	spt := n.SPTFrom(link)
	hops := n.hopsTo(spt, link, node)
	if hops <= 0 {
		return Route{Hops: hops}, false
	}
	var via Interface
	if n.Nodes[node].Role == Host {
		via, _ = n.Forwarder(spt, n.HostLink(node))
	} else {
		via = n.Interfaces[spt.Via[node]]
	}
	return Route{Port: n.PortOn(node, n.Port(via).Link), Via: n.Address(via), Hops: hops}, true
}

// Gateway returns the address of the first working router on a host's link.
func (n *Network) Gateway(host int) (netip.Addr, bool) {
	for _, iface := range n.Links[n.HostLink(host)].Interfaces {
		if n.forwards(iface) {
			return n.Address(iface), true
		}
	}
	return netip.Addr{}, false
}

// Component returns the number of the connected component that a host's link is in.
func (n *Network) Component(host int) int { return int(n.graph().components[n.HostLink(host)]) }

// Reaches reports whether one host has a route to another.
func (n *Network) Reaches(from, to int) bool {
	return n.IsUp(Interface{Node: from}) && n.IsUp(Interface{Node: to}) && n.Component(from) == n.Component(to)
}

// Hops counts the routers between two hosts.
func (n *Network) Hops(from, to int) int {
	return n.hopsTo(n.SPTFrom(n.HostLink(from)), n.HostLink(from), to)
}

// Path lists the interfaces that send one host's datagrams toward another, in order. It is nil if there is no route.
func (n *Network) Path(from, to int) []Interface {
	if !n.Reaches(from, to) {
		return nil
	}
	path := append(slices.Collect(n.ReversePath(from, to)), Interface{Node: from})
	slices.Reverse(path)
	return path
}

// ReversePath yields the routers' interfaces on the Path between two hosts, from the last to the first.
func (n *Network) ReversePath(from, to int) iter.Seq[Interface] {
	return func(yield func(Interface) bool) {
		if n.HostLink(from) == n.HostLink(to) {
			return
		}
		spt := n.SPTFrom(n.HostLink(from))
		iface, found := n.Forwarder(spt, n.HostLink(to))
		for found && yield(iface) && spt.Via[iface.Node] != noInterface {
			iface = n.Interfaces[spt.Via[iface.Node]]
		}
	}
}

// OnTheTree reports whether an interface is one of those that send one host's datagrams toward another.
func (n *Network) OnTheTree(from, to int, by Interface) bool {
	for iface := range n.ReversePath(from, to) {
		if iface == by {
			return true
		}
	}
	return by.Node == from
}

// OnShortestPath reports whether an interface sends along any shortest path from one host to another,
// whether or not the SPT took that path.
func (n *Network) OnShortestPath(from, to int, by Interface) bool {
	if by.Node == from {
		return true
	}
	hopsFrom := func(host int) func(node int) int {
		spt := n.SPTFrom(n.HostLink(host))
		return func(node int) int { return n.hopsTo(spt, n.HostLink(host), node) }
	}
	fromSource := hopsFrom(from)
	fromDestination := hopsFrom(to)
	return slices.ContainsFunc(n.LinkAt(by).Interfaces, func(next Interface) bool {
		if fromSource(next.Node) != fromSource(by.Node)+1 {
			return false
		}
		if next.Node == to {
			return true
		}
		isRouter := n.Nodes[next.Node].Role != Host
		return isRouter && fromSource(next.Node)+1+fromDestination(next.Node) == fromSource(to)
	})
}

// Slowest returns the most delay, jitter and queueing that a packet can meet on any shortest path between two hosts.
func (n *Network) Slowest(from, to int) time.Duration {
	firstLink := n.HostLink(from)
	lastLink := n.HostLink(to)
	spt := n.SPTFrom(firstLink)
	slowest := n.worstDelayOf(firstLink)
	forwarder, found := n.Forwarder(spt, lastLink)
	if !found || firstLink == lastLink {
		return slowest
	}
	onHostLinks := n.worstDelayOf(firstLink) + n.worstDelayOf(lastLink)
	for _, iface := range n.Links[lastLink].Interfaces {
		if n.forwards(iface) && spt.Hops[iface.Node] == spt.Hops[forwarder.Node] {
			slowest = max(slowest, onHostLinks+spt.worstDelays()[iface.Node])
		}
	}
	return slowest
}

// worstDelay returns the time that a packet takes to cross the link, behind a full queue of full packets.
func (q *Quality) worstDelay() time.Duration {
	if q.Rate == 0 {
		return q.Delay + q.Jitter
	}
	fullPacketBits := float64(8 * q.MTU())
	// The limit keeps a very slow link from overflowing a time.Duration.
	queueSeconds := min(float64(q.Queue+1)*fullPacketBits/q.Rate, time.Hour.Seconds())
	return q.Delay + q.Jitter + time.Duration(queueSeconds*float64(time.Second))
}
