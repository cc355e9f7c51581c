package datapath

import (
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/opcode"
)

// A classification is one packet's way through its rule and tables.
// internal/node/bpf/rule.h takes the same steps.
type classification struct {
	rule *Rule
	// refused has the filtered ports for which no box has matched yet. They will not get the packet.
	refused filter.PortSet
	// pending has the ports that the search still looks for: the refused ports, and the priority ports.
	pending filter.PortSet
	// priority has, for each priority port, the highest priority of the boxes that have matched.
	priority [filter.MaxPorts]uint8
	// hidden is how many bytes of the payload are in later fragments.
	hidden int
}

// bundled is what search returns for a payload of several records or fragments, if it was told to take neither.
const bundled = CounterCount

// run takes every step for one packet.
func (c *classification) run(rule *Rule, in int, ttl uint8, payload []byte, whole bool) (verdict Verdict) {
	if !c.begin(rule, in, ttl, payload, whole, &verdict) {
		c.conclude(c.search(rule.Table, payload, false), &verdict)
	}
	return verdict
}

// begin takes the steps before the search of the full table, which include the drops for the route.
// It reports whether they settled the verdict, which must start as zero.
func (c *classification) begin(rule *Rule, in int, ttl uint8, payload []byte, whole bool, verdict *Verdict) bool {
	c.rule = rule
	if !rule.PriorityPorts.Empty() {
		clear(c.priority[:])
	}
	switch {
	case in != rule.In:
		verdict.Outcome = WrongPort
	case ttl == 0, ttl == 1 && !rule.CarriesTTL1:
		verdict.Outcome = TTLExpired
	case rule.Out.Empty():
		verdict.Outcome = NoRoute
	case rule.Hold:
		verdict.Held = true
	case rule.Table == nil && rule.Reduced == nil:
		verdict.Out = rule.Out
	case !whole && rule.Guarded:
		// The packet's segments will be classified downstream, and any of them may be outside the region.
		verdict.Held, verdict.Outside = true, true
	case !whole:
		c.conclude(Unjudged, verdict)
	default:
		return c.prepareSearch(payload, verdict)
	}
	return true
}

// prepareSearch tries the reduced table, and leaves pending the ports that need the full one.
func (c *classification) prepareSearch(payload []byte, verdict *Verdict) (settled bool) {
	rule := c.rule
	needFullTable := union(&rule.Filtered, &rule.PriorityPorts)
	c.refused = rule.Filtered
	if rule.Reduced != nil {
		c.pending = rule.ReducedPorts
		if rule.Guarded {
			c.pending.Add(rule.In)
			c.refused.Add(rule.In)
		}
		switch outcome := c.search(rule.Reduced, payload, true); {
		case outcome == bundled:
			// Upstream may have passed the datagram for any one of its records, or in fragments.
			// So each record needs the full test.
		case outcome != Forwarded:
			c.conclude(outcome, verdict)
			return true
		case rule.Guarded && !c.refused.Has(rule.In):
			// A box for the incoming port matched, so the record is outside its sender's region.
			verdict.Held, verdict.Outside = true, true
			return true
		default:
			needFullTable = needFullTable.Without(rule.ReducedPorts)
		}
	}
	c.pending = needFullTable
	if needFullTable.Empty() {
		c.conclude(Forwarded, verdict)
		return true
	}
	return false
}

// conclude gives the verdict after the last search. This is where the filters drop a datagram:
// the refused ports leave Out. If the search could not classify the datagram, every port stays.
func (c *classification) conclude(outcome Counter, verdict *Verdict) {
	verdict.Out, verdict.Outcome = c.rule.Out, outcome
	if outcome != Forwarded {
		return
	}
	for i, refused := range c.refused {
		verdict.Out[i] &^= refused
	}
	if verdict.Out.Empty() {
		verdict.Outcome = Filtered
		verdict.Sampled = c.rule.SampleUnwanted
	}
}

// seeks reports whether a match with a box would tell something new.
func (c *classification) seeks(label bvh.Label) bool {
	return c.pending[label.Port/64]>>(label.Port%64)&1 != 0 && c.rule.FilterSets.Has(label.FilterSet)
}

// match notes that a box holds the packet. It reports whether the search is over.
func (c *classification) match(label bvh.Label) (done bool) {
	word, bit := label.Port/64, uint64(1)<<(label.Port%64)
	c.refused[word] &^= bit
	if c.rule.PriorityPorts[word]&bit != 0 {
		c.priority[label.Port] = max(c.priority[label.Port], label.Priority)
		return false
	}
	c.pending[word] &^= bit
	return c.pending[0]|c.pending[1]|c.pending[2]|c.pending[3] == 0
}

// confirms makes the exact check of a candidate that is in doubt. cut says that the record is not whole.
func (t *Table) confirms(image *bvh.Image, found *bvh.Candidate, record []byte, cut bool) bool {
	program, overlaps := t.Layout.Confirm(image, found, record)
	if !overlaps || len(program) == 0 {
		return overlaps
	}
	reading := t.Layout.Read(record)
	reading.Cut = cut
	return opcode.Run(program, &reading)
}

// search takes out of c.refused each pending port that has a box for some record of the payload.
// It returns Forwarded if it classified the payload. Otherwise it returns Unjudged, Overworked or bundled.
func (c *classification) search(t *Table, payload []byte, singleOnly bool) Counter {
	image := t.Published()
	search := bvh.Search{Work: bvh.MaxWork}
	// A retry starts again from these.
	refused, pending, wholePayload := c.refused, c.pending, payload
	search.Begin(image)
	for {
		var record, rest []byte
		var cut bool
		if c.hidden == 0 {
			record, rest = t.Layout.Next(payload)
		} else {
			record, rest, cut = t.Layout.NextVisible(payload, c.hidden)
		}
		if record == nil || !t.Layout.Start(&search, image, record) {
			return Unjudged
		}
		if singleOnly && len(rest)+c.hidden > 0 {
			return bundled
		}
		for search.Next(image) {
			found := &search.Found
			if !c.seeks(found.Label()) || found.InDoubt && !t.confirms(image, found, record, cut) {
				continue
			}
			if c.match(found.Label()) {
				return Forwarded
			}
		}
		switch {
		case search.Work < 0:
			return Overworked
		case len(rest) > 0:
			payload = rest
		case !search.NeedsRetry(image):
			return Forwarded
		default:
			// The writer moved boxes during the search, so some may have been missed.
			c.refused, c.pending, payload = refused, pending, wholePayload
			search.Begin(image)
		}
	}
}

// union returns the ports that are in either set.
func union(a, b *filter.PortSet) filter.PortSet {
	return filter.PortSet{a[0] | b[0], a[1] | b[1], a[2] | b[2], a[3] | b[3]}
}
