package user

import (
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
)

const (
	batchSize = datapath.BatchSize
	// frameRoom is the size of a buffer, which takes the largest packet. It is not a power of two,
	// so that the buffers do not all fall in the same cache sets.
	frameRoom = 1<<16 + 320
	headSize  = sock.HeadSize
	// gsoTypeAt is where the virtio header says how the kernel will segment the frame.
	gsoTypeAt = 1
)

// An arrival is a frame that has joined a batch.
type arrival struct {
	port  int
	frame []byte
	ip    packet.IPv4
}

// Run forwards until Stop.
func (p *Pump) Run() error {
	// The buffers are mapped apart from the heap, so only the pages that packets touch take memory.
	const protection = unix.PROT_READ | unix.PROT_WRITE
	buffers, err := unix.Mmap(-1, 0, batchSize*frameRoom, protection, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return err
	}
	var slowPath sync.WaitGroup
	slowPath.Go(p.serveNotices)
	p.forwardBatches(buffers)
	if p.workers != nil {
		p.workers.stop()
	}
	close(p.notices)
	slowPath.Wait()
	return unix.Munmap(buffers)
}

// forwardBatches reads, classifies and sends one batch after another, until the socket stops.
func (p *Pump) forwardBatches(buffers []byte) {
	in := sock.NewBatch(batchSize)
	for buffer := range slices.Chunk(buffers, frameRoom) {
		in.Add(-1, buffer, nil)
	}
	out := &copier{pump: p, sender: newSender(p, p.ring), workers: p.workers}
	taken := &intake{pump: p, out: out, batch: p.forwarder.NewBatch(), arrivals: make([]arrival, 0, batchSize)}
	for {
		count, err := p.socket.ReadBatch(in)
		if err != nil && !sock.Transient(err) {
			return
		}
		p.busy.Store(true)
		out.ports = p.ports.Load()
		for i := range count {
			size, ifindex := in.Received(i)
			taken.addFrame(ifindex, buffers[i*frameRoom:][:size])
		}
		taken.forwardAll()
		out.finish()
		p.busy.Store(false)
	}
}

// An intake gathers the frames that have been read, so that they are classified together.
type intake struct {
	pump  *Pump
	out   *copier
	batch *datapath.Batch
	// arrivals has the frame of each packet in the batch.
	arrivals []arrival
}

// addFrame adds each datagram of a frame to the batch. It ignores a frame from an interface that is not a port.
func (t *intake) addFrame(ifindex int, frame []byte) {
	port, known := t.out.ports.byIfindex[ifindex]
	if !known {
		return
	}
	if len(frame) < headSize || isWhole(frame) {
		t.addToBatch(port, frame)
		return
	}
	segments := segmentsOf(frame)
	if t.pump.released != nil {
		// The kernel handed up one packet, but each segment will be released.
		t.pump.released(1 - len(segments))
	}
	for _, segment := range segments {
		t.addToBatch(port, segment)
	}
}

// addToBatch drops a frame that holds no whole packet.
func (t *intake) addToBatch(port int, frame []byte) {
	ip, err := packet.Parse(frame[min(headSize, len(frame)):])
	if err != nil {
		t.out.forward(frame, ip, &datapath.Verdict{Outcome: datapath.Malformed})
		return
	}
	if len(t.arrivals) == batchSize {
		t.forwardAll()
	}
	t.batch.Add(port, ip, isWhole(frame))
	t.arrivals = append(t.arrivals, arrival{port: port, frame: frame, ip: ip})
}

// forwardAll classifies the batch, acts on each verdict, and empties it.
func (t *intake) forwardAll() {
	t.batch.Classify()
	for i := range t.arrivals {
		t.pump.actOnVerdict(t.out, t.batch, i, &t.arrivals[i])
	}
	t.batch.Finish()
	t.arrivals = t.arrivals[:0]
}

// actOnVerdict forwards, holds or drops the i-th packet of a batch.
func (p *Pump) actOnVerdict(out *copier, batch *datapath.Batch, i int, a *arrival) {
	// A packet must not overtake earlier ones of its flow that are held.
	if p.holding.Load() && p.hold(a.frame, router.NoticeOf(a.port, a.ip, datapath.Verdict{}), onlyIfFlowIsHeld) {
		return
	}
	verdict := batch.Verdict(i)
	if verdict.Unknown && !p.groups.Load().Has(a.ip.Destination()) {
		p.outsideGroups.Add(1)
		out.forward(a.frame, a.ip, verdict)
		return
	}
	if verdict.Unknown || verdict.Held {
		// Another goroutine will send this packet, which must not overtake those before it.
		out.drain()
		if p.hold(a.frame, router.NoticeOf(a.port, a.ip, *verdict), evenIfFirst) {
			return
		}
	}
	if verdict.Held {
		// There was no room to hold the packet, so it is dropped.
		verdict.Outcome = datapath.QueueFull
	}
	// Half of the channel is kept for the notices of held packets.
	if verdict.Notable() && len(p.notices) < maxNotices/2 {
		p.notices <- router.NoticeOf(a.port, a.ip, *verdict)
	}
	out.forward(a.frame, a.ip, verdict)
}

// isWhole is false for a frame that the kernel has yet to segment into datagrams.
func isWhole(frame []byte) bool { return frame[gsoTypeAt] == unix.VIRTIO_NET_HDR_GSO_NONE }
