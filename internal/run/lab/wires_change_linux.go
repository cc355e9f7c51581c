package lab

import (
	"time"

	"github.com/activerouter/activerouter/internal/model/impair"
	"github.com/activerouter/activerouter/internal/model/network"
)

// isWire reports whether a link was built to pass through the wires. Any other can only take detours through them.
// A named lab plays no events, and its copy of the network knows of none.
func (l *Lab) isWire(link int) bool { return l.Network.NeedsWire(link) }

// withoutDefaultDelay returns a quality as a lab applies it, since the default delay is the emulator's alone.
func withoutDefaultDelay(quality network.Quality) *network.Quality {
	if !quality.DelayStated {
		quality.Delay = 0
	}
	return &quality
}

// ensureWires starts the wires of a running lab that has needed none so far.
func (l *Lab) ensureWires() error {
	if err := l.makeWires(); err != nil || l.wires.socket != nil {
		return err
	}
	l.Roughen(nil)
	return l.startWires(0)
}

// SetWireQuality changes at once what the wires do to a link's frames. AdaptNodes does the rest of a change.
func (l *Lab) SetWireQuality(link int, quality network.Quality) {
	w := l.wires
	if w == nil {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	now := time.Since(w.started)
	for _, end := range w.byLink[link] {
		end.pending = append(end.pending, timedQuality{from: now, quality: withoutDefaultDelay(quality)})
	}
}

// A timedQuality is a change to a wire. It waits for the first frame that was sent after it, since this process
// may read frames late.
type timedQuality struct {
	from    time.Duration
	quality *network.Quality
}

// catchUp applies the changes that were made up to a time.
func (e *wireEnd) catchUp(to time.Duration) {
	for len(e.pending) > 0 && e.pending[0].from <= to {
		e.Change(e.pending[0].from, e.pending[0].quality)
		e.pending = e.pending[1:]
	}
}

// limitMTU has the wires fragment what is too large for a link, which only a change of its MTU can cause.
func (w *wires) limitMTU(link, mtu int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, end := range w.byLink[link] {
		end.mtu = mtu
	}
}

// holdUpOn returns how long frames from before a change will hold up a link that is no longer impaired.
func (w *wires) holdUpOn(link int) (longest time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, end := range w.byLink[link] {
		longest = max(longest, end.LastArrival()-time.Since(w.started))
	}
	return min(longest, impair.LongestHoldUp)
}

// awaitLull waits a little for a moment at which this process has read every frame, and sent all that are due.
func (w *wires) awaitLull() {
	const patience = 100 * time.Millisecond
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); time.Sleep(time.Millisecond) {
		w.mu.Lock()
		w.land()
		waiting, _ := w.socket.Backlog()
		w.mu.Unlock()
		if !waiting {
			return
		}
	}
}
