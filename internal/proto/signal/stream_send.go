package signal

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

const (
	// window is how far past the oldest unacknowledged message a stream may run.
	window = 64
	// retriesPerTimeout is how many messages one timeout repeats. Their acks show what else is missing.
	retriesPerTimeout = 4
	// longestRetry caps the exponential back-off (RFC 2961, section 6).
	longestRetry = 400 * time.Millisecond
	// reorderThreshold is how many transmissions later a message must be acknowledged before an earlier
	// one is taken for lost.
	reorderThreshold = 3
	// maxQueued is some 2 GB of terms. Only a peer that never answers gets there.
	maxQueued = 1 << 20

	// maxEpoch is the most that the 24-bit Epoch field holds (RFC 2961, 4.2).
	maxEpoch = 1<<24 - 1
	// firstMessageNumber starts every epoch.
	firstMessageNumber = 1
)

// A sendStream is the reliable messages to one peer (RFC 2961, section 4). Unlike the RFC's, they are numbered
// without gaps and applied in order, because each one is a change to what came before.
type sendStream struct {
	// epoch names the stream. It is zero until the first message is queued.
	epoch uint32
	// queue starts at the oldest unacknowledged message, whose number is oldest.
	queue  []queuedMessage
	oldest uint32
	// inFlight is how many messages at the front of the queue have been sent.
	inFlight int
	// transmissions counts every send, repeats included.
	transmissions uint64

	retryAt   time.Duration
	retryWait time.Duration
	sizeProbe sizeProbe

	refreshAt time.Duration
	// refreshWait starts short, because a stream is most often lost early, to a stray message of the one before.
	refreshWait time.Duration
}

// A queuedMessage is one place in a sendStream.
type queuedMessage struct {
	// message is nil once it has been acknowledged.
	message *wire.Message
	// lastTransmission is the stream's count of transmissions when the message was last sent.
	lastTransmission uint64
}

// isAfter compares message numbers or versions, which wrap round.
func isAfter(a, b uint32) bool { return int32(a-b) > 0 }

// nextNonZero returns the next version or serial. It skips zero, which on the wire means none.
func nextNonZero(n uint32) uint32 { return max(n+1, 1) }

// sendReliably queues a message for the next flush, and repeats it until the peer acknowledges it.
func (t *transport) sendReliably(p *peer, m *wire.Message) {
	if p.out.epoch == 0 {
		p.out = sendStream{
			epoch:       1 + t.random.Uint32N(maxEpoch),
			oldest:      firstMessageNumber,
			retryWait:   firstRetry,
			refreshAt:   t.now + longestRetry,
			refreshWait: longestRetry,
		}
	}
	m.Hop = t.sourceFor(p.peerKey)
	p.out.queue = append(p.out.queue, queuedMessage{message: m})
	t.dirtyPeers.Add(p.peerKey)
}

// fillWindow sends as many waiting messages as the window allows, and starts the retry timer.
func (t *transport) fillWindow(p *peer) {
	stream := &p.out
	for stream.inFlight < min(len(stream.queue), window) {
		t.transmitQueued(p, stream.inFlight)
		stream.inFlight++
	}
	if stream.inFlight > 0 && stream.retryAt == 0 {
		stream.retryAt = t.now + stream.retryWait
	}
}

// transmitQueued sends the message at an index of the queue. Pending acks ride on it if they fit.
func (t *transport) transmitQueued(p *peer, index int) {
	stream := &p.out
	stream.transmissions++
	stream.queue[index].lastTransmission = stream.transmissions

	m := stream.queue[index].message
	m.ID = wire.MessageID{Epoch: stream.epoch, Number: stream.oldest + uint32(index)}
	m.Oldest = stream.oldest
	p.loadAcks(m)
	t.sendOnce(p.peerKey, m)
	m.Acks = nil
}

// loadAcks moves the pending acks into a message, if they fit.
func (p *peer) loadAcks(m *wire.Message) {
	if p.room.Holds(m, len(p.in.acks)) {
		m.Acks = p.in.acks
		p.in.acks = nil
		p.in.ackAt = 0
	}
}

// receiveAcks handles the acks and NACKs that a message carries (RFC 2961, 4.6 and 5.4).
func (t *transport) receiveAcks(p *peer, m *wire.Message) {
	stream := &p.out
	isOfThisStream := func(id wire.MessageID) bool { return id.Epoch == stream.epoch }
	if slices.ContainsFunc(m.Nacks, isOfThisStream) {
		t.resetSendStream(p)
		return
	}
	var latestAcked uint64
	for _, id := range m.Acks {
		if isOfThisStream(id) {
			stream.refreshAt = t.now + stream.refreshWait
			latestAcked = max(latestAcked, stream.markAcked(id.Number))
		}
	}
	stream.slideWindow()
	t.retransmitOvertaken(p, latestAcked)
}

// markAcked records an ack, and returns the message's last transmission.
// It returns zero if no such message was awaiting an ack.
func (s *sendStream) markAcked(number uint32) uint64 {
	index := number - s.oldest
	if index >= uint32(s.inFlight) || s.queue[index].message == nil {
		return 0
	}
	if isLarge(s.queue[index].message) {
		s.sizeProbe = sizeProbe{}
	}
	s.queue[index].message = nil
	s.retryAt = 0
	s.retryWait = firstRetry
	return s.queue[index].lastTransmission
}

// slideWindow drops the acknowledged messages from the front of the queue.
func (s *sendStream) slideWindow() {
	for s.inFlight > 0 && s.queue[0].message == nil {
		s.queue = s.queue[1:]
		s.oldest++
		s.inFlight--
	}
}

// retransmitOvertaken repeats each message that was sent well before one that has been acknowledged.
// Like TCP's fast retransmit, it saves waiting for the timeout.
func (t *transport) retransmitOvertaken(p *peer, latestAcked uint64) {
	for i, queued := range p.out.queue[:p.out.inFlight] {
		if queued.message != nil && queued.lastTransmission+reorderThreshold <= latestAcked {
			t.transmitQueued(p, i)
		}
	}
}

// runSendTimers retransmits and refreshes as is due, and gives up on a stream whose queue is too long.
func (t *transport) runSendTimers(p *peer) {
	if t.holdsBack(p) {
		p.out.postpone(t.now + refreshPeriod)
	}
	if timers.Due(&p.out.retryAt, t.now) {
		t.retransmitOldest(p)
		t.probeForBlackHole(p)
	}
	if timers.Due(&p.out.refreshAt, t.now) {
		t.sendSummaryRefresh(p)
	}
	if len(p.out.queue) > maxQueued {
		t.resetSendStream(p)
	}
}

// postpone puts off whichever of the stream's timers are running.
func (s *sendStream) postpone(until time.Duration) {
	if s.retryAt != 0 {
		s.retryAt = until
	}
	if s.refreshAt != 0 {
		s.refreshAt = until
	}
}

// retransmitOldest repeats the first few unacknowledged messages after a timeout, and backs off.
func (t *transport) retransmitOldest(p *peer) {
	stream := &p.out
	repeated := 0
	for i := 0; i < stream.inFlight && repeated < retriesPerTimeout; i++ {
		if stream.queue[i].message != nil {
			t.transmitQueued(p, i)
			repeated++
		}
	}
	stream.retryWait = min(2*stream.retryWait, longestRetry)
}

// sendSummaryRefresh keeps all our state at a peer alive with one Srefresh (RFC 2961, section 5).
// Messages apply in order, so the last number acknowledged in order stands for all of it.
func (t *transport) sendSummaryRefresh(p *peer) {
	stream := &p.out
	stream.refreshAt = t.now + stream.refreshWait
	stream.refreshWait = min(stream.refreshWait*3/2, t.refreshPeriodOn(p.port))
	if stream.oldest == firstMessageNumber {
		return // The peer has acknowledged nothing yet, so there is nothing to refresh.
	}
	// Repeat the refresh soon. Its ack will put the next one off.
	stream.refreshAt = t.now + longestRetry
	lastAcked := wire.MessageID{Epoch: stream.epoch, Number: stream.oldest - 1}
	refresh := &wire.Message{Type: rsvp.Srefresh, Summary: lastAcked}
	if t.vpnPorts.Has(p.port) {
		p.loadAcks(refresh)
	}
	t.sendOnce(p.peerKey, refresh)
}

// probeSendStream makes the stream's timers due now, to find out whether the peer still holds our state.
func (t *transport) probeSendStream(p *peer) {
	stream := &p.out
	if stream.epoch == 0 {
		return
	}
	stream.refreshAt = t.now
	stream.retryWait = firstRetry
	stream.retryAt = min(stream.retryAt, t.now)
	t.dirtyPeers.Add(p.peerKey)
}

// resetSendStream abandons our stream to a peer. The owner then sends all its state again, in a new epoch.
func (t *transport) resetSendStream(p *peer) {
	p.out = sendStream{}
	t.owner.resendStateTo(p)
}
