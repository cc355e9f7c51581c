package monitor

import (
	"context"
	"sync"
	"time"
)

const (
	// freshFor is a little under a second, so that a page that asks each second gets a new reading each time.
	freshFor = 900 * time.Millisecond
	patience = 5 * time.Second
)

// A Watcher keeps the figures of one router. It is safe for concurrent use.
type Watcher struct {
	source Source

	mu    sync.Mutex
	meter meter
	// failure is that of the latest reading, which stands until freshUntil.
	failure    error
	freshUntil time.Time
}

// New returns a watcher, which does nothing until it is read.
func New(source Source) *Watcher { return &Watcher{source: source} }

// Read returns the latest figures. However many callers there are, the router is read about once a second at most.
func (w *Watcher) Read(ctx context.Context) (Figures, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if time.Now().After(w.freshUntil) {
		w.refresh(ctx)
	}
	if w.failure != nil {
		return Figures{}, w.failure
	}
	return w.meter.figures, nil
}

func (w *Watcher) refresh(ctx context.Context) {
	// Other callers share the reading, so this one's leaving must not end it.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), patience)
	defer cancel()
	started := time.Now()
	var reading Reading
	reading, w.failure = w.source(ctx, w.meter.hint())
	if w.failure == nil {
		w.meter.add(reading)
	}
	// After a slow reading, the callers that have queued behind it must not each start another.
	const grace = 50 * time.Millisecond
	w.freshUntil = time.Now().Add(max(grace, freshFor-time.Since(started)))
}
