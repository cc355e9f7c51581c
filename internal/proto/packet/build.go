package packet

import (
	"encoding/binary"
	"net/netip"
)

// Groups that every host, and every router, belongs to.
var (
	AllHosts   = netip.AddrFrom4([4]byte{224, 0, 0, 1})
	AllRouters = netip.AddrFrom4([4]byte{224, 0, 0, 2})
)

// A Control is a protocol message with its addresses.
type Control struct {
	Port                int
	Source, Destination netip.Addr
	Protocol, TTL       uint8
	RouterAlert         bool
	Body                []byte
}

// ControlOf describes a packet that arrived on a port.
func ControlOf(port int, p IPv4) Control {
	return Control{Port: port, Source: p.Source(), Destination: p.Destination(), Protocol: p.Protocol(), TTL: p.TTL(), Body: p.Body()}
}

// Encode returns the whole packet, marked as network control.
func (c Control) Encode() IPv4 {
	const networkControl = 0xc0
	var options []byte
	if c.RouterAlert {
		options = []byte{0x94, 4, 0, 0} // RFC 2113
	}
	return header{tos: networkControl, ttl: c.TTL, protocol: c.Protocol, from: c.Source, to: c.Destination, options: options}.wrap(c.Body)
}

// Size is that of the whole packet.
func (c Control) Size() int {
	if c.RouterAlert {
		return HeaderSize + 4 + len(c.Body)
	}
	return HeaderSize + len(c.Body)
}

// An Outbox collects the messages that a state machine wants sent.
type Outbox struct {
	messages []Control
}

// Send queues a message.
func (o *Outbox) Send(c Control) { o.messages = append(o.messages, c) }

// Take returns the queued messages and forgets them.
func (o *Outbox) Take() []Control {
	messages := o.messages
	o.messages = nil
	return messages
}

type header struct {
	tos, ttl, protocol uint8
	id, fragment       uint16
	from, to           netip.Addr
	options            []byte
}

func (h header) wrap(body []byte) IPv4 {
	size := HeaderSize + len(h.options)
	p := append(make([]byte, 0, size+len(body)), 0x40|byte(size/4), h.tos)
	p = binary.BigEndian.AppendUint16(p, uint16(size+len(body)))
	p = binary.BigEndian.AppendUint16(p, h.id)
	p = binary.BigEndian.AppendUint16(p, h.fragment)
	p = append(p, h.ttl, h.protocol, 0, 0)
	p = append(AppendAddr(AppendAddr(p, h.from), h.to), h.options...)
	binary.BigEndian.PutUint16(p[10:], Checksum(p))
	return append(p, body...)
}

// UDP returns a UDP header and payload, with the checksum for these addresses.
func UDP(from, to netip.AddrPort, payload []byte) []byte {
	const pseudoHeaderSize = 12
	size := uint16(UDPHeaderSize + len(payload))
	b := AppendAddr(AppendAddr(make([]byte, 0, pseudoHeaderSize+int(size)), from.Addr()), to.Addr())
	for _, field := range [...]uint16{ProtoUDP, size, from.Port(), to.Port(), size, 0} {
		b = binary.BigEndian.AppendUint16(b, field)
	}
	b = append(b, payload...)
	binary.BigEndian.PutUint16(b[pseudoHeaderSize+6:], udpChecksum(b))
	return b[pseudoHeaderSize:]
}

// udpChecksum never returns zero, which in a UDP header means that there is no checksum.
func udpChecksum(covered []byte) uint16 {
	sum := Checksum(covered)
	if sum == 0 {
		return 0xffff
	}
	return sum
}

// Datagram is DatagramFor a link with the usual MTU.
func Datagram(from, to netip.AddrPort, id uint16, payload []byte) []IPv4 {
	return DatagramFor(MTU, from, to, id, payload)
}

// DatagramFor returns the packets of a UDP datagram with TTL 255: one, or its fragments if it is larger than mtu.
// The mtu must be at least MinMTU, and the payload at most MaxPayload.
func DatagramFor(mtu int, from, to netip.AddrPort, id uint16, payload []byte) []IPv4 {
	h := header{ttl: 255, protocol: ProtoUDP, id: id, from: from.Addr(), to: to.Addr()}
	// Within those limits Fragment cannot fail. It needs no fresh ID, because DF is clear.
	packets, _ := h.wrap(UDP(from, to, payload)).Fragment(mtu, nil)
	return packets
}

// OnWire returns how many packets, and how many IP bytes, carry a UDP payload out of a sender with an MTU.
func OnWire(payloadSize, mtu int) (packets, bytes int) {
	body := UDPHeaderSize + payloadSize
	// The last packet may fill its room, but each earlier one holds a whole number of units.
	room := mtu - HeaderSize
	perFragment := room - room%fragmentUnit
	packets = 1 + (max(0, body-room)+perFragment-1)/perFragment
	return packets, packets*HeaderSize + body
}

// EthernetSize is that of a frame's header.
const EthernetSize = 14

// GroupMAC is the Ethernet address of a group (RFC 1112).
func GroupMAC(group [4]byte) [6]byte { return [6]byte{1, 0, 0x5e, group[1] & 0x7f, group[2], group[3]} }

// Frame puts a packet in an Ethernet frame.
func Frame(to, from [6]byte, p IPv4) []byte {
	frame := make([]byte, 0, EthernetSize+len(p))
	return append(append(append(append(frame, to[:]...), from[:]...), 8, 0), p...)
}
