package datapath

import (
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// maxLevels is how many priorities a port tells apart.
const maxLevels = 8

// A Shaping says how a port sheds when it is offered more than its rate.
// internal/node/bpf/shed.h acts on it in the same way.
type Shaping struct {
	// PicosPerByte is how long the link takes to send a byte, in picoseconds.
	PicosPerByte uint64
	// Queue is how many packets may wait for the link.
	Queue uint32
	// Levels is how many classes the priorities fall into.
	Levels uint32
	// LevelOf has the level of each priority. Level 0 is shed first.
	LevelOf [256]uint8
}

// NewShaping returns the shaping for a port whose rate is in bits a second.
// priorities lists those in use on the port, in rising order and without 0.
func NewShaping(rate float64, queue int, priorities []uint8) *Shaping {
	const (
		// Data may take this share of the rate. The rest is for control messages, which are never shed.
		dataShare = 0.98
		// Within these limits, no arithmetic overflows.
		leastRate = 1000
		mostQueue = 100_000

		bitsPerByte    = 8
		picosPerSecond = 1e12
	)
	dataRate := dataShare * max(rate, leastRate)
	s := &Shaping{
		PicosPerByte: uint64(bitsPerByte*picosPerSecond/dataRate) + 1,
		Queue:        uint32(min(queue, mostQueue)),
		Levels:       uint32(min(1+len(priorities), maxLevels)),
	}
	for priority := range s.LevelOf {
		rank, inUse := slices.BinarySearch(priorities, uint8(priority))
		if inUse {
			rank++
		}
		s.LevelOf[priority] = uint8(rank * int(s.Levels-1) / len(priorities))
	}
	return s
}

// shedding is a forwarder's state for all the ports that shed.
type shedding struct {
	ports [filter.MaxPorts]shedder
	// byPriority counts the copies that were shed.
	byPriority [256]atomic.Uint64
}

// shed moves the ports that have no room for a packet from the verdict's Out to its Shed.
func (s *shedding) shed(now time.Duration, p packet.IPv4, c *classification, verdict *Verdict) {
	for port := range verdict.Out.All() {
		var priority uint8
		switch {
		case p.IsFragment():
			// To shed one fragment would waste the others.
			priority = math.MaxUint8
		case verdict.Outcome != Forwarded:
			priority = c.rule.DefaultPriority
		case c.rule.PriorityPorts.Has(port):
			priority = c.priority[port]
		}
		if !s.ports[port].admit(now, len(p), priority) {
			verdict.Shed.Add(port)
			s.ports[port].shedCount.Add(1)
			s.byPriority[priority].Add(1)
		}
	}
	verdict.Out = verdict.Out.Without(verdict.Shed)
	if verdict.Out.Empty() && !verdict.Shed.Empty() {
		verdict.Outcome = Shed
	}
}

// A shedder keeps its times in ticks, which are fine enough for a short packet on a fast link.
const (
	ticksPerNanosecond = 16
	// These give the same ratio for picoseconds, in its lowest terms so that a product does not overflow.
	picoNumerator, picoDenominator = 2, 125
)

// A shedder works out how long one link's queue must be, without holding any packet.
// Goroutines share it with no lock, since a race costs at most one packet's accuracy.
type shedder struct {
	shaping atomic.Pointer[Shaping]
	// busyUntil is when the link will have sent all that has been admitted.
	busyUntil atomic.Uint64
	// usualCost is a moving average of the time that a packet takes to send.
	usualCost atomic.Uint64
	// reserveUntil is, for each level, when its reserved rate will have paid for what it has sent.
	reserveUntil [maxLevels]atomic.Uint64
	shedCount    atomic.Uint64
}

// admit reports whether the link has room for a packet and, if so, adds the packet to its backlog.
// A higher level may fill more of the queue. A third of the rate is reserved
// for the levels below the top, in equal parts, so that none can be starved.
func (s *shedder) admit(at time.Duration, size int, priority uint8) bool {
	const (
		reservedOneIn   = 3
		averagedPackets = 16
	)
	shaping := s.shaping.Load()
	if shaping == nil {
		return true
	}
	now := ticksPerNanosecond * uint64(at)
	cost := picoNumerator * uint64(size) * shaping.PicosPerByte / picoDenominator
	usualCost := s.usualCost.Load()
	if usualCost == 0 {
		usualCost = cost
	}
	backlog := max(s.busyUntil.Load(), now) - now

	// The queue is cut into steps: one for each level, one for the reserves, and one to spare.
	level, levels := uint64(shaping.LevelOf[priority]), uint64(shaping.Levels)
	step := uint64(shaping.Queue) * usualCost / (levels + 2)

	// A level's reserved rate is this many times slower than the link.
	slowdown := reservedOneIn * (levels - 1)
	reserveUntil := max(s.reserveUntil[level].Load(), now)
	hasReserve := level < levels-1 && reserveUntil-now <= step+slowdown*usualCost

	switch {
	case hasReserve && backlog <= step*(levels+1)+usualCost:
		s.reserveUntil[level].Store(reserveUntil + slowdown*cost)
	case backlog > step*(level+1):
		return false
	}
	s.busyUntil.Store(now + backlog + cost)
	s.usualCost.Store(((averagedPackets-1)*usualCost + cost) / averagedPackets)
	return true
}

// NewShedder returns one port's test of whether a packet has room, for a caller that has no Forwarder.
func NewShedder(shaping *Shaping) (admits func(at time.Duration, size int, priority uint8) bool) {
	s := &shedder{}
	s.shaping.Store(shaping)
	return s.admit
}

// Sheds counts the copies that were shed.
type Sheds struct {
	ByPriority, ByPort [256]uint64
}

// AddSheds adds the forwarder's counts of shed copies to total.
func (f *Forwarder) AddSheds(total *Sheds) {
	s := f.shedding.Load()
	if s == nil {
		return
	}
	for i := range total.ByPort {
		total.ByPort[i] += s.ports[i].shedCount.Load()
		total.ByPriority[i] += s.byPriority[i].Load()
	}
}
