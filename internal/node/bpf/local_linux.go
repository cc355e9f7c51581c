package bpf

import (
	"fmt"
	"maps"
	"net/netip"

	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// SetJoinedGroups says which groups this machine's own sockets have joined on any port.
// The programs pass those groups' packets on to the stack, as well as routing them. The map must not change afterward.
func (k *Kernel) SetJoinedGroups(joined map[netip.Addr]bool) {
	before := k.joined
	k.joined = joined
	if maps.Equal(before, joined) {
		return
	}
	for key := range k.counters.byKey {
		group := netip.AddrFrom4(key.Group)
		if before[group] != joined[group] {
			k.updateJoinedFlag(key)
		}
	}
}

func (k *Kernel) joinedFlag(key datapath.Key) uint8 {
	return flagJoinedHere * flag(k.joined[netip.AddrFrom4(key.Group)])
}

func (k *Kernel) updateJoinedFlag(key datapath.Key) {
	value, known := k.currentRule(key)
	if !known {
		return
	}
	value.Flags = value.Flags&^flagJoinedHere | k.joinedFlag(key)
	if err := k.putRule(key, &value); err != nil {
		k.report(fmt.Errorf("the kernel refused the rule for %v: %w", key.Flow(), err))
	}
}
