package sock

import (
	"encoding/binary"
	"errors"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"
)

const (
	// CloneType is the EtherType of a clone that a Cloner or an egress program makes. It is one for local
	// experiments, so neither the IP stack nor the router's ingress program takes the clone.
	CloneType = 0x88b5
	// CloneMark tells the clone that an egress program hands back to its interface from a frame off the wire.
	CloneMark = 0xaf5
	// OutletOfSource stands for the ifindex of a Cloner's clone. The packet left by the outlet that has its source.
	OutletOfSource = -1
)

// toFirstMember is the mode of a fanout group that has no program, and so gives every frame to its first member.
const toFirstMember = unix.PACKET_FANOUT_CBPF

// TapClones receives the clones that a Cloner or an egress program makes. It has no sources until SetAddresses.
func TapClones() (*DataTap, error) {
	tap := &DataTap{
		selection: []bpf.Instruction{
			bpf.LoadExtension{Num: bpf.ExtInterfaceIndex},
			skipIfEqual(LoopbackIndex, 3),
			bpf.LoadExtension{Num: bpf.ExtMark},
			skipIfEqual(CloneMark, 1),
		},
		etherType: CloneType,
		addressAt: ipSourceAt,
	}
	return openTap(tap, nil, CloneType, everyInterface)
}

// TapDeparturesOn receives what leaves one interface. It has no sources until SetAddresses.
func TapDeparturesOn(ifindex int) (*DataTap, error) {
	tap := &DataTap{
		selection: []bpf.Instruction{bpf.LoadExtension{Num: bpf.ExtType}, skipIfEqual(unix.PACKET_OUTGOING, 1)},
		etherType: unix.ETH_P_IP,
		addressAt: ipSourceAt,
	}
	return openTap(tap, nil, unix.ETH_P_ALL, ifindex)
}

// TapDepartures is TapDeparturesOn for every interface.
// The kernel clones each frame for it, unless the sending socket is in the returned group.
func TapDepartures() (*DataTap, TapGroup, error) {
	tap, err := TapDeparturesOn(everyInterface)
	if err != nil {
		return nil, 0, err
	}
	var group int
	err = tap.control(func(fd int) (err error) {
		const newGroup = (toFirstMember | unix.PACKET_FANOUT_FLAG_UNIQUEID) << 16
		if err := unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_FANOUT, newGroup); err != nil {
			return err
		}
		group, err = unix.GetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_FANOUT)
		return err
	})
	if err != nil {
		tap.Close()
		return nil, 0, errors.Join(errors.New("making a fanout group"), err)
	}
	return tap, TapGroup(group), nil
}

// A TapGroup is a tap's fanout group, as PACKET_FANOUT names it. Zero is no group.
// The kernel never shows a group what one of its members sends (skb_loop_sk in net/core/dev.c).
type TapGroup int

// join needs a socket that only sends. Every member must be bound as the tap is.
func (g TapGroup) join(fd int) error {
	if err := deaf(fd); err != nil {
		return err
	}
	if err := unix.Bind(fd, &unix.SockaddrLinklayer{Protocol: NetworkOrder(unix.ETH_P_ALL)}); err != nil {
		return err
	}
	return unix.SetsockoptInt(fd, unix.SOL_PACKET, unix.PACKET_FANOUT, int(g))
}

// NewSender opens a member that sends as a Data socket does.
func (g TapGroup) NewSender() (*Socket, error) {
	return open(unix.AF_PACKET, unix.SOCK_RAW, 0, unpolled, setInt(unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		setInt(unix.SOL_SOCKET, unix.SO_SNDBUF, dataSendBuffer), g.join)
}

// Add makes a ring a member. It does nothing if there is no group, or no ring.
func (g TapGroup) Add(ring *SendRing) error {
	if g == 0 || ring == nil {
		return nil
	}
	return g.join(ring.fd)
}

// Cookie returns the number by which an eBPF program knows the socket.
func (s *Socket) Cookie() (cookie uint64, err error) {
	err = s.control(func(fd int) (err error) {
		cookie, err = unix.GetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_COOKIE)
		return err
	})
	return cookie, err
}

// Read waits for one frame. It gives a clone the EtherType that the packet left with.
func (t *DataTap) Read(buffer []byte) (frame []byte, ifindex int, err error) {
	var from unix.RawSockaddrLinklayer
	size, err := t.receiveRaw(buffer, &from)
	if err != nil {
		return nil, 0, err
	}
	if !hasEthernetHeader(from.Hatype) {
		size = addEthernetHeader(buffer, size)
	}
	binary.BigEndian.PutUint16(buffer[OffloadSize+etherTypeAt:], unix.ETH_P_IP)
	if t.etherType == CloneType && from.Ifindex == LoopbackIndex {
		return buffer[:size], OutletOfSource, nil
	}
	return buffer[:size], int(from.Ifindex), nil
}
