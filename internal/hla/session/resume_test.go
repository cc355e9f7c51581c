package session

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// A cutConn fails after so many bytes in either direction. It loses the rest of a write that seems to succeed.
type cutConn struct {
	net.Conn
	readable int
	writable int
}

func (c *cutConn) Read(into []byte) (int, error) {
	count, err := c.Conn.Read(into)
	if count > c.readable {
		return c.readable, io.ErrUnexpectedEOF
	}
	c.readable -= count
	return count, err
}

func (c *cutConn) Write(data []byte) (int, error) {
	_, err := c.Conn.Write(data[:min(len(data), c.writable)])
	c.writable = max(0, c.writable-len(data))
	if c.writable == 0 {
		_ = c.Close()
	}
	return len(data), err
}

// cutAtRandom spares the first greeting, since a session that never began cannot resume.
func cutAtRandom(seed uint64, dial func() (net.Conn, error), dials *atomic.Int32) func() (net.Conn, error) {
	random := rand.New(rand.NewPCG(seed, 1))
	return func() (net.Conn, error) {
		conn, err := dial()
		least := 0
		if dials.Add(1) == 1 {
			least = headerSize + wordSize + 1
		}
		pick := func() int { return least + random.IntN(1<<(8+random.IntN(13))) }
		return &cutConn{Conn: conn, readable: pick(), writable: pick()}, err
	}
}

func makeRequests(seed uint64) [][]byte {
	random := rand.New(rand.NewPCG(seed, 2))
	requests := make([][]byte, 600)
	for i := range requests {
		size := random.IntN(600)
		if i%200 == 100 {
			size = random.IntN(2 * blockSize)
		}
		requests[i] = binary.BigEndian.AppendUint32(bytes.Repeat([]byte{byte(i)}, size), uint32(i))
	}
	return requests
}

// checkEchoes wants every request once and in order: at the handler, as a callback and as a response.
func checkEchoes(t *testing.T, r *rig, dial func() (net.Conn, error), requests [][]byte, skipped uint64) {
	t.Helper()
	var callbacks, responses [][]byte
	c := startClient(t, dial, func(encoded []byte) { callbacks = append(callbacks, encoded) })
	s := <-r.opened
	for _, end := range []*stream{&s.stream, &c.stream} {
		end.mu.Lock()
		end.out.last += skipped
		end.mu.Unlock()
	}
	for i, request := range requests {
		var err error
		if i%50 == 49 {
			var response []byte
			response, err = c.Call(request)
			responses = append(responses, response)
		} else {
			err = c.Post(request, func(response []byte) { responses = append(responses, response) })
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	c.Close()
	r.expectEnd(t, ErrTerminated)
	for name, got := range map[string][][]byte{"callback": callbacks, "response": responses} {
		if len(got) != len(requests) {
			t.Fatalf("%d %ss for %d requests", len(got), name, len(requests))
		}
		for i := range got {
			if !bytes.Equal(got[i], requests[i]) {
				t.Fatalf("%s %d is wrong", name, i)
			}
		}
	}
}

func TestCutConnectionsLoseAndRepeatNothing(t *testing.T) {
	for seed := range uint64(testenv.Seeds(60)) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t)
				var dials atomic.Int32
				// With every other seed, the sequence numbers wrap midway.
				skipped := seed % 2 * (largestNumber - 10*seed%500)
				checkEchoes(t, r, cutAtRandom(seed, r.dial, &dials), makeRequests(seed), skipped)
				if dials.Load() < 2 && seed == 0 {
					t.Error("no connection was cut")
				}
			})
		})
	}
}

func TestSequenceNumbersWrapToZero(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, s := newRig(t).open(t)
		s.mu.Lock()
		s.out.last = largestNumber - 1
		s.mu.Unlock()
		for _, number := range []uint32{1<<31 - 1, 0, 1} {
			s.CallBack(nil, true)
			if got := p.expect(callbackRequest).number(); got != number {
				t.Errorf("got the number %d, want %d", got, number)
			}
		}
	})
}

func TestAResumeTakesOverFromALiveConnection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		old, _ := r.open(t)
		old.send(callRequest, 1, 7)
		callback := old.expect(callbackRequest, 7)
		old.expect(callResponse, 1, 7)
		old.send(heartbeat, 2)
		old.expect(heartbeatResponse, 2)

		// The status names the call, and not the heartbeat, which FedProClient would not find in its history.
		p := r.resume(t, old.wireID, callback.number(), 1)
		p.expect(resumeStatus, statusOK, 1)
		p.expect(callResponse, 1, 7)
		old.expectClosed()
		p.send(callRequest, 1, 7)
		p.send(callRequest, 3, 8)
		p.expect(callbackRequest, 8)
	})
}

func TestAResumeThatWouldLoseFramesIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		p, s := r.open(t)
		r.resume(t, p.wireID+1, noNumber, noNumber).expect(resumeStatus, invalidSession)
		r.resume(t, uint64(s.ID()), noNumber, noNumber).expect(resumeStatus, invalidSession)
		r.resume(t, p.wireID, noNumber, 2).expect(resumeStatus, notEnoughKept)
		r.resume(t, p.wireID, 5, noNumber).expect(resumeStatus, notEnoughKept)
		r.resume(t, p.wireID, noNumber, 1).expect(resumeStatus, statusOK, noNumber)
	})
}

func TestTheBacklogIsTrimmedAndBounded(t *testing.T) {
	const frameSize = 1 << 20
	var b backlog
	body := make([]byte, frameSize-headerSize)
	for range mostKept/frameSize + 3 {
		b.add(header{kind: callbackRequest}, body)
		b.markWritten(len(b.nextWrite()))
	}
	if b.kept != mostKept || b.rewind(2) {
		t.Fatalf("%d bytes are kept, or a forgotten frame would be replayed", b.kept)
	}
	b.acknowledge(uint32(b.last - 1))
	b.acknowledge(1)
	b.acknowledge(uint32(b.last + 1))
	if b.kept != frameSize || !b.rewind(uint32(b.last-1)) || b.waiting != frameSize {
		t.Errorf("%d bytes are kept and %d wait, for one frame", b.kept, b.waiting)
	}
}
