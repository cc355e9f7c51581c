// Package capture reads UDP datagrams from pcap and pcapng files and from open-dis logs, and writes
// the captures of a run. Start at [Datagrams].
package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/activerouter/activerouter/internal/files/input"
)

// MaxBytes is the size of the largest capture.
const MaxBytes = 4 << 30

const (
	longestFrame = 1 << 18
	pcapngMagic  = "\n\r\r\n"
)

// Is reports whether data starts as a capture or a DIS log does, even one in a form that [Datagrams] refuses.
func Is(data []byte) bool { return isPcap(data) || isBarePDUs(data) || isLog(data) }

// isPcap reports whether data starts as a pcap or pcapng file does.
func isPcap(data []byte) bool {
	return len(data) >= 4 && slices.Contains([]string{
		pcapngMagic, "\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1",
	}, string(data[:4]))
}

// A Frame is an IPv4 packet, or the start of one, as captured.
type Frame struct {
	At time.Time
	IP []byte
}

// Frames returns a capture's IPv4 frames, and notes on whatever else it held.
func Frames(file string, data []byte) (frames []Frame, notes []string, err error) {
	if !isPcap(data) {
		return nil, nil, input.Errorf(file, 0, "is not a pcap or pcapng capture, or an open-dis log; save it as one")
	}
	next, err := open(data)
	others := 0
	for number := 1; err == nil; number++ {
		var frame []byte
		var at time.Time
		var link layers.LinkType
		if frame, at, link, err = next(); err != nil {
			break
		}
		ip, supported := network(link, frame)
		switch {
		case !supported:
			return nil, nil, input.Errorf(file, 0, "frame %d has link type %d; save the capture as Ethernet, Linux cooked or raw IP", number, link)
		case len(ip) > 0 && ip[0]>>4 == 4:
			frames = append(frames, Frame{At: at, IP: ip})
		default:
			others++
		}
	}
	if others > 0 {
		notes = append(notes, fmt.Sprintf("%d frames are not IPv4", others))
	}
	switch {
	case errors.Is(err, io.EOF):
	case errors.Is(err, io.ErrUnexpectedEOF) && len(frames) > 0:
		notes = append(notes, "the file ends in the middle of a frame")
	default:
		return nil, nil, input.Errorf(file, 0, "is damaged after frame %d: %v; repair it, for example with pcapfix", len(frames)+others, err)
	}
	return frames, notes, nil
}

type frameReader func() ([]byte, time.Time, layers.LinkType, error)

func open(data []byte) (frameReader, error) {
	if !bytes.HasPrefix(data, []byte(pcapngMagic)) {
		reader, err := pcapgo.NewReader(bytes.NewReader(data))
		if err != nil {
			return nil, io.ErrUnexpectedEOF
		}
		reader.SetSnaplen(longestFrame)
		return func() ([]byte, time.Time, layers.LinkType, error) {
			frame, info, err := reader.ReadPacketData()
			if errors.Is(err, io.EOF) && info.CaptureLength > 0 {
				err = io.ErrUnexpectedEOF
			}
			return frame, info.Timestamp, reader.LinkType(), err
		}, nil
	}
	whole := wholeBlocks(data)
	var reader *pcapgo.NgReader
	return func() (frame []byte, at time.Time, link layers.LinkType, err error) {
		// The library indexes options and divides by time units unchecked.
		defer func() {
			if recover() != nil {
				err = errors.New("a block holds impossible values")
			}
		}()
		if reader == nil {
			reader, err = pcapgo.NewNgReader(bytes.NewReader(data[:whole]), pcapgo.NgReaderOptions{WantMixedLinkType: true})
		}
		var info gopacket.CaptureInfo
		if err == nil {
			frame, info, err = reader.ReadPacketData()
		}
		if err == nil {
			link, _ = info.AncillaryData[0].(layers.LinkType)
		} else if errors.Is(err, io.EOF) && whole < len(data) {
			err = io.ErrUnexpectedEOF
		}
		return frame, info.Timestamp, link, err
	}, nil
}

// wholeBlocks measures the part of a pcapng file whose lengths are sound. The
// library allocates whatever a length asks for.
func wholeBlocks(data []byte) int {
	const (
		obsoletePacket, simplePacket, enhancedPacket, secrets = 2, 3, 6, 10
		leastBlock                                            = 12
	)
	var order binary.ByteOrder = binary.LittleEndian
	rest := data
	for len(rest) >= leastBlock {
		if bytes.HasPrefix(rest, []byte(pcapngMagic)) {
			if order = binary.LittleEndian; rest[8] == 0x1a {
				order = binary.BigEndian
			}
		}
		size := int64(order.Uint32(rest[4:]))
		lengthAt := map[uint32]int64{obsoletePacket: 20, enhancedPacket: 20, simplePacket: 8, secrets: 12}[order.Uint32(rest)]
		if size < leastBlock || size > int64(len(rest)) || lengthAt > 0 && (size < lengthAt+8 || int64(order.Uint32(rest[lengthAt:])) > max(size, longestFrame)) {
			break
		}
		rest = rest[size:]
	}
	return len(data) - len(rest)
}

// network returns what follows a frame's link header, if that may be IP.
func network(link layers.LinkType, frame []byte) (ip []byte, supported bool) {
	var typeAt, start int
	switch link {
	case layers.LinkTypeEthernet:
		typeAt, start = 12, 14
	case layers.LinkTypeLinuxSLL:
		typeAt, start = 14, 16
	case layers.LinkTypeLinuxSLL2:
		typeAt, start = 0, 20
	case layers.LinkTypeNull, layers.LinkTypeLoop:
		return frame[min(4, len(frame)):], true
	case layers.LinkTypeRaw, layers.LinkTypeIPv4:
		return frame, true
	default:
		return nil, false
	}
	for ; start <= len(frame); typeAt, start = start+2, start+4 {
		switch layers.EthernetType(binary.BigEndian.Uint16(frame[typeAt:])) {
		case layers.EthernetTypeIPv4:
			return frame[start:], true
		case layers.EthernetTypeDot1Q, layers.EthernetTypeQinQ:
		default:
			return nil, true
		}
	}
	return nil, true
}
