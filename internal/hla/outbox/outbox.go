// Package outbox queues bytes for a connection, so that nobody waits for a slow reader.
package outbox

import (
	"io"
	"sync"
)

// largestSpare is the largest buffer that is kept for the next write.
const largestSpare = 1 << 20

// An Outbox writes from a goroutine of its own. All that was queued during one write goes out in the next.
// It is safe for concurrent use.
type Outbox struct {
	mu      sync.Mutex
	changed sync.Cond
	queued  []byte
	closed  bool
}

// New starts an outbox. It closes its writer once it has been closed and has drained, or when a write fails.
func New(to io.WriteCloser) *Outbox {
	o := &Outbox{}
	o.changed.L = &o.mu
	go o.writeAll(to)
	return o
}

func (o *Outbox) writeAll(to io.WriteCloser) {
	defer to.Close()
	defer o.Close()
	for writing := o.swap(nil); len(writing) > 0; writing = o.swap(writing) {
		if _, err := to.Write(writing); err != nil {
			return
		}
	}
}

// swap waits for queued bytes, and leaves the spare buffer in their place.
func (o *Outbox) swap(spare []byte) []byte {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.queued) == 0 && !o.closed {
		o.changed.Wait()
	}
	if cap(spare) > largestSpare {
		spare = nil
	}
	full := o.queued
	o.queued = spare[:0]
	o.changed.Broadcast()
	return full
}

// Put copies the parts of one message to the queue, unless the outbox is closed or more than limit bytes wait.
func (o *Outbox) Put(limit int, parts ...[]byte) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.closed || len(o.queued) > limit {
		return false
	}
	for _, part := range parts {
		o.queued = append(o.queued, part...)
	}
	o.changed.Broadcast()
	return true
}

// AwaitRoom returns once at most so many bytes wait.
func (o *Outbox) AwaitRoom(most int) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for len(o.queued) > most && !o.closed {
		o.changed.Wait()
	}
}

// Closed reports whether Close was called or a write has failed.
func (o *Outbox) Closed() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.closed
}

// Close may be called more than once.
func (o *Outbox) Close() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed = true
	o.changed.Broadcast()
}
