package audit

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/activerouter/activerouter/internal/model/network"
)

const (
	// fragmentUnit is the unit of an IP fragment's offset, in bytes.
	fragmentUnit = 8
	bitsPerByte  = 8
)

// A frame is one IP packet in a link's capture.
type frame struct {
	link int
	// by is the interface that sent the frame.
	by network.Interface
	at time.Duration
	// arrival is when the frame can have reached the other interfaces.
	arrival span

	protocol layers.IPProtocol
	key      datagramKey
	ttl      uint8
	// offset is where body lies in the whole datagram's IP payload.
	offset int
	body   []byte
}

// A datagramKey is what the fragments and copies of one datagram share.
type datagramKey struct {
	source, group netip.Addr
	id            uint16
}

// readFrames returns the frames in one link's capture, with times on the capture's own clock.
func readFrames(n *network.Network, link int, capture []byte) ([]*frame, error) {
	reader, err := pcapgo.NewReader(bytes.NewReader(capture))
	if err != nil {
		return nil, err
	}
	// A damaged header must not make the reader allocate more than the capture holds.
	reader.SetSnaplen(uint32(len(capture)))
	var frames []*frame
	busyUntil := map[network.Interface]time.Duration{}
	quality := &n.Links[link].Quality
	for {
		data, info, err := reader.ReadPacketData()
		if errors.Is(err, io.EOF) {
			return frames, nil
		}
		if err != nil {
			return nil, err
		}
		f, size, err := decodeFrame(n, link, data)
		if err != nil {
			return nil, fmt.Errorf("frame %d: %w", len(frames)+1, err)
		}
		f.at = time.Duration(info.Timestamp.UnixNano())
		left := f.at
		if quality.Rate > 0 {
			sendingTime := time.Duration(bitsPerByte * float64(size) / quality.Rate * float64(time.Second))
			left = max(left, busyUntil[f.by]) + sendingTime
			busyUntil[f.by] = left
		}
		f.arrival = span{from: left + quality.Delay, until: left + quality.Delay + quality.Jitter}
		frames = append(frames, f)
	}
}

// decodeFrame reads an Ethernet frame, and also returns its size in IP bytes.
func decodeFrame(n *network.Network, link int, data []byte) (_ *frame, size int, err error) {
	var ethernet layers.Ethernet
	if err := ethernet.DecodeFromBytes(data, gopacket.NilDecodeFeedback); err != nil {
		return nil, 0, err
	}
	var ip layers.IPv4
	if err := ip.DecodeFromBytes(ethernet.Payload, gopacket.NilDecodeFeedback); err != nil {
		return nil, 0, err
	}
	interfaces := n.Links[link].Interfaces
	sender := slices.IndexFunc(interfaces, func(iface network.Interface) bool {
		return n.Port(iface).MAC() == [6]byte(ethernet.SrcMAC)
	})
	if sender < 0 {
		return nil, 0, fmt.Errorf("no interface on the link has the address %v", ethernet.SrcMAC)
	}
	source, _ := netip.AddrFromSlice(ip.SrcIP)
	group, _ := netip.AddrFromSlice(ip.DstIP)
	return &frame{
		link:     link,
		by:       interfaces[sender],
		protocol: ip.Protocol,
		key:      datagramKey{source: source, group: group, id: ip.Id},
		ttl:      ip.TTL,
		offset:   int(ip.FragOffset) * fragmentUnit,
		body:     ip.Payload,
	}, int(ip.Length), nil
}

// shift moves a frame from the capture's clock to the scenario's, whose time 0 is given.
func (f *frame) shift(zero time.Duration) {
	f.at -= zero
	f.arrival.from -= zero
	f.arrival.until -= zero
}
