package daemon

import (
	"time"

	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

func (d *routerDaemon) readControl() {
	for buffer := make([]byte, 1<<16); ; {
		frame, ifindex, err := d.control.Read(buffer)
		if err != nil && !sock.Transient(err) {
			return
		}
		port, ours := d.pump.Port(ifindex)
		if !ours {
			continue
		}
		if p, err := packet.Parse(frame[packet.EthernetSize:]); err != nil {
			d.forwarder.Count(datapath.Malformed)
		} else {
			d.step(func(now time.Duration) { d.node.Control(now, port, p) })
		}
	}
}

func (d *routerDaemon) send(time.Duration) time.Duration {
	for _, m := range d.node.TakeMessages() {
		port := d.ports[m.Port]
		if port.index == 0 {
			continue
		}
		if !d.node.StaysOnLink(m) {
			port.index = 0 // a tunnel goes by the routing table
		}
		_ = d.out.Send(m.Encode(), port.index) // a failure is as good as a loss on the wire
	}
	d.pump.Retry()
	return d.node.Next()
}
