package bpf

import (
	"math"
	"sync/atomic"
)

// largestCutForEthernet leaves jumbo frames to the daemon. Each fragment that the program makes takes as much memory as
// the whole packet did, and beyond a veth that counts against the receiver's socket. A tunnel passes on only the bytes.
const largestCutForEthernet = 2048

// SetMTU sets the size of the largest packet that a port's interface takes.
// The program cuts a larger one into fragments. Until the first call, a port has no limit.
func (k *Kernel) SetMTU(port, mtu int) {
	atomic.StoreUint32(&k.shared.Ports[port].Mtu, uint32(mtu))
	k.updateLeastMTU()
}

// updateLeastMTU lets the program see by one comparison that a packet fits every port, and by another
// that it may cut the packet.
func (k *Kernel) updateLeastMTU() {
	least := uint32(math.MaxUint32)
	leastOnEthernet := least
	for port := range k.shared.Ports {
		mtu := k.shared.Ports[port].Mtu
		if mtu == 0 {
			continue
		}
		least = min(least, mtu)
		if !k.tunnels.Has(port) {
			leastOnEthernet = min(leastOnEthernet, mtu)
		}
	}
	atomic.StoreUint64(&k.shared.LeastMtu, uint64(least))
	atomic.StoreUint64(&k.shared.LargestCut, uint64(max(leastOnEthernet, largestCutForEthernet)))
}
