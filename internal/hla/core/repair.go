package core

import (
	"cmp"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// A best-effort message in timestamp order is multicast, and routers filter it. Its sender's next entry lists it only
// for the hosts that want it, so time never waits for a message that a filter withheld. A host that lacks one asks the
// sender for it, so a loss costs a round trip and no message is late.

const (
	// repairDelay lets a datagram arrive that an entry has only just overtaken.
	repairDelay = 5 * time.Millisecond
	// mostUnaccountedBytes is what a host keeps for repairs before it submits an entry just to be rid of it.
	mostUnaccountedBytes = 1 << 20
)

// keptDatagrams are in the order of their serial numbers.
type keptDatagrams struct {
	messages []*rtiwire.Message
	// last is the last serial number that was given out.
	last uint64
	// unaccountedBytes is the size of those that no entry lists yet.
	unaccountedBytes int
	// repairs counts those that have been sent again.
	repairs uint64
}

// Repairs counts the best-effort messages that this host has sent again, because another lacked them.
func (h *Host) Repairs() uint64 { return h.kept.repairs }

// multicastTimed sends a message in timestamp order, and keeps it for the hosts that want it.
func (h *Host) multicastTimed(f *federation, m *rtiwire.Message, regions []handle, wanting []uint32) {
	h.kept.last++
	m.Timed = h.kept.last
	h.multicast(f, m, regions)
	if len(wanting) == 0 {
		return
	}
	for _, id := range wanting {
		p := h.peer(id)
		p.timedFor = append(p.timedFor, m.Timed)
	}
	h.kept.messages = append(h.kept.messages, m)
	h.kept.unaccountedBytes += m.SizeVT()
	if h.kept.unaccountedBytes > mostUnaccountedBytes {
		h.submit(&rtiwire.Entry{}, nil)
	}
}

func (k *keptDatagrams) find(serial uint64) (at int, found bool) {
	return slices.BinarySearchFunc(k.messages, serial, func(m *rtiwire.Message, serial uint64) int {
		return cmp.Compare(m.Timed, serial)
	})
}

func (k *keptDatagrams) forgetThrough(serial uint64) {
	end, _ := k.find(serial + 1)
	k.messages = slices.Delete(k.messages, 0, end)
}

// asksForRepairs reports whether an entry's host keeps datagrams until every other has applied it.
func asksForRepairs(entry *rtiwire.Entry) bool {
	return slices.ContainsFunc(entry.Sent, func(sent *rtiwire.Sent) bool { return len(sent.Timed) > 0 })
}

// hasDatagrams reports whether all that an entry lists have come. If they stay away, it asks for them.
func (h *Host) hasDatagrams(from uint32, p *peer, listed []uint64) bool {
	lacks := func(serial uint64) bool { return !p.timedFrom[serial] }
	// The last is the likeliest to be on its way, and this is asked again as each one comes.
	complete := len(listed) == 0 || !lacks(listed[len(listed)-1]) && !slices.ContainsFunc(listed, lacks)
	if complete || p.asked {
		return complete
	}
	now := h.driver.Now()
	if p.askAt == 0 {
		p.askAt = now + repairDelay
	}
	if now < p.askAt {
		h.wakeBy(p.askAt)
		return false
	}
	missing := &rtiwire.Missing{}
	for _, serial := range listed {
		if lacks(serial) {
			missing.Timed = append(missing.Timed, serial)
		}
	}
	p.asked = true
	h.sendDirect(from, &rtiwire.Direct{Kind: &rtiwire.Direct_Missing{Missing: missing}})
	return false
}

func (h *Host) repair(to uint32, missing []uint64) {
	for _, serial := range missing {
		if at, found := h.kept.find(serial); found {
			h.kept.repairs++
			h.sendDirect(to, &rtiwire.Direct{Kind: &rtiwire.Direct_Repair{Repair: h.kept.messages[at]}})
		}
	}
}

// takeDatagram delivers a best-effort message, unless it is in timestamp order and is a repeat or too late.
func (h *Host) takeDatagram(from uint32, p *peer, m *rtiwire.Message) {
	if serial := m.GetTimed(); serial != 0 {
		if serial <= h.world.Hosts[from].LastTimed || p.timedFrom[serial] {
			return
		}
		p.timedFrom[serial] = true
	}
	h.deliverFromAfar(m)
}
