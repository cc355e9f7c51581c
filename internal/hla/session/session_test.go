package session

import (
	"bytes"
	"errors"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func expectElapsed(t *testing.T, start time.Time, want time.Duration) {
	t.Helper()
	if got := time.Since(start); got != want {
		t.Errorf("it took %v, not %v", got, want)
	}
}

func TestASilentConnectionIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		defer expectElapsed(t, time.Now(), 10*time.Second)
		newRig(t).connect(t, 0).expectClosed()
	})
}

func TestAnotherVersionIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newRig(t).connect(t, 0)
		p.send(newSession, 0, version+1)
		p.expect(newSessionStatus, unsupportedVersion)
		p.expectClosed()
	})
}

func TestTheResumeTimeRunsFromTheLastDrop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		p, _ := r.open(t)
		_ = p.conn.Close()
		time.Sleep(UsualResumeTime - time.Second)
		p = r.resume(t, p.wireID, noNumber, noNumber)
		p.expect(resumeStatus, statusOK)
		time.Sleep(time.Hour)
		_ = p.conn.Close()
		defer expectElapsed(t, time.Now(), UsualResumeTime)
		r.expectEnd(t, ErrNotResumed)
		r.resume(t, p.wireID, noNumber, noNumber).expect(resumeStatus, invalidSession)
	})
}

func TestABusyHandlerDelaysNoHeartbeatAndBoundsReading(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.before = func(*Session, []byte) { <-r.life.Done() }
		p, _ := r.open(t)
		p.send(callRequest, 1)
		synctest.Wait()
		p.send(callRequest, 2)
		p.send(heartbeat, 3)
		p.expect(heartbeatResponse, 3)

		var flood []byte
		for number := uint32(4); len(flood) < 2*mostReadAhead; number++ {
			flood = append(flood, p.encode(callRequest, number)...)
		}
		_ = p.conn.SetWriteDeadline(time.Now().Add(time.Minute))
		if read, _ := p.conn.Write(flood); read > mostReadAhead+2*blockSize {
			t.Errorf("%d bytes were read ahead", read)
		}
	})
}

func TestCutOffSendsWhatIsQueuedAndHandlesNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		why := errors.New("enough")
		r := newRig(t)
		r.before = func(s *Session, _ []byte) { s.CutOff(why) }
		p, _ := r.open(t)
		_, _ = p.conn.Write(slices.Concat(p.encode(callRequest, 1, 7), p.encode(callRequest, 2, 8)))
		r.expectEnd(t, why)
		p.expect(callbackRequest, 7)
		p.expect(callResponse, 1, 7)
		r.resume(t, p.wireID, noNumber, noNumber).expect(resumeStatus, invalidSession)
		p.expectClosed()
	})
}

func TestABadFrameEndsItsSession(t *testing.T) {
	for name, encode := range map[string]func(p *peer) []byte{
		"type":    func(p *peer) []byte { return p.encode(callResponse, 1) },
		"number":  func(p *peer) []byte { return p.encode(callRequest, noNumber) },
		"session": func(*peer) []byte { return new(peer).encode(callRequest, 1) },
		"short":   func(*peer) []byte { return []byte{0, 0, 0, headerSize - 1} },
		"long":    func(*peer) []byte { return []byte{MaxFrame >> 24, 0, 0, headerSize + 1} },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := newRig(t)
				p, _ := r.open(t)
				_, _ = p.conn.Write(encode(p))
				r.expectEnd(t, errMalformed)
				p.expectClosed()
			})
		})
	}
}

func TestASlowFederateMissesBestEffortAndThenIsCutOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		p, s := r.open(t)
		s.CallBack(make([]byte, mostBestEffort), false)
		s.CallBack([]byte{0, 0, 0, 1}, false)
		s.CallBack([]byte{0, 0, 0, 2}, true)
		p.expect(callbackRequest, 0)
		p.expect(callbackRequest, 2)
		s.CallBack(make([]byte, mostWaiting), true)
		s.CallBack(nil, true)
		r.expectEnd(t, ErrBacklog)
	})
}

func TestAStoppedServerDrainsForASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		reading, first := r.open(t)
		_, second := r.open(t)
		r.connect(t, 0)
		if first.ID() != 1 || second.ID() != 2 {
			t.Errorf("the ids are %d and %d", first.ID(), second.ID())
		}
		first.CallBack(nil, true)
		second.CallBack(nil, true)
		defer expectElapsed(t, time.Now(), time.Second)
		r.stop()
		r.expectEnd(t, ErrStopped)
		r.expectEnd(t, ErrStopped)
		reading.expect(callbackRequest)
		r.serving.Wait()
	})
}

func TestAnAbandonedClientFailsItsCallsAndDoesNotResume(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t)
		r.server.ResumeTime = 5 * time.Second
		r.before = func(*Session, []byte) { time.Sleep(2 * time.Second) }
		c := startClient(t, r.dial, nil)
		defer expectElapsed(t, time.Now(), 6*time.Second)
		time.AfterFunc(time.Second, c.Abandon)
		for range 2 {
			if _, err := c.Call(nil); !errors.Is(err, ErrEnded) {
				t.Errorf("a call gave %v", err)
			}
		}
		r.expectEnd(t, ErrNotResumed)
	})
}

func TestAClientGivesUpOnAnUnreachableRTI(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		unreachable := errors.New("no route")
		r := newRig(t)
		var dials atomic.Int32
		c := startClient(t, func() (net.Conn, error) {
			if dials.Add(1) > 1 {
				return nil, unreachable
			}
			return r.dial()
		}, nil)
		start := time.Now()
		c.dropLink(c.link)
		_, err := c.Call(nil)
		if !errors.Is(err, unreachable) || time.Since(start).Truncate(time.Second) != UsualResumeTime {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
	})
}

// A counter answers calls, and allocates nothing itself.
type counter struct {
	*echo
	calls atomic.Int32
}

func (c *counter) Call(s *Session, request []byte, _ bool) {
	c.calls.Add(1)
	s.CallBack(request, true)
	s.Respond(request)
}

func TestPipelinedFramesAllocateNothingEach(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const calls = 20000
		r := newRig(t)
		handler := &counter{echo: &r.echo}
		r.server.Handler = handler
		c := startClient(t, r.dial, func([]byte) {})
		request := bytes.Repeat([]byte{1}, 40)
		allocations := testing.AllocsPerRun(1, func() {
			for range calls {
				_ = c.Post(request, nil) // The count of calls shows a failure.
			}
			synctest.Wait()
		})
		if allocations > calls/50 || handler.calls.Load() != 2*calls {
			t.Errorf("%v allocations, and %d calls in two runs", allocations, handler.calls.Load())
		}
	})
}
