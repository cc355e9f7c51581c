package sock

import (
	"encoding/binary"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// NewMarkedWireSender opens a Wire that receives nothing, and gives each frame that it sends a firewall mark.
func NewMarkedWireSender(mark int) (*Wire, error) {
	const sendBuffer = 4 << 20
	s, err := open(unix.AF_PACKET, unix.SOCK_RAW, 0,
		setInt(unix.SOL_PACKET, unix.PACKET_VNET_HDR, 1),
		setInt(unix.SOL_SOCKET, unix.SO_SNDBUF, sendBuffer),
		setInt(unix.SOL_SOCKET, unix.SO_MARK, mark))
	return &Wire{Socket: s}, err
}

// FragmentFrame returns frames for a Wire whose IPv4 packets fit an MTU. It returns the frame as it is if that fits,
// cannot be cut, or stands for several segments, which a veth passes whatever its MTU.
func FragmentFrame(frame []byte, mtu int, freshID func() uint16) [][]byte {
	// These are offsets in the virtio header.
	const (
		flagsAt          = 0
		segmentationAt   = 1
		checksumStartAt  = 6
		checksumOffsetAt = 8
	)
	whole := [][]byte{frame}
	if len(frame)-HeadSize <= mtu || frame[segmentationAt] != unix.VIRTIO_NET_HDR_GSO_NONE {
		return whole
	}
	p, err := packet.Parse(frame[HeadSize:])
	if err == nil && frame[flagsAt]&unix.VIRTIO_NET_HDR_F_NEEDS_CSUM != 0 {
		start := int(binary.NativeEndian.Uint16(frame[checksumStartAt:])) - packet.EthernetSize
		p, err = p.WithFinishedChecksum(start, int(binary.NativeEndian.Uint16(frame[checksumOffsetAt:])))
	}
	if err != nil {
		return whole
	}
	fragments, err := p.Fragment(mtu, freshID)
	if err != nil {
		return whole
	}
	frames := make([][]byte, len(fragments))
	for i, fragment := range fragments {
		head := append(make([]byte, OffloadSize, HeadSize+len(fragment)), frame[OffloadSize:HeadSize]...)
		frames[i] = append(head, fragment...)
	}
	return frames
}
