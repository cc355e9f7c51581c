package session

import (
	"net"
	"sync"
	"time"
)

const (
	// silence is how long the other end has to greet, or to take a session's last frames.
	silence = 10 * time.Second
	// drainTime is how long it has for those frames once the server has stopped.
	drainTime = time.Second
)

// A link is one of the connections that carry a session in turn.
type link struct {
	conn net.Conn
	// dropped is closed once the link carries the session no more.
	dropped chan struct{}
}

// A stream is what both ends of a session have in common. All but writeAll and dropLink need its lock held.
type stream struct {
	mu sync.Mutex
	// writable wakes the writer.
	writable sync.Cond
	// room wakes those that wait for a queue to shrink.
	room sync.Cond

	// wireID is the session's id in frames.
	wireID uint64
	// link is nil while the session waits for a resume.
	link *link
	out  backlog
	// received is the number of the peer's last frame that was not a control frame.
	received uint32
	// sealed says that nothing more is queued.
	sealed bool
	// corked says that more frames are about to be queued, so the writer is left asleep.
	corked bool
}

func (s *stream) prepare(wireID uint64) {
	s.wireID = wireID
	s.received = noNumber
	s.writable.L = &s.mu
	s.room.L = &s.mu
}

func (s *stream) send(kind frameType, body []byte, words ...uint32) {
	if s.sealed {
		return
	}
	s.out.add(header{session: s.wireID, received: s.received, kind: kind}, body, words...)
	if !s.corked {
		s.writable.Broadcast()
	}
}

// admit checks a frame's header, and reports whether the frame is new. FedProClient repeats a frame whose write
// failed, even if it arrived.
func (s *stream) admit(f frame) (isNew bool, _ error) {
	if f.session() != s.wireID {
		return false, malformed("a frame is for another session")
	}
	s.out.acknowledge(f.received())
	switch {
	case f.kind().isControl():
		return true, nil
	case f.number() > largestNumber:
		return false, malformed("a frame has no sequence number")
	case s.received != noNumber && !isAfter(f.number(), s.received):
		return false, nil
	}
	s.received = f.number()
	return true, nil
}

// attach makes a connection the session's link, in place of any other.
func (s *stream) attach(conn net.Conn) *link {
	s.detach()
	s.link = &link{conn: conn, dropped: make(chan struct{})}
	return s.link
}

// detach closes the link, if there is one.
func (s *stream) detach() {
	old := s.link
	if old == nil {
		return
	}
	s.link = nil
	close(old.dropped)
	s.writable.Broadcast()
	s.room.Broadcast()
	// Closing a TLS connection writes to it, which can block.
	go func() { _ = old.conn.Close() }()
}

// dropLink detaches a link that has failed, unless another has taken its place.
func (s *stream) dropLink(l *link) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.link == l {
		s.detach()
	}
}

// writeAll writes the backlog to a link, until the link is dropped or the stream is sealed and drained.
// What is queued during one write goes out together in the next.
func (s *stream) writeAll(l *link) {
	for frames := s.awaitFrames(l, 0); frames != nil; frames = s.awaitFrames(l, len(frames)) {
		if _, err := l.conn.Write(frames); err != nil {
			s.dropLink(l)
			return
		}
	}
}

// awaitFrames notes how much the last write took, and returns the next, or nil if there will be none.
func (s *stream) awaitFrames(l *link, written int) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.link == l && written > 0 {
		s.out.markWritten(written)
		s.room.Broadcast()
	}
	for s.link == l && s.out.waiting == 0 && !s.sealed {
		s.writable.Wait()
	}
	if s.link != l || s.out.waiting == 0 {
		return nil
	}
	return s.out.nextWrite()
}

// finishWriting tells the peer that nothing follows, and leaves the closing to it. To close with its frames unread
// would reset the connection, and so destroy what the peer has not yet read.
func finishWriting(conn net.Conn) {
	// These fail only on a connection that has gone already.
	if half, canHalfClose := conn.(interface{ CloseWrite() error }); canHalfClose {
		_ = half.CloseWrite()
	} else {
		_ = conn.SetReadDeadline(time.Now().Add(drainTime))
	}
}
