package throughput

import (
	"bytes"
	"encoding/binary"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// snapLength is how much of each frame is received and compared with what was sent. It holds an Entity State.
const snapLength = 256

// An arrival is a frame as the receive ring gives it.
type arrival struct {
	// head is at most snapLength bytes of a frame whose whole size is length.
	head   []byte
	length int
	at     time.Time
}

// A counter accounts for each datagram of one trial by its tag, so that neither a duplicate nor anyone else's
// frame can make up for a loss.
type counter struct {
	*schedule
	// complete has a bit for each datagram that has arrived whole.
	complete []uint64
	// reassemblies has the latest fragmented datagram for each IP identification.
	reassemblies map[uint16]*reassembly
	// latest is the highest number of a datagram that has been seen.
	latest int

	wantedDatagrams, wantedFrames          int
	unwantedForwarded, duplicates, damaged int
	// arrivals has the time at which each sample arrived, in Unix nanoseconds.
	arrivals []int64
}

// A span is some bytes of a UDP datagram, counted from the start of its header.
type span struct {
	from, to int
}

// A reassembly keeps spans rather than counting fragments, since a device may fragment a datagram again.
type reassembly struct {
	number, bytes int
	spans         []span
}

func newCounter(s *schedule) *counter {
	return &counter{schedule: s, reassemblies: map[uint16]*reassembly{}}
}

// count takes any frame, and reports whether it belongs to this trial.
func (c *counter) count(frame arrival) bool {
	part, body, isOurs := c.parse(frame.head)
	if !isOurs {
		return false
	}
	number, isOurs := c.identify(frame.head, part, body)
	if !isOurs {
		return false
	}
	c.latest = max(c.latest, number)
	sent := c.entry(number)
	headersLength := len(frame.head) - len(body)
	switch {
	case frame.length < headersLength+part.to-part.from || !isIntact(sent.payload, part, body):
		c.damaged++
	case c.isComplete(number):
		c.duplicates++
	default:
		c.accept(number, part, frame.at)
	}
	return true
}

// parse checks a frame's addresses. It says which part of its datagram the frame carries, and returns what follows
// the IP header.
func (c *counter) parse(head []byte) (part span, body []byte, isOurs bool) {
	const offsetMask = 0x1fff
	if len(head) < udpAt || head[ipProtocolAt] != packet.ProtoUDP {
		return span{}, nil, false
	}
	if packet.Addr(head[ipSourceAt:]) != c.source || packet.Addr(head[ipGroupAt:]) != c.group.Addr() {
		return span{}, nil, false
	}
	ip := head[packet.EthernetSize:]
	headerSize := 4 * int(ip[0]&0x0f)
	totalSize := int(binary.BigEndian.Uint16(ip[2:]))
	if headerSize < packet.HeaderSize || headerSize > len(ip) || totalSize <= headerSize {
		return span{}, nil, false
	}
	offset := 8 * int(binary.BigEndian.Uint16(head[ipFragmentAt:])&offsetMask)
	return span{from: offset, to: offset + totalSize - headerSize}, ip[headerSize:], true
}

// identify finds the number of a frame's datagram.
func (c *counter) identify(head []byte, part span, body []byte) (number int, isOurs bool) {
	ipID := binary.BigEndian.Uint16(head[ipIDAt:])
	if part.from > 0 {
		// Such a fragment has only the low bits of its tag. It is taken for the nearest datagram that has them.
		number = c.latest + int(int16(ipID-uint16(c.firstTag.plus(c.latest))))
	} else {
		if len(body) < packet.UDPHeaderSize {
			return 0, false
		}
		sourcePort := binary.BigEndian.Uint16(body)
		if sourcePort < firstSourcePort || binary.BigEndian.Uint16(body[2:]) != c.group.Port() {
			return 0, false
		}
		number = tagOf(ipID, sourcePort).since(c.firstTag)
	}
	return number, number >= 0 && int64(number) < c.begun.Load()
}

// isIntact compares as much of a part as was received with the payload that was sent.
func isIntact(payload []byte, part span, body []byte) bool {
	if part.to < packet.UDPHeaderSize || part.to > packet.UDPHeaderSize+len(payload) {
		return false
	}
	// A short frame is padded.
	body = body[:min(len(body), part.to-part.from)]
	if part.from == 0 {
		return bytes.HasPrefix(payload, body[packet.UDPHeaderSize:])
	}
	return bytes.HasPrefix(payload[part.from-packet.UDPHeaderSize:], body)
}

// accept counts an intact frame of a datagram that is not yet complete.
func (c *counter) accept(number int, part span, at time.Time) {
	sent := c.entry(number)
	size := packet.UDPHeaderSize + len(sent.payload)
	received := part.to - part.from
	if received < size {
		pieces := c.reassemblyOf(number)
		if !pieces.add(part) {
			c.duplicates++
			return
		}
		received = pieces.bytes
	}
	if sent.wanted {
		c.wantedFrames++
	} else if !sent.allowed {
		c.unwantedForwarded++
	}
	if received == size {
		c.markComplete(number, at)
	}
}

func (c *counter) reassemblyOf(number int) *reassembly {
	pieces := c.reassemblies[uint16(number)]
	if pieces == nil {
		pieces = &reassembly{number: number}
		c.reassemblies[uint16(number)] = pieces
	}
	if pieces.number != number {
		*pieces = reassembly{number: number, spans: pieces.spans[:0]}
	}
	return pieces
}

// add reports whether a fragment is new.
func (r *reassembly) add(part span) bool {
	overlaps := func(held span) bool { return part.from < held.to && held.from < part.to }
	if slices.ContainsFunc(r.spans, overlaps) {
		return false
	}
	r.spans = append(r.spans, part)
	r.bytes += part.to - part.from
	return true
}

func (c *counter) isComplete(number int) bool {
	return number/64 < len(c.complete) && c.complete[number/64]&(1<<(number%64)) != 0
}

func (c *counter) markComplete(number int, at time.Time) {
	for number/64 >= len(c.complete) {
		c.complete = append(c.complete, 0)
	}
	c.complete[number/64] |= 1 << (number % 64)
	if c.entry(number).wanted {
		c.wantedDatagrams++
	}
	index, timed := c.sample(number)
	if !timed {
		return
	}
	for index >= len(c.arrivals) {
		c.arrivals = append(c.arrivals, 0)
	}
	c.arrivals[index] = at.UnixNano()
}

// missing counts the wanted datagrams, among the first so many, that have not arrived whole.
func (c *counter) missing(datagrams int) int {
	return c.volumeBefore(datagrams).wantedDatagrams - c.wantedDatagrams
}

// result closes the account.
func (c *counter) result(sent transmission, overflowed int) Trial {
	offered := c.volumeBefore(sent.datagrams)
	delays := delaysOf(sent.departures, c.arrivals)
	trial := Trial{
		TargetPPS:   c.targetPPS,
		OfferedPPS:  float64(offered.frames) / sent.elapsed.Seconds(),
		Duration:    sent.elapsed,
		Latency:     latencyOf(delays),
		delayGrowth: delayGrowth(delays),
		Counts: Counts{
			Wanted:            offered.wantedFrames,
			Unwanted:          offered.frames - offered.wantedFrames,
			UnwantedForwarded: c.unwantedForwarded,
			Duplicates:        c.duplicates,
			Damaged:           c.damaged,
			Overflowed:        overflowed,
		},
	}
	missing := c.missing(sent.datagrams)
	if missing == 0 {
		return trial
	}
	// A device that fragments again delivers more frames than it was sent, but each missing datagram lacks one.
	trial.Lost = max(missing, offered.wantedFrames-c.wantedFrames)

	sinceFirstLoss := offered.wantedFrames - c.volumeBefore(c.firstLoss()).wantedFrames
	if overflowed == 0 && sinceFirstLoss >= offered.wantedFrames/4 {
		trial.sustainedPPS = trial.OfferedPPS * max(0, 1-float64(trial.Lost)/float64(sinceFirstLoss))
	}
	return trial
}

// firstLoss is the number of the first wanted datagram that is missing.
func (c *counter) firstLoss() int {
	number := 0
	for !c.entry(number).wanted || c.isComplete(number) {
		number++
	}
	return number
}
