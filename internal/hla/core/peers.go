package core

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// Messages and entries take different roads, so two rules keep them in their senders' order:
//
//   - A message waits for the entries that its host had applied. So an update never comes before its discovery.
//   - An entry waits for the messages that its host had sent. So no advance of time, deletion, change of owner
//     or synchronization overtakes one.
//
// The second rule covers reliable messages, and best-effort ones that are in timestamp order. See repair.go.

// mostEarlyDatagrams bounds the best-effort messages of one host that wait for an entry.
const mostEarlyDatagrams = 1 << 16

// A peer is this host's account with another.
type peer struct {
	// sent counts reliable messages to it, and accounted those that an entry has told it of.
	sent      uint64
	accounted uint64
	// timedFor are the timestamp-ordered datagrams that it wants, since this host's last entry.
	timedFor []uint64

	// received counts its reliable messages that have been delivered here.
	received uint64
	// timedFrom are its timestamp-ordered datagrams that have been delivered here, since its last entry.
	timedFrom map[uint64]bool
	// These came before an entry that they follow.
	earlyReliable  []*rtiwire.Message
	earlyDatagrams []*rtiwire.Message
	// askAt is when to ask for the datagrams that its next entry lacks, or zero. Then asked is set.
	askAt time.Duration
	asked bool
	// gone says that the coordinator has given up on it.
	gone bool
}

func (h *Host) peer(id uint32) *peer {
	if h.peers[id] == nil {
		h.peers[id] = &peer{timedFrom: map[uint64]bool{}}
	}
	return h.peers[id]
}

// livePeer is nil for a host whose messages no longer count.
func (h *Host) livePeer(id uint32) *peer {
	if id == h.id || h.world.Hosts[id] == nil || h.peer(id).gone {
		return nil
	}
	return h.peer(id)
}

func (h *Host) sendDirect(to uint32, direct *rtiwire.Direct) {
	h.scratch = fedpro.Append(h.scratch[:0], direct)
	h.driver.SendTo(to, h.scratch)
}

func (h *Host) sendReliably(hosts []uint32, m *rtiwire.Message) {
	h.scratch = fedpro.Append(h.scratch[:0], &rtiwire.Direct{Kind: &rtiwire.Direct_Reliable{Reliable: m}})
	for _, id := range hosts {
		h.peer(id).sent++
		h.driver.SendTo(id, h.scratch)
	}
}

// Receive takes what another host sent with Driver.SendTo.
func (h *Host) Receive(from uint32, direct *rtiwire.Direct) {
	p := h.livePeer(from)
	if p == nil {
		return
	}
	switch kind := direct.Kind.(type) {
	case *rtiwire.Direct_Reliable:
		p.earlyReliable = append(p.earlyReliable, kind.Reliable)
	case *rtiwire.Direct_Repair:
		h.takeDatagram(from, p, kind.Repair)
	case *rtiwire.Direct_Missing:
		h.repair(from, kind.Missing.GetTimed())
	}
	h.deliverFrom(from, p)
	h.catchUp()
}

// deliverFrom delivers a host's messages that no longer wait for an entry.
func (h *Host) deliverFrom(id uint32, p *peer) {
	p.earlyReliable = h.takeDue(p.earlyReliable, func(m *rtiwire.Message) {
		p.received++
		h.deliverFromAfar(m)
	})
	p.earlyDatagrams = h.takeDue(p.earlyDatagrams, func(m *rtiwire.Message) { h.takeDatagram(id, p, m) })
}

// takeDue returns the messages that must still wait.
func (h *Host) takeDue(messages []*rtiwire.Message, take func(*rtiwire.Message)) []*rtiwire.Message {
	due := 0
	for due < len(messages) && messages[due].GetAfter() <= h.world.Applied {
		take(messages[due])
		due++
	}
	return slices.Delete(messages, 0, due)
}

func (h *Host) deliverEarlyMessages() {
	var waiting []uint32
	for id, p := range h.peers {
		if len(p.earlyReliable)+len(p.earlyDatagrams) > 0 {
			waiting = append(waiting, id)
		}
	}
	slices.Sort(waiting)
	for _, id := range waiting {
		h.deliverFrom(id, h.peers[id])
	}
}

// accountForMessages tells each host, in an entry, what it must have before it applies that entry.
func (h *Host) accountForMessages(entry *rtiwire.Entry) {
	entry.LastTimed = h.kept.last
	h.kept.unaccountedBytes = 0
	for id, p := range h.peers {
		if p.sent > p.accounted || len(p.timedFor) > 0 {
			entry.Sent = append(entry.Sent, &rtiwire.Sent{Host: id, Reliable: p.sent, Timed: p.timedFor})
			p.accounted = p.sent
			p.timedFor = nil
		}
	}
}

// hasMessagesBefore reports whether an entry can be applied.
func (h *Host) hasMessagesBefore(next *rtiwire.Ordered) bool {
	at := slices.IndexFunc(next.Entry.Sent, func(sent *rtiwire.Sent) bool { return sent.Host == h.id })
	if at < 0 {
		return true
	}
	sent := next.Entry.Sent[at]
	p := h.peer(next.Host)
	if p.gone {
		return true
	}
	hasDatagrams := h.hasDatagrams(next.Host, p, sent.Timed)
	return hasDatagrams && p.received >= sent.Reliable
}

// noteMessagesBefore closes the account of the datagrams that were sent before an entry.
func (h *Host) noteMessagesBefore(next *rtiwire.Ordered) {
	record := h.world.Hosts[next.Host]
	last := next.Entry.LastTimed
	if record == nil || last <= record.LastTimed {
		return
	}
	record.LastTimed = last
	if next.Host == h.id {
		h.afterSettling(func() { h.kept.forgetThrough(last) })
		return
	}
	p := h.peer(next.Host)
	p.askAt = 0
	p.asked = false
	for serial := range p.timedFrom {
		if serial <= last {
			delete(p.timedFrom, serial)
		}
	}
}
