package bpf

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// handoverTime is the longest that a new flow's packets wait for the earlier
// ones that are still in userspace.
const handoverTime = 50 * time.Millisecond

// These are the flags of a rule, as in types.h.
const (
	flagGuarded        = 1
	flagHold           = 2
	flagSampleUnwanted = 4
	flagJoinedHere     = 8
	flagFragments      = 16
	flagCarriesTTL1    = 32
)

func keyOf(key datapath.Key) *routerKey {
	return &routerKey{Source: key.Source, Group: key.Group, UdpPort: key.UDPPort}
}

// SetRule implements Datapath.
func (k *Kernel) SetRule(key datapath.Key, rule *datapath.Rule) {
	k.slow.SetRule(key, rule)
	value, known := k.currentRule(key)
	if !known || value.Flags&flagHold != 0 {
		// Earlier packets of the flow may still be held in userspace, and later ones must not overtake them.
		var now unix.Timespec
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &now) // cannot fail for this clock
		value.OrderedUntil = uint64(now.Nano() + int64(handoverTime))
	}
	k.fillRule(&value, rule)
	value.Flags |= k.joinedFlag(key)
	var err error
	value.Counter, err = k.counters.indexFor(key)
	if err == nil {
		err = k.putRule(key, &value)
	}
	if err != nil {
		k.report(fmt.Errorf("the kernel refused the rule for %v: %w", key.Flow(), err))
		k.deleteRule(key)
	}
}

// putRule writes a rule in the hash map, and then renews its copy.
func (k *Kernel) putRule(key datapath.Key, value *routerRule) error {
	if err := k.maps.Rules.Put(keyOf(key), value); err != nil {
		return err
	}
	k.withdrawCopy(key)
	k.placeCopy(key, value)
	return nil
}

// fillRule writes a rule in the kernel's form. It leaves the times and the counter as they are.
func (k *Kernel) fillRule(to *routerRule, rule *datapath.Rule) {
	to.In = uint8(rule.In)
	to.InIfindex = k.shared.Ports[rule.In].Ifindex
	to.Out = rule.Out
	to.Filtered = rule.Filtered
	to.FilterSets = rule.FilterSets
	to.Table = k.arena.slotOf(rule.Table)
	to.Reduced = k.arena.slotOf(rule.Reduced)
	to.ReducedPorts = rule.ReducedPorts
	to.PriorityPorts = rule.PriorityPorts
	to.DefaultPriority = rule.DefaultPriority
	to.Flags = flagGuarded*flag(rule.Guarded) | flagHold*flag(rule.Hold) | flagSampleUnwanted*flag(rule.SampleUnwanted)
	to.Flags |= flagFragments * flag(rule.FiltersFragments())
	to.Flags |= flagCarriesTTL1 * flag(rule.CarriesTTL1)
}

// currentRule returns the kernel's rule for a key, with the times that the programs have written in it.
func (k *Kernel) currentRule(key datapath.Key) (value routerRule, known bool) {
	if place := k.copyOf(key); place >= 0 {
		return k.shared.NearRules[place].Rule, true
	}
	err := k.maps.Rules.Lookup(keyOf(key), &value)
	return value, err == nil
}

// DeleteRule implements Datapath.
func (k *Kernel) DeleteRule(key datapath.Key) {
	k.slow.DeleteRule(key)
	k.deleteRule(key)
}

// deleteRule removes only the kernel's rule.
func (k *Kernel) deleteRule(key datapath.Key) {
	if err := k.maps.Rules.Delete(keyOf(key)); err != nil && !errors.Is(err, ebpf.ErrKeyNotExist) {
		k.report(fmt.Errorf("the kernel kept the rule for %v: %w", key.Flow(), err))
	}
	k.withdrawCopy(key)
	k.counters.release(key)
}

// Every rule is in a hash map, which costs a program several calls to search.
// So a rule also gets a copy in shared memory, if one of two places there is free.

// addressesOf returns a key's source and group as the one word that the programs compare.
func addressesOf(key datapath.Key) uint64 {
	return binary.NativeEndian.Uint64(append(key.Source[:], key.Group[:]...))
}

// nearPlaces returns the two places that a key's copy may have. rule.h has the same hash.
func nearPlaces(key datapath.Key) [2]int {
	const golden, nearRuleBits = 0x9e3779b97f4a7c15, 9
	addresses := addressesOf(key)
	first := int(((addresses ^ addresses>>29) + uint64(key.UDPPort)) * golden >> (64 - nearRuleBits))
	return [2]int{first, first + 1}
}

// copyOf returns the place of a key's copy, or -1.
func (k *Kernel) copyOf(key datapath.Key) int {
	for _, place := range nearPlaces(key) {
		near := &k.shared.NearRules[place]
		if near.Addresses == addressesOf(key) && near.UdpPort == uint64(key.UDPPort) {
			return place
		}
	}
	return -1
}

// withdrawCopy sends a key's packets to the hash map. It also makes every packet that
// has met the old rule start again, so the copy's place can be written at once.
func (k *Kernel) withdrawCopy(key datapath.Key) {
	if place := k.copyOf(key); place >= 0 {
		atomic.StoreUint64(&k.shared.NearRules[place].Addresses, 0)
	}
	atomic.AddUint64(&k.shared.RuleChanges, 1)
}

// placeCopy puts a copy of a rule in shared memory, if one of its key's places is free.
func (k *Kernel) placeCopy(key datapath.Key, value *routerRule) {
	for _, place := range nearPlaces(key) {
		if near := &k.shared.NearRules[place]; near.Addresses == 0 {
			near.Rule = *value
			near.UdpPort = uint64(key.UDPPort)
			// A program can find the copy only from here on.
			atomic.StoreUint64(&near.Addresses, addressesOf(key))
			return
		}
	}
}
