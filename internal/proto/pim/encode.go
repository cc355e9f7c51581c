package pim

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/mcast"
)

// reserved is the value of a byte that has no meaning.
const reserved = 0

// Encode is the inverse of Decode, for at most 255 joins and prunes.
func (m Message) Encode() []byte {
	// Seal fills in the checksum, which is the header's last two bytes.
	b := []byte{version<<typeBits | m.Type, reserved, 0, 0}
	switch m.Type {
	case TypeHello:
		b = m.appendHello(b)
	case TypeJoinPrune, TypeGraft, TypeGraftAck:
		b = m.appendJoinPrune(b)
	case TypeAssert:
		b = appendFlow(b, m.Flow)
		b = appendMetric(b, m.Metric)
	case TypeStateRefresh:
		b = m.appendStateRefresh(b)
	}
	return packet.Seal(b)
}

// encodeGraftAck returns the graft itself with a new type, addressed back to its sender (RFC 3973, 4.7.9).
func encodeGraftAck(graft packet.Control) []byte {
	ack := slices.Clone(graft.Body)
	ack[0] = version<<typeBits | TypeGraftAck
	copy(ack[headerSize:], appendUnicast(nil, graft.Source))
	return packet.Seal(ack)
}

func (m Message) appendHello(b []byte) []byte {
	b = appendOptionHeader(b, optionHoldTime, holdTimeSize)
	b = appendSeconds(b, m.HoldTime)
	b = appendOptionHeader(b, optionGeneration, generationSize)
	b = binary.BigEndian.AppendUint32(b, m.Generation)
	if len(m.Secondary) > 0 {
		b = appendOptionHeader(b, optionAddressList, uint16(unicastSize*len(m.Secondary)))
		for _, address := range m.Secondary {
			b = appendUnicast(b, address)
		}
	}
	if m.NoRefresh {
		return b
	}
	b = appendOptionHeader(b, optionStateRefresh, stateRefreshSize)
	return append(b, stateRefreshVersion, byte(refreshInterval/time.Second), reserved, reserved)
}

// appendJoinPrune writes each flow as a group of its own, with one source.
func (m Message) appendJoinPrune(b []byte) []byte {
	groupCount := len(m.Joins) + len(m.Prunes)
	b = appendUnicast(b, m.Upstream)
	b = append(b, reserved, byte(groupCount))
	b = appendSeconds(b, m.HoldTime)
	for _, flow := range m.Joins {
		b = appendGroupHeader(b, flow.Group, 1, 0)
		b = appendMasked(b, flow.Source)
	}
	for _, flow := range m.Prunes {
		b = appendGroupHeader(b, flow.Group, 0, 1)
		b = appendMasked(b, flow.Source)
	}
	return b
}

func (m Message) appendStateRefresh(b []byte) []byte {
	var flags byte
	if m.Pruned {
		flags = prunedFlag
	}
	b = appendFlow(b, m.Flow)
	b = appendUnicast(b, m.Originator)
	b = appendMetric(b, m.Metric)
	return append(b, m.PrefixLength, m.TTL, flags, byte(m.Interval/time.Second))
}

func appendOptionHeader(b []byte, option, size uint16) []byte {
	b = binary.BigEndian.AppendUint16(b, option)
	return binary.BigEndian.AppendUint16(b, size)
}

func appendGroupHeader(b []byte, group netip.Addr, joinCount, pruneCount uint16) []byte {
	b = appendMasked(b, group)
	b = binary.BigEndian.AppendUint16(b, joinCount)
	return binary.BigEndian.AppendUint16(b, pruneCount)
}

func appendFlow(b []byte, flow mcast.Flow) []byte {
	b = appendMasked(b, flow.Group)
	return appendUnicast(b, flow.Source)
}

func appendMetric(b []byte, metric Metric) []byte {
	b = binary.BigEndian.AppendUint32(b, metric.Preference)
	return binary.BigEndian.AppendUint32(b, metric.Cost)
}

func appendUnicast(b []byte, address netip.Addr) []byte {
	b = append(b, familyIPv4, nativeEncoding)
	return packet.AppendAddr(b, address)
}

// appendMasked writes an encoded group or source.
func appendMasked(b []byte, address netip.Addr) []byte {
	const noFlags = 0
	b = append(b, familyIPv4, nativeEncoding, noFlags, hostMaskLength)
	return packet.AppendAddr(b, address)
}

func appendSeconds(b []byte, d time.Duration) []byte {
	return binary.BigEndian.AppendUint16(b, uint16(d/time.Second))
}
