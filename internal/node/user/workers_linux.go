package user

import (
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/node/sock"
)

const (
	// queueCount is how many queues the ports are divided among, and so the most workers that can be busy.
	queueCount = 8
	// mostShipments is how many batches the workers can hold. With several, the other queues go on
	// while one queue's worker waits for its core.
	mostShipments = 16
)

// workers send for a pump that has fallen behind, so that its ports are served on several cores.
// Each port belongs to one queue, and one worker at a time serves a queue, which keeps the port's packets in order.
// Only the pump's goroutine gives them work.
type workers struct {
	pump   *Pump
	queues [queueCount]sendQueue
	// ready has the numbers of the queues that wait for a worker.
	ready   chan int
	started bool
	running sync.WaitGroup

	// spare has the shipments that are free to be filled.
	spare chan *shipment
	// unsent counts the shipments that the workers have. idle waits for it to be zero.
	unsent atomic.Int32
	idle   sync.WaitGroup
}

// A sendQueue has the shipments that wait to be sent to some of the ports.
type sendQueue struct {
	shipments chan *shipment
	// length also counts the shipment that a worker is sending.
	length atomic.Int32
}

// A shipment is a batch of packets, with its own copy of their bytes.
type shipment struct {
	packets []outgoing
	bytes   []byte
	ports   *portMap
	// shares has the ports of each queue, and sharesLeft counts the shares that have yet to be sent.
	shares     [queueCount]filter.PortSet
	sharesLeft atomic.Int32
}

func newWorkers(p *Pump) *workers {
	w := &workers{pump: p, ready: make(chan int, queueCount), spare: make(chan *shipment, mostShipments)}
	for range mostShipments {
		w.spare <- &shipment{}
	}
	for number := range w.queues {
		w.queues[number].shipments = make(chan *shipment, mostShipments)
	}
	return w
}

// busy reports whether any packet has yet to be sent.
func (w *workers) busy() bool { return w.unsent.Load() > 0 }

// wait returns once every packet has been sent.
func (w *workers) wait() { w.idle.Wait() }

// send hands some packets over. It waits only if the workers have all that they can hold.
func (w *workers) send(packets []outgoing, among filter.PortSet, ports *portMap) {
	if !w.started {
		w.start()
	}
	s := <-w.spare
	s.fill(packets)
	s.ports = ports
	s.shares = [queueCount]filter.PortSet{}
	for port := range among.All() {
		s.shares[port%queueCount].Add(port)
	}
	var needed [queueCount]int
	numbers := needed[:0]
	for number, share := range s.shares {
		if !share.Empty() {
			numbers = append(numbers, number)
		}
	}
	s.sharesLeft.Store(int32(len(numbers)))
	w.unsent.Add(1)
	w.idle.Add(1)
	for _, number := range numbers {
		queue := &w.queues[number]
		queue.shipments <- s
		if queue.length.Add(1) == 1 {
			w.ready <- number
		}
	}
}

// fill copies packets into the shipment, since the pump will soon read into their buffers again.
func (s *shipment) fill(packets []outgoing) {
	size := 0
	for i := range packets {
		size += len(packets[i].ip)
	}
	if cap(s.bytes) < size {
		s.bytes = make([]byte, size)
	}
	s.packets = append(s.packets[:0], packets...)
	free := s.bytes[:size]
	for i := range s.packets {
		copied := copy(free, s.packets[i].ip)
		s.packets[i].ip, free = free[:copied], free[copied:]
	}
}

// start starts the workers, and binds each to its own share of the process's cores.
// Left to itself, the scheduler stacks them on one core whenever another program is busy on the next.
func (w *workers) start() {
	w.started = true
	cores := make([]unix.CPUSet, min(runtime.GOMAXPROCS(0), queueCount))
	var allowed unix.CPUSet
	_ = unix.SchedGetaffinity(unix.Getpid(), &allowed) // with no cores known, no worker is bound
	for core, dealt := 0, 0; dealt < allowed.Count(); core++ {
		if allowed.IsSet(core) {
			cores[dealt%len(cores)].Set(core)
			dealt++
		}
	}
	for i := range cores {
		w.running.Go(func() { w.work(&cores[i]) })
	}
}

// work is one worker. It sends one shipment from each queue that is ready, until stop.
func (w *workers) work(cores *unix.CPUSet) {
	// The thread ends with this goroutine, so no other is ever bound to these cores.
	runtime.LockOSThread()
	_ = unix.SchedSetaffinity(0, cores) // a worker that is not bound is only slower
	// Where the system allows no ring, sendmmsg does it all.
	ring, _ := sock.NewSendRing()
	defer ring.Close()
	_ = w.pump.tapGroup.Add(ring) // a ring outside the group is only slower
	out := newSender(w.pump, ring)
	for number := range w.ready {
		queue := &w.queues[number]
		s := <-queue.shipments
		out.send(s.packets, s.shares[number], s.ports)
		if queue.length.Add(-1) > 0 {
			w.ready <- number
		}
		if s.sharesLeft.Add(-1) == 0 {
			w.spare <- s
			w.unsent.Add(-1)
			w.idle.Done()
		}
	}
}

// stop waits for what is left to be sent, and then ends the workers.
func (w *workers) stop() {
	w.wait()
	close(w.ready)
	w.running.Wait()
}
