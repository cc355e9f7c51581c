package user

import (
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

const (
	sourceMACAt = sock.OffloadSize + 6
	// shortestRun is the fewest copies for one port that are worth a system call of their own.
	shortestRun = 4
)

// An outgoing is a packet that is ready to leave.
type outgoing struct {
	head [headSize]byte
	ip   packet.IPv4
	out  filter.PortSet
}

// writeHead writes the packet's link headers for a port in room, and returns them.
func (p *outgoing) writeHead(room *[headSize]byte, port int, ports *portMap) []byte {
	*room = p.head
	if ports.tunnels.Has(port) {
		return sock.HeadForTunnel(room)
	}
	copy(room[sourceMACAt:], ports.macs[port][:])
	return room[:]
}

// A sender sends the copies of some packets, port by port. One goroutine uses it.
// A long run for one port goes by the ring. The copies for all other ports share one sendmmsg.
type sender struct {
	pump *Pump
	// ring is nil for a sender of few packets.
	ring *sock.SendRing
	// run has the packets for the current port.
	run []*outgoing

	batch  *sock.Batch
	copies [batchSize]batchedCopy
	// refused counts the i-th copy of the batch as dropped, because the kernel would not send it.
	refused func(i int)
}

// A batchedCopy shares its packet's bytes, and has only its own header.
// Its size is zero once it has been refused.
type batchedCopy struct {
	head       [headSize]byte
	port, size int
}

func newSender(p *Pump, ring *sock.SendRing) *sender {
	s := &sender{pump: p, ring: ring, batch: sock.NewBatch(batchSize)}
	s.refused = func(i int) {
		s.copies[i].size = 0
		p.forwarder.Count(datapath.QueueFull)
	}
	return s
}

// send sends a copy of each packet to each of its outgoing ports that is also in among.
func (s *sender) send(packets []outgoing, among filter.PortSet, ports *portMap) {
	for port := range among.All() {
		s.run = s.run[:0]
		for i := range packets {
			if packets[i].out[port/64]>>(port%64)&1 != 0 {
				s.run = append(s.run, &packets[i])
			}
		}
		sent := s.sendByRing(port, ports)
		for _, p := range s.run[sent:] {
			if p.exceeds(ports.mtus[port]) {
				s.addFragments(p, port, ports)
			} else {
				s.addCopy(p, port, ports)
			}
		}
	}
	s.sendBatch()
}

// addCopy adds a packet's copy for a port to the batch, and sends the batch if that fills it.
func (s *sender) addCopy(p *outgoing, port int, ports *portMap) {
	next := &s.copies[s.batch.Len()]
	next.port = port
	next.size = len(p.ip)
	full := s.batch.Add(ports.ifindexes[port], p.writeHead(&next.head, port, ports), p.ip)
	if full {
		s.sendBatch()
	}
}

// sendByRing sends as much of the run as it can, from its start, and returns how many that was.
func (s *sender) sendByRing(port int, ports *portMap) (sent int) {
	if s.ring == nil || len(s.run) < shortestRun {
		return 0
	}
	var room [headSize]byte
	for _, p := range s.run {
		head := p.writeHead(&room, port, ports)
		if len(p.ip) > ports.mtus[port] || !isWhole(head) || !s.ring.Add(head, p.ip) {
			break
		}
	}
	sent = s.ring.Send(ports.ifindexes[port])
	bytes := 0
	for _, p := range s.run[:sent] {
		bytes += len(p.ip)
	}
	s.pump.countSent(port, sent, bytes)
	return sent
}

// sendBatch sends the batched copies with one sendmmsg, and counts those that left.
func (s *sender) sendBatch() {
	count := s.batch.Len()
	s.pump.out.SendBatch(s.batch, s.refused)
	for i := range count {
		if sent := &s.copies[i]; sent.size > 0 {
			s.pump.countSent(sent.port, 1, sent.size)
		}
	}
}
