package rti

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/hla/core"
)

// patience is longer than anything takes on a loaded machine.
const patience = time.Minute

const anyPort = "127.0.0.1:0"

// TestMain fails the run if any test's RTI has left a goroutine behind.
func TestMain(m *testing.M) {
	testenv.WidenParallel(16)
	code := m.Run()
	if code == 0 && !becomesTrue(func() bool { return leftGoroutines() == "" }) {
		fmt.Println("these goroutines are left:", leftGoroutines())
		code = 1
	}
	os.Exit(code)
}

func leftGoroutines() (left string) {
	stacks := make([]byte, 1<<20)
	stacks = stacks[:runtime.Stack(stacks, true)]
	for _, stack := range strings.Split(string(stacks), "\n\n")[1:] {
		if strings.Contains(stack, "/internal/hla/") {
			left += "\n\n" + stack
		}
	}
	return left
}

func becomesTrue(condition func() bool) bool {
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v; want one with %q", err, words)
	}
}

// A cluster is some RTIs on loopback, whose datagrams go through memory.
type cluster struct {
	t *testing.T
	// coordinator is where the first RTI takes links.
	coordinator string

	mu    sync.Mutex
	ports []*memoryPort
}

func newCluster(t *testing.T) *cluster {
	t.Parallel()
	return &cluster{t: t, coordinator: anyPort}
}

// A memoryPort is one host's network.
type memoryPort struct {
	cluster *cluster
	joined  map[netip.AddrPort]bool
	arrived chan []byte
}

func (c *cluster) openPort(
	life context.Context, _ Options, local net.Addr, receive func([][]byte), _ *slog.Logger,
) (network, error) {
	port := &memoryPort{cluster: c, arrived: make(chan []byte, 1<<16)}
	go func() {
		for {
			select {
			case datagram := <-port.arrived:
				receive([][]byte{datagram})
			case <-life.Done():
				return
			}
		}
	}()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ports = append(c.ports, port)
	if c.coordinator == anyPort {
		c.coordinator = local.String()
	}
	return port, nil
}

func (p *memoryPort) arrange(interest core.Interest) {
	p.cluster.mu.Lock()
	defer p.cluster.mu.Unlock()
	p.joined = interest.Join
}

func (p *memoryPort) send(to netip.AddrPort, datagram []byte) {
	p.cluster.mu.Lock()
	defer p.cluster.mu.Unlock()
	for _, other := range p.cluster.ports {
		if other.joined[to] {
			other.arrived <- bytes.Clone(datagram)
		}
	}
}

func (p *memoryPort) flush() {}

// A testHost is a running RTI.
type testHost struct {
	addresses []net.Addr
	stop      context.CancelFunc
	// ended is closed once Run has returned err.
	ended chan struct{}
	err   error

	mu  sync.Mutex
	log strings.Builder
}

func (h *testHost) Write(line []byte) (int, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.log.Write(line)
}

func (h *testHost) hasLogged(words string) bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return strings.Contains(h.log.String(), words)
}

func (h *testHost) dial() (net.Conn, error) { return net.Dial("tcp", h.addresses[0].String()) }

func (h *testHost) awaitEnd() error {
	select {
	case <-h.ended:
		return h.err
	case <-time.After(patience):
		return os.ErrDeadlineExceeded
	}
}

// try runs an RTI until it is ready, or has failed.
func (c *cluster) try(changes ...func(*Options)) (*testHost, error) {
	options := Options{Listen: anyPort, Coordinator: c.coordinator, Grouping: UsualGrouping, openNetwork: c.openPort}
	options.Patience = patience
	for _, change := range changes {
		change(&options)
	}
	ctx, stop := context.WithCancel(context.Background())
	h := &testHost{stop: stop, ended: make(chan struct{})}
	ready := make(chan []net.Addr, 1)
	go func() {
		defer close(h.ended)
		h.err = Run(ctx, options, slog.New(slog.NewTextHandler(h, nil)), func(at []net.Addr) { ready <- at })
	}()
	c.t.Cleanup(func() {
		stop()
		<-h.ended
	})
	select {
	case h.addresses = <-ready:
		return h, nil
	case <-h.ended:
		return h, h.err
	}
}

func (c *cluster) start(changes ...func(*Options)) *testHost {
	c.t.Helper()
	h, err := c.try(changes...)
	check(c.t, err)
	return h
}

func alone(options *Options) { options.Coordinator = "" }

// A relay stands in a TCP path, to count its bytes or to cut it.
type relay struct {
	address string
	carried atomic.Int64

	mu    sync.Mutex
	conns []net.Conn
}

func startRelay(t *testing.T, to string) *relay {
	listener, err := net.Listen("tcp4", anyPort)
	if err != nil {
		panic(err) // This may not be the test's goroutine.
	}
	r := &relay{address: listener.Addr().String()}
	t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			r.connect(near, to)
		}
	}()
	return r
}

func (r *relay) connect(near net.Conn, to string) {
	far, err := net.Dial("tcp4", to)
	if err != nil {
		_ = near.Close()
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.conns = append(r.conns, near, far)
	go r.carry(near, far)
	go r.carry(far, near)
}

func (r *relay) carry(from, to net.Conn) {
	defer to.Close()
	_, _ = io.Copy(to, io.TeeReader(from, r))
}

func (r *relay) Write(passing []byte) (int, error) {
	r.carried.Add(int64(len(passing)))
	return len(passing), nil
}

func (r *relay) dial() (net.Conn, error) { return net.Dial("tcp4", r.address) }

// cut drops the connections that there are, with whatever is on its way.
func (r *relay) cut() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, conn := range r.conns {
		_ = conn.Close()
	}
	r.conns = nil
}
