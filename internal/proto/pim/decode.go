package pim

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/mcast"
)

var errMalformed = errors.New("PIM message cut off, or not version 2 over IPv4")

// Decode reads a message from the body of an IP packet.
func Decode(b []byte) (Message, error) {
	if len(b) < headerSize || b[0]>>typeBits != version {
		return Message{}, errMalformed
	}
	if packet.Checksum(b) != 0 {
		return Message{}, packet.ErrChecksum
	}
	m := Message{Type: b[0] & typeMask}
	r := &reader{rest: b[headerSize:]}
	switch m.Type {
	case TypeHello:
		m.readHello(r)
	case TypeJoinPrune, TypeGraft, TypeGraftAck:
		m.readJoinPrune(r)
	case TypeAssert:
		m.Flow = r.readFlow()
		m.Metric = r.readMetric()
	case TypeStateRefresh:
		m.readStateRefresh(r)
	}
	if r.malformed {
		return Message{}, errMalformed
	}
	return m, nil
}

// readHello skips the options that it does not know (RFC 3973, 4.7.5).
func (m *Message) readHello(r *reader) {
	m.HoldTime = helloHoldTime
	m.NoRefresh = true
	for len(r.rest) > 0 {
		option := r.readUint16()
		size := int(r.readUint16())
		value := r.readBytes(size)
		switch {
		case option == optionHoldTime && size == holdTimeSize:
			m.HoldTime = time.Duration(binary.BigEndian.Uint16(value)) * time.Second
		case option == optionGeneration && size == generationSize:
			m.Generation = binary.BigEndian.Uint32(value)
		case option == optionStateRefresh:
			m.NoRefresh = false
		case option == optionAddressList:
			m.Secondary = readAddressList(value)
		}
	}
}

// readAddressList stops at an address that is not IPv4. Some routers list IPv6 addresses, which is no fault.
func readAddressList(value []byte) []netip.Addr {
	var addresses []netip.Addr
	list := &reader{rest: value}
	for {
		address := list.readAddress(unicastSize)
		if list.malformed {
			return addresses
		}
		addresses = append(addresses, address)
	}
}

// readJoinPrune reads the format that a join/prune, a graft and a graft-ack share (RFC 3973, 4.7.6).
func (m *Message) readJoinPrune(r *reader) {
	m.Upstream = r.readAddress(unicastSize)
	r.readUint8() // This byte is reserved.
	groupCount := r.readUint8()
	m.HoldTime = time.Duration(r.readUint16()) * time.Second
	for range groupCount {
		group := r.readAddress(maskedSize)
		joinCount := r.readUint16()
		pruneCount := r.readUint16()
		m.Joins = r.readSources(m.Joins, group, joinCount)
		m.Prunes = r.readSources(m.Prunes, group, pruneCount)
	}
}

func (m *Message) readStateRefresh(r *reader) {
	m.Flow = r.readFlow()
	m.Originator = r.readAddress(unicastSize)
	m.Metric = r.readMetric()
	m.PrefixLength = r.readUint8()
	m.TTL = r.readUint8()
	m.Pruned = r.readUint8()&prunedFlag != 0
	m.Interval = time.Duration(r.readUint8()) * time.Second
}

// A reader takes fields from the front of a message. Past the end it yields zeros, so that its caller need check for
// a malformed message only once.
type reader struct {
	rest      []byte
	malformed bool
}

func (r *reader) readBytes(n int) []byte {
	if n > len(r.rest) {
		r.rest = nil
		r.malformed = true
		return make([]byte, n)
	}
	taken := r.rest[:n]
	r.rest = r.rest[n:]
	return taken
}

func (r *reader) readUint8() uint8   { return r.readBytes(1)[0] }
func (r *reader) readUint16() uint16 { return binary.BigEndian.Uint16(r.readBytes(2)) }
func (r *reader) readUint32() uint32 { return binary.BigEndian.Uint32(r.readBytes(4)) }

// readAddress reads an encoded address of unicastSize or maskedSize bytes.
func (r *reader) readAddress(size int) netip.Addr {
	b := r.readBytes(size)
	if b[0] != familyIPv4 || b[1] != nativeEncoding {
		r.malformed = true
	}
	return packet.Addr(b[size-addressSize:])
}

// readSources appends a flow for each of a group's sources. It stops at a fault, so a false count costs no memory.
func (r *reader) readSources(flows []mcast.Flow, group netip.Addr, count uint16) []mcast.Flow {
	for range count {
		if r.malformed {
			break
		}
		flows = append(flows, mcast.Flow{Source: r.readAddress(maskedSize), Group: group})
	}
	return flows
}

func (r *reader) readFlow() mcast.Flow {
	group := r.readAddress(maskedSize)
	source := r.readAddress(unicastSize)
	return mcast.Flow{Source: source, Group: group}
}

func (r *reader) readMetric() Metric {
	preference := r.readUint32()
	cost := r.readUint32()
	return Metric{Preference: preference, Cost: cost}
}
