package datapath

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// shedding is a forwarder's state for all the ports that shed.
type shedding struct {
	ports [filter.MaxPorts]shedder
	// byPriority counts the copies that were shed.
	byPriority [256]atomic.Uint64
}

// A shedder is one port's part of that.
type shedder struct {
	// link is nil unless the port sheds.
	link      atomic.Pointer[shapedLink]
	shedCount atomic.Uint64
}

// A shapedLink is a link's shaping, with the account that it is applied to.
type shapedLink struct {
	*Shaping
	account *Account
	// now reads the clock that the account is kept by.
	now func() time.Duration
}

// SetShaping implements Datapath.
func (f *Forwarder) SetShaping(port int, shaping *Shaping) {
	account := new(Account)
	if link := f.findLink(port); link != nil {
		account = link.account
	}
	f.SetSharedShaping(port, shaping, account, f.now)
}

// SetSharedShaping is SetShaping with an account that others may keep too, as the kernel does, and with its clock.
func (f *Forwarder) SetSharedShaping(port int, shaping *Shaping, account *Account, now func() time.Duration) {
	var link *shapedLink
	if shaping != nil {
		link = &shapedLink{Shaping: shaping, account: account, now: now}
	}
	if link != nil && f.shedding.Load() == nil {
		f.shedding.Store(&shedding{})
	}
	if shedding := f.shedding.Load(); shedding != nil {
		shedding.ports[port].link.Store(link)
	}
}

// findLink returns nil unless the port sheds.
func (f *Forwarder) findLink(port int) *shapedLink {
	if shedding := f.shedding.Load(); shedding != nil {
		return shedding.ports[port].link.Load()
	}
	return nil
}

// shed moves the ports that have no room for a packet from the verdict's Out to its Shed.
func (f *Forwarder) shed(s *shedding, p packet.IPv4, c *classification, verdict *Verdict) {
	if p.IsFragment() && p.StartsDatagram() {
		s.noteUnwanted(p, c, verdict)
	}
	for port := range verdict.Out.All() {
		link := s.ports[port].link.Load()
		if link == nil {
			continue
		}
		now := link.now()
		priority := c.priorityOn(port, verdict.Outcome)
		var admitted bool
		switch {
		case !p.IsFragment():
			admitted = link.admit(now, link.sizeOnLink(uint64(len(p))), priority)
		case link.isModelled():
			// To shed one fragment would waste the others.
			priority = math.MaxUint8
			admitted = link.admit(now, uint64(len(p)), priority)
		case p.StartsDatagram():
			if verdict.Outcome != Forwarded {
				priority = f.priorityOfUnclassified(p)
			}
			admitted = link.admitFirstFragment(now, p, priority)
		default:
			admitted, priority = link.admitLaterFragment(now, p)
		}
		if !admitted {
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

// priorityOn returns the packet's priority on a port.
func (c *classification) priorityOn(port int, outcome Counter) uint8 {
	switch {
	case outcome != Forwarded:
		return c.rule.DefaultPriority
	case c.rule.PriorityPorts.Has(port):
		return c.priority[port]
	}
	return 0
}

// ChargeControl adds a control message to the backlog of a real link, so that the lower levels make way for it.
// It never takes so much that the top level would be shed.
func (f *Forwarder) ChargeControl(port, size int) {
	link := f.findLink(port)
	if link == nil || link.isModelled() {
		return
	}
	now := ticksAt(link.now())
	_, top := link.backlogLimits(link.account.usualCost.Load())
	busyUntil := max(link.account.busyUntil.Load(), now) + link.ticksFor(link.sizeOnLink(uint64(size)))
	if busyUntil-now <= top/2 {
		link.account.busyUntil.Store(busyUntil)
	}
}

// An account keeps its times in ticks, which are fine enough for a short packet on a fast link.
const (
	ticksPerNanosecond = 16
	// These give the same ratio for picoseconds, in its lowest terms so that a product does not overflow.
	picoNumerator, picoDenominator = 2, 125
)

// An Account works out how long one link's queue must be, without holding any packet.
// Goroutines and the kernel share it with no lock, since a race costs at most one packet's accuracy.
// It has the layout of struct account in internal/node/bpf.
type Account struct {
	// busyUntil is when the link will have sent all that has been admitted.
	busyUntil atomic.Uint64
	// usualCost is a moving average of the time that a packet takes to send.
	usualCost atomic.Uint64
	// reserveUntil is, for each level, when its reserved rate will have paid for what it has sent.
	reserveUntil [maxLevels]atomic.Uint64
	// fates has a packed fate for each hash of a datagramID.
	fates [fateSlots]atomic.Uint64
}

func ticksAt(at time.Duration) uint64 { return ticksPerNanosecond * uint64(at) }

// admit reports whether the link has room for so many bytes and, if so, adds them to its backlog.
// A higher level may fill more of the queue. A part of the rate is reserved
// for the levels below the top, in equal shares, so that none can be starved.
func (l *shapedLink) admit(at time.Duration, bytes uint64, priority uint8) bool {
	const averagedPackets = 16
	account := l.account
	now := ticksAt(at)
	cost := l.ticksFor(bytes)
	usualCost := account.usualCost.Load()
	if usualCost == 0 {
		usualCost = cost
	}
	backlog := max(account.busyUntil.Load(), now) - now

	level := uint64(l.LevelOf[priority])
	lowerLevels := uint64(l.Levels) - 1
	step, top := l.backlogLimits(usualCost)
	limit := top
	if level < lowerLevels {
		limit = step * (level + 1)
	}

	// A level's reserved rate is this many times slower than the link.
	slowdown := uint64(l.ReservedOneIn) * lowerLevels
	reserveUntil := max(account.reserveUntil[level].Load(), now)
	hasReserve := level < lowerLevels && reserveUntil-now <= step+slowdown*usualCost

	switch {
	case hasReserve && backlog <= top+step+usualCost:
		account.reserveUntil[level].Store(reserveUntil + slowdown*cost)
	case backlog > limit:
		return false
	}
	account.busyUntil.Store(now + backlog + cost)
	account.usualCost.Store(((averagedPackets-1)*usualCost + cost) / averagedPackets)
	return true
}

// NewShedder returns one port's test of whether a packet has room, for a caller that has no Forwarder.
func NewShedder(shaping *Shaping) (admits func(at time.Duration, size int, priority uint8) bool) {
	link := &shapedLink{Shaping: shaping, account: new(Account)}
	return func(at time.Duration, size int, priority uint8) bool {
		return link.admit(at, link.sizeOnLink(uint64(size)), priority)
	}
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
