package rti

import (
	"context"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/hla/link"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
	"github.com/activerouter/activerouter/internal/hla/session"
)

// planGap is how often the coordinator thinks again about groups.
const planGap = 200 * time.Millisecond

// A node is the core.Driver of one host.
type node struct {
	options Options
	log     *slog.Logger
	life    context.Context
	stop    context.CancelCauseFunc
	workers sync.WaitGroup
	started time.Time

	// These are set before federates are served. The coordinator's host has a hub, and every other an uplink.
	id     uint32
	hub    *hub
	uplink *link.Link
	// secret is nil unless the hosts have keys.
	secret *link.Secret

	// allLinks has every link, so that a sender can wait for room without the lock.
	allLinks atomic.Pointer[[]*link.Link]
	// unconfirmed says that the network may lag behind the log.
	unconfirmed chan struct{}

	mu       sync.Mutex
	host     *core.Host
	sessions map[uint32]*session.Session
	// corked are the sessions that have something to send at the next flush.
	corked []*session.Session
	// reportFiles are those that are being written, or have failed.
	reportFiles map[string]*reportFile
	// answered is signalled at each response.
	answered sync.Cond
	// dismissed says that the federates have been told that the RTI has ended.
	dismissed bool
	// peers are the links to hosts other than the coordinator's.
	peers map[uint32]*peerLink
	// network is nil for a host with no others. sealer is nil unless the hosts have keys.
	network network
	sealer  *link.Sealer
	alarm   *time.Timer
	// fromHub is what this host's own hub has said, and the host has yet to take.
	fromHub []*rtiwire.Down
	// confirmsAtOnce says that a host with no network owes the coordinator a confirmation.
	confirmsAtOnce bool
	// encoded and sealed hold a message or a datagram while it is copied.
	encoded []byte
	sealed  []byte
}

func newNode(life context.Context, stop context.CancelCauseFunc, options Options, log *slog.Logger) *node {
	n := &node{
		options:     options,
		log:         log,
		life:        life,
		stop:        stop,
		started:     time.Now(),
		unconfirmed: make(chan struct{}, 1),
		sessions:    map[uint32]*session.Session{},
		reportFiles: map[string]*reportFile{},
		peers:       map[uint32]*peerLink{},
	}
	n.answered.L = &n.mu
	n.allLinks.Store(new([]*link.Link))
	n.alarm = time.AfterFunc(math.MaxInt64, func() { n.change(func() { n.host.Wake() }) })
	context.AfterFunc(life, func() { n.alarm.Stop() })
	return n
}

// start finds the other hosts, if there are any.
func (n *node) start() error {
	uplink, listener, err := n.findCoordinator()
	switch {
	case err != nil:
		return err
	case uplink != nil:
		err = n.joinCoordinator(uplink)
	default:
		err = n.coordinate(listener)
	}
	if err != nil {
		return err
	}
	n.workers.Go(n.regroupOften)
	return nil
}

func (n *node) lock() { n.mu.Lock() }

// unlock first finishes all that the host has set going.
func (n *node) unlock() { n.unlockExpecting(false) }

// unlockExpecting leaves the flush to the caller's next change, if more follows at once.
func (n *node) unlockExpecting(more bool) {
	n.work()
	if !more {
		n.flush()
	}
	n.mu.Unlock()
}

// changeFrom is change for a message from a link. Those that have come together share one flush.
func (n *node) changeFrom(l *link.Link, run func()) {
	n.lock()
	run()
	n.unlockExpecting(l.Waiting())
}

// change runs a function with the node locked.
func (n *node) change(run func()) {
	n.lock()
	defer n.unlock()
	run()
}

// work gives the host what it could not be given while it was itself calling.
func (n *node) work() {
	for next := 0; next < len(n.fromHub) || n.confirmsAtOnce; {
		if next == len(n.fromHub) {
			n.confirmsAtOnce = false
			n.reportInForce(n.host.Applied())
			continue
		}
		n.takeDown(n.fromHub[next])
		next++
	}
	clear(n.fromHub)
	n.fromHub = n.fromHub[:0]
}

// flush sends the datagrams, responses and callbacks that were waiting for more to join them.
func (n *node) flush() {
	if n.network != nil {
		n.host.Flush()
		n.network.flush()
	}
	for _, s := range n.corked {
		s.Uncork()
	}
	clear(n.corked)
	n.corked = n.corked[:0]
}

func (n *node) regroupOften() {
	ticker := time.NewTicker(planGap)
	defer ticker.Stop()
	for {
		select {
		case <-n.life.Done():
			return
		case <-ticker.C:
			n.change(n.host.Regroup)
		}
	}
}

// Now is for core.Driver.
func (n *node) Now() time.Duration { return time.Since(n.started) }

// WakeAt is for core.Driver.
func (n *node) WakeAt(at time.Duration) { n.alarm.Reset(at - n.Now()) }

// Warn is for core.Driver.
func (n *node) Warn(text string) { n.log.Warn(text) }

// WriteSave is for core.Driver.
func (n *node) WriteSave(file core.SaveFile, content []byte) {
	n.workers.Go(func() {
		err := n.options.Saves.Write(file.Federation, file.Label, content)
		if err == nil {
			n.log.Info("saved a federation", "file", n.options.Saves.Path(file.Federation, file.Label))
		}
		n.change(func() { n.host.SaveWritten(file, err) })
	})
}

// ReadSave is for core.Driver.
func (n *node) ReadSave(file core.SaveFile) {
	n.workers.Go(func() {
		content, err := n.options.Saves.Read(file.Federation, file.Label)
		n.change(func() { n.host.SaveRead(file, content, err) })
	})
}
