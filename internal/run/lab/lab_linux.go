package lab

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/run/lab/namespace"
)

const (
	maxNodes = 4000
	// startTime is how long any one step of starting may take on a busy machine.
	startTime = time.Minute
)

var errClosed = errors.New("the lab is closed")

// A Plan is what a lab is built from.
type Plan struct {
	Network *network.Network
	Config  config.Config
	// Senders names a host that sends to each space, for when a question names none.
	Senders map[string]string
	// InKernel chooses eBPF routers.
	InKernel bool
	// XDP gives them XDP too.
	XDP bool
	// AsServed gives the routers the local port and the lasting attachment that they have under serve.
	AsServed bool
	// RouterBinary, if set, is another build of activerouter for the routers to run.
	RouterBinary string
	// Seed is that of the links' losses and jitter.
	Seed uint64
	// CaptureFolder, if set, gets one capture for each link.
	CaptureFolder string
}

// A Lab is a plan, built.
type Lab struct {
	Plan
	nodes []node
	// switches holds the bridge of each LAN.
	switches *place
	bridges  map[int]int // their ifindexes, by link
	pairs    int
	wires    *wires
	// farEnds has each end that leads to a bridge or a wire.
	farEnds map[network.Interface]lever
	taps    []sock.Frames
	workers sync.WaitGroup

	routerKeys []auth.Key
	hostKeys   map[int][]auth.Key
	log        io.Writer

	// mu guards what faults change: these, and each node's process.
	mu      sync.Mutex
	current *network.Network
	closing bool

	// changing lets one change of a link happen at a time.
	changing sync.Mutex
	// qualities goes by link, and has nil for one that has never changed.
	qualities []atomic.Pointer[network.Quality]

	// failed ends when a daemon does, unless Close ended it.
	failed context.Context
	fail   context.CancelCauseFunc
}

type node struct {
	*place
	ifindexes []int
	process   *process
}

// Build makes the namespaces, links and routes, but starts no daemon.
func Build(ctx context.Context, plan Plan) (*Lab, error) {
	if count := len(plan.Network.Nodes); count > maxNodes {
		return nil, input.Errorf("", 0, "%d nodes are over a lab's limit of %d; use --mode emu", count, maxNodes)
	}
	l := &Lab{Plan: plan, bridges: map[int]int{}, farEnds: map[network.Interface]lever{}, current: plan.Network}
	l.qualities = make([]atomic.Pointer[network.Quality], len(plan.Network.Links))
	l.routerKeys, l.hostKeys = plan.Network.Keys(func(secret []byte) { _, _ = rand.Read(secret) }) // it never fails
	l.failed, l.fail = context.WithCancelCause(context.WithoutCancel(ctx))
	nodes, links := len(plan.Network.Nodes), len(plan.Network.Links)
	for _, step := range []struct {
		count int
		do    func(int) error
	}{
		{nodes, l.addNode}, {links, l.addLink}, {nodes, l.address}, {nodes, func(i int) error { return l.route(i, nil) }},
		{nodes, func(i int) error { return l.nodes[i].awaitCarrier() }},
		{1, l.awaitSwitches}, {1, l.startWires}, {links, l.capture},
	} {
		for i := range step.count {
			err := context.Cause(ctx)
			if err == nil {
				err = step.do(i)
			}
			if err != nil {
				l.Close()
				return nil, err
			}
		}
	}
	return l, nil
}

func (l *Lab) addNode(index int) error {
	n := l.Network.Nodes[index]
	made, err := newPlace(n.Role != network.Host)
	if err == nil {
		l.nodes = append(l.nodes, node{place: made, ifindexes: make([]int, len(n.Ports))})
	}
	return err
}

func (l *Lab) awaitSwitches(int) (err error) {
	if l.switches != nil {
		err = l.switches.awaitCarrier()
	}
	if l.wires != nil {
		err = errors.Join(err, l.wires.awaitCarrier())
	}
	return err
}

// Start runs the daemons, which write their warnings to log. It returns once
// routers know their neighbours and queriers, and hosts their routers.
func (l *Lab) Start(ctx context.Context, log io.Writer) error {
	l.log = log
	for index := range l.nodes {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		if err := l.startDaemon(index); err != nil {
			return err
		}
	}
	for index := range l.nodes {
		if err := l.await(ctx, index, func() error { return context.Cause(l.failed) }); err != nil {
			return err
		}
	}
	return nil
}

func (l *Lab) await(ctx context.Context, index int, failure func() error) error {
	for deadline := time.Now().Add(startTime); !l.isReady(ctx, index); time.Sleep(5 * time.Millisecond) {
		if err := cmp.Or(context.Cause(ctx), failure()); err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("%s had not met its neighbours after %v", l.Network.Nodes[index].Name, startTime)
		}
	}
	return nil
}

// now is the network as its faults have left it.
func (l *Lab) now() *network.Network {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.current
}

func (l *Lab) isReady(ctx context.Context, index int) bool {
	current := l.now()
	knows := func(known []netip.Addr, port int, roles ...network.Role) bool {
		return !slices.ContainsFunc(current.Neighbours(network.Interface{Node: index, Port: port}, roles...), func(a netip.Addr) bool { return !slices.Contains(known, a) })
	}
	plain := config.FilteringFor(current.Nodes[index].Role, l.Config.Filtering).Strategy == signal.None
	if current.Nodes[index].Role == network.Host {
		status, err := l.HostStatus(ctx, index)
		return err == nil && (plain || knows(status.Routers, 0, network.Router))
	}
	stats, err := l.Stats(ctx, index)
	for number, port := range stats.Ports {
		end := network.Interface{Node: index, Port: number}
		lowest := slices.MinFunc(append(current.Neighbours(end, network.Router, network.PlainRouter), current.Address(end)), netip.Addr.Compare)
		if current.IsUp(end) && (port.Starting || !port.Querier.IsValid() || lowest.Less(port.Querier) ||
			!knows(port.Routers, number, network.Router, network.PlainRouter) || !plain && !knows(port.AFSPRouters, number, network.Router)) {
			return false
		}
	}
	return err == nil
}

// Failed ends, with the reason as its cause, if a daemon stops by itself.
func (l *Lab) Failed() context.Context { return l.failed }

// Err is the failure of a daemon or of a capture, if there has been one.
func (l *Lab) Err() error {
	if err := context.Cause(l.failed); !errors.Is(err, errClosed) {
		return err
	}
	return nil
}

// PID is that of a node's daemon.
func (l *Lab) PID(node int) int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.nodes[node].process.command.Process.Pid
}

// Namespace is a node's.
func (l *Lab) Namespace(node int) *namespace.Namespace { return l.nodes[node].Namespace }

// Interface is a port's, within its node's namespace.
func (l *Lab) Interface(end network.Interface) *net.Interface {
	return &net.Interface{Index: l.nodes[end.Node].ifindexes[end.Port], Name: network.PortName(end.Port)}
}

// Socket is the control socket of a node's daemon.
func (l *Lab) Socket(node int) string {
	daemon := ctl.RouterDaemon
	if l.Network.Nodes[node].Role == network.Host {
		daemon = ctl.HostDaemon
	}
	return ctl.SocketIn(fmt.Sprint(l.nodes[node].ID()), daemon)
}

// Stats asks a router.
func (l *Lab) Stats(ctx context.Context, node int) (router.Stats, error) {
	return ctl.Ask[router.Stats](ctx, l.Socket(node), ctl.Request{Op: ctl.OpStats})
}

// HostStatus asks a host's daemon.
func (l *Lab) HostStatus(ctx context.Context, node int) (ctl.HostStatus, error) {
	return ctl.Ask[ctl.HostStatus](ctx, l.Socket(node), ctl.Request{Op: ctl.OpStatus})
}

// Close stops the daemons and lets go of the namespaces.
func (l *Lab) Close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closing {
		return
	}
	l.closing = true
	if l.closeTaps(); l.wires != nil && l.wires.socket != nil {
		l.wires.socket.Close()
	}
	l.workers.Wait()
	l.fail(errClosed)
	var stopping sync.WaitGroup
	for index, n := range l.nodes {
		if n.process != nil {
			stopping.Go(func() { l.stopDaemon(index) })
		}
	}
	stopping.Wait()
	for _, n := range l.nodes {
		n.close()
	}
	if l.switches != nil {
		l.switches.close()
	}
	if l.wires != nil {
		l.wires.closeDetours()
		l.wires.close()
	}
}
