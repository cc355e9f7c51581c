package datapath

import (
	"encoding/binary"
	"math"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A part of a datagram is of no use. So on a real link a first fragment pays for the whole datagram or is shed,
// and the later fragments share its fate. internal/node/bpf/shed.h does the same, in the same slots.

// fateSlots is how many datagrams a port can follow at once.
const fateSlots = 128

// A fateKind is what became of a first fragment on one port.
type fateKind uint8

const (
	fateAdmitted fateKind = iota
	fateShed
	// fateUnwanted means that no filter on the port matched. A later fragment may get past the filters even so.
	fateUnwanted
)

// A fate fits one word, so that it needs no lock. From the top, that has 32 bits of the datagram's hash,
// 8 of the kind, 8 of the priority, and 16 for the count of bytes that are still to come.
type fate uint64

const (
	fateTagShift      = 32
	fateKindShift     = 24
	fatePriorityShift = 16
)

func (f fate) tag() uint32     { return uint32(f >> fateTagShift) }
func (f fate) kind() fateKind  { return fateKind(f >> fateKindShift) }
func (f fate) priority() uint8 { return uint8(f >> fatePriorityShift) }
func (f fate) awaited() int    { return int(uint16(f)) }

// findFate returns the slot of a fragment's datagram, and the tag that marks the slot as that datagram's.
func (a *Account) findFate(p packet.IPv4) (slot *atomic.Uint64, tag uint32) {
	const sourceAt, golden = 12, 0x9e3779b97f4a7c15
	tag = uint32(binary.BigEndian.Uint64(p[sourceAt:])*golden>>fateTagShift) + uint32(p.ID())
	return &a.fates[tag%fateSlots], tag
}

// recordFate notes what became of a first fragment.
func (a *Account) recordFate(p packet.IPv4, kind fateKind, priority uint8) {
	slot, tag := a.findFate(p)
	_, _, hidden := p.FirstFragment()
	decision := uint64(kind)<<fateKindShift | uint64(priority)<<fatePriorityShift
	slot.Store(uint64(tag)<<fateTagShift | decision | uint64(hidden))
}

// noteUnwanted records a first fragment's fate on the ports whose filters refused it.
func (s *shedding) noteUnwanted(p packet.IPv4, c *classification, verdict *Verdict) {
	wasClassified := verdict.Outcome == Forwarded || verdict.Outcome == Filtered
	if verdict.Held || !wasClassified {
		return
	}
	refused := c.rule.Out.Without(verdict.Out)
	for port := range refused.All() {
		if link := s.ports[port].link.Load(); link != nil {
			link.account.recordFate(p, fateUnwanted, 0)
		}
	}
}

// priorityOfUnclassified returns the priority of a first fragment that no filter has seen.
// That is the highest that a whole datagram to its UDP port could have.
func (f *Forwarder) priorityOfUnclassified(p packet.IPv4) uint8 {
	udpPort, _, _ := p.FirstFragment()
	entry, known := f.rules.Load(keyOfPacket(p, udpPort))
	if udpPort == 0 || !known {
		return 0
	}
	return entry.rule.Load().DefaultPriority
}

// admitFirstFragment is admit for the whole of a fragment's datagram.
func (l *shapedLink) admitFirstFragment(at time.Duration, p packet.IPv4, priority uint8) bool {
	_, _, hidden := p.FirstFragment()
	admitted := l.admit(at, l.datagramSizeOnLink(uint64(len(p)), uint64(hidden)), priority)
	kind := fateShed
	if admitted {
		kind = fateAdmitted
	}
	l.account.recordFate(p, kind, priority)
	return admitted
}

// admitLaterFragment reports whether a later fragment goes, and its priority.
// One whose first fragment has not been seen pays for itself, and may be of any priority.
func (l *shapedLink) admitLaterFragment(at time.Duration, p packet.IPv4) (admitted bool, priority uint8) {
	size := l.sizeOnLink(uint64(len(p)))
	slot, tag := l.account.findFate(p)
	known := fate(slot.Load())
	if known.tag() != tag || known.awaited() < len(p.Body()) {
		return l.admit(at, size, math.MaxUint8), math.MaxUint8
	}
	slot.Store(uint64(known) - uint64(len(p.Body())))
	if known.kind() == fateUnwanted {
		return l.admit(at, size, 0), 0
	}
	return known.kind() == fateAdmitted, known.priority()
}
