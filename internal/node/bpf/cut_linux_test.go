package bpf

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// withHeader returns a copy of a packet, with another TTL and another field of flags and offset.
func withHeader(p packet.IPv4, ttl uint8, fragment uint16) packet.IPv4 {
	p = slices.Clone(p)
	binary.BigEndian.PutUint16(p[6:], fragment)
	p[8] = ttl
	clear(p[10:12])
	binary.BigEndian.PutUint16(p[10:], packet.Checksum(p[:len(p)-len(p.Body())]))
	return p
}

func TestTheKernelCutsAsGoDoes(t *testing.T) {
	const dontFragment, moreFragments = 0x4000, 0x2000
	for _, ports := range []int{FewPorts, filter.MaxPorts} {
		r := newRigWith(t, ports)
		var tap *sock.DataTap
		r.inside(func() (err error) {
			tap, err = sock.TapArrivals([]netip.Addr{testenv.Group.Addr()})
			return err
		})
		defer tap.Close()
		// The program cuts a jumbo frame only for tunnels.
		r.tunnels = filter.Ports(1, 2, ports-1)
		wholeFlow := testKey
		wholeFlow.UDPPort = 0
		out := []int{1, 2, ports - 1}
		r.SetRule(wholeFlow, &datapath.Rule{Out: filter.Ports(out...), CarriesTTL1: true})
		// A test run sends only clones, and a packet that is also kept leaves only as clones.
		r.SetJoinedGroups(map[netip.Addr]bool{testenv.Group.Addr(): true})

		gen.Seeds(t, testenv.Seeds(100), func(t *testing.T, s *gen.Source) {
			payload := make([]byte, 1+s.IntN(2900))
			for i := range payload {
				payload[i] = byte(s.IntN(256))
			}
			p := packet.DatagramFor(packet.MaxMTU, testenv.Somewhere, testenv.Group, uint16(s.IntN(1<<16)), payload)[0]
			p = withHeader(p, gen.Pick[uint8](s, 1, 2, 255), gen.Pick[uint16](s, 0, dontFragment, moreFragments, 185))
			forwarded := slices.Clone(p)
			forwarded.DecrementTTL()
			if !forwarded.ChecksumOK() || p.TTL() == 1 && forwarded.TTL() != packet.CarriedTTL-1 {
				t.Fatalf("%x is forwarded as %x", p[:packet.HeaderSize], forwarded[:packet.HeaderSize])
			}

			want := map[byte][]packet.IPv4{}
			count := 0
			for _, port := range out {
				mtu := max(68, gen.Pick(s, 68, 576, 1420, len(p)-1, len(p), s.IntN(3000)))
				r.SetMTU(port, mtu)
				want[byte(port)], _ = forwarded.Fragment(mtu, func() uint16 { return uint16(r.shared.LastId) })
				count += len(want[byte(port)])
			}
			if _, kept := r.run(p); !bytes.Equal(kept, packet.Frame([6]byte{1}, [6]byte{2}, p)) {
				t.Error("the packet did not go up as it arrived")
			}
			buffer := make([]byte, 4096)
			for range count {
				_ = tap.SetReadDeadline(time.Now().Add(30 * time.Second))
				frame, _, err := tap.Read(buffer)
				if err != nil {
					t.Fatal(err)
				}
				// The last byte of the source MAC address is the port.
				port, got := frame[sock.OffloadSize+11], frame[sock.HeadSize:]
				at := slices.IndexFunc(want[port], func(p packet.IPv4) bool { return bytes.Equal(p, got) })
				if at < 0 {
					t.Fatalf("port %d got %x, which is no fragment of %x", port, got[:packet.HeaderSize], p[:packet.HeaderSize])
				}
				want[port] = slices.Delete(want[port], at, at+1)
			}
		})
	}
}

func TestOnlyARuleThatSaysSoCarriesTTL1(t *testing.T) {
	r := newRig(t)
	for _, carries := range []bool{false, true} {
		r.SetRule(testKey, &datapath.Rule{Out: filter.Ports(1), CarriesTTL1: carries})
		for ttl := range uint8(3) {
			p := withHeader(datagram([]byte("x")), ttl, 0)
			want := ttl == 2 || ttl == 1 && carries
			inKernel, _ := r.run(p)
			if inKernel.Unknown {
				r.Released(1)
			}
			inGo := r.slow.Decide(0, p, true)
			if inKernel.Out.Has(1) != want || inGo.Out.Has(1) != want {
				t.Errorf("TTL %d, carries %t: the kernel says %+v, and Go %+v", ttl, carries, inKernel, inGo)
			}
		}
	}
}
