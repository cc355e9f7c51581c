package session

import (
	"cmp"
	"errors"
	"io"
	"net"
	"time"
)

// mostReadAhead is how many bytes of calls may wait for a busy handler. A heartbeat behind more than that waits too.
const mostReadAhead = 1 << 20

// resume moves the session to a connection, even if the old one looks alive. It returns the protocol's status.
// The federate has given the last number that it received, and the oldest that it can send again.
func (s *Session) resume(conn net.Conn, theirReceived, theirOldest uint32) uint32 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ending != nil {
		return invalidSession
	}
	callsAreLost := theirOldest <= largestNumber && isAfter(theirOldest, s.seen+1)
	if callsAreLost || !s.out.rewind(theirReceived) {
		return notEnoughKept
	}
	s.connect(conn, encodeResumeStatus(s.wireID, statusOK, s.received))
	return statusOK
}

// connect starts a link, whose first frame is the greeting. The lock is held.
func (s *Session) connect(conn net.Conn, greeting []byte) {
	l := s.attach(conn)
	s.newest = l
	s.workers.Go(func() {
		if _, err := conn.Write(greeting); err != nil {
			s.dropLink(l)
			return
		}
		s.writeAll(l)
		finishWriting(conn)
	})
	s.workers.Go(func() {
		s.readAll(l)
		s.dropLink(l)
		s.startResumeTime(l)
	})
}

// startResumeTime ends the session later, unless a link newer than the dropped one has come by then.
func (s *Session) startResumeTime(dropped *link) {
	time.AfterFunc(cmp.Or(s.server.ResumeTime, UsualResumeTime), func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.newest == dropped {
			s.end(ErrNotResumed)
		}
	})
}

// readAll returns when the connection fails. It has its own goroutine, so that a busy handler delays no heartbeat.
func (s *Session) readAll(l *link) {
	reader := frameReader{from: l.conn}
	for {
		frames, err := reader.readBatch()
		if err != nil && !errors.Is(err, errMalformed) {
			return
		}
		if !s.takeBatch(l, frames, err) {
			// The link stays until the federate has read the last frames, and closes it.
			_, _ = io.Copy(io.Discard, l.conn)
			return
		}
	}
}

// takeBatch takes frames, or the fault that came in their place. It reports whether more are wanted from the link.
func (s *Session) takeBatch(l *link, frames batch, fault error) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	isWanted := func() bool { return s.link == l && s.ending == nil }
	if fault != nil && isWanted() {
		s.end(fault)
	}
	for len(frames) > 0 && isWanted() {
		if err := s.takeFrame(frames.pop()); err != nil {
			s.end(err)
		}
	}
	if len(s.requests) > 0 {
		s.work.Signal()
	}
	for s.readAhead > mostReadAhead && isWanted() {
		s.room.Wait()
	}
	return isWanted()
}

// takeFrame returns a reason if the frame ends the session.
func (s *Session) takeFrame(f frame) error {
	isNew, err := s.admit(f)
	if !isNew {
		return err
	}
	if isAfter(f.number(), s.seen) {
		s.seen = f.number()
	}
	switch f.kind() {
	case callRequest:
		s.requests = append(s.requests, f.body())
		s.readAhead += len(f)
		s.unanswered.push(f.number())
	case callbackResponse:
		// Only its header matters, as an acknowledgement.
	case heartbeat:
		s.sendReliably(heartbeatResponse, nil, f.number())
	case terminateSession:
		return ErrTerminated
	default:
		return malformed("a frame has the type %d", f.kind())
	}
	return nil
}
