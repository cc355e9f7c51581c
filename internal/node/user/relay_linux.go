package user

import (
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// ReadArrivals passes on each datagram, or fragment, that a tap sees on a port, until the tap is closed.
func (l *Local) ReadArrivals(tap *sock.DataTap, handle func(port int, ip packet.IPv4)) {
	l.readTap(tap, l.portOfArrival, func(a arrival) { handle(a.port, a.ip) })
}

// NewInjector returns a function that routes a packet as if it had arrived on a port, though no wire has carried it.
// The function is for one goroutine at a time, and must not be called once the pump stops.
func (l *Local) NewInjector(port int) func(packet.IPv4) {
	p := l.pump
	out := &copier{pump: p, sender: newSender(p, nil)}
	taken := &intake{pump: p, out: out, batch: p.forwarder.NewBatch()}
	var frame []byte
	return func(ip packet.IPv4) {
		frame = append(frame[:0], make([]byte, sock.OffloadSize)...)
		frame = append(frame, packet.Frame(packet.GroupMAC(ip.Destination().As4()), [6]byte{}, ip)...)
		l.deliver(arrival{port: port, frame: frame, ip: frame[headSize:]})
		if p.released != nil {
			// The packet will be released, though the kernel did not hand it up.
			p.released(-1)
		}
		out.ports = p.ports.Load()
		taken.addToBatch(port, frame)
		taken.forwardAll()
		out.finish()
	}
}

// CountBroadcast counts a relay's datagram as sent by a port.
func (p *Pump) CountBroadcast(port, packets, bytes int) { p.countSent(port, packets, bytes) }
