package live

import (
	"context"
	"time"

	"github.com/activerouter/activerouter/internal/model/impair"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// startFault hands a fault to causeFaults. A link changes here and now, so that the next datagram meets the change.
func (r *run) startFault(f *scenario.Fault) {
	if f.Kind == scenario.LinkChange {
		r.lab.SetWireQuality(f.Link, *f.Quality)
	}
	r.faulting.Add(1)
	r.faults <- f
}

// causeFaults runs beside the traffic, which does not wait for it.
func (r *run) causeFaults(ctx context.Context) {
	for f := range r.faults {
		if err := r.cause(ctx, f); err != nil {
			r.fail(err)
		}
		r.ledger.Faulted(f, r.now())
		r.faulting.Done()
	}
}

func (r *run) cause(ctx context.Context, f *scenario.Fault) error {
	switch {
	case ctx.Err() != nil:
		return context.Cause(ctx)
	case f.Kind == scenario.Control:
		r.lab.SetTrouble(f.Interfaces, f.ControlImpairment)
		return nil
	case f.Kind == scenario.LinkChange:
		return r.lab.AdaptNodes(ctx, f.Link, *f.Quality)
	case f.Kind == scenario.Restart:
		stats, err := r.stats(ctx, f.Node)
		if r.earlier[f.Node] = &stats; err != nil {
			return err
		}
		return r.killDaemon(ctx, f.Node)
	}
	return r.lab.SetEnds(f.Interfaces, f.Kind == scenario.LinkUp)
}

// stats waits for a daemon that is starting, and counts its forerunners too. A host has only ControlBytes.
func (r *run) stats(ctx context.Context, node int) (stats router.Stats, err error) {
	for ; ctx.Err() == nil; time.Sleep(5 * time.Millisecond) {
		if r.Network.Nodes[node].Role != network.Host {
			stats, err = r.lab.Stats(ctx, node)
		} else {
			status, failure := r.lab.HostStatus(ctx, node)
			stats.ControlBytes, err = status.ControlBytes, failure
		}
		if r.earlier[node] == nil {
			return stats, err
		} else if err == nil {
			stats.AddEarlier(r.earlier[node])
			return stats, nil
		}
	}
	return stats, context.Cause(ctx)
}

// observe gives the ledger what impaired links lose.
func (r *run) observe(from network.Interface, p packet.IPv4, fate impair.Fate) {
	if p.IsControl() {
		r.ledger.ControlSent(from, p, r.now(), fate >= impair.Lost)
		return
	}
	id, known := r.datagramOf(p)
	if !known || fate < impair.Lost {
		return
	}
	cause := ledger.Loss
	if fate == impair.Overflowed {
		total := r.overflowed[from]
		total.Add(datapath.Traffic{Packets: 1, Bytes: uint64(len(p))})
		r.overflowed[from], cause = total, ledger.Queue
	}
	r.ledger.Dropped(id, from, cause)
	r.note(r.now(), cause.Bucket())
}

// countOverflows moves what never crossed a link to its router's drops.
func (r *run) countOverflows() {
	for end, lost := range r.overflowed {
		sent := r.ledger.Link(end)
		*sent = datapath.Traffic{Packets: sent.Packets - min(sent.Packets, lost.Packets), Bytes: sent.Bytes - min(sent.Bytes, lost.Bytes)}
		if stats, isRouter := r.ledger.Routers[end.Node]; isRouter {
			stats.Drops.Queue += lost.Packets
			r.ledger.Routers[end.Node] = stats
		}
	}
}
