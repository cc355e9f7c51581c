// Package link carries whole messages between two RTIs, and seals their best-effort datagrams.
//
// Start at handshake.go, which makes a Link: the ends exchange hellos (hello.go) and, if they have keys, prove one
// inside TLS (proof.go). link.go carries the messages, in the frames of frame.go, and closing.go ends a link.
// seal.go is for datagrams.
package link

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/hla/outbox"
)

// MaxMessage is the size of the largest message.
const MaxMessage = 128 << 20

const (
	readBufferSize = 64 << 10
	// roomyQueue is the length of queue for which AwaitRoom waits.
	roomyQueue = 1 << 20
)

// limits are a link's bounds in time and memory.
type limits struct {
	handshake time.Duration
	pingGap   time.Duration
	// silence is how long a peer may say nothing before it is taken for dead.
	silence time.Duration
	// closing is how long a closed link may take to deliver its queue.
	closing time.Duration
	// mostQueued is how many bytes may wait for a peer before it is cut off.
	mostQueued int
}

var usualLimits = limits{
	handshake:  10 * time.Second,
	pingGap:    time.Second,
	silence:    10 * time.Second,
	closing:    5 * time.Second,
	mostQueued: 256 << 20,
}

// A Link is a connection between two RTIs. Receive and Waiting are for one goroutine, and the other methods for any.
// Its owner must call Close, unless Receive has failed.
type Link struct {
	socket net.Conn
	// stream is TLS over the socket, or the socket itself on a plain link.
	stream   net.Conn
	provedBy *Keys
	limits   limits

	in  *bufio.Reader
	out *outbox.Outbox

	// life ends with the cause that Receive then returns.
	life context.Context
	end  context.CancelCauseFunc
	// deadlineMu keeps a read from undoing the deadline with which Close interrupts it.
	deadlineMu sync.Mutex
	// readMu is held during a read, so that Close can take the socket over afterwards.
	readMu    sync.Mutex
	closeOnce sync.Once
	// written is closed once the outbox will write no more.
	written chan struct{}
}

// startLink takes over a connection whose handshake is done.
func startLink(socket, stream net.Conn, provedBy *Keys, limits limits) *Link {
	l := &Link{socket: socket, stream: stream, provedBy: provedBy, limits: limits, written: make(chan struct{})}
	l.life, l.end = context.WithCancelCause(context.Background())
	l.in = bufio.NewReaderSize(watchedReader{l}, readBufferSize)
	l.out = outbox.New(queueWriter{l})
	go l.sendPings()
	return l
}

// LocalAddr returns this end's address.
func (l *Link) LocalAddr() net.Addr { return l.socket.LocalAddr() }

// RemoteAddr returns the other end's address.
func (l *Link) RemoteAddr() net.Addr { return l.socket.RemoteAddr() }

// ProvedBy returns those of the keys given to Dial or Accept that the other end proved, or nil on a plain link.
func (l *Link) ProvedBy() *Keys { return l.provedBy }

// Send queues a copy of a message, and never blocks. It returns false once the link is closed.
// A peer that is too far behind closes the link. So does a message over MaxMessage, lest later ones hide its loss.
func (l *Link) Send(message []byte) bool {
	if len(message) > MaxMessage {
		l.abort(oversizeError(int64(len(message))))
		return false
	}
	return l.queueFrame(uint32(len(message)), message)
}

// AwaitRoom returns once little is queued, or the link is closed.
func (l *Link) AwaitRoom() { l.out.AwaitRoom(roomyQueue) }

func (l *Link) queueFrame(length uint32, message []byte) bool {
	var header [lengthSize]byte
	binary.BigEndian.PutUint32(header[:], length)
	if l.out.Put(l.limits.mostQueued, header[:], message) {
		return true
	}
	if !l.out.Closed() {
		l.abort(fmt.Errorf("the other RTI has fallen over %d MB behind", l.limits.mostQueued>>20))
	}
	return false
}

func (l *Link) sendPings() {
	ticker := time.NewTicker(l.limits.pingGap)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			l.queueFrame(pingMark, nil)
		case <-l.written:
			return
		}
	}
}

// Receive waits for the next message, which the caller then owns. An error is final, and closes the link.
// It is io.EOF if the other end closed the link between messages, and net.ErrClosed if this end did.
func (l *Link) Receive() ([]byte, error) {
	if l.life.Err() != nil {
		return nil, context.Cause(l.life)
	}
	message, err := readMessage(l.in)
	if err != nil {
		l.abort(err)
		return nil, context.Cause(l.life)
	}
	return message, nil
}

// Waiting reports whether a whole message has been read ahead, so that Receive would return it with no delay.
// It does not ask the kernel, so false does not mean that Receive would block.
func (l *Link) Waiting() bool { return holdsMessage(l.in) }

// A watchedReader reads a link's stream, and fails once that has been silent for too long, even within a frame.
type watchedReader struct{ link *Link }

func (w watchedReader) Read(into []byte) (int, error) {
	l := w.link
	l.readMu.Lock()
	defer l.readMu.Unlock()
	if !l.extendDeadline() {
		return 0, net.ErrClosed
	}
	count, err := l.stream.Read(into)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = fmt.Errorf("the other RTI has been silent for %v: %w", l.limits.silence, os.ErrDeadlineExceeded)
	}
	return count, err
}
