package live

import (
	"context"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// dropGap is the pause between readings of the drop counters, and so about how closely a drop is placed in time.
const dropGap = 200 * time.Millisecond

// A dropWatch tells the ledger when each counter of drops rose.
type dropWatch struct {
	// mu is held from asking for a count until it is recorded, so that readings are recorded in order.
	mu   sync.Mutex
	last map[gauge]reading
}

// A gauge is one source of a counter. The kernel and a daemon, or several interfaces, may feed the same counter.
type gauge struct {
	ledger.Counter
	// device is the interface whose kernel count this is, if ofDevice is set.
	device   network.Interface
	ofDevice bool
}

// A reading is a gauge's count, and a time just before it was asked for.
type reading struct {
	count uint64
	at    time.Duration
}

// watchDrops reads the counters through the run. What it returns takes a last reading, and stops.
func (r *run) watchDrops(ctx context.Context) (finish func()) {
	watching, stop := context.WithCancel(ctx)
	r.cleanups = append(r.cleanups, stop)
	finished := make(chan struct{})
	r.workers.Go(func() {
		defer close(finished)
		for r.waitUntil(watching, r.now()+dropGap) == nil {
			r.readDrops(watching)
		}
	})
	return func() {
		stop()
		<-finished
		r.readDrops(ctx)
	}
}

// readDrops reads every counter once. One that cannot be read now is covered by its next reading.
func (r *run) readDrops(ctx context.Context) {
	for index, node := range r.Network.Nodes {
		r.drops.mu.Lock()
		r.readDeviceDrops(index)
		if node.Role != network.Host {
			r.readRouterDrops(ctx, index)
		}
		r.drops.mu.Unlock()
	}
	r.drops.mu.Lock()
	defer r.drops.mu.Unlock()
	askedAt := r.now()
	_, overflowed := r.lab.OnWires()
	r.recordDrops(gaugeAt(ledger.AtWires, 0, ledger.Queue), overflowed, askedAt)
	for row, receiver := range r.receivers {
		var total uint64
		for _, m := range receiver.memberships {
			_, dropped := m.socket.Backlog()
			total += dropped
		}
		r.recordDrops(gaugeAt(ledger.AtReceiver, row, ledger.Queue), total, askedAt)
	}
}

func gaugeAt(site ledger.Site, index int, cause ledger.Cause) gauge {
	return gauge{Counter: ledger.Counter{Site: site, Index: index, Cause: cause}}
}

func (r *run) readRouterDrops(ctx context.Context, node int) {
	askedAt := r.now()
	stats, err := r.lab.Stats(ctx, node)
	if err != nil {
		return // The daemon is restarting.
	}
	r.recordDrops(gaugeAt(ledger.AtRouter, node, ledger.Queue), stats.Drops.Queue, askedAt)
	for port, status := range stats.Ports {
		number := r.Network.Nodes[node].Ports[port].Number
		r.recordDrops(gaugeAt(ledger.AtInterface, number, ledger.Shed), status.Shed, askedAt)
	}
}

func (r *run) readDeviceDrops(node int) {
	askedAt := r.now()
	devices, err := r.lab.DeviceDrops(node)
	if err != nil {
		return // A change of the links interrupted the listing.
	}
	for index, drops := range devices {
		port := r.Network.Nodes[node].Ports[index]
		record := func(g gauge, count uint64) {
			g.device = network.Interface{Node: node, Port: index}
			g.ofDevice = true
			r.recordDrops(g, count, askedAt)
		}
		record(gaugeAt(ledger.AtInterface, port.Number, ledger.Queue), drops.Sending)
		// On a bare veth pair the sending end has counted the same drops.
		if r.Network.NeedsWire(port.Link) || len(r.Network.Links[port.Link].Interfaces) > 2 {
			record(gaugeAt(ledger.AtLink, port.Link, ledger.Queue), drops.Receiving)
		}
	}
}

// recordDrops gives the ledger a gauge's rise since its last reading.
func (r *run) recordDrops(g gauge, count uint64, askedAt time.Duration) {
	last := r.drops.last[g]
	if count > last.count {
		r.ledger.Counted(g.Counter, ledger.Span{From: last.at, Until: r.now()}, count-last.count)
	}
	r.drops.last[g] = reading{count: count, at: askedAt}
}

// killDaemon restarts a node's daemon. It reads a router's counters first, because the next daemon's start from zero.
func (r *run) killDaemon(ctx context.Context, node int) error {
	r.drops.mu.Lock()
	defer r.drops.mu.Unlock()
	if r.Network.Nodes[node].Role != network.Host {
		r.readRouterDrops(ctx, node)
		now := r.now()
		r.recordDrops(gaugeAt(ledger.AtRouter, node, ledger.Queue), 0, now)
		for _, port := range r.Network.Nodes[node].Ports {
			r.recordDrops(gaugeAt(ledger.AtInterface, port.Number, ledger.Shed), 0, now)
		}
	}
	return r.lab.Kill(node)
}
