package session

import (
	"errors"
	"fmt"
	"net"
	"syscall"
	"time"
)

// The pause between attempts to resume doubles from the first to the longest.
const (
	firstPause   = time.Millisecond
	longestPause = time.Second
)

// errNotResumable marks an answer from the RTI that another attempt would not change.
var errNotResumable = errors.New("it cannot be resumed")

// greet dials, sends a connection's first frame, and reads the status.
func (c *Client) greet(greeting []byte) (net.Conn, frame, error) {
	conn, err := c.dial()
	if err != nil {
		return nil, nil, err
	}
	// A deadline cannot be set only on a closed connection, where writing fails too.
	_ = conn.SetDeadline(time.Now().Add(silence))
	var status frame
	_, err = conn.Write(greeting)
	if err == nil {
		status, err = readGreeting(conn)
	}
	if err != nil {
		_ = conn.Close()
		return nil, nil, err
	}
	_ = conn.SetDeadline(time.Time{})
	return conn, status, nil
}

// keepConnected runs one link after another. The reader cannot do this, since a callback may be waiting in Post for
// room that only a new link will make.
func (c *Client) keepConnected(first *link) {
	for l := first; l != nil; l = c.resume() {
		go c.writeAll(l)
		go c.readAll(l)
		<-l.dropped
	}
}

// resume returns a new link, or nil once the session is over.
func (c *Client) resume() *link {
	deadline := time.Now().Add(UsualResumeTime)
	for pause := firstPause; ; pause = min(2*pause, longestPause) {
		l, err := c.tryResume()
		if err == nil {
			return l
		}
		// An RTI that no longer listens has forgotten its sessions.
		isFinal := errors.Is(err, errNotResumable) || errors.Is(err, syscall.ECONNREFUSED)
		if isFinal || time.Now().After(deadline) {
			c.mu.Lock()
			c.end(fmt.Errorf("the connection dropped: %w", err))
			c.mu.Unlock()
			return nil
		}
		select {
		case <-c.ended:
		case <-time.After(pause):
		}
	}
}

func (c *Client) tryResume() (*link, error) {
	c.mu.Lock()
	h := header{number: noNumber, session: c.wireID, received: c.received, kind: resumeRequest}
	oldest := uint32((c.out.forgotten + 1) & largestNumber)
	isOver := c.sealed
	c.mu.Unlock()
	if isOver {
		return nil, errNotResumable
	}
	conn, status, err := c.greet(appendFrame(nil, h, nil, h.received, oldest))
	if err != nil {
		return nil, err
	}
	l, err := c.takeResumeStatus(conn, status)
	if err != nil {
		_ = conn.Close()
	}
	return l, err
}

func (c *Client) takeResumeStatus(conn net.Conn, status frame) (*link, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch {
	case c.sealed || !status.is(resumeStatus, 2):
		return nil, errNotResumable
	case status.word(0) == invalidSession:
		return nil, fmt.Errorf("%w, since the RTI has ended it", errNotResumable)
	case status.word(0) != statusOK || !c.out.rewind(status.word(1)):
		return nil, fmt.Errorf("%w, since more was lost than one end keeps", errNotResumable)
	}
	if c.isClosing {
		// A control frame is not replayed.
		c.send(terminateSession, nil)
	}
	return c.attach(conn), nil
}

// A delivery is a callback, or a response with its call.
type delivery struct {
	frame frame
	to    call
}

// readAll delivers what a link brings, until it fails.
func (c *Client) readAll(l *link) {
	defer c.dropLink(l)
	reader := frameReader{from: l.conn}
	var deliveries []delivery
	for {
		frames, err := reader.readBatch()
		if err != nil && !errors.Is(err, errMalformed) {
			return
		}
		c.delivering.Lock()
		if err == nil {
			deliveries, err = c.takeBatch(l, frames, deliveries[:0])
			c.deliver(deliveries)
			clear(deliveries)
		}
		c.delivering.Unlock()
		if err != nil {
			c.mu.Lock()
			c.end(err)
			c.mu.Unlock()
			return
		}
	}
}

// takeBatch appends what the frames deliver. It returns a reason too if one of them ends the session.
func (c *Client) takeBatch(l *link, frames batch, deliveries []delivery) ([]delivery, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(frames) > 0 && c.link == l {
		f := frames.pop()
		isNew, err := c.admit(f)
		switch {
		case !isNew && err == nil:
			// A repeated frame has been delivered already.
		case err != nil:
			return deliveries, err
		case f.kind() == callbackRequest:
			deliveries = append(deliveries, delivery{frame: f})
		case c.answersOldestCall(f):
			deliveries = append(deliveries, delivery{frame: f, to: c.calls.pop()})
		case f.kind() == sessionTerminated:
			return deliveries, errors.New("the RTI terminated it")
		default:
			return deliveries, malformed("a frame of the type %d was not expected", f.kind())
		}
	}
	return deliveries, nil
}

func (c *Client) answersOldestCall(f frame) bool {
	return f.is(callResponse, 1) && c.calls.size() > 0 && c.calls.first().number == f.word(0)
}

// deliver hands over a batch, and then answers its callbacks together, so that they cost one write.
func (c *Client) deliver(deliveries []delivery) {
	for _, d := range deliveries {
		switch {
		case d.frame.kind() == callbackRequest:
			c.callback(d.frame.body())
		case d.to.waiter != nil:
			d.to.waiter <- d.frame.body()[wordSize:]
		case d.to.answered != nil:
			d.to.answered(d.frame.body()[wordSize:])
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, d := range deliveries {
		if d.frame.kind() == callbackRequest && !c.isClosing {
			c.send(callbackResponse, callbackSucceeded, d.frame.number())
		}
	}
}
