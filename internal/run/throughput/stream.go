package throughput

import (
	"math"
	"net"
	"net/netip"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// ttl crosses any sensible number of routers.
const ttl = 64

// A datagram is a UDP payload, and whether any receiver wants it.
type datagram struct {
	payload []byte
	wanted  bool
	// allowed says that a filter's rounding of lat, lon, alt or over may let the datagram through.
	allowed bool
}

// A flow is what the headers of all frames share.
type flow struct {
	sourceMAC net.HardwareAddr
	source    netip.Addr
	group     netip.AddrPort
	mtu       int
}

// A frame carries a datagram or one fragment of it. Its headers are yet to be stamped with a tag.
type frame struct {
	headers, body []byte
}

// An entry is a datagram in a stream.
type entry struct {
	datagram
	frames []frame
	// before is the sum of the entries that precede this one.
	before volume
}

// A volume measures a run of datagrams.
type volume struct {
	frames, wantedFrames, wantedDatagrams int
}

// A stream is the datagrams that a trial sends, over and over. A datagram's number counts from the start of the trial.
type stream struct {
	flow
	entries []entry
	// cycle and cycleBytes measure one pass through the entries.
	cycle      volume
	cycleBytes int
}

// newStream needs a wanted datagram. The stream starts at the first, so that even the shortest trial has one.
func newStream(f flow, datagrams []datagram) (*stream, error) {
	s := &stream{flow: f}
	start := slices.IndexFunc(datagrams, func(d datagram) bool { return d.wanted })
	for _, d := range slices.Concat(datagrams[start:], datagrams[:start]) {
		frames, err := f.fragment(d.payload)
		if err != nil {
			return nil, err
		}
		s.entries = append(s.entries, entry{datagram: d, frames: frames, before: s.cycle})
		s.cycle.frames += len(frames)
		if d.wanted {
			s.cycle.wantedFrames += len(frames)
			s.cycle.wantedDatagrams++
		}
		for _, part := range frames {
			s.cycleBytes += len(part.headers) + len(part.body)
		}
	}
	return s, nil
}

func (s *stream) entry(number int) *entry { return &s.entries[number%len(s.entries)] }

// volumeBefore measures the datagrams that precede one.
func (s *stream) volumeBefore(number int) volume {
	cycles := number / len(s.entries)
	rest := s.entry(number).before
	return volume{
		frames:          cycles*s.cycle.frames + rest.frames,
		wantedFrames:    cycles*s.cycle.wantedFrames + rest.wantedFrames,
		wantedDatagrams: cycles*s.cycle.wantedDatagrams + rest.wantedDatagrams,
	}
}

func (s *stream) meanFrameBytes() int {
	return int(math.Round(float64(s.cycleBytes) / float64(s.cycle.frames)))
}

// fragment returns the frames of a payload: one, or several if it is over the MTU (RFC 791).
func (f flow) fragment(payload []byte) ([]frame, error) {
	udp := packet.UDP(netip.AddrPortFrom(f.source, 0), f.group, payload)
	room := f.mtu - packet.HeaderSize
	var frames []frame
	for start := 0; start < len(udp); {
		size := len(udp) - start
		more := size > room
		if more {
			// Fragment offsets count in eights.
			size = room &^ 7
		}
		headers, err := f.headers(start, size, more)
		if err != nil {
			return nil, err
		}
		if start == 0 {
			headers = append(headers, udp[:packet.UDPHeaderSize]...)
		}
		body := payload[max(0, start-packet.UDPHeaderSize) : start+size-packet.UDPHeaderSize]
		frames = append(frames, frame{headers: headers, body: body})
		start += size
	}
	return frames, nil
}

// headers returns the Ethernet and IP headers for so many bytes of a UDP datagram, from an offset in it.
func (f flow) headers(offset, size int, moreFragments bool) ([]byte, error) {
	ip := layers.IPv4{
		Version:    4,
		IHL:        packet.HeaderSize / 4,
		Length:     uint16(packet.HeaderSize + size),
		FragOffset: uint16(offset / 8),
		TTL:        ttl,
		Protocol:   layers.IPProtocolUDP,
		SrcIP:      f.source.AsSlice(),
		DstIP:      f.group.Addr().AsSlice(),
	}
	if moreFragments {
		ip.Flags = layers.IPv4MoreFragments
	}
	buffer := gopacket.NewSerializeBuffer()
	if err := ip.SerializeTo(buffer, gopacket.SerializeOptions{ComputeChecksums: true}); err != nil {
		return nil, err
	}
	return packet.Frame(packet.GroupMAC(f.group.Addr().As4()), [6]byte(f.sourceMAC), buffer.Bytes()), nil
}
