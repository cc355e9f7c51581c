package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// mostBestEffort is what may wait for a slow federate before it misses best-effort callbacks.
	mostBestEffort = 16 << 20
	// mostWaiting is what may wait for it before it is cut off.
	mostWaiting = 256 << 20
)

// A Session is the RTI's end of one federate's session. It is safe for concurrent use.
type Session struct {
	stream
	server *Server
	id     uint32
	// workers are the goroutines of its links.
	workers sync.WaitGroup
	// isCutOff says that calls which have been read are not to be handled.
	isCutOff atomic.Bool

	// work wakes the goroutine that calls the handler. The stream's lock guards all that follows.
	work sync.Cond
	// requests have been read, and wait for the handler.
	requests [][]byte
	// readAhead is the size of their frames.
	readAhead int
	// unanswered has the numbers of the calls that have no response yet.
	unanswered queue[uint32]
	// seen is the number of the federate's newest frame of any type.
	seen uint32
	// newest is the link, or the last that there was.
	newest *link
	// ending is why the session takes no more frames, and is nil until then.
	ending error
}

// ID is small, unique in the server and never zero. It is not the id on the wire, which is a secret.
func (s *Session) ID() uint32 { return s.id }

// RemoteAddr is where the federate last connected from.
func (s *Session) RemoteAddr() net.Addr {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.newest.conn.RemoteAddr()
}

// Respond answers the oldest unanswered call, if there is one. It copies the response, and never blocks.
func (s *Session) Respond(response []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.unanswered.size() > 0 {
		s.sendReliably(callResponse, response, s.unanswered.pop())
	}
}

// CallBack copies a callback, and never blocks. With more than 16 MB waiting, one that is not reliable is left out.
// With more than 256 MB, the session is cut off.
func (s *Session) CallBack(callback []byte, reliable bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if reliable || s.out.waiting <= mostBestEffort {
		s.sendReliably(callbackRequest, callback)
	}
}

// Cork lets what is queued wait for Uncork, so that it takes one write. It reports whether the cork is new.
func (s *Session) Cork() (isNew bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	isNew = !s.corked
	s.corked = true
	return isNew
}

// Uncork sends what has waited since Cork.
func (s *Session) Uncork() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.corked = false
	s.writable.Broadcast()
}

// CutOff ends the session with no resume, after what is queued has been sent. It never blocks.
func (s *Session) CutOff(why error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.isCutOff.Store(true)
	s.end(cmp.Or(why, errors.New("the RTI cut the session off")))
}

// sendReliably queues a frame, or gives the session up if too much waits. The lock is held.
func (s *Session) sendReliably(kind frameType, body []byte, words ...uint32) {
	if s.out.waiting <= mostWaiting {
		s.send(kind, body, words...)
		return
	}
	s.isCutOff.Store(true)
	s.end(ErrBacklog)
	s.discardBacklog()
}

// discardBacklog closes the link, and frees what would have been sent. The lock is held.
func (s *Session) discardBacklog() {
	s.sealed = true
	s.detach()
	s.out = backlog{}
}

// end stops the session from taking frames or a resume. The first reason counts. The lock is held.
func (s *Session) end(why error) {
	s.ending = cmp.Or(s.ending, why)
	s.work.Signal()
	s.room.Broadcast()
}

// run is the life of a session, as its handler sees it.
func (s *Session) run(ctx context.Context) {
	defer s.server.unregister(s)
	defer context.AfterFunc(ctx, func() { s.CutOff(ErrStopped) })()
	s.server.Handler.Open(s)
	for requests := s.awaitRequests(nil); len(requests) > 0; requests = s.awaitRequests(requests) {
		s.handleRequests(requests)
	}
	s.mu.Lock()
	why := s.ending
	s.mu.Unlock()
	if !errors.Is(why, ErrTerminated) && ctx.Err() == nil {
		s.server.log().Warn(fmt.Sprintf("session %d from %v has ended: %v", s.id, s.RemoteAddr(), why))
	}
	s.server.Handler.End(s, why)
	s.drain(ctx)
}

// awaitRequests trades the handled requests for all that wait. It returns none once the session is over.
func (s *Session) awaitRequests(handled [][]byte) [][]byte {
	clear(handled)
	s.mu.Lock()
	defer s.mu.Unlock()
	for len(s.requests) == 0 && s.ending == nil {
		s.work.Wait()
	}
	requests := s.requests
	s.requests = handled[:0]
	s.readAhead = 0
	s.room.Broadcast()
	return requests
}

func (s *Session) handleRequests(requests [][]byte) {
	more := false
	for i, request := range requests {
		if s.isCutOff.Load() {
			break
		}
		more = i < len(requests)-1
		s.server.Handler.Call(s, request, more)
	}
	if more {
		s.server.Handler.Idle(s)
	}
}

// drain gives the federate a bounded time to take what is queued, and closes the link.
func (s *Session) drain(ctx context.Context) {
	s.mu.Lock()
	if errors.Is(s.ending, ErrTerminated) {
		// FedProClient would hang on this frame unless it had asked for it.
		s.send(sessionTerminated, nil)
	}
	s.sealed = true
	s.writable.Broadcast()
	last := s.newest
	s.mu.Unlock()

	select {
	case <-last.dropped:
	case <-time.After(silence):
	case <-ctx.Done():
		select {
		case <-last.dropped:
		case <-time.After(drainTime):
		}
	}
	s.mu.Lock()
	s.discardBacklog()
	s.mu.Unlock()
	s.workers.Wait()
}
