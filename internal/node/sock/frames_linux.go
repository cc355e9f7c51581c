package sock

import (
	"encoding/binary"
	"sync/atomic"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// OffloadSize is that of the virtio header before each frame of a data socket.
// It carries an unfinished checksum, as veth leaves it, through to the next hop.
const OffloadSize = 10

// dataSendBuffer is the send buffer of a socket that forwards data.
const dataSendBuffer = 4 << 20

// A Frames socket sends and receives Ethernet frames.
type Frames struct {
	*Socket
}

// NetworkOrder returns an EtherType or a UDP port with its bytes as a frame has them.
func NetworkOrder(protocol uint16) uint16 {
	return binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, protocol))
}

// byProtocol runs one tail for IGMP, PIM and RSVP, and another for the rest. ipAt is where the IP header starts.
func byProtocol(ipAt uint32, control bpf.Instruction, data ...bpf.Instruction) []bpf.Instruction {
	toControl := uint8(len(data))
	program := []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtType},
		bpf.JumpIf{Cond: bpf.JumpLessThan, Val: unix.PACKET_OTHERHOST, SkipTrue: 1},
		bpf.RetConstant{},
		bpf.LoadAbsolute{Off: ipAt + ipProtocolAt, Size: 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: packet.ProtoIGMP, SkipTrue: toControl + 2},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: packet.ProtoPIM, SkipTrue: toControl + 1},
		bpf.JumpIf{Cond: bpf.JumpEqual, Val: packet.ProtoRSVP, SkipTrue: toControl},
	}
	return append(append(program, data...), control)
}

// keepRoutedData is a filter for the data of routed groups.
func keepRoutedData(ipAt uint32) []bpf.Instruction {
	drop := bpf.RetConstant{}
	return byProtocol(ipAt, drop,
		bpf.LoadAbsolute{Off: ipAt + ipDestinationAt, Size: 4},
		bpf.JumpIf{Cond: bpf.JumpLessThan, Val: firstRouted, SkipTrue: 2},
		bpf.JumpIf{Cond: bpf.JumpGreaterOrEqual, Val: afterLastRouted, SkipTrue: 1},
		keep,
	)
}

// These bound the groups that routers forward.
const (
	firstRouted     = 224<<24 | 1<<8
	afterLastRouted = 240 << 24
)

var keep = bpf.RetConstant{Val: 1 << 20}

// A socket bound to IPv4 alone comes after a port's eBPF program, and so gets
// only what that lets by.
var ipv4Only = bind(&unix.SockaddrLinklayer{Protocol: NetworkOrder(unix.ETH_P_IP)})

// ListenControl receives IGMP, PIM and RSVP from every interface, with no link header. It is apart
// from the data, so that a flood of one cannot starve the other.
func ListenControl() (Frames, error) {
	keepControl := filtered(byProtocol(0, keep, bpf.RetConstant{})...)
	s, err := open(unix.AF_PACKET, unix.SOCK_DGRAM, 0, roomy, keepControl, ipv4Only)
	return Frames{s}, err
}

// ListenData receives, from every interface, the data for routed groups.
func ListenData() (*Data, error) {
	s, err := open(unix.AF_PACKET, unix.SOCK_RAW, 0, unpolled, roomy, setInt(unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		setInt(unix.SOL_SOCKET, unix.SO_SNDBUF, dataSendBuffer),
		filtered(byLinkHeader(keepRoutedData)...), ipv4Only)
	if err != nil {
		return nil, err
	}
	stop, err := unix.Eventfd(0, unix.EFD_CLOEXEC)
	if err != nil {
		s.Close()
		return nil, err
	}
	return &Data{Socket: s, stop: stop}, nil
}

// A Data socket sends and receives frames in batches.
type Data struct {
	*Socket
	stop    int
	stopped atomic.Bool
}

// Stop makes ReadBatch fail, now and from now on.
func (s *Data) Stop() {
	s.stopped.Store(true)
	_, _ = unix.Write(s.stop, binary.NativeEndian.AppendUint64(nil, 1)) // an eventfd always has room for 1
}

// Close must come once, after the last ReadBatch.
func (s *Data) Close() {
	s.Socket.Close()
	_ = unix.Close(s.stop)
}

// Tap receives every frame that passes an interface, either way.
func Tap(ifindex int) (Frames, error) {
	s, err := open(unix.AF_PACKET, unix.SOCK_RAW, 0, roomy, joining(ifindex, unix.PACKET_MR_PROMISC),
		bind(&unix.SockaddrLinklayer{Protocol: NetworkOrder(unix.ETH_P_ALL), Ifindex: ifindex}))
	return Frames{s}, err
}

func joining(ifindex int, what uint16) option {
	return func(fd int) error {
		return unix.SetsockoptPacketMreq(fd, unix.SOL_PACKET, unix.PACKET_ADD_MEMBERSHIP, &unix.PacketMreq{Ifindex: int32(ifindex), Type: what})
	}
}

// AllMulticast makes an interface's hardware pass every group, until Close.
func (s Frames) AllMulticast(ifindex int) error {
	return s.control(joining(ifindex, unix.PACKET_MR_ALLMULTI))
}

// Read waits for one frame.
func (s Frames) Read(buffer []byte) (frame []byte, ifindex int, err error) {
	var from unix.RawSockaddrLinklayer
	size, err := s.receiveRaw(buffer, &from)
	if err != nil {
		return nil, 0, err
	}
	return buffer[:size], int(from.Ifindex), nil
}
