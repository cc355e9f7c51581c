// Package ctl is how commands and programs talk to a daemon: lines of JSON on a
// Unix socket, with one reply for each request.
package ctl

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// maxLine has room for the longest expression, escaped.
const maxLine = 1 << 30

// A Request asks for an operation, with the arguments that it takes.
type Request struct {
	Op         string `json:"op"`
	Space      string `json:"space,omitempty"`
	Expression string `json:"expression,omitempty"`
	Priority   uint8  `json:"priority,omitempty"`
	// Follow is "local" or SITE:APPLICATION:ENTITY, for OpFollow.
	Follow string `json:"follow,omitempty"`
	// Declared is a space that the daemon's config need not have.
	Declared *wire.Space `json:"declared,omitempty"`
	// Nodes are those of a lab that an operation is about.
	Nodes []string `json:"nodes,omitempty"`
	// Fields make up a datagram, as in "x=15".
	Fields []string `json:"fields,omitempty"`
	// Packet is one that might come by the port In, and go on by Out.
	Packet []byte `json:"packet,omitempty"`
	In     int    `json:"in,omitempty"`
	Out    int    `json:"out,omitempty"`
	// Watch is for OpWatch.
	Watch WatchHint `json:"watch,omitzero"`
	// PortLink is for OpPortLink.
	PortLink *PortLink `json:"port_link,omitempty"`
	// Change is for the links between a lab's two Nodes.
	Change network.QualityChange `json:"change,omitzero"`
}

type reply struct {
	Error string `json:"error,omitempty"`
	// BadInput marks an error that is the user's to fix, at Line of the expression if set.
	BadInput bool            `json:"bad_input,omitempty"`
	Line     int             `json:"line,omitempty"`
	Result   json.RawMessage `json:"result,omitempty"`
}

// A Conn is a connection to a daemon. It takes one call at a time.
type Conn struct {
	conn    net.Conn
	replies chan reply
	closed  chan struct{}
}

// Dial connects to a daemon.
func Dial(ctx context.Context, path string) (*Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	if err != nil {
		return nil, explainDial(ctx, path, err)
	}
	c := &Conn{conn: conn, replies: make(chan reply, 1), closed: make(chan struct{})}
	go func() {
		defer close(c.closed)
		for decoder := json.NewDecoder(conn); ; {
			var r reply
			if decoder.Decode(&r) != nil {
				return
			}
			c.replies <- r
		}
	}()
	return c, nil
}

// explainDial turns the failure to reach a socket into an error for the user.
func explainDial(ctx context.Context, path string, err error) error {
	if errors.Is(err, os.ErrPermission) {
		const format = "the socket %s is open only to the user who runs the daemon; use sudo: %w"
		return fmt.Errorf(format, path, os.ErrPermission)
	}
	err = fmt.Errorf("no daemon answers at %s: %w", path, errors.Unwrap(err))
	if ctx.Err() != nil {
		return err // The caller gave up, so a daemon may well be there.
	}
	return withKind(ErrNoDaemon, err)
}

// Closed is closed when the connection has ended, at either side.
func (c *Conn) Closed() <-chan struct{} { return c.closed }

// Close ends the connection, and with it whatever the daemon held for it.
func (c *Conn) Close() { _ = c.conn.Close() }

// Call makes a request. If ctx ends first, so does the connection.
func Call[Result any](ctx context.Context, c *Conn, request Request) (result Result, err error) {
	defer context.AfterFunc(ctx, c.Close)()
	var r reply
	if err = json.NewEncoder(c.conn).Encode(request); err == nil {
		select {
		case r = <-c.replies:
		case <-c.closed:
			select {
			case r = <-c.replies:
			default:
				err = io.ErrUnexpectedEOF
			}
		}
	}
	switch {
	case ctx.Err() != nil:
		return result, context.Cause(ctx)
	case err != nil:
		return result, fmt.Errorf("%w: %w", errGone, err)
	}
	if err := r.failure(); err != nil {
		return result, err
	}
	return result, json.Unmarshal(r.Result, &result)
}

// Ask makes one request on a connection of its own.
func Ask[Result any](ctx context.Context, path string, request Request) (result Result, err error) {
	c, err := Dial(ctx, path)
	if err != nil {
		return result, err
	}
	defer c.Close()
	return Call[Result](ctx, c, request)
}

// Listen opens a socket that only its owner can use. It replaces one that a
// killed daemon left.
func Listen(ctx context.Context, path string) (net.Listener, error) {
	if c, err := Dial(ctx, path); err == nil {
		c.Close()
		return nil, fmt.Errorf("another daemon is listening at %s; stop it, or choose another --socket", path)
	}
	if info, err := os.Lstat(path); err == nil && info.Mode().Type() != os.ModeSocket {
		return nil, fmt.Errorf("%s exists and is not a socket; choose another --socket", path)
	}
	if err := MakeFolder(filepath.Dir(path)); err != nil {
		return nil, err
	}
	_ = os.Remove(path) // if this fails, so does the next step
	listener, err := (&net.ListenConfig{Control: ownerOnly}).Listen(ctx, "unix", path)
	return listener, err
}

// A Handler answers the requests of one connection, whose end cancels ctx.
type Handler func(ctx context.Context, request Request) (json.RawMessage, error)

// Serve answers connections until ctx ends. For each, connected gives the
// handler, and what to call when the connection is over.
func Serve(ctx context.Context, listener net.Listener, connected func() (Handler, func())) {
	defer context.AfterFunc(ctx, func() { _ = listener.Close() })()
	var connections sync.WaitGroup
	defer connections.Wait()
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil {
			time.Sleep(10 * time.Millisecond) // out of descriptors, for now
			continue
		}
		connections.Go(func() {
			handle, finish := connected()
			defer finish()
			converse(ctx, conn, handle)
		})
	}
}

func converse(ctx context.Context, conn net.Conn, handle Handler) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	// Reading goes on during a request, so that a client that dies is noticed.
	requests := make(chan Request)
	go func() {
		defer close(requests)
		defer cancel()
		lines := bufio.NewScanner(conn)
		for lines.Buffer(nil, maxLine); lines.Scan(); {
			var request Request
			if json.Unmarshal(lines.Bytes(), &request) != nil {
				request = Request{}
			}
			requests <- request
		}
	}()
	for request := range requests {
		result, err := handle(ctx, request)
		r := reply{Result: result}
		if bad := new(input.Error); errors.As(err, &bad) {
			r = reply{Error: bad.Message, BadInput: true, Line: bad.Line}
		} else if err != nil {
			r = reply{Error: err.Error()}
		}
		// A daemon that is stopping gives no answer, which would read as a refusal.
		if ctx.Err() != nil || json.NewEncoder(conn).Encode(r) != nil {
			cancel()
		}
	}
}

// Unknown is the error for a request that a daemon does not have.
func Unknown(request Request) error {
	return fmt.Errorf("this daemon has no operation %.40q", request.Op)
}

// IsUnknown reports whether an error is a daemon's answer that it does not have a request's operation.
func IsUnknown(err error, request Request) bool {
	return err != nil && err.Error() == Unknown(request).Error()
}
