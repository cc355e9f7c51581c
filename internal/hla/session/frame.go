// Package session is the session layer of the HLA 4 Federate Protocol, at both ends. It carries calls, responses and
// callbacks as plain bytes, in order and exactly once, across connections that drop.
//
// Start at [Server] and [Session] for the RTI's end, and at [Client] for the federate's. Each end is a stream
// (stream.go), which keeps what it sends in a backlog (backlog.go) until the peer has received it.
package session

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

// The ports on which a federate looks for the RTI unless it is told another.
const (
	Port                = 15164
	TLSPort             = 15165
	WebSocketPort       = 80
	SecureWebSocketPort = 443
)

// MaxFrame is the size of the largest body that is read.
const MaxFrame = 128 << 20

const (
	version    = 1
	headerSize = 24
	wordSize   = 4
	// blockSize is how much is read or written at a time.
	blockSize = 64 << 10
	// leastRead is the least room that is worth a system call.
	leastRead = 4 << 10
	// mostGreeting bounds the body of a connection's first frame.
	mostGreeting = 1 << 10
)

// A frameType says what a frame holds.
type frameType uint32

const (
	newSession        frameType = 1
	newSessionStatus  frameType = 2
	heartbeat         frameType = 3
	heartbeatResponse frameType = 4
	terminateSession  frameType = 5
	sessionTerminated frameType = 6
	resumeRequest     frameType = 10
	resumeStatus      frameType = 11
	callRequest       frameType = 20
	callResponse      frameType = 21
	callbackRequest   frameType = 22
	callbackResponse  frameType = 23
)

// isControl reports whether such a frame takes a number, but is neither acknowledged nor replayed.
func (t frameType) isControl() bool { return t < callRequest }

// The statuses of a new session.
const (
	statusOK           = 0
	unsupportedVersion = 1
	outOfResources     = 2
)

// The other statuses of a resume.
const (
	invalidSession = 1
	notEnoughKept  = 2
)

const (
	// largestNumber is the sequence number after which zero comes again.
	largestNumber = 1<<31 - 1
	// noNumber stands where there is no sequence number to give.
	noNumber = 1 << 31
)

// isAfter compares sequence numbers across their wrap.
func isAfter(number, other uint32) bool {
	ahead := (number - other) & largestNumber
	return ahead != 0 && ahead <= largestNumber/2
}

// errMalformed marks a peer's fault, which a resume would only repeat.
var errMalformed = errors.New("the Federate Protocol was broken")

func malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", errMalformed, fmt.Sprintf(format, args...))
}

// A header is the start of a frame, but for its size.
type header struct {
	number  uint32
	session uint64
	// received is the number of the last frame from the other end that was not a control frame.
	received uint32
	kind     frameType
}

// appendFrame encodes a frame with some words before its body.
func appendFrame(to []byte, h header, body []byte, words ...uint32) []byte {
	to = binary.BigEndian.AppendUint32(to, uint32(headerSize+wordSize*len(words)+len(body)))
	to = binary.BigEndian.AppendUint32(to, h.number)
	to = binary.BigEndian.AppendUint64(to, h.session)
	to = binary.BigEndian.AppendUint32(to, h.received)
	to = binary.BigEndian.AppendUint32(to, uint32(h.kind))
	for _, word := range words {
		to = binary.BigEndian.AppendUint32(to, word)
	}
	return append(to, body...)
}

// A frame is one whole encoded message.
type frame []byte

func (f frame) number() uint32   { return binary.BigEndian.Uint32(f[4:]) }
func (f frame) session() uint64  { return binary.BigEndian.Uint64(f[8:]) }
func (f frame) received() uint32 { return binary.BigEndian.Uint32(f[16:]) }
func (f frame) kind() frameType  { return frameType(binary.BigEndian.Uint32(f[20:])) }
func (f frame) body() []byte     { return f[headerSize:] }

func (f frame) word(index int) uint32 { return binary.BigEndian.Uint32(f.body()[wordSize*index:]) }

// is reports whether the frame has that type, and at least so many words in its body.
func (f frame) is(kind frameType, words int) bool {
	return f.kind() == kind && len(f.body()) >= wordSize*words
}

// A batch is whole frames, one after another.
type batch []byte

// pop takes the first frame. Appending to that frame cannot reach the next.
func (b *batch) pop() frame {
	size := binary.BigEndian.Uint32(*b)
	first := (*b)[:size:size]
	*b = (*b)[size:]
	return frame(first)
}

// readGreeting reads a connection's first frame, and not a byte more.
func readGreeting(from io.Reader) (frame, error) {
	start := make([]byte, wordSize, headerSize+mostGreeting)
	if _, err := io.ReadFull(from, start); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(start)
	if size < headerSize || size > headerSize+mostGreeting {
		return nil, malformed("the first bytes are %q; both ends must use the same of TCP, TLS and WebSocket", start)
	}
	whole := start[:size]
	_, err := io.ReadFull(from, whole[wordSize:])
	return whole, err
}

// A frameReader never reuses memory, so frames are handed on with no copy, at one allocation for each block.
type frameReader struct {
	from io.Reader
	// unread has the bytes that were not yet returned, and room for more.
	unread []byte
	// failure waits until the frames that came before it have been returned.
	failure error
}

// readBatch returns all the whole frames that have come, and waits for at least one.
func (r *frameReader) readBatch() (batch, error) {
	for {
		whole, nextSize, err := measureFrames(r.unread)
		if whole > 0 {
			frames := r.unread[:whole]
			r.unread = r.unread[whole:]
			return frames, nil
		}
		if err != nil {
			return nil, err
		}
		if r.failure != nil {
			return nil, r.failure
		}
		r.readMore(nextSize)
	}
}

// readMore takes memory only as the bytes come, whatever size the frame claims.
func (r *frameReader) readMore(frameSize int) {
	const growth = 4
	have := len(r.unread)
	if frameSize > cap(r.unread) && cap(r.unread)-have < leastRead {
		size := max(have+blockSize, min(frameSize, growth*have))
		r.unread = append(make([]byte, 0, size), r.unread...)
	}
	count, err := r.from.Read(r.unread[have:cap(r.unread)])
	r.unread = r.unread[:have+count]
	r.failure = err
}

// measureFrames returns how many of the bytes are whole frames, and the least size that the next frame can have.
func measureFrames(data []byte) (whole, nextSize int, _ error) {
	for len(data)-whole >= wordSize {
		size := binary.BigEndian.Uint32(data[whole:])
		if size < headerSize || size > headerSize+MaxFrame {
			const format = "a frame of %d bytes is shorter than its header, or over the limit of %d MB"
			return whole, 0, malformed(format, size, MaxFrame>>20)
		}
		if int(size) > len(data)-whole {
			return whole, int(size), nil
		}
		whole += int(size)
	}
	return whole, headerSize, nil
}
