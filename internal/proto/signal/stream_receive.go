package signal

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

const (
	// ackDelay is how long an ack waits for a message to ride on. Sent at once, the ack would delay
	// the change on its way upstream.
	ackDelay = 10 * time.Millisecond
	// maxDelayedAcks is how many acks may wait like that.
	maxDelayedAcks = 4
	// maxAcksPerMessage is how many acks or NACKs one Ack message holds, if the path has room.
	maxAcksPerMessage = 64
)

// A receiveStream is the reliable messages from one peer (RFC 2961, section 4).
type receiveStream struct {
	// epoch names the stream. It is zero if there is none.
	epoch uint32
	// previousEpoch is remembered so that its late messages cannot start a stream.
	previousEpoch uint32
	// next is the number of the next message to deliver.
	next uint32
	// outOfOrder holds, by number, the messages that came before their turn.
	outOfOrder map[uint32]*wire.Message
	// expiresAt is when the stream ends, with all its state, unless it is refreshed (RFC 2205, 2.3).
	expiresAt time.Duration
	// hasUnroutedRequest says that a request in the stream was dropped, because the router does not route its group.
	hasUnroutedRequest bool

	// acks and nacks are still to be sent. The acks may wait until ackAt.
	acks  []wire.MessageID
	nacks []wire.MessageID
	ackAt time.Duration
	// owesRefreshAck says that a Srefresh has come since the last flush.
	owesRefreshAck bool
}

// receiveReliable acknowledges a numbered message, and delivers it to the owner in its turn.
func (t *transport) receiveReliable(p *peer, m *wire.Message) {
	stream := &p.in
	isNewEpoch := m.ID.Epoch != stream.epoch && m.ID.Epoch != stream.previousEpoch
	if isNewEpoch && m.Oldest == firstMessageNumber {
		t.resetReceiveStream(p)
		stream.epoch = m.ID.Epoch
		stream.next = firstMessageNumber
	}
	if m.ID.Epoch != stream.epoch || isAfter(m.Oldest, stream.next) {
		// The message builds on state that is not here, so the peer must start again.
		stream.nacks = append(stream.nacks, m.ID)
		return
	}
	lastInWindow := stream.next + window - 1
	if isAfter(m.ID.Number, lastInWindow) {
		return
	}
	stream.expiresAt = t.now + stateLifetime
	stream.queueAck(t.now, m.ID)
	if isAfter(m.ID.Number, stream.next) {
		stream.holdOutOfOrder(m)
		return
	}
	t.deliverInOrder(p, m)
}

// queueAck schedules the ack of a message. One that is out of order shows a loss, so its ack does not wait.
func (s *receiveStream) queueAck(now time.Duration, id wire.MessageID) {
	s.acks = append(s.acks, id)
	if id.Number != s.next {
		s.ackAt = now
	} else if s.ackAt == 0 {
		s.ackAt = now + ackDelay
	}
}

func (s *receiveStream) holdOutOfOrder(m *wire.Message) {
	if s.outOfOrder == nil {
		s.outOfOrder = map[uint32]*wire.Message{}
	}
	s.outOfOrder[m.ID.Number] = m
}

// deliverInOrder gives the owner a message, unless it is a duplicate, and then those that were waiting for it.
func (t *transport) deliverInOrder(p *peer, m *wire.Message) {
	stream := &p.in
	for m != nil && m.ID.Number == stream.next {
		delete(stream.outOfOrder, stream.next)
		stream.next++
		t.owner.deliverMessage(p, m)
		m = stream.outOfOrder[stream.next]
	}
}

// receiveSummaryRefresh renews the peer's stream if we hold every message up to last.
// Otherwise it answers with a NACK (RFC 2961, 5.4).
func (t *transport) receiveSummaryRefresh(p *peer, last wire.MessageID) {
	stream := &p.in
	holdsAll := last.Epoch == stream.epoch && isAfter(stream.next, last.Number)
	if !holdsAll {
		stream.nacks = append(stream.nacks, last)
		return
	}
	stream.expiresAt = t.now + stateLifetime
	// Without this ack, a peer that only sends us requests might never hear from us, and would forget us.
	stream.acks = append(stream.acks, last)
	stream.owesRefreshAck = true
	stream.ackAt = t.now
}

// sendAcks sends the pending acks and NACKs in Ack messages (RFC 2961, 4.4), unless they can still wait.
func (t *transport) sendAcks(p *peer) {
	stream := &p.in
	acksCanWait := t.now < stream.ackAt && len(stream.acks) <= maxDelayedAcks
	if acksCanWait && len(stream.nacks) == 0 {
		return
	}
	perMessage := min(maxAcksPerMessage, p.room.Acks())
	for acks := range slices.Chunk(stream.acks, perMessage) {
		t.sendOnce(p.peerKey, &wire.Message{Type: rsvp.Ack, Acks: acks})
	}
	for nacks := range slices.Chunk(stream.nacks, perMessage) {
		t.sendOnce(p.peerKey, &wire.Message{Type: rsvp.Ack, Nacks: nacks})
	}
	stream.acks = nil
	stream.nacks = nil
	stream.ackAt = 0
}

// resetReceiveStream ends a peer's stream to us, and makes the owner forget all that came in it.
func (t *transport) resetReceiveStream(p *peer) {
	ended := wire.MessageID{Epoch: p.in.epoch, Number: p.in.next}
	p.in = receiveStream{previousEpoch: ended.Epoch}
	if ended.Epoch != 0 {
		// The peer may still be counting on that stream, so tell it.
		p.in.nacks = []wire.MessageID{ended}
	}
	t.owner.forgetStateFrom(p)
}
