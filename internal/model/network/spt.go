package network

import (
	"slices"
	"sync"
	"time"
)

const (
	// MaxRouters is how many routers a datagram with TTL 255 can pass.
	MaxRouters = 254
	// unreachable is the hop count of a node to which no path leads.
	unreachable = -1
	// noInterface is the Via of a router that is a root of the tree, or is not on it.
	noInterface = -1
	// maxCachedRouters bounds the memory of the cache of SPTs, as the sum of the routers in all of them.
	maxCachedRouters = 1 << 23
)

// An Origin is the root of an SPT. For a link with exactly one router it is that router's index, so that all the
// router's stub links share one SPT. For any other link it is the complement of the link's index, which is negative.
type Origin int

// OriginOf returns the origin of the SPT that datagrams from a link follow.
func (n *Network) OriginOf(link int) Origin {
	linkItself := Origin(^link)
	origin := linkItself
	for _, iface := range n.Links[link].Interfaces {
		if !n.forwards(iface) {
			continue
		}
		if origin != linkItself {
			return linkItself // This is the link's second router.
		}
		origin = Origin(iface.Node)
	}
	return origin
}

// An SPT is a shortest-path tree from an origin to every router. Among paths of equal length it takes the
// neighbour with the highest address, which is the one that a PIM assert would choose.
type SPT struct {
	// Hops counts the routers before each router, or is -1 if the router is unreachable.
	Hops []int32
	// Via holds the number of the interface that sends to each router, or -1 if there is none.
	Via []int32
	// worstDelays returns the longest delay to each router on any shortest path. It is computed on first use.
	worstDelays func() []time.Duration
}

// FindSPT computes an SPT by breadth-first search, without the cache.
func (n *Network) FindSPT(origin Origin) *SPT {
	graph := n.graph()
	routers := len(graph.firstArc) - 1
	spt := &SPT{
		Hops: slices.Repeat([]int32{unreachable}, routers),
		Via:  slices.Repeat([]int32{noInterface}, routers),
	}
	queue := n.appendRoots(make([]int32, 0, routers), origin)
	for _, root := range queue {
		spt.Hops[root] = 0
	}
	for i := 0; i < len(queue); i++ {
		hops := spt.Hops[queue[i]] + 1
		for _, a := range graph.arcsFrom(queue[i]) {
			if spt.Hops[a.toRouter] == unreachable {
				spt.Hops[a.toRouter] = hops
				queue = append(queue, a.toRouter)
			}
			if spt.Hops[a.toRouter] == hops {
				// Addresses rise with the interfaces' numbers, so the highest number has the highest address.
				spt.Via[a.toRouter] = max(spt.Via[a.toRouter], a.fromInterface)
			}
		}
	}
	spt.worstDelays = sync.OnceValue(func() []time.Duration { return n.findWorstDelays(spt, queue) })
	return spt
}

// appendRoots appends the routers at which an origin's SPT starts.
func (n *Network) appendRoots(roots []int32, origin Origin) []int32 {
	if origin >= 0 {
		return append(roots, int32(origin))
	}
	for _, iface := range n.Links[^origin].Interfaces {
		if n.forwards(iface) {
			roots = append(roots, int32(iface.Node))
		}
	}
	return roots
}

// findWorstDelays returns the longest delay to each router on any shortest path, whether or not the SPT took it.
func (n *Network) findWorstDelays(spt *SPT, nearestFirst []int32) []time.Duration {
	graph := n.graph()
	worst := make([]time.Duration, len(spt.Hops))
	for _, router := range nearestFirst {
		for _, a := range graph.arcsFrom(router) {
			if spt.Hops[a.toRouter] == spt.Hops[router]+1 {
				link := n.Port(n.Interfaces[a.fromInterface]).Link
				worst[a.toRouter] = max(worst[a.toRouter], worst[router]+n.worstDelayOf(link))
			}
		}
	}
	return worst
}

// CanCacheSPTs reports whether the cache of SPTFrom has room for the SPTs of so many origins.
func (n *Network) CanCacheSPTs(origins int) bool {
	return origins*len(n.graph().firstArc) <= maxCachedRouters
}

// SPTFrom returns the SPT that datagrams from a link follow. It caches SPTs, and empties the cache when that is full.
func (n *Network) SPTFrom(link int) *SPT {
	cache := n.graph().sptCache
	origin := n.OriginOf(link)
	if spt, cached := cache.Load(origin); cached {
		return spt
	}
	spt := n.FindSPT(origin)
	if cache.Size()*len(spt.Hops) > maxCachedRouters {
		cache.Clear()
	}
	cache.Store(origin, spt)
	return spt
}

// Forwarder returns the router interface that sends an SPT's datagrams onto a link.
// As in a PIM assert, the nearest router wins, and among equals the one with the highest address.
func (n *Network) Forwarder(spt *SPT, link int) (best Interface, found bool) {
	for _, iface := range n.Links[link].Interfaces {
		if !n.forwards(iface) || spt.Hops[iface.Node] == unreachable {
			continue
		}
		if !found || spt.Hops[iface.Node] <= spt.Hops[best.Node] {
			best, found = iface, true
		}
	}
	return best, found
}
