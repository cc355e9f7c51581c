package sock

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

const (
	// etherTypeAt is the offset of that field in a frame.
	etherTypeAt = 12
	// ipTTLAt is the offset of that field in an IP header.
	ipTTLAt = 8
)

// mostCompared bounds a tap's filter. With more addresses than this, the filter passes any address.
const mostCompared = 512

// A DataTap receives the data of routed groups from every interface. Each frame has a virtio header.
type DataTap struct {
	Frames
	// selection starts the filter. It skips the next instruction for a frame that the tap may take.
	selection []bpf.Instruction
	etherType uint32
	// addressAt says which of the IP header's addresses the filter compares.
	addressAt uint32
}

// TapArrivals receives what arrives for some groups, once any eBPF program has let it by.
func TapArrivals(groups []netip.Addr) (*DataTap, error) {
	arriving := []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Cond: bpf.JumpLessThan, Val: unix.PACKET_OTHERHOST, SkipTrue: 1},
	}
	tap := &DataTap{selection: arriving, etherType: unix.ETH_P_IP, addressAt: ipDestinationAt}
	return openTap(tap, groups, unix.ETH_P_IP, everyInterface)
}

// everyInterface stands in for an ifindex.
const everyInterface = 0

func openTap(t *DataTap, addresses []netip.Addr, protocol uint16, ifindex int) (*DataTap, error) {
	s, err := open(unix.AF_PACKET, unix.SOCK_RAW, 0, roomy, setInt(unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		t.filterFor(addresses), bind(&unix.SockaddrLinklayer{Protocol: NetworkOrder(protocol), Ifindex: ifindex}))
	if err != nil {
		return nil, err
	}
	t.Socket = s
	return t, nil
}

// SetAddresses replaces the tap's groups, or its sources.
func (t *DataTap) SetAddresses(addresses []netip.Addr) error {
	return t.control(t.filterFor(addresses))
}

func (t *DataTap) filterFor(addresses []netip.Addr) option {
	drop := bpf.RetConstant{}
	require := func(test bpf.JumpTest, value uint32) bpf.JumpIf {
		return bpf.JumpIf{Cond: test, Val: value, SkipTrue: 1}
	}
	program := append(slices.Concat(findIPHeader(), t.selection), drop,
		bpf.LoadExtension{Num: bpf.ExtProto}, require(bpf.JumpEqual, t.etherType), drop,
		bpf.LoadIndirect{Off: ipDestinationAt, Size: 4},
		require(bpf.JumpGreaterOrEqual, firstRouted), drop,
		require(bpf.JumpLessThan, afterLastRouted), drop,
		bpf.LoadIndirect{Off: ipProtocolAt, Size: 1},
		require(bpf.JumpNotEqual, packet.ProtoIGMP), drop,
		require(bpf.JumpNotEqual, packet.ProtoPIM), drop,
		require(bpf.JumpNotEqual, packet.ProtoRSVP), drop,
		bpf.LoadIndirect{Off: t.addressAt, Size: 4},
	)
	if len(addresses) > mostCompared {
		return filtered(append(program, keep)...)
	}
	for _, address := range addresses {
		program = append(program, require(bpf.JumpNotEqual, binary.BigEndian.Uint32(address.AsSlice())), keep)
	}
	return filtered(append(program, drop)...)
}

// A Looper gives multicast packets to this machine's own sockets, as if they had arrived on an interface.
type Looper struct {
	ip IP
}

// NewLooper opens a socket for IGMP, since for any other protocol the kernel would test this machine's address
// against the members' source filters, and send the packet out of the interface if that failed.
func NewLooper() (Looper, error) {
	options := append(wholePackets(), deaf, setInt(unix.IPPROTO_IP, unix.IP_MULTICAST_LOOP, 1))
	s, err := open(unix.AF_INET, unix.SOCK_RAW, packet.ProtoIGMP, options...)
	return Looper{ip: IP{s}}, err
}

// Loop needs the packet's group to be joined on the interface. The kernel then keeps a packet with TTL 0 off the link.
// The packet gets the given ID, and the kernel mends its checksum.
func (l Looper) Loop(p packet.IPv4, id uint16, ifindex int) error {
	const idAt = 4
	p = slices.Clone(p)
	// The kernel would give each fragment with ID 0 an ID of its own.
	binary.BigEndian.PutUint16(p[idAt:], max(id, 1))
	p[ipTTLAt] = 0
	return l.ip.Send(p, ifindex)
}

// Close frees the socket.
func (l Looper) Close() { l.ip.Close() }
