package network

import (
	"slices"
	"time"
)

// A QualityChange gives a link new values while it runs. A field that is nil leaves its value as it is.
type QualityChange struct {
	// Reset first takes back all earlier changes.
	Reset  bool
	Delay  *time.Duration
	Jitter *time.Duration
	// Rate is in bits a second. Zero lifts the limit.
	Rate *float64
	Loss *float64
	MTU  *int
}

// IsEmpty reports whether the change asks for nothing.
func (c QualityChange) IsEmpty() bool { return c == QualityChange{} }

// Apply returns a link's quality after the change. original is the quality that the link was built with.
func (c QualityChange) Apply(q, original Quality) Quality {
	if c.Reset {
		q = original
	}
	if c.Delay != nil {
		q.Delay = *c.Delay
		q.DelayStated = q.Delay > 0
	}
	if c.Jitter != nil {
		q.Jitter = *c.Jitter
	}
	if c.Rate != nil {
		q.Rate = *c.Rate
	}
	if c.Loss != nil {
		q.Loss = *c.Loss
	}
	if c.MTU != nil {
		q.StatedMTU = uint16(*c.MTU)
	}
	q.Impaired = original.Impaired || q.Impairs()
	return q
}

// Impairs reports whether the link was asked to delay, lose or limit packets.
func (q *Quality) Impairs() bool { return q.DelayStated || q.Jitter > 0 || q.Loss > 0 || q.Rate > 0 }

// LinksBetween returns every link that two nodes share, LANs included.
func (n *Network) LinksBetween(a, b int) ([]int, error) {
	interfaces, err := n.Between(a, b)
	var links []int
	for _, iface := range interfaces {
		links = append(links, n.Port(iface).Link)
	}
	return slices.Compact(links), err
}

// extremes bound all the qualities that a scenario's events give one link.
type extremes struct {
	leastDelay  time.Duration
	worstDelay  time.Duration
	leastMTU    int
	greatestMTU int
}

func extremesOf(q *Quality) extremes {
	return extremes{leastDelay: q.Delay, worstDelay: q.worstDelay(), leastMTU: q.MTU(), greatestMTU: q.MTU()}
}

// ExpectQuality records that an event will give a link another quality. It is part of building the network.
func (n *Network) ExpectQuality(link int, q Quality) {
	known := n.extremesOfLink(link)
	added := extremesOf(&q)
	n.changing[link] = extremes{
		leastDelay:  min(known.leastDelay, added.leastDelay),
		worstDelay:  max(known.worstDelay, added.worstDelay),
		leastMTU:    min(known.leastMTU, added.leastMTU),
		greatestMTU: max(known.greatestMTU, added.greatestMTU),
	}
}

func (n *Network) extremesOfLink(link int) extremes {
	if known, changes := n.changing[link]; changes {
		return known
	}
	return extremesOf(&n.Links[link].Quality)
}

// Changes reports whether any event changes a link's quality.
func (n *Network) Changes(link int) bool {
	_, changes := n.changing[link]
	return changes
}

// NeedsWire reports whether a live run passes a link's frames through its own process.
// A link that will change does so from the start, so that the change takes no time.
func (n *Network) NeedsWire(link int) bool { return n.Links[link].Impaired || n.Changes(link) }

// LeastDelay returns the least delay that a link ever has.
func (n *Network) LeastDelay(link int) time.Duration { return n.extremesOfLink(link).leastDelay }

// worstDelayOf returns the longest that a packet may ever take to cross a link.
func (n *Network) worstDelayOf(link int) time.Duration { return n.extremesOfLink(link).worstDelay }
