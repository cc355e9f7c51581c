package packet

import (
	"net/netip"
	"testing"
)

func TestOnWireCountsWhatDatagramForMakes(t *testing.T) {
	address := netip.AddrPortFrom(AllHosts, 4000)
	for _, mtu := range []int{MinMTU, 1000, MTU, MaxMTU} {
		for size := range 3100 {
			made := DatagramFor(mtu, address, address, 1, make([]byte, size))
			total := 0
			for _, p := range made {
				total += len(p)
			}
			if packets, bytes := OnWire(size, mtu); packets != len(made) || bytes != total {
				t.Fatalf("%d at MTU %d: got %d and %d, want %d and %d", size, mtu, packets, bytes, len(made), total)
			}
		}
	}
}
