// Package packet reads and writes the IPv4 and UDP headers that every mode shares.
// Start with ipv4.go. build.go makes packets, fragment.go cuts them to an MTU, and offload.go does
// the work that a sender has left to its network card.
package packet

import (
	"encoding/binary"
	"errors"
	"net/netip"
)

// IP protocol numbers.
const (
	ProtoIGMP = 2
	ProtoUDP  = 17
	ProtoRSVP = 46
	ProtoPIM  = 103
)

// Sizes in bytes.
const (
	// MTU is that of Ethernet, and so of a link that states none. A link may state one from MinMTU to MaxMTU.
	MTU    = 1500
	MinMTU = 576
	MaxMTU = maxPacketSize

	HeaderSize    = 20
	UDPHeaderSize = 8
	// MaxUnfragmented is the largest UDP payload that fits in one packet.
	MaxUnfragmented = MTU - HeaderSize - UDPHeaderSize
	MaxPayload      = 65507
)

const (
	moreFragments  = 0x2000
	fragmentOffset = 0x1fff
)

// Why a packet is malformed.
var (
	ErrHeader   = errors.New("not a whole IPv4 packet")
	ErrChecksum = errors.New("wrong checksum")
)

// IPv4 is a view of a packet that Parse has checked.
type IPv4 []byte

// Parse checks the lengths of a packet and cuts off the link's padding.
func Parse(b []byte) (IPv4, error) {
	if len(b) < HeaderSize || b[0]>>4 != 4 {
		return nil, ErrHeader
	}
	header, total := IPv4(b).headerSize(), int(binary.BigEndian.Uint16(b[2:]))
	if header < HeaderSize || total < header || total > len(b) {
		return nil, ErrHeader
	}
	return b[:total], nil
}

func (p IPv4) headerSize() int { return 4 * int(p[0]&15) }

// ChecksumOK reports whether the header's checksum is right.
func (p IPv4) ChecksumOK() bool { return Checksum(p[:p.headerSize()]) == 0 }

// ID is the field that fragments of one datagram share.
func (p IPv4) ID() uint16 { return binary.BigEndian.Uint16(p[4:]) }

// IsFragment reports whether the packet holds only part of a datagram.
func (p IPv4) IsFragment() bool {
	return binary.BigEndian.Uint16(p[6:])&(moreFragments|fragmentOffset) != 0
}

// StartsDatagram is false for every fragment but the first.
func (p IPv4) StartsDatagram() bool { return binary.BigEndian.Uint16(p[6:])&fragmentOffset == 0 }

// EndsDatagram is false for every fragment but the last.
func (p IPv4) EndsDatagram() bool { return binary.BigEndian.Uint16(p[fragmentAt:])&moreFragments == 0 }

// Offset is the place of the packet's body in that of its whole datagram, in bytes.
func (p IPv4) Offset() int {
	return fragmentUnit * int(binary.BigEndian.Uint16(p[fragmentAt:])&fragmentOffset)
}

// TTL is the time to live.
func (p IPv4) TTL() uint8 { return p[8] }

// Protocol is that of the body.
func (p IPv4) Protocol() uint8 { return p[9] }

// Source is the sender's address.
func (p IPv4) Source() netip.Addr { return netip.AddrFrom4([4]byte(p[12:16])) }

// Destination is the address of the receiver or group.
func (p IPv4) Destination() netip.Addr { return netip.AddrFrom4([4]byte(p[16:20])) }

// Body is what follows the header.
func (p IPv4) Body() []byte { return p[p.headerSize():] }

// IsRouted reports whether the packet is for a group outside 224.0.0.0/24,
// which routers never forward.
func (p IPv4) IsRouted() bool {
	return p[16]>>4 == 14 && binary.BigEndian.Uint32(p[16:])>>8 != 224<<16
}

// IsControl reports whether the packet belongs to IGMP, PIM or RSVP.
func (p IPv4) IsControl() bool {
	return p[9] == ProtoIGMP || p[9] == ProtoPIM || p[9] == ProtoRSVP
}

// UDP returns the destination port and payload of a whole UDP datagram.
func (p IPv4) UDP() (port uint16, payload []byte, ok bool) {
	if p.Protocol() != ProtoUDP || p.IsFragment() {
		return 0, nil, false
	}
	return ParseUDP(p.Body())
}

// FirstFragment returns the destination port of a UDP datagram's first fragment, the start of its payload,
// and how many more bytes the later fragments hide. They are all zero for any other packet.
func (p IPv4) FirstFragment() (port uint16, visible []byte, hidden int) {
	body := p.Body()
	if p.Protocol() != ProtoUDP || !p.StartsDatagram() || p.EndsDatagram() || len(body) < UDPHeaderSize {
		return 0, nil, 0
	}
	hidden = int(binary.BigEndian.Uint16(body[4:])) - len(body)
	if hidden <= 0 {
		return 0, nil, 0
	}
	return binary.BigEndian.Uint16(body[2:]), body[UDPHeaderSize:], hidden
}

// ParseUDP returns the destination port and payload that follow an IP header.
func ParseUDP(body []byte) (port uint16, payload []byte, ok bool) {
	if len(body) < UDPHeaderSize {
		return 0, nil, false
	}
	size := int(binary.BigEndian.Uint16(body[4:]))
	if size < UDPHeaderSize || size > len(body) {
		return 0, nil, false
	}
	return binary.BigEndian.Uint16(body[2:]), body[UDPHeaderSize:size], true
}

// CarriedTTL is what a packet counts as having arrived with, if it is forwarded though its TTL is 1.
const CarriedTTL = 32

// DecrementTTL readies a packet to be forwarded, and updates its checksum (RFC 1624). TTL 1 counts as CarriedTTL.
func (p IPv4) DecrementTTL() {
	change := uint32(0xfeff)
	if p[8] == 1 {
		change = (CarriedTTL - 2) << 8
		p[8] = CarriedTTL
	}
	p[8]--
	sum := uint32(^binary.BigEndian.Uint16(p[10:])) + change
	binary.BigEndian.PutUint16(p[10:], ^uint16(sum+sum>>16))
}

// Checksum is the Internet checksum (RFC 1071). It is zero over bytes that
// include a right one.
func Checksum(b []byte) uint16 {
	var sum uint64
	for ; len(b) >= 4; b = b[4:] {
		sum += uint64(binary.BigEndian.Uint32(b))
	}
	for i, last := range b {
		sum += uint64(last) << (24 - 8*i)
	}
	for sum>>16 != 0 {
		sum = sum&0xffff + sum>>16
	}
	return ^uint16(sum)
}

// Seal writes the checksum of an IGMP, PIM or RSVP message, which all keep it
// in their third and fourth bytes.
func Seal(message []byte) []byte {
	message[2], message[3] = 0, 0
	binary.BigEndian.PutUint16(message[2:], Checksum(message))
	return message
}

// IsRoutedGroup reports whether routers forward datagrams to this address.
func IsRoutedGroup(a netip.Addr) bool { return a.Is4() && a.IsMulticast() && !a.IsLinkLocalMulticast() }

// Addr reads an address from the first four bytes of b.
func Addr(b []byte) netip.Addr { return netip.AddrFrom4([4]byte(b)) }

// AppendAddr appends an address, or 0.0.0.0 for the zero Addr.
func AppendAddr(b []byte, a netip.Addr) []byte {
	var four [4]byte
	if a.Is4() {
		four = a.As4()
	}
	return append(b, four[:]...)
}
