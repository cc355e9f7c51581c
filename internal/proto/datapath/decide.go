package datapath

import (
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A Verdict says what becomes of a packet.
type Verdict struct {
	// Out has the ports that get a copy.
	Out filter.PortSet
	// Shed has the ports that want the packet but have no room for it.
	Shed filter.PortSet
	// Outcome is the reason for a drop, if Out is empty.
	Outcome Counter
	// Unknown says that the flow has no rule. Once the control plane has heard
	// of the packet, Decide may answer differently.
	Unknown bool
	// Held says that the packet must wait until Decide answers differently.
	Held bool
	// Outside says that the packet is held because it lies outside its sender's region.
	Outside bool
	// Sampled says that the control plane wants the packet's payload.
	Sampled bool
}

// Notable reports whether the control plane should hear of the packet. PIM may
// answer some drops with an assert or a prune.
func (v *Verdict) Notable() bool {
	return v.Outcome == WrongPort || v.Outcome == NoRoute || v.Outcome == TTLExpired || v.Outside || v.Sampled
}

// Decide classifies a packet for a routed group that arrived on the port in.
// whole is false if the packet stands for several datagrams that the kernel has yet to segment.
func (f *Forwarder) Decide(in int, p packet.IPv4, whole bool) Verdict {
	var c classification
	entry, verdict := f.classify(&c, in, p, whole)
	if entry != nil && f.finishVerdict(&c, entry, in, p, &verdict) {
		entry.packets.Add(1)
	}
	return verdict
}

// classify returns a packet's verdict, and the entry of its rule if it has one. It changes nothing.
func (f *Forwarder) classify(c *classification, in int, p packet.IPv4, whole bool) (*ruleEntry, Verdict) {
	if !p.ChecksumOK() {
		return nil, Verdict{Outcome: Malformed}
	}
	udpPort, payload, isDatagram := p.UDP()
	if !isDatagram {
		if entry, verdict := f.classifyFirstFragment(c, in, p); entry != nil {
			return entry, verdict
		}
	}
	for {
		changes := f.changes.Load()
		entry := f.findRule(keyOfPacket(p, udpPort))
		if entry == nil {
			return nil, Verdict{Outcome: NoRoute, Unknown: true}
		}
		verdict := c.run(entry.rule.Load(), in, p.TTL(), payload, whole)
		// An old rule with a new table could refuse what both the old and the new state want.
		// So if a rule changed meanwhile, only a verdict that refuses no port can be trusted.
		if f.changes.Load() == changes || verdict.Out == c.rule.Out {
			return entry, verdict
		}
	}
}

// finishVerdict follows fragments and sheds copies, so it must run just once for a packet, and in their order.
// It reports whether the packet counts for its rule.
func (f *Forwarder) finishVerdict(c *classification, entry *ruleEntry, in int, p packet.IPv4, verdict *Verdict) bool {
	if p.IsFragment() {
		f.followFragment(c, entry, p, verdict)
	}
	if shedding := f.shedding.Load(); shedding != nil {
		f.shed(shedding, p, c, verdict)
	}
	return in == c.rule.In && !verdict.Held
}

// keyOfPacket returns the key of the rule to look for.
func keyOfPacket(p packet.IPv4, udpPort uint16) Key {
	const sourceAt, destinationAt = 12, 16
	return Key{Source: [4]byte(p[sourceAt:]), Group: [4]byte(p[destinationAt:]), UDPPort: udpPort}
}

// Peek is Decide for the goroutine that changes the rules.
// It counts and sheds nothing, and also returns the packet's rule if there is one.
// It takes the packet for one whole datagram, and does not check its checksum.
func (f *Forwarder) Peek(in int, p packet.IPv4) (*Rule, Verdict) {
	udpPort, payload, _ := p.UDP()
	entry := f.findRule(keyOfPacket(p, udpPort))
	if entry == nil {
		return nil, Verdict{Outcome: NoRoute, Unknown: true}
	}
	rule := entry.rule.Load()
	return rule, new(classification).run(rule, in, p.TTL(), payload, true)
}
