package emu

import (
	"bytes"
	"context"
	"errors"

	"github.com/activerouter/activerouter/internal/model/capture"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// ErrCapturesFull says that a run was ended because its captures had used up their room.
var ErrCapturesFull = errors.New("the captures have no more room")

// A captureBuffer holds one link's capture, and ends the run once all the captures together are too large.
type captureBuffer struct {
	bytes bytes.Buffer
	// room is the number of bytes that the run's captures have left.
	room *int
	stop context.CancelCauseFunc
}

func (b *captureBuffer) Write(data []byte) (int, error) {
	*b.room -= len(data)
	if *b.room < 0 {
		b.stop(ErrCapturesFull)
		return 0, ErrCapturesFull
	}
	return b.bytes.Write(data)
}

// RunCaptured plays a scenario on one worker, and also returns the bytes of each link's capture, by link.
// It writes no file. It fails if ctx ends, or if the captures need more than room bytes in all.
func RunCaptured(ctx context.Context, s *scenario.Scenario, room int) (*ledger.Ledger, [][]byte, error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	e := newEmulation(ctx, s, share{window: leadTime}, Options{Report: func(error) {}})
	buffers := make([]captureBuffer, len(s.Network.Links))
	for link := range buffers {
		buffers[link] = captureBuffer{room: &room, stop: stop}
		e.captures = append(e.captures, capture.InMemory(&buffers[link]))
	}
	if err := e.level.prepare(); err != nil {
		return nil, nil, err
	}
	if err := e.play(); err != nil {
		return nil, nil, err
	}
	e.finishLedger()
	captures := make([][]byte, len(buffers))
	for link, w := range e.captures {
		w.Flush()
		captures[link] = buffers[link].bytes.Bytes()
	}
	if err := context.Cause(ctx); err != nil {
		return nil, nil, err
	}
	return e.ledger, captures, nil
}
