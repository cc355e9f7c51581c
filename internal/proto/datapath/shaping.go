package datapath

import (
	"math"
	"slices"
	"time"
)

// maxLevels is how many priorities a port tells apart.
const maxLevels = 8

// These are the bytes that a real link adds to each IP packet.
const (
	// EthernetOverhead is the header, the checksum, the preamble and the gap between frames.
	EthernetOverhead = 38
	// TunnelOverhead covers WireGuard's 60 bytes over IPv4, its padding of up to 15, and an Ethernet header beneath.
	TunnelOverhead = 96
)

// A Link is what a port's packets cross.
type Link struct {
	// Rate is in bits a second. Zero is no limit.
	Rate float64
	// Queue is how many packets may wait for the link.
	Queue int
	// MTU is the size beyond which a packet leaves in fragments. Zero is no limit.
	MTU int
	// Overhead is how many bytes the link adds to each packet.
	Overhead int
	// IsModelled says that the link is a scenario's. Such a link carries just its rate of IP bytes,
	// has a queue of just that length, and keeps room there for control messages.
	IsModelled bool
}

// A Shaping says how a port sheds when it is offered more than its rate.
// It has the layout of struct shaping in internal/node/bpf, where shed.h acts on it in the same way.
type Shaping struct {
	// PicosPerByte is how long the link takes to send a byte, in picoseconds.
	PicosPerByte uint64
	// LongestStep is the most backlog that each level below the top may add to that of the one below, in ticks.
	LongestStep uint64
	// LongestBacklog is the most backlog that the top level may find, in ticks.
	LongestBacklog uint64
	// Queue is how many packets may wait for the link.
	Queue uint32
	// Levels is how many classes the priorities fall into.
	Levels uint32
	// ReservedOneIn says what part of the rate is reserved for the levels below the top.
	ReservedOneIn uint32
	// Overhead is zero for a modelled link, and only for that.
	Overhead uint32
	// MTU is zero for no limit.
	MTU uint64
	// LevelOf has the level of each priority. Level 0 is shed first.
	LevelOf [256]uint8
}

func (s *Shaping) isModelled() bool { return s.Overhead == 0 }

// Shaping returns how a port on the link sheds, or nil if it does not.
// priorities lists those in use on the port, in rising order and without 0.
func (l Link) Shaping(priorities []uint8) *Shaping {
	const (
		// The queue of a real link is unknown, and control messages get no room of their own in it.
		// So data stays under the rate, and that queue empties after each burst.
		dataShare = 0.95
		// A burst of low priority must fit a short queue, with room to spare for the top priority.
		longestStep = 25 * time.Millisecond
		// A change and its confirmation must cross a long queue within a second.
		longestBacklog = 250 * time.Millisecond
		// Small packets at half the rate, with a tunnel's overhead, leave little more than this.
		reservedOneIn = 16
	)
	switch {
	case l.Rate == 0 || l.IsModelled && len(priorities) == 0:
		return nil
	case l.IsModelled:
		return NewShaping(l.Rate, l.Queue, priorities)
	}
	s := NewShaping(l.Rate, l.Queue, priorities)
	s.PicosPerByte = picosPerByte(l.Rate, dataShare)
	s.LongestStep = ticksPerNanosecond * uint64(longestStep)
	s.LongestBacklog = ticksPerNanosecond * uint64(longestBacklog)
	s.ReservedOneIn = reservedOneIn
	s.Overhead = uint32(max(l.Overhead, 1))
	s.MTU = uint64(l.MTU)
	return s
}

// NewShaping returns the shaping for a modelled link whose rate is in bits a second.
// priorities lists those in use on the port, in rising order and without 0.
func NewShaping(rate float64, queue int, priorities []uint8) *Shaping {
	const (
		// Data may take this share of the rate. The rest is for control messages, which are never shed.
		dataShare     = 0.98
		reservedOneIn = 3
		// Within this limit, no arithmetic overflows.
		mostQueue = 100_000
	)
	s := &Shaping{
		PicosPerByte:   picosPerByte(rate, dataShare),
		LongestStep:    math.MaxUint64,
		LongestBacklog: math.MaxUint64,
		Queue:          uint32(min(queue, mostQueue)),
		Levels:         uint32(min(1+len(priorities), maxLevels)),
		ReservedOneIn:  reservedOneIn,
	}
	for priority := range s.LevelOf {
		rank, inUse := slices.BinarySearch(priorities, uint8(priority))
		if inUse {
			rank++
		}
		s.LevelOf[priority] = uint8(rank * int(s.Levels-1) / max(len(priorities), 1))
	}
	return s
}

// picosPerByte returns the time of a byte at a share of a rate.
func picosPerByte(rate, share float64) uint64 {
	const (
		// Above this rate, no arithmetic overflows.
		leastRate      = 1000
		bitsPerByte    = 8
		picosPerSecond = 1e12
	)
	return uint64(bitsPerByte*picosPerSecond/(share*max(rate, leastRate))) + 1
}

// These describe IP fragments (RFC 791).
const (
	ipHeaderSize = 20
	fragmentUnit = 8
	// leastFragmentBody is what a packet of 576 bytes holds.
	leastFragmentBody = 552
)

// sizeOnLink returns how many bytes the link carries for a packet, which it may have to carry in fragments.
func (s *Shaping) sizeOnLink(size uint64) uint64 {
	overhead := uint64(s.Overhead)
	if size <= s.MTU || s.MTU < ipHeaderSize+fragmentUnit {
		return size + overhead
	}
	perFragment := (s.MTU - ipHeaderSize) / fragmentUnit * fragmentUnit
	further := (size - ipHeaderSize - 1) / perFragment
	return size + overhead + further*(ipHeaderSize+overhead)
}

// datagramSizeOnLink is sizeOnLink for a first fragment and the hidden bytes that follow it, in fragments like it.
func (s *Shaping) datagramSizeOnLink(size, hidden uint64) uint64 {
	body := max(size-ipHeaderSize, leastFragmentBody)
	total := s.sizeOnLink(size) + hidden/body*s.sizeOnLink(ipHeaderSize+body)
	if rest := hidden % body; rest > 0 {
		total += s.sizeOnLink(ipHeaderSize + rest)
	}
	return total
}

// ticksFor returns how long the link takes to send so many bytes.
func (s *Shaping) ticksFor(bytes uint64) uint64 {
	return picoNumerator * bytes * s.PicosPerByte / picoDenominator
}

// backlogLimits returns the backlog that each lower level may add, and the most that the top level may find.
// The queue is cut into steps: one for each level, one for the reserves, and one to spare.
func (s *Shaping) backlogLimits(usualCost uint64) (step, top uint64) {
	levels := max(uint64(s.Levels), 2)
	step = uint64(s.Queue) * usualCost / (levels + 2)
	return min(step, s.LongestStep), min(step*levels, s.LongestBacklog)
}
