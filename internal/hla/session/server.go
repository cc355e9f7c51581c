package session

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"
)

// UsualResumeTime is how long a session waits for a new connection, by default.
const UsualResumeTime = 30 * time.Second

const (
	// mostSessions bounds memory, since a session that waits for a resume holds no descriptor.
	mostSessions = 1 << 14
	// acceptPause is the wait for descriptors to come free.
	acceptPause = 10 * time.Millisecond
)

// Some of the reasons that Handler.End is given.
var (
	ErrTerminated = errors.New("the federate terminated the session")
	ErrNotResumed = errors.New("the connection dropped, and the session was not resumed in time")
	ErrBacklog    = fmt.Errorf("the federate let %d MB of callbacks wait", mostWaiting>>20)
	ErrStopped    = errors.New("the RTI has been stopped")
)

// A Handler serves sessions. For each session, its methods are called from one goroutine, and may block.
type Handler interface {
	Open(s *Session)
	// Call is made in order, exactly once for each request, also across resumes. The handler owns request, but
	// should copy what it keeps for long, since a request keeps 64 KB or more from being freed.
	// more says that another Call, or Idle, follows at once.
	Call(s *Session, request []byte, more bool)
	// Idle is made if the Call that more promised does not come.
	Idle(s *Session)
	// End is made once, after the last Call. What is queued before it returns is still sent, if there is a connection.
	End(s *Session, why error)
}

// A Server is the RTI's end of any number of sessions. Its fields must not change once it serves.
type Server struct {
	Handler Handler
	// Log may be nil.
	Log *slog.Logger
	// ResumeTime is how long a session outlives its connection. Zero means UsualResumeTime.
	ResumeTime time.Duration

	mu       sync.Mutex
	byWireID map[uint64]*Session
	usedIDs  map[uint32]bool
	lastID   uint32
}

// Serve accepts connections until ctx ends, and closes the listener. It returns once the sessions that began there
// have ended. It may run for several listeners at once, and a session may resume through any of them.
func (v *Server) Serve(ctx context.Context, listener net.Listener) {
	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() {
		<-ctx.Done()
		_ = listener.Close() // Its owner may have closed it first.
	})
	for {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			workers.Go(func() { v.serveConnection(ctx, conn) })
		case ctx.Err() != nil || errors.Is(err, net.ErrClosed):
			return
		default:
			time.Sleep(acceptPause)
		}
	}
}

func (v *Server) log() *slog.Logger { return cmp.Or(v.Log, slog.New(slog.DiscardHandler)) }

// serveConnection returns when the session that the connection opens has ended, or at once if it opens none.
func (v *Server) serveConnection(ctx context.Context, conn net.Conn) {
	keepOpen := context.AfterFunc(ctx, func() { _ = conn.Close() })
	opened, err := v.greet(conn)
	if err != nil {
		if !errors.Is(err, io.EOF) && ctx.Err() == nil {
			v.log().Warn(fmt.Sprintf("the connection from %v is refused: %v", conn.RemoteAddr(), err))
		}
		_ = conn.Close()
	}
	keepOpen()
	if opened != nil {
		opened.run(ctx)
	}
}

// greet answers a connection's first frame. It returns a session only if that is new.
func (v *Server) greet(conn net.Conn) (*Session, error) {
	// A deadline cannot be set only on a closed connection, where reading fails too.
	_ = conn.SetDeadline(time.Now().Add(silence))
	first, err := readGreeting(conn)
	if err != nil {
		return nil, err
	}
	_ = conn.SetDeadline(time.Time{})
	switch {
	case first.is(newSession, 1):
		return v.open(conn, first.word(0))
	case first.is(resumeRequest, 2):
		return nil, v.resume(conn, first)
	}
	return nil, malformed("the first frame neither starts nor resumes a session")
}

func (v *Server) open(conn net.Conn, wantedVersion uint32) (*Session, error) {
	reply := header{received: noNumber, kind: newSessionStatus}
	if wantedVersion != version {
		refuse(conn, appendFrame(nil, reply, nil, unsupportedVersion))
		return nil, fmt.Errorf("it asks for version %d of the protocol, and only %d is served", wantedVersion, version)
	}
	s := v.register()
	if s == nil {
		refuse(conn, appendFrame(nil, reply, nil, outOfResources))
		return nil, fmt.Errorf("there are %d sessions already, which is the limit", mostSessions)
	}
	reply.session = s.wireID
	s.mu.Lock()
	defer s.mu.Unlock()
	s.connect(conn, appendFrame(nil, reply, nil, statusOK))
	return s, nil
}

func (v *Server) resume(conn net.Conn, request frame) error {
	v.mu.Lock()
	s := v.byWireID[request.session()]
	v.mu.Unlock()
	status := uint32(invalidSession)
	if s != nil {
		status = s.resume(conn, request.word(0), request.word(1))
	}
	if status == statusOK {
		v.log().Info(fmt.Sprintf("session %d is resumed from %v", s.id, conn.RemoteAddr()))
		return nil
	}
	refuse(conn, encodeResumeStatus(request.session(), status, noNumber))
	if status == notEnoughKept {
		return fmt.Errorf("session %d cannot resume, since more was lost than one end keeps", s.id)
	}
	return errors.New("it would resume a session that has ended, or never was")
}

func encodeResumeStatus(wireID uint64, status, received uint32) []byte {
	h := header{number: noNumber, session: wireID, received: received, kind: resumeStatus}
	return appendFrame(nil, h, nil, status, received)
}

// refuse gives the peer a moment to read a status. A peer that has gone needs none, so errors do not matter.
func refuse(conn net.Conn, status []byte) {
	_ = conn.SetDeadline(time.Now().Add(drainTime))
	_, _ = conn.Write(status)
	finishWriting(conn)
	_, _ = io.Copy(io.Discard, conn)
}

// register makes a session with both of its ids, or returns nil if there are too many.
func (v *Server) register() *Session {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.byWireID == nil {
		v.byWireID = map[uint64]*Session{}
		v.usedIDs = map[uint32]bool{}
	}
	if len(v.byWireID) >= mostSessions {
		return nil
	}
	v.lastID++
	for v.lastID == 0 || v.usedIDs[v.lastID] {
		v.lastID++
	}
	var wireID uint64
	for wireID == 0 || v.byWireID[wireID] != nil {
		var random [8]byte
		_, _ = rand.Read(random[:]) // It never fails.
		wireID = binary.BigEndian.Uint64(random[:])
	}
	s := &Session{server: v, id: v.lastID}
	s.prepare(wireID)
	s.work.L = &s.mu
	v.byWireID[wireID] = s
	v.usedIDs[s.id] = true
	return s
}

func (v *Server) unregister(s *Session) {
	v.mu.Lock()
	defer v.mu.Unlock()
	delete(v.byWireID, s.wireID)
	delete(v.usedIDs, s.id)
}
