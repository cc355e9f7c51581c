package ledger

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
)

// A Site is the kind of place that keeps a counter of drops.
type Site int

// The sites.
const (
	// AtRouter is a router as a whole. The Index is its node.
	AtRouter Site = iota
	// AtInterface is what one interface sends. The Index is its number.
	AtInterface
	// AtLink is what carries a link between its interfaces. The Index is the link's.
	AtLink
	// AtWires is the one socket by which a lab reads all its impaired links. It has no Index.
	AtWires
	// AtReceiver is a receiver's own sockets. The Index is its row.
	AtReceiver
)

// A Counter names one count of drops in a live run.
type Counter struct {
	Site  Site
	Index int
	Cause Cause
}

// A rise says that a counter went up by so much during a span. Which packets were dropped is not known.
type rise struct {
	Counter
	during Span
	count  uint64
}

// countedDrops is the last resort for the misses of a live run. Each drop excuses at most one miss of each receiver.
type countedDrops struct {
	rises []rise
	// longest is the length of the longest rise.
	longest time.Duration
	// claims holds what each receiver's misses have taken, by row.
	claims []*claims
}

// Counted records that a counter of a live run rose during a span.
func (l *Ledger) Counted(counter Counter, during Span, count uint64) {
	l.counted.rises = append(l.counted.rises, rise{Counter: counter, during: during, count: count})
	l.counted.longest = max(l.counted.longest, during.Until-during.From)
}

// prepare sorts the rises by their ends, and forgets all claims.
func (c *countedDrops) prepare(receivers int) {
	if len(c.rises) == 0 {
		return
	}
	slices.SortStableFunc(c.rises, func(a, b rise) int { return cmp.Compare(a.during.Until, b.during.Until) })
	c.claims = make([]*claims, receivers)
}

// excuse claims one counted drop from the miss's path and time, and returns its cause, or Unexplained.
func (c *countedDrops) excuse(m *miss) Cause {
	candidates := c.candidatesFor(m)
	if len(candidates) == 0 {
		return Unexplained
	}
	if c.claims[m.row] == nil {
		c.claims[m.row] = newClaims(c.rises)
	}
	taken, found := c.claims[m.row].add(candidates)
	if !found {
		return Unexplained
	}
	return c.rises[taken].Cause
}

// candidatesFor lists the rises that may include the missed datagram.
func (c *countedDrops) candidatesFor(m *miss) (candidates []int) {
	first := sort.Search(len(c.rises), func(i int) bool { return c.rises[i].during.Until >= m.flight.From })
	for i := first; i < len(c.rises) && c.rises[i].during.Until <= m.flight.Until+c.longest; i++ {
		if c.rises[i].during.overlaps(m.flight) && m.mayMeet(c.rises[i].Counter) {
			candidates = append(candidates, i)
		}
	}
	return candidates
}

// mayMeet reports whether a counter's site is on the miss's path.
func (m *miss) mayMeet(counter Counter) bool {
	switch counter.Site {
	case AtRouter:
		return m.mayPass(m.routes, counter.Index)
	case AtInterface:
		return m.routes.OnShortestPath(m.from, m.to, m.routes.Interfaces[counter.Index])
	case AtLink:
		return m.mayCross(m.routes, counter.Index)
	case AtWires:
		return slices.ContainsFunc(m.routes.Interfaces, func(iface network.Interface) bool {
			return m.routes.NeedsWire(m.routes.Port(iface).Link) && m.routes.OnShortestPath(m.from, m.to, iface)
		})
	default:
		return counter.Index == m.row
	}
}
