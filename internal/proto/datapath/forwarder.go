package datapath

import (
	"sync/atomic"
	"time"

	"github.com/puzpuzpuz/xsync/v4"
)

// A Forwarder is the Datapath in Go. Any goroutine may call Decide and the
// counting methods, which neither wait nor allocate for a whole datagram.
type Forwarder struct {
	rules *xsync.Map[Key, *ruleEntry]
	// changes counts the changes of rules, so that a reader can tell if one came during its search.
	changes atomic.Uint64
	counts  [CounterCount]atomic.Uint64

	// followsFragments says that some rule has filtered fragments. trails is nil until one has then come.
	followsFragments atomic.Bool
	trails           atomic.Pointer[trails]
	partialView      atomic.Bool

	now func() time.Duration
	// shedding is nil until a port is first given a Shaping.
	shedding atomic.Pointer[shedding]
}

// A ruleEntry holds the rule for one key. It outlives changes of the rule, and so keeps the count of packets.
type ruleEntry struct {
	udpPort uint16
	rule    atomic.Pointer[Rule]
	packets atomic.Uint64
}

// NewForwarder returns a forwarder with no rules. It reads the clock only to shed, and to follow fragments.
func NewForwarder(now func() time.Duration) *Forwarder {
	return &Forwarder{rules: xsync.NewMap[Key, *ruleEntry](), now: now}
}

// SetRule implements Datapath.
func (f *Forwarder) SetRule(key Key, rule *Rule) {
	entry, known := f.rules.Load(key)
	if !known {
		entry = &ruleEntry{udpPort: key.UDPPort}
	}
	if rule.FiltersFragments() {
		f.followsFragments.Store(true)
	}
	entry.rule.Store(rule)
	f.rules.Store(key, entry)
	f.changes.Add(1)
}

// DeleteRule implements Datapath.
func (f *Forwarder) DeleteRule(key Key) {
	f.rules.Delete(key)
	f.changes.Add(1)
}

// Publish implements Datapath.
func (f *Forwarder) Publish(table *Table) { table.Publish() }

// Release implements Datapath. The garbage collector does the work.
func (f *Forwarder) Release(*Table) {}

// Packets implements Datapath.
func (f *Forwarder) Packets(key Key) uint64 {
	if entry, known := f.rules.Load(key); known {
		return entry.packets.Load()
	}
	return 0
}

// findRule returns the entry for a key. It falls back on the rule for the whole flow, and returns nil if there is none.
func (f *Forwarder) findRule(key Key) *ruleEntry {
	entry, known := f.rules.Load(key)
	if !known && key.UDPPort != 0 {
		key.UDPPort = 0
		entry, _ = f.rules.Load(key)
	}
	return entry
}
