package daemon

import (
	"time"

	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

func (d *routerDaemon) readControl() {
	for buffer := make([]byte, 1<<16); ; {
		raw, ifindex, err := d.control.Read(buffer)
		if err != nil && !sock.Transient(err) {
			return
		}
		port, ours := d.pump.Port(ifindex)
		if !ours {
			continue
		}
		if p, err := packet.Parse(raw); err != nil {
			d.forwarder.Count(datapath.Malformed)
		} else {
			d.step(func(now time.Duration) { d.node.Control(now, port, p) })
		}
	}
}

func (d *routerDaemon) send(now time.Duration) time.Duration {
	// The local port answers a query at once, which may leave more to send.
	for messages := d.node.TakeMessages(); len(messages) > 0; messages = d.node.TakeMessages() {
		for _, m := range messages {
			if !d.sendLocally(now, m) {
				d.sendOnWire(m)
			}
		}
	}
	d.pump.Retry()
	return d.node.Next()
}

func (d *routerDaemon) sendOnWire(m packet.Control) {
	ifindex := d.ports[m.Port].index
	if ifindex == 0 {
		return
	}
	if !d.node.StaysOnLink(m) {
		ifindex = 0 // a tunnel goes by the routing table
	}
	d.forwarder.ChargeControl(m.Port, m.Size())
	// A failure is as good as a loss on the wire.
	_ = d.out.Send(m.Encode(), ifindex)
}
