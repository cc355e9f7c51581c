package session

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"
)

// mostPosted is how many bytes may wait to be written before Post waits.
const mostPosted = 64 << 10

// callbackSucceeded is the encoded response to every callback.
var callbackSucceeded = []byte{0x0a, 0x00}

// ErrEnded is in the error of every call that fails because the session is over.
var ErrEnded = errors.New("the session has ended")

// A Client is a federate's end of a session. It is safe for concurrent use.
type Client struct {
	stream
	dial     func() (net.Conn, error)
	callback func(encoded []byte)
	// delivering keeps a new link's frames behind those that the old link is still delivering.
	delivering sync.Mutex
	// ended is closed once the session is over.
	ended chan struct{}

	// calls have no response yet. The stream's lock guards all that follows.
	calls queue[call]
	// isClosing says that the session is to be terminated.
	isClosing bool
	// failure is why no more calls can be made.
	failure error
}

// A call says where a response goes.
type call struct {
	number uint32
	// waiter is for Call. It is closed if no response will come.
	waiter chan []byte
	// answered is for Post.
	answered func(response []byte)
}

// NewClient starts a session, and resumes it by calling dial again. It gives up after UsualResumeTime, or as soon as
// nothing listens. Callbacks come one at a time, own their bytes, and must not use Call or Close.
func NewClient(dial func() (net.Conn, error), callback func(encoded []byte)) (*Client, error) {
	c := &Client{dial: dial, callback: callback, ended: make(chan struct{})}
	conn, status, err := c.greet(appendFrame(nil, header{received: noNumber, kind: newSession}, nil, version))
	if err != nil {
		return nil, fmt.Errorf("no session could be started: %w", err)
	}
	if !status.is(newSessionStatus, 1) || status.word(0) != statusOK {
		_ = conn.Close()
		return nil, fmt.Errorf("the RTI refused a session, with the status %x", status.body())
	}
	c.prepare(status.session())
	go c.keepConnected(c.attach(conn))
	return c, nil
}

// Call waits for the response.
func (c *Client) Call(request []byte) (response []byte, err error) {
	waiter := make(chan []byte, 1)
	c.mu.Lock()
	err = c.startCall(request, call{waiter: waiter})
	c.mu.Unlock()
	if err != nil {
		return nil, err
	}
	response, isAnswered := <-waiter
	if isAnswered {
		return response, nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return nil, c.failure
}

// Post waits only for room. answered may be nil. It runs as a callback does, and never if the session ends first.
func (c *Client) Post(request []byte, answered func(response []byte)) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for c.out.waiting > mostPosted && c.failure == nil {
		c.room.Wait()
	}
	return c.startCall(request, call{answered: answered})
}

// startCall needs the lock held.
func (c *Client) startCall(request []byte, made call) error {
	if c.failure != nil {
		return c.failure
	}
	if len(request) > MaxFrame {
		return fmt.Errorf("a call of %d bytes is over the limit of %d MB", len(request), MaxFrame>>20)
	}
	c.send(callRequest, request)
	made.number = uint32(c.out.last & largestNumber)
	c.calls.push(made)
	return nil
}

// Close terminates the session after the calls that were made. It waits at most 10 s for the RTI to have ended it.
func (c *Client) Close() {
	c.mu.Lock()
	if c.failure == nil {
		c.failure = ErrEnded
		c.isClosing = true
		c.send(terminateSession, nil)
		c.room.Broadcast()
	}
	c.mu.Unlock()
	select {
	case <-c.ended:
	case <-time.After(silence):
		c.Abandon()
	}
}

// Ended is closed once the session is over.
func (c *Client) Ended() <-chan struct{} { return c.ended }

// Abandon drops the connection for good, as a federate that dies would.
func (c *Client) Abandon() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.end(errors.New("it was abandoned"))
}

// end fails every call that is under way. The lock is held.
func (c *Client) end(why error) {
	if c.sealed {
		return
	}
	c.sealed = true
	c.failure = cmp.Or(c.failure, fmt.Errorf("%w: %w", ErrEnded, why))
	c.detach()
	c.out = backlog{}
	c.room.Broadcast()
	for c.calls.size() > 0 {
		if waiter := c.calls.pop().waiter; waiter != nil {
			close(waiter)
		}
	}
	close(c.ended)
}
