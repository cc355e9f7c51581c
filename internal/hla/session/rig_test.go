package session

import (
	"context"
	"errors"
	"net"
	"sync"
	"testing"
)

// An echo sends each request back, as a callback and then as the response.
type echo struct {
	// before is run ahead of each call, if it is set.
	before func(s *Session, request []byte)
	opened chan *Session
	ended  chan error
	// owed has the sessions whose last call promised more.
	owed sync.Map
}

func (e *echo) Open(s *Session) { e.opened <- s }
func (e *echo) Idle(s *Session) { e.owed.Store(s, false) }

func (e *echo) Call(s *Session, request []byte, more bool) {
	e.owed.Store(s, more)
	if e.before != nil {
		e.before(s, request)
	}
	s.CallBack(request, true)
	s.Respond(request)
}

func (e *echo) End(s *Session, why error) {
	if owed, _ := e.owed.Load(s); owed == true {
		why = errors.New("a call promised more, and neither a call nor Idle followed")
	}
	e.ended <- why
}

// A rig is a server with an echo. It is also a listener for connections in memory.
type rig struct {
	echo
	net.Listener
	server   Server
	incoming chan net.Conn
	life     context.Context
	stop     func()
	serving  sync.WaitGroup
}

func newRig(t *testing.T) *rig {
	const mostTestSessions = 8
	r := &rig{incoming: make(chan net.Conn)}
	r.opened = make(chan *Session, mostTestSessions)
	r.ended = make(chan error, mostTestSessions)
	r.server.Handler = &r.echo
	r.life, r.stop = context.WithCancel(t.Context())
	r.serve(r)
	t.Cleanup(r.serving.Wait)
	return r
}

func (r *rig) serve(listener net.Listener) { r.serving.Go(func() { r.server.Serve(r.life, listener) }) }
func (r *rig) Close() error                { return nil }

func (r *rig) Accept() (net.Conn, error) {
	select {
	case conn := <-r.incoming:
		return conn, nil
	case <-r.life.Done():
		return nil, net.ErrClosed
	}
}

func (r *rig) dial() (net.Conn, error) {
	near, far := net.Pipe()
	select {
	case r.incoming <- far:
		return near, nil
	case <-r.life.Done():
		return nil, errNotResumable
	}
}

func (r *rig) expectEnd(t *testing.T, want error) {
	t.Helper()
	if why := <-r.ended; !errors.Is(why, want) {
		t.Errorf("the session ended with %q, not %q", why, want)
	}
}

func startClient(t *testing.T, dial func() (net.Conn, error), callback func([]byte)) *Client {
	t.Helper()
	c, err := NewClient(dial, callback)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.Abandon)
	return c
}

// A peer is a federate that is played frame by frame.
type peer struct {
	t      *testing.T
	conn   net.Conn
	reader frameReader
	frames batch
	wireID uint64
}

func (r *rig) connect(t *testing.T, wireID uint64) *peer {
	conn, _ := r.dial()
	t.Cleanup(func() { _ = conn.Close() })
	return &peer{t: t, conn: conn, reader: frameReader{from: conn}, wireID: wireID}
}

func (r *rig) open(t *testing.T) (*peer, *Session) {
	p := r.connect(t, 0)
	p.send(newSession, 0, version)
	p.wireID = p.expect(newSessionStatus, statusOK).session()
	return p, <-r.opened
}

func (r *rig) resume(t *testing.T, wireID uint64, received, oldest uint32) *peer {
	p := r.connect(t, wireID)
	p.send(resumeRequest, noNumber, received, oldest)
	return p
}

func (p *peer) encode(kind frameType, number uint32, words ...uint32) []byte {
	return appendFrame(nil, header{number: number, session: p.wireID, received: noNumber, kind: kind}, nil, words...)
}

func (p *peer) send(kind frameType, number uint32, words ...uint32) {
	p.t.Helper()
	if _, err := p.conn.Write(p.encode(kind, number, words...)); err != nil {
		p.t.Fatal(err)
	}
}

// expect reads a frame, whose body must start with the words.
func (p *peer) expect(kind frameType, words ...uint32) frame {
	p.t.Helper()
	if len(p.frames) == 0 {
		var err error
		p.frames, err = p.reader.readBatch()
		if err != nil {
			p.t.Fatalf("no frame of type %d: %v", kind, err)
		}
	}
	f := p.frames.pop()
	if !f.is(kind, len(words)) {
		p.t.Fatalf("got %.64x, want type %d with %v", f, kind, words)
	}
	for i, word := range words {
		if f.word(i) != word {
			p.t.Fatalf("got %.64x, want type %d with %v", f, kind, words)
		}
	}
	return f
}

func (p *peer) expectClosed() {
	p.t.Helper()
	if more, err := p.reader.readBatch(); err == nil || len(p.frames) > 0 {
		p.t.Fatalf("the connection goes on, with %.64x%.64x", p.frames, more)
	}
}
