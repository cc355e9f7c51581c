package user

import (
	"slices"

	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// segmentsOf returns a frame for each UDP datagram that a merged frame stands for. A sender's UDP_SEGMENT
// makes such frames, and so does GRO on the port. A frame that cannot be cut, such as a tunnel's, is returned whole.
func segmentsOf(frame []byte) [][]byte {
	ip, err := packet.Parse(frame[headSize:])
	// Cutting would give a damaged header a good checksum.
	if err != nil || !ip.ChecksumOK() {
		return [][]byte{frame}
	}
	merged := outgoing{head: [headSize]byte(frame), ip: ip}
	if !merged.hasUDPSegments() {
		return [][]byte{frame}
	}
	datagrams := ip.Segment(merged.offloadField(segmentSizeAt))
	// The segments leave the kernel no work to do.
	clear(merged.head[:sock.OffloadSize])
	var frames [][]byte
	for _, datagram := range datagrams {
		frames = append(frames, slices.Concat(merged.head[:], datagram))
	}
	return frames
}
