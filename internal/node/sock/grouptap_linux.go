package sock

import (
	"encoding/binary"
	"net/netip"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A Selection says which UDP packets of an interface a GroupTap receives.
type Selection struct {
	// Group has the UDP port, which holds for broadcasts too.
	Group netip.AddrPort
	// Broadcasts are the broadcast addresses of the interface's subnets.
	Broadcasts []netip.Addr
	// Own are this machine's addresses. What leaves from any other is being forwarded, and is left out.
	Own []netip.Addr
	// WithArrivals adds what comes in to what leaves.
	WithArrivals bool
}

// A GroupTap receives the IP packets of one group and UDP port, and the broadcasts to that port, with no link header.
// It sees what leaves whether or not the sender loops it back, and what arrives before any TC program does.
type GroupTap struct {
	Frames
}

// TapGroupOn opens a GroupTap on an interface.
func TapGroupOn(ifindex int, selection Selection) (*GroupTap, error) {
	everyProtocol := bind(&unix.SockaddrLinklayer{Protocol: NetworkOrder(unix.ETH_P_ALL), Ifindex: ifindex})
	s, err := open(unix.AF_PACKET, unix.SOCK_DGRAM, 0, roomy, filtered(selection.program()...), everyProtocol)
	if err != nil {
		return nil, err
	}
	return &GroupTap{Frames{s}}, nil
}

// Select replaces the tap's selection.
func (t *GroupTap) Select(selection Selection) error {
	return t.control(filtered(selection.program()...))
}

// InterfaceIsGone is as for a Witness.
func (t *GroupTap) InterfaceIsGone() bool { return (&Witness{t.Socket}).InterfaceIsGone() }

// These are offsets from the start of an IP header, or of a UDP one.
const (
	ipFragmentAt    = 6
	ipProtocolAt    = 9
	ipSourceAt      = 12
	ipDestinationAt = 16
	udpPortAt       = 2
)

// mostSelected keeps each jump of a selection's program in range. A longer list of addresses admits any address.
const mostSelected = 100

func (s Selection) program() []bpf.Instruction {
	const offsetBits = 0x1fff
	drop := bpf.RetConstant{}
	program := []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtProto}, skipIfEqual(unix.ETH_P_IP, 1), drop,
		bpf.LoadAbsolute{Off: ipProtocolAt, Size: 1}, skipIfEqual(packet.ProtoUDP, 1), drop,
	}
	program = append(program, s.checkDirection()...)
	program = append(program, s.checkDestination()...)
	return append(program,
		// Only a first fragment has the UDP port.
		bpf.LoadAbsolute{Off: ipFragmentAt, Size: 2},
		bpf.JumpIf{Cond: bpf.JumpBitsNotSet, Val: offsetBits, SkipTrue: 1}, keep,
		bpf.LoadMemShift{}, bpf.LoadIndirect{Off: udpPortAt, Size: 2},
		skipIfEqual(uint32(s.Group.Port()), 1), drop, keep,
	)
}

func (s Selection) checkDirection() []bpf.Instruction {
	fromOwn := requireAddress(ipSourceAt, s.Own)
	program := []bpf.Instruction{bpf.LoadExtension{Num: bpf.ExtType}, skipIfEqual(unix.PACKET_OUTGOING, 1)}
	if s.WithArrivals {
		program = append(program, bpf.Jump{Skip: uint32(len(fromOwn))})
	} else {
		program = append(program, bpf.RetConstant{})
	}
	return append(program, fromOwn...)
}

// checkDestination takes any broadcast frame that arrives, since its sender may have another subnet or mask.
func (s Selection) checkDestination() []bpf.Instruction {
	everyone := netip.AddrFrom4([4]byte{255, 255, 255, 255})
	toListed := requireAddress(ipDestinationAt, append([]netip.Addr{s.Group.Addr(), everyone}, s.Broadcasts...))
	program := []bpf.Instruction{bpf.LoadExtension{Num: bpf.ExtType}, skipIfEqual(unix.PACKET_BROADCAST, len(toListed))}
	return append(program, toListed...)
}

// requireAddress drops a packet unless the address at an offset is in a list.
func requireAddress(at uint32, addresses []netip.Addr) []bpf.Instruction {
	if len(addresses) > mostSelected {
		return nil
	}
	program := []bpf.Instruction{bpf.LoadAbsolute{Off: at, Size: 4}}
	for i, address := range addresses {
		program = append(program, skipIfEqual(binary.BigEndian.Uint32(address.AsSlice()), len(addresses)-i))
	}
	return append(program, bpf.RetConstant{})
}

func skipIfEqual(value uint32, count int) bpf.Instruction {
	return bpf.JumpIf{Cond: bpf.JumpEqual, Val: value, SkipTrue: uint8(count)}
}
