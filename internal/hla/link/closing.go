package link

import (
	"crypto/tls"
	"io"
	"net"
	"time"
)

// Close ends the link after what is queued. Send and Receive fail at once. Close returns when the kernel has taken
// the queue, or after 5 s if the other end does not read. It may be called more than once.
func (l *Link) Close() {
	l.closeOnce.Do(func() {
		l.out.Close()
		l.interruptReads()
		go l.linger()
	})
	<-l.written
}

// abort ends the link at once and drops its queue, unless the link is already ending. It never blocks.
func (l *Link) abort(cause error) {
	l.closeOnce.Do(func() {
		l.end(cause)
		l.out.Close()
		go func() { _ = l.socket.Close() }() // closing a socket waits for the calls that use it
	})
}

func (l *Link) interruptReads() {
	l.deadlineMu.Lock()
	defer l.deadlineMu.Unlock()
	l.end(net.ErrClosed)
	_ = l.socket.SetReadDeadline(time.Now()) // it fails only once closed
}

// extendDeadline gives the next read its time. It returns false if the link has ended.
func (l *Link) extendDeadline() bool {
	l.deadlineMu.Lock()
	defer l.deadlineMu.Unlock()
	if l.life.Err() != nil {
		return false
	}
	_ = l.socket.SetReadDeadline(time.Now().Add(l.limits.silence)) // it fails only once closed
	return true
}

// linger discards what comes until the other end closes too. A closed socket would answer a ping with a reset,
// and the kernel would then drop what it had yet to send.
func (l *Link) linger() {
	defer l.socket.Close()
	timer := time.AfterFunc(l.limits.closing, func() { _ = l.socket.Close() })
	defer timer.Stop()
	l.readMu.Lock()
	_ = l.socket.SetReadDeadline(time.Time{}) // it fails only once closed
	l.readMu.Unlock()
	_, _ = io.Copy(io.Discard, l.socket) // any end will do
	<-l.written
}

// A halfCloser can end its writing, and go on reading. A TCP connection can.
type halfCloser interface{ CloseWrite() error }

// A queueWriter is what a link's outbox writes to.
type queueWriter struct{ link *Link }

func (w queueWriter) Write(queued []byte) (int, error) { return w.link.stream.Write(queued) }

// Close tells the other end that no more will come. What has arrived can still be received.
func (w queueWriter) Close() error {
	defer close(w.link.written)
	if secured, ok := w.link.stream.(*tls.Conn); ok {
		_ = secured.CloseWrite() // the socket's end says the same
	}
	if socket, ok := w.link.socket.(halfCloser); ok {
		return socket.CloseWrite()
	}
	return w.link.socket.Close()
}
