package bench

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/internal/run/lab"
)

// The nodes of a rig. More sinks follow the first.
const (
	senderNode = iota
	routerNode
	firstSink
)

// A rig is a lab of a sender, one router, and a sink on each other port that has joined the group.
type rig struct {
	*load
	router routerKind
	lab    *lab.Lab
	// sender takes whole frames. One that went through its own UDP stack would lower the floor, and so flatter every ratio.
	sender *sock.Wire
	batch  *sock.Batch
	// frames are the offered payloads, and next is the first of them to send.
	frames [][]byte
	next   int
	sinks  []*sink
	// lost counts the wanted packets that a router with no queue did not deliver.
	lost     int
	cleanups []func()
}

// newRig runs the router from another binary, if it is given one.
func newRig(ctx context.Context, router routerKind, binary string, l *load) (*rig, error) {
	plan := lab.Plan{Network: network.New(), InKernel: router.inKernel, XDP: router.xdp, RouterBinary: binary, Config: config.Config{
		Filtering: signal.Filtering{Strategy: signal.Merge}, Spaces: []wire.Space{l.space},
	}}
	plan.AsServed = true
	plan.Network.AddNode("sender", network.Host)
	plan.Network.AddNode("router", network.Router)
	err := plan.Network.AddLink("", []int{senderNode, routerNode}, network.Quality{})
	for port := range l.Ports {
		err = errors.Join(err, plan.Network.AddLink("", []int{routerNode, plan.Network.AddNode(fmt.Sprint("sink", port), network.Host)}, network.Quality{}))
	}
	if err != nil {
		return nil, err
	}
	built, err := lab.Build(ctx, plan)
	if err != nil {
		return nil, err
	}
	r := &rig{load: l, lab: built, batch: sock.NewBatch(batchSize), router: router, cleanups: []func(){built.Close}}
	r.frames = r.framesOf(l.offered)
	if err = router.start(r, ctx); err == nil {
		err = r.openEnds()
	}
	if err != nil {
		r.close()
		return nil, err
	}
	// A new flow's first packets take the slow way.
	r.flood(0)
	time.Sleep(100 * time.Millisecond)
	return r, nil
}

func (r *rig) later(cleanup func()) { r.cleanups = append(r.cleanups, cleanup) }

func (r *rig) close() {
	for _, cleanup := range slices.Backward(r.cleanups) {
		cleanup()
	}
}

func (r *rig) openEnds() error {
	r.later(func() { _ = r.closeSinks() }) // their namespaces are about to go
	for node := firstSink; node < firstSink+r.Ports; node++ {
		if err := r.lab.Namespace(node).Do(func() error { return r.openSink(node) }); err != nil {
			return err
		}
	}
	return r.lab.Namespace(senderNode).Do(func() (err error) {
		if r.sender, err = sock.NewFlooder(); err == nil {
			r.later(r.sender.Close)
		}
		return err
	})
}

func (r *rig) openSink(node int) error {
	on := r.lab.Interface(network.Interface{Node: node})
	member, err := sock.Hold(on, benchGroup.Addr())
	if err != nil {
		return err
	}
	r.later(member.Close)
	counter, err := newSink(on.Index)
	if err == nil {
		r.sinks = append(r.sinks, counter)
	}
	return err
}

func (r *rig) closeSinks() (err error) {
	for i, s := range r.sinks {
		err = errors.Join(err, r.lab.Namespace(firstSink+i).Do(s.close))
	}
	r.sinks = nil
	return err
}

// arrived is the least count of datagrams that any sink has taken in.
func (r *rig) arrived() (int, error) {
	least := math.MaxInt
	for _, s := range r.sinks {
		count, err := s.count()
		if err != nil {
			return 0, err
		}
		least = min(least, count)
	}
	return least, nil
}

// framesOf lays the sender's frames end to end, as a generator's ring would hold them.
func (r *rig) framesOf(payloads [][]byte) (frames [][]byte) {
	end := network.Interface{Node: senderNode}
	from := netip.AddrPortFrom(r.lab.Network.Address(end), benchGroup.Port())
	to := packet.GroupMAC(benchGroup.Addr().As4())
	size := packet.EthernetSize + packet.HeaderSize + packet.UDPHeaderSize + len(payloads[0])
	ring := make([]byte, 0, size*len(payloads))
	for i, payload := range payloads {
		start := len(ring)
		ring = append(ring, packet.Frame(to, r.lab.Network.Port(end).MAC(), packet.Datagram(from, benchGroup, uint16(i), payload)[0])...)
		frames = append(frames, ring[start:])
	}
	return frames
}

func (r *rig) send(frames [][]byte) {
	ifindex := r.lab.Interface(network.Interface{Node: senderNode}).Index
	for _, frame := range frames {
		r.batch.Add(ifindex, frame, nil)
	}
	r.sender.SendBatch(r.batch, func(int) {}) // only what arrives is counted
}

// flood sends as fast as one thread can, and counts what should get through.
func (r *rig) flood(lasting time.Duration) (sent, due int) {
	for end := time.Now().Add(lasting); sent == 0 || time.Now().Before(end); r.next = (r.next + batchSize) % len(r.offered) {
		r.send(r.frames[r.next:][:batchSize])
		for _, wanted := range r.wanted[r.next:][:batchSize] {
			if sent++; wanted || r.router.unfiltered {
				due++
			}
		}
	}
	return sent, due
}

// measure gives the thousands of offered packets that are dealt with each
// second. A router gains nothing from what waits in its buffer afterward.
func (r *rig) measure(ctx context.Context, window time.Duration) (kpps float64, err error) {
	count := r.arrived
	dropsOnly := r.router.queues && r.HitPercent == 0
	if dropsOnly {
		count = func() (int, error) {
			stats, err := r.lab.Stats(ctx, routerNode)
			return int(stats.Drops.Filtered), err
		}
	}
	r.flood(window / 2) // another router's turn has emptied the caches
	if r.router.queues {
		r.drain(ctx, count)
	}
	before, errBefore := count()
	start := time.Now()
	sent, due := r.flood(window)
	took := time.Since(start)
	after, errAfter := count()
	if r.router.queues {
		took = time.Since(start)
	}
	done := float64(sent)
	if dropsOnly {
		done = float64(after - before)
	} else if due > 0 {
		done *= float64(after-before) / float64(due)
	}
	last := after
	if r.router.queues || after-before != due {
		last = r.drain(ctx, count)
	}
	if !r.router.queues && last-before > due {
		return 0, fmt.Errorf("%d packets reached the sink, and only %d were wanted", last-before, due)
	} else if !r.router.queues {
		r.lost += due - (last - before)
	}
	return done / took.Seconds() / 1e3, errors.Join(errBefore, errAfter)
}

// drain returns the count once it has stopped rising, and the router holds no packet.
func (r *rig) drain(ctx context.Context, count func() (int, error)) int {
	for last := -1; ; time.Sleep(2 * time.Millisecond) {
		now, _ := count() // measure reports a failure
		if now == last && !r.isBusy(ctx) {
			return now
		}
		last = now
	}
}

func (r *rig) isBusy(ctx context.Context) bool {
	if !r.router.queues {
		return false
	}
	stats, err := r.lab.Stats(ctx, routerNode)
	return err == nil && stats.Busy
}

// verify sends misses and hits in turn to a real socket, which must get the hits
// alone, in order. It then times single packets from socket to socket.
func (r *rig) verify() (hits, misses int, _ Latency, err error) {
	if err := r.closeSinks(); err != nil {
		return 0, 0, Latency{}, err
	}
	var socket *sock.Member
	if err := r.lab.Namespace(firstSink).Do(func() (err error) {
		socket, err = sock.Listen(r.lab.Interface(network.Interface{Node: firstSink}), benchGroup)
		return err
	}); err != nil {
		return 0, 0, Latency{}, err
	}
	defer socket.Close()
	buffer := make([]byte, packet.MaxPayload)
	expect := func(wanted [][]byte) {
		awaited := slices.Clone(wanted)
		for len(awaited) > 0 && err == nil {
			got, _, failure := socket.Read(buffer)
			at := slices.IndexFunc(awaited, func(payload []byte) bool { return bytes.Equal(payload, got) })
			// Only XDP may change the order, when it passes a frame up and redirects the next.
			if failure != nil || at < 0 || at > 0 && !r.router.xdp {
				err = errors.Join(errors.New("the sink did not get exactly the points inside the boxes"), failure)
				return
			}
			awaited = slices.Delete(awaited, at, at+1)
		}
	}
	err = errors.Join(socket.Join(), socket.SetReadDeadline(time.Now().Add(30*time.Second)))
	for unwanted := range slices.Chunk(r.misses, batchSize) {
		if wanted := r.hits[hits:][:len(unwanted)]; !r.router.unfiltered {
			r.send(r.framesOf(unwanted))
			r.send(r.framesOf(wanted))
			expect(wanted)
			hits, misses = hits+len(wanted), misses+len(unwanted)
		}
	}
	times := make([]time.Duration, 2000)
	for i := range times {
		frame := r.framesOf(r.hits[i:][:1])
		start := time.Now()
		r.send(frame)
		expect(r.hits[i:][:1])
		times[i] = time.Since(start)
	}
	return hits, misses, latencyOf(times), err
}
