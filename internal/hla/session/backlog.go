package session

import (
	"slices"
	"sync"
)

// mostKept is how many written bytes are kept for a peer that has not said that it received them.
const mostKept = 64 << 20

// A chunk holds whole frames, because FedProClient cannot read a frame that spans two WebSocket messages.
type chunk struct {
	bytes []byte
	// needed is the count of the last frame, in this chunk or before it, that a resume would replay.
	needed uint64
	// isBlock says that the chunk is from the pool, and shares its bytes with no other.
	isBlock bool
}

var spareBlocks = sync.Pool{New: func() any { return &chunk{bytes: make([]byte, 0, blockSize), isBlock: true} }}

// A backlog numbers outgoing frames, and holds them until the peer has them. A frame is copied once: it is written
// and replayed from the same bytes. A count is a sequence number that does not wrap. The greeting's count is zero.
type backlog struct {
	// last is the count of the newest frame.
	last uint64
	// needed is the count of the newest frame that is not a control frame.
	needed uint64
	// acknowledged is the count up to which the peer has everything.
	acknowledged uint64
	// forgotten is the count up to which nothing can be replayed.
	forgotten uint64

	unsent queue[*chunk]
	// offset is how much of the first unsent chunk has been written.
	offset int
	// waiting is how many bytes have not been written.
	waiting int

	sent queue[*chunk]
	// kept is how many bytes the sent chunks have.
	kept int
}

// add gives a frame the next number, and queues it.
func (b *backlog) add(h header, body []byte, words ...uint32) {
	b.last++
	h.number = uint32(b.last & largestNumber)
	if !h.kind.isControl() {
		b.needed = b.last
	}
	size := headerSize + wordSize*len(words) + len(body)
	tail := b.findRoom(size)
	tail.bytes = appendFrame(tail.bytes, h, body, words...)
	tail.needed = b.needed
	b.waiting += size
}

// findRoom returns the last chunk, which is a new one if the frame would not fit.
func (b *backlog) findRoom(size int) *chunk {
	if b.unsent.size() > 0 {
		tail := b.unsent.last()
		if cap(tail.bytes)-len(tail.bytes) >= size {
			return tail
		}
	}
	if size > blockSize {
		b.unsent.push(&chunk{bytes: make([]byte, 0, size)})
	} else {
		b.unsent.push(spareBlocks.Get().(*chunk))
	}
	return b.unsent.last()
}

// nextWrite returns frames that stay unchanged until markWritten, so they can be written with no lock.
// Some bytes must be waiting.
func (b *backlog) nextWrite() []byte {
	b.retireChunk()
	return b.unsent.first().bytes[b.offset:]
}

func (b *backlog) markWritten(size int) {
	b.offset += size
	b.waiting -= size
	b.retireChunk()
}

// retireChunk moves the first unsent chunk to the sent ones, if it is written and can take no more frames.
func (b *backlog) retireChunk() {
	head := b.unsent.first()
	canGrow := head.isBlock && b.unsent.size() == 1
	if canGrow || b.offset < len(head.bytes) {
		return
	}
	b.sent.push(b.unsent.pop())
	b.kept += len(head.bytes)
	b.offset = 0
	b.trim()
}

// trim drops the chunks that the peer has, and those from before the last mostKept bytes.
func (b *backlog) trim() {
	for b.sent.size() > 0 {
		oldest := b.sent.first()
		if oldest.needed > b.acknowledged && b.kept-len(oldest.bytes) < mostKept {
			return
		}
		b.sent.pop()
		b.kept -= len(oldest.bytes)
		b.forgotten = max(b.forgotten, oldest.needed)
		if oldest.isBlock {
			oldest.bytes = oldest.bytes[:0]
			spareBlocks.Put(oldest)
		}
	}
}

// countOf finds the newest frame with a number, and reports whether there is one. With no number it is the greeting.
func (b *backlog) countOf(number uint32) (uint64, bool) {
	if number > largestNumber {
		return 0, true
	}
	behind := (b.last - uint64(number)) & largestNumber
	return b.last - behind, behind <= min(b.last, largestNumber/2)
}

// acknowledge takes the peer's last received number. FedProClient's can go backward, since it has two queues.
func (b *backlog) acknowledge(number uint32) {
	count, exists := b.countOf(number)
	if exists && count > b.acknowledged {
		b.acknowledged = count
		b.trim()
	}
}

// rewind queues again all that came after the peer's last received number, or reports that it cannot.
func (b *backlog) rewind(number uint32) bool {
	count, exists := b.countOf(number)
	if !exists || count < b.forgotten {
		return false
	}
	chunks := slices.Concat(b.sent.all(), b.unsent.all())
	*b = backlog{last: b.last, needed: b.needed, acknowledged: count, forgotten: count}
	for _, old := range chunks {
		b.requeue(old.bytes)
	}
	return true
}

// requeue queues each run of frames that the peer lacks. The old connection may still be writing the bytes, so they
// never go back to the pool.
func (b *backlog) requeue(whole []byte) {
	var run *chunk
	var runStart int
	for frames := batch(whole); len(frames) > 0; {
		at := len(whole) - len(frames)
		f := frames.pop()
		count, _ := b.countOf(f.number())
		if f.kind().isControl() || count <= b.acknowledged {
			run = nil
			continue
		}
		if run == nil {
			run = &chunk{}
			runStart = at
			b.unsent.push(run)
		}
		run.bytes = slices.Clip(whole[runStart : at+len(f)])
		run.needed = count
		b.waiting += len(f)
	}
}
