package sock

import (
	"encoding/binary"
	"slices"

	"golang.org/x/net/bpf"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A tunnel's packets have no Ethernet header. The data sockets add one to each that they read, so that their callers
// see only frames. HeadForTunnel takes it off again.

// HeadSize is the size of what comes before a frame's IP header: the virtio header, and the Ethernet header.
const HeadSize = OffloadSize + packet.EthernetSize

// checksumStartAt is where the virtio header says at which byte of the frame an unfinished checksum starts.
const checksumStartAt = 6

// hasEthernetHeader takes the hardware type of an interface.
func hasEthernetHeader(hardware uint16) bool {
	return hardware == unix.ARPHRD_ETHER || hardware == unix.ARPHRD_LOOPBACK
}

// byLinkHeader makes a filter that runs one version of a program for frames, and another for a tunnel's packets.
// ipAt is where the IP header starts. The program must be short, and must end by returning.
func byLinkHeader(program func(ipAt uint32) []bpf.Instruction) []bpf.Instruction {
	forTunnels := program(0)
	choice := []bpf.Instruction{
		bpf.LoadExtension{Num: bpf.ExtLinkLayerType},
		skipIfEqual(unix.ARPHRD_ETHER, len(forTunnels)+1),
		skipIfEqual(unix.ARPHRD_LOOPBACK, len(forTunnels)),
	}
	return slices.Concat(choice, forTunnels, program(packet.EthernetSize))
}

// findIPHeader is the start of a filter that leaves the offset of the IP header in register X.
func findIPHeader() []bpf.Instruction {
	return []bpf.Instruction{
		bpf.LoadConstant{Dst: bpf.RegX, Val: packet.EthernetSize},
		bpf.LoadExtension{Num: bpf.ExtLinkLayerType},
		skipIfEqual(unix.ARPHRD_ETHER, 2),
		skipIfEqual(unix.ARPHRD_LOOPBACK, 1),
		bpf.LoadConstant{Dst: bpf.RegX, Val: 0},
	}
}

// addEthernetHeader turns the first size bytes of a buffer, a virtio header and an IP packet, into a frame
// to the packet's group. It returns the new size. It leaves alone what is too short to be a packet.
func addEthernetHeader(buffer []byte, size int) int {
	if size < OffloadSize+packet.HeaderSize || len(buffer) < HeadSize+packet.HeaderSize {
		return size
	}
	moved := copy(buffer[HeadSize:], buffer[OffloadSize:size])
	to := packet.GroupMAC([4]byte(buffer[HeadSize+ipDestinationAt:]))
	clear(buffer[OffloadSize:HeadSize])
	copy(buffer[OffloadSize:], to[:])
	binary.BigEndian.PutUint16(buffer[OffloadSize+etherTypeAt:], unix.ETH_P_IP)
	shiftOffloads(buffer, packet.EthernetSize)
	return HeadSize + moved
}

// HeadForTunnel rewrites a frame's head, and returns the part of it that goes before the packet on a tunnel.
func HeadForTunnel(head *[HeadSize]byte) []byte {
	shiftOffloads(head[:], -packet.EthernetSize)
	return head[:OffloadSize]
}

// shiftOffloads mends a virtio header for a frame whose start has grown by some bytes.
func shiftOffloads(header []byte, grown int) {
	// The size of the linear part is only a hint, and the kernel finds the least that it needs.
	binary.NativeEndian.PutUint16(header[linearSizeAt:], 0)
	if header[0]&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0 {
		start := int(binary.NativeEndian.Uint16(header[checksumStartAt:]))
		binary.NativeEndian.PutUint16(header[checksumStartAt:], uint16(start+grown))
	}
}
