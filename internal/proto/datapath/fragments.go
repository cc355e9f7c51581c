package datapath

import (
	"encoding/binary"
	"sync"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// This file lets a datagram's later fragments follow the verdict of its first.
// internal/node/bpf/fragments.h does the same.
//
// An IP ID may be used again at once, so it does not prove that two fragments belong together. A fragment is refused
// only if it continues exactly where the one before it ended, and soon after. Anything else passes, and makes
// its slot wary: fragments are out of order there, so the next datagram's could be taken for this one's.

const (
	// trailSlots is how many datagrams can be followed at once. One that is displaced passes.
	trailSlots = 1024
	// fragmentGap is the longest wait for a datagram's next fragment. A full frame takes less at 64 kb/s.
	fragmentGap = 250 * time.Millisecond
	// waryTime is how long a slot refuses nothing after a surprise.
	waryTime = time.Second
)

// A datagramID is what the fragments of one UDP datagram share.
type datagramID struct {
	// addresses has the source and the group.
	addresses uint64
	id        uint16
}

// A trail is what is known of the latest datagram in a slot.
type trail struct {
	// busy is held for a few instructions, and only fragments in the same slot can meet there.
	busy     sync.Mutex
	datagram datagramID
	// next is the offset that the next fragment must have. It is zero once none is awaited.
	next int
	// size is that of the whole UDP datagram.
	size int
	// classified says that refused has the ports which the first fragment did not go to.
	classified bool
	refused    filter.PortSet
	expiresAt  time.Duration
	waryUntil  time.Duration
}

// trails has a slot for each hash of a datagramID.
type trails [trailSlots]trail

// FiltersFragments reports whether a first fragment is to meet the rule.
func (r *Rule) FiltersFragments() bool {
	return r.Table != nil && (r.Fragments || r.Table.Layout.AllPDUs)
}

// SetPartialView says whether the forwarder sees only some of a flow's packets, as it does behind the kernel.
// It cannot then tell whose a later fragment is, and so lets each one pass.
func (f *Forwarder) SetPartialView(partial bool) { f.partialView.Store(partial) }

// classifyFirstFragment returns a nil entry unless the packet is a first fragment whose rule filters those.
func (f *Forwarder) classifyFirstFragment(c *classification, in int, p packet.IPv4) (*ruleEntry, Verdict) {
	udpPort, visible, hidden := p.FirstFragment()
	for udpPort != 0 {
		changes := f.changes.Load()
		entry, known := f.rules.Load(keyOfPacket(p, udpPort))
		if !known {
			break
		}
		rule := entry.rule.Load()
		if !rule.FiltersFragments() {
			break
		}
		c.hidden = hidden
		verdict := c.run(rule, in, p.TTL(), visible, true)
		c.hidden = 0
		// A part of a payload is no sample of the traffic.
		verdict.Sampled = false
		if f.changes.Load() == changes {
			return entry, verdict
		}
	}
	return nil, Verdict{}
}

// followFragment notes the verdict of a first fragment, or amends that of a later one. It must see them in order.
func (f *Forwarder) followFragment(c *classification, entry *ruleEntry, p packet.IPv4, verdict *Verdict) {
	// No filter has seen a fragment that met the rule for the whole flow.
	if entry.udpPort == 0 && verdict.Outcome == Forwarded {
		verdict.Outcome = Unjudged
	}
	if !f.followsFragments.Load() || p.Protocol() != packet.ProtoUDP || verdict.Outcome == WrongPort {
		return
	}
	const sourceAt = 12
	datagram := datagramID{addresses: binary.BigEndian.Uint64(p[sourceAt:]), id: p.ID()}
	now := f.now()
	t := f.findTrail(datagram)
	t.busy.Lock()
	defer t.busy.Unlock()
	switch {
	case verdict.Held:
		// The fragment will come again, out of its order.
		t.becomeWary(now)
	case p.StartsDatagram():
		t.start(now, datagram, p)
		wasClassified := verdict.Outcome == Forwarded || verdict.Outcome == Filtered
		t.classified = wasClassified && now >= t.waryUntil && !f.partialView.Load()
		t.refused = c.refused
	case !t.advance(now, datagram, p):
		t.becomeWary(now)
	case t.classified && verdict.Outcome == Unjudged:
		verdict.Out, verdict.Outcome = verdict.Out.Without(t.refused), Forwarded
		if verdict.Out.Empty() {
			verdict.Outcome = Filtered
		}
	}
}

// findTrail returns a datagram's slot. A sender's consecutive IDs get consecutive slots.
func (f *Forwarder) findTrail(datagram datagramID) *trail {
	const golden = 0x9e3779b97f4a7c15
	// Most forwarders never meet a fragment, and need no slots.
	if f.trails.Load() == nil {
		f.trails.CompareAndSwap(nil, new(trails))
	}
	return &f.trails.Load()[(datagram.addresses*golden>>48+uint64(datagram.id))%trailSlots]
}

func (t *trail) becomeWary(now time.Duration) {
	t.next = 0
	t.waryUntil = now + waryTime
}

// start gives the slot to the datagram of a first fragment.
func (t *trail) start(now time.Duration, datagram datagramID, p packet.IPv4) {
	// A sender that reorders and keeps one ID looks orderly, with each datagram's end after the last one's start.
	if now < t.waryUntil && datagram == t.datagram {
		t.becomeWary(now)
	}
	_, _, hidden := p.FirstFragment()
	t.datagram = datagram
	t.next = len(p.Body())
	t.size = t.next + hidden
	t.expiresAt = now + fragmentGap
}

// advance reports whether a later fragment is the one that is awaited and, if so, awaits the next.
func (t *trail) advance(now time.Duration, datagram datagramID, p packet.IPv4) bool {
	end := p.Offset() + len(p.Body())
	continues := datagram == t.datagram && p.Offset() == t.next && now < t.expiresAt
	fits := end <= t.size && p.EndsDatagram() == (end == t.size)
	if !continues || !fits {
		return false
	}
	t.next = end
	t.expiresAt = now + fragmentGap
	if p.EndsDatagram() {
		t.next = 0
	}
	return true
}
