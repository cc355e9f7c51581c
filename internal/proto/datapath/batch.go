package datapath

import (
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/record"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// BatchSize is how many packets a Batch holds.
const BatchSize = bvh.BatchSize

// A Batch classifies packets together, so that their cache misses overlap. One goroutine uses it.
//
// Add the packets, call Classify, take the Verdict of each one that is to be acted on, and then call Finish.
type Batch struct {
	forwarder *Forwarder
	packets   [BatchSize]batched
	count     int

	lookup Lookup
	// latest is the entry that gave the latest verdict.
	// uncounted is how many packets have yet to be added to its count.
	latest    *ruleEntry
	uncounted uint64
}

// A batched is a packet in a Batch, with the arguments that Decide would take.
type batched struct {
	ip    packet.IPv4
	in    int
	whole bool
	// entry is nil for a packet that met no rule.
	entry *ruleEntry
}

// NewBatch returns an empty batch.
func (f *Forwarder) NewBatch() *Batch { return &Batch{forwarder: f} }

// Add takes the same arguments as Decide. The packet must stay as it is until Finish.
func (b *Batch) Add(in int, p packet.IPv4, whole bool) {
	b.packets[b.count] = batched{ip: p, in: in, whole: whole}
	b.count++
}

// Classify finds every packet's verdict. It counts and sheds nothing.
func (b *Batch) Classify() {
	f, lookup := b.forwarder, &b.lookup
	changes := f.changes.Load()
	lookup.Reset()
	var lastKey Key
	var last *ruleEntry
	for i := range b.packets[:b.count] {
		p := &b.packets[i]
		if !p.ip.ChecksumOK() {
			lookup.Skip(Verdict{Outcome: Malformed})
			continue
		}
		udpPort, payload, isDatagram := p.ip.UDP()
		if !isDatagram {
			// Fragments are few, and are classified one by one.
			lookup.Skip(Verdict{})
			p.entry, lookup.Verdicts[i] = f.classify(&lookup.classifications[i], p.in, p.ip, p.whole)
			continue
		}
		// Packets come in runs from one sender, which need one look at the rules.
		if key := keyOfPacket(p.ip, udpPort); last == nil || key != lastKey {
			lastKey, last = key, f.findRule(key)
		}
		p.entry = last
		if last == nil {
			lookup.Skip(Verdict{Outcome: NoRoute, Unknown: true})
		} else {
			lookup.Add(last.rule.Load(), p.in, p.ip.TTL(), payload, p.whole)
		}
	}
	lookup.Run()
	// An old rule with a new table could refuse what both the old and the new state want.
	if f.changes.Load() != changes {
		for i := range b.packets[:b.count] {
			p := &b.packets[i]
			p.entry, lookup.Verdicts[i] = f.classify(&lookup.classifications[i], p.in, p.ip, p.whole)
		}
	}
}

// Verdict returns what Decide would for the i-th packet, and has the same effects.
// The verdict is valid until the next Classify.
func (b *Batch) Verdict(i int) *Verdict {
	p, verdict := &b.packets[i], &b.lookup.Verdicts[i]
	if p.entry == nil {
		return verdict
	}
	if p.entry != b.latest {
		b.countPackets()
		b.latest = p.entry
	}
	if b.forwarder.finishVerdict(&b.lookup.classifications[i], p.entry, p.in, p.ip, verdict) {
		b.uncounted++
	}
	return verdict
}

// Finish empties the batch.
func (b *Batch) Finish() {
	b.countPackets()
	b.count = 0
}

// countPackets counts a run of packets for one rule with a single atomic addition.
func (b *Batch) countPackets() {
	if b.uncounted > 0 {
		b.latest.packets.Add(b.uncounted)
		b.uncounted = 0
	}
}

// A Lookup is the part of a Batch that takes payloads, with their rules, to their verdicts.
type Lookup struct {
	// Verdicts has a verdict for each call of Add or Skip, after Run.
	Verdicts [BatchSize]Verdict

	count           int
	classifications [BatchSize]classification
	payloads        [BatchSize][]byte
	// unsearched is the set of payloads that await the search of their full table.
	unsearched uint64

	search record.Batch
	// members has the indexes of the payloads that share the table being searched, and memberPayloads has their bytes.
	members        [BatchSize]uint8
	memberPayloads [BatchSize][]byte
}

// Reset forgets every payload.
func (l *Lookup) Reset() { l.count, l.unsearched = 0, 0 }

// Skip records the verdict of a packet that needs no rule.
func (l *Lookup) Skip(verdict Verdict) {
	l.Verdicts[l.count] = verdict
	l.count++
}

// Add takes a payload as far as the search of its full table.
func (l *Lookup) Add(rule *Rule, in int, ttl uint8, payload []byte, whole bool) {
	i := l.count
	l.Skip(Verdict{})
	if !l.classifications[i].begin(rule, in, ttl, payload, whole, &l.Verdicts[i]) {
		l.payloads[i] = payload
		l.unsearched |= 1 << i
	}
}

// Run searches each table once, for all the payloads that need it.
func (l *Lookup) Run() {
	for l.unsearched != 0 {
		var table *Table
		count := 0
		for i := range bvh.Records(l.unsearched) {
			if table == nil {
				table = l.classifications[i].rule.Table
			}
			if l.classifications[i].rule.Table == table {
				l.members[count], l.memberPayloads[count] = uint8(i), l.payloads[i]
				l.unsearched &^= 1 << i
				count++
			}
		}
		l.searchTogether(table, l.members[:count])
	}
}

// searchTogether classifies the payloads of one table. Any that the batch search cannot settle is then searched alone.
func (l *Lookup) searchTogether(table *Table, members []uint8) {
	image, search := table.Published(), &l.search
	alone := search.Start(&table.Layout, image, l.memberPayloads[:len(members)])
	for candidates := search.Next(); len(candidates) > 0; candidates = search.Next() {
		for i := range candidates {
			found := &candidates[i]
			c, label := &l.classifications[members[found.Record]%BatchSize], found.Label()
			if !c.seeks(label) {
				continue
			}
			if found.InDoubt && !table.confirms(image, found, search.Records[found.Record], false) {
				continue
			}
			if c.match(label) {
				search.Done |= 1 << found.Record
			}
		}
	}
	if search.NeedsRetry() {
		alone = ^uint64(0)
	}
	for at, i := range members {
		c, verdict := &l.classifications[i], &l.Verdicts[i]
		if alone>>at&1 == 0 {
			c.conclude(Forwarded, verdict)
		} else if !c.prepareSearch(l.payloads[i], verdict) {
			c.conclude(c.search(table, l.payloads[i], false), verdict)
		}
	}
}
