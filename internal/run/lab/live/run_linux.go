package live

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/run/lab"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

const (
	// joinTime covers the kernel's delay before it reports a join.
	joinTime = 50 * time.Millisecond
	// settleTime is how long a run lasts at least, so that its report shows settled filters.
	settleTime = time.Second
	quietTime  = 50 * time.Millisecond
)

type run struct {
	*scenario.Scenario
	lab    *lab.Lab
	ledger *ledger.Ledger
	log    *slog.Logger
	fail   context.CancelCauseFunc

	// zero is set before anything is sent.
	zero      time.Time
	senders   map[int]*sender // by host
	receivers []*receiver
	// earlier has the counts of each node's daemons that were killed.
	earlier map[int]*router.Stats
	// overflowed is the data that found an impaired link's queue full.
	overflowed map[network.Interface]datapath.Traffic
	drops      dropWatch
	faults     chan *scenario.Fault
	faulting   sync.WaitGroup
	// recording lets receivers tell the ledger in turn.
	recording sync.Mutex
	// noting guards the ledger's Detail.
	noting sync.Mutex
	// cleanups run in reverse, and then workers is waited for.
	cleanups []func()
	workers  sync.WaitGroup
}

// Run plays a scenario to its end, or until ctx is done.
func Run(ctx context.Context, s *scenario.Scenario, options Options) (*ledger.Ledger, error) {
	built, err := lab.Build(ctx, lab.Plan{Network: s.Network, Config: s.Config(), InKernel: options.InKernel, Seed: s.Seed, CaptureFolder: options.CaptureFolder})
	if err != nil {
		return nil, err
	}
	defer built.Close()

	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	unwatch := context.AfterFunc(built.Failed(), func() { cancel(context.Cause(built.Failed())) })
	r := &run{Scenario: s, lab: built, ledger: ledger.NewLive(s), log: options.Log, fail: cancel, senders: map[int]*sender{}}

	r.earlier, r.overflowed, r.faults = map[int]*router.Stats{}, map[network.Interface]datapath.Traffic{}, make(chan *scenario.Fault, len(s.Faults))
	r.drops.last = map[gauge]reading{}
	if options.Detailed {
		r.ledger.KeepDetail()
		r.ledger.Detail.Step = max(r.ledger.Detail.Step, leastStep)
	}
	err = r.play(ctx)
	close(r.faults)
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
	if err != nil {
		cancel(err)
	}
	r.workers.Wait()
	unwatch()
	built.Close()
	if err := cmp.Or(context.Cause(ctx), built.Err()); err != nil {
		return nil, err
	}
	r.countOverflows()
	return r.ledger, nil
}

func (r *run) now() time.Duration { return time.Since(r.zero) }

// logWriter passes on what the daemons log.
type logWriter struct{ log *slog.Logger }

func (w logWriter) Write(line []byte) (int, error) {
	w.log.Warn(string(bytes.TrimSpace(line)))
	return len(line), nil
}

func (r *run) play(ctx context.Context) error {
	if err := r.lab.Start(ctx, logWriter{r.log}); err != nil {
		return err
	}
	if err := errors.Join(r.openSenders(), r.openReceivers(ctx)); err != nil {
		return err
	}
	var slowest time.Duration
	for _, link := range r.Network.Links {
		slowest = max(slowest, link.Delay+link.Jitter)
	}
	time.Sleep(joinTime + slowest)
	r.zero = time.Now()
	r.lab.Roughen(r.observe)
	r.workers.Go(func() { r.causeFaults(ctx) })
	for _, receiver := range r.receivers {
		for _, m := range receiver.memberships {
			r.workers.Go(m.read)
		}
		r.workers.Go(func() { receiver.followInterests(ctx) })
	}
	finishWatching := r.watch(ctx)
	finishDrops := r.watchDrops(ctx)
	if err := r.announce(ctx); err != nil {
		return err
	}
	r.log.Info(fmt.Sprintf("sending %d datagrams through a lab of %d nodes", len(r.Sends), len(r.Network.Nodes)))
	for schedule := r.Schedule(); schedule.Next() != timers.Never; {
		step := schedule.Take()
		if err := r.waitUntil(ctx, step.At); err != nil {
			return err
		}
		if step.Fault != nil {
			r.startFault(step.Fault)
		} else if step.Send < 0 {
			r.ledger.Asked(step.Receiver, step.Interest, r.now())
			r.receivers[step.Receiver].interests <- step.Interest
		} else if err := r.send(step.Send); err != nil {
			return err
		}
	}
	end := r.Duration
	if end == 0 {
		end = settleTime
	}
	if err := r.waitUntil(ctx, end); err != nil {
		return err
	}
	r.faulting.Wait()
	if err := r.drain(ctx); err != nil {
		return err
	}
	finishDrops()
	return finishWatching()
}

func (r *run) waitUntil(ctx context.Context, at time.Duration) error {
	if wait := at - r.now(); wait > 0 {
		select {
		case <-ctx.Done():
		case <-time.After(wait):
		}
	}
	return context.Cause(ctx)
}

// drain waits until nothing has moved between two looks, and keeps the last.
func (r *run) drain(ctx context.Context) error {
	for before := -1; ; {
		if err := r.waitUntil(ctx, r.now()+quietTime); err != nil {
			return err
		}
		moved, busy, err := r.look(ctx)
		if err != nil || moved == before && !busy {
			return err
		}
		before = moved
	}
}

// look copies every node's counts to the ledger, and sums those that rise as data moves.
func (r *run) look(ctx context.Context) (moved int, busy bool, err error) {
	r.ledger.ControlBytes = 0
	busy, _ = r.lab.OnWires()
	for index, n := range r.Network.Nodes {
		stats, err := r.stats(ctx, index)
		if err != nil {
			return 0, false, err
		}
		if r.ledger.ControlBytes += stats.ControlBytes; n.Role == network.Host {
			continue
		}
		r.ledger.Routers[index] = ledger.CountsOf(&stats)
		for number, port := range stats.Ports {
			end := network.Interface{Node: index, Port: number}
			*r.ledger.Link(end) = port.Sent
		}
		moved, busy = moved+int(stats.Forwarded+stats.Drops.Shed+stats.InUserspace), busy || stats.Busy
	}
	for _, receiver := range r.receivers {
		for _, m := range receiver.memberships {
			waiting, _ := m.socket.Backlog()
			busy = busy || waiting
		}
	}
	return moved, busy, nil
}
