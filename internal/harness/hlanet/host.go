package hlanet

import (
	"bytes"
	"io/fs"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
	"github.com/activerouter/activerouter/vm"
)

// A Host is one machine, with its RTI.
type Host struct {
	ID      uint32
	Core    *core.Host
	Crashed bool
	// InForce is what its routers hold for it.
	InForce core.Interest

	// terms are the filter of InForce, compiled.
	terms       []vm.Term
	network     *Network
	federates   map[uint32]*Federate
	lastSession uint32
	alarm       time.Duration
	// early is what came from the coordinator before the snapshot.
	early []*rtiwire.Down
}

// overTheWire copies a message by encoding it, so that hosts share nothing.
func overTheWire[M fedpro.Message](m, into M) M {
	if err := into.UnmarshalVT(fedpro.Append(nil, m)); err != nil {
		panic(err)
	}
	return into
}

// Crash stops a host other than the first. Each of its links loses some of what is on its way.
func (h *Host) Crash() {
	n := h.network
	h.Crashed = true
	for _, other := range n.Hosts {
		n.cut(laneKey{kind: "direct", from: h.ID, to: other.ID})
	}
	up := laneKey{kind: "up", from: h.ID}
	n.cut(up)
	n.inOrder(up, func() { n.coordinator.Leave(h.ID) })
}

// cut loses a random tail of a lane.
func (n *Network) cut(key laneKey) {
	if l := n.lanes[key]; l != nil {
		for i := n.Random.IntN(len(l.events) + 1); i < len(l.events); i++ {
			l.events[i] = func() {}
		}
	}
}

// do runs an event on a host that is alive.
func (h *Host) do(event func()) {
	if !h.Crashed && h.Core != nil {
		event()
		h.Core.Flush()
	}
}

func (h *Host) wakeIfDue() {
	if h.alarm != 0 && h.alarm <= h.network.Now {
		h.alarm = 0
		h.do(h.Core.Wake)
	}
}

func (h *Host) takeDown(down *rtiwire.Down) {
	switch {
	case h.Core != nil && down.GetOrdered() != nil:
		h.do(func() { h.Core.Ordered(down.GetOrdered()) })
	case h.Core != nil:
		h.do(func() { h.Core.Settled(down.GetSettled()) })
	default:
		h.early = append(h.early, down)
	}
}

// driver is a host's core.Driver.
type driver struct{ *Host }

func (d driver) Now() time.Duration                          { return d.network.Now }
func (d driver) WakeAt(at time.Duration)                     { d.alarm = at }
func (d driver) Admit(*fedpro.Credentials) *fedpro.Exception { return nil }
func (d driver) Part(uint32)                                 {}
func (d driver) Warn(text string)                            { d.network.Warnings = append(d.network.Warnings, text) }

func (d driver) FileReport(_ string, line []byte) {
	d.network.Reports = append(d.network.Reports, string(line))
}

func (d driver) Respond(session uint32, response []byte) {
	d.federates[session].sendResponse(bytes.Clone(response))
}

func (d driver) CallBack(session uint32, callback []byte, _ bool) {
	d.federates[session].sendCallback(bytes.Clone(callback))
}

func (d driver) CutOff(session uint32, why error) {
	d.Warn(why.Error())
	d.federates[session].Drop()
}

func (d driver) Submit(entry *rtiwire.Entry) {
	n := d.network
	n.inOrder(laneKey{kind: "up", from: d.ID}, func() { n.coordinator.Submit(d.ID, entry) })
}

func (d driver) Confirm() {
	n := d.network
	n.inOrder(laneKey{kind: "routers", from: d.ID}, func() {
		d.do(func() {
			index := d.Core.Applied()
			d.putInForce(d.Core.Interest())
			n.inOrder(laneKey{kind: "up", from: d.ID}, func() { n.coordinator.InForce(d.ID, index) })
		})
	})
}

func (d driver) Share(id uint32, snapshot []byte) {
	snapshot = bytes.Clone(snapshot)
	h := d.network.host(id)
	d.network.inOrder(laneKey{kind: "down", to: id}, func() {
		joined, err := core.JoinHost(id, driver{h}, snapshot)
		if err != nil {
			panic(err)
		}
		h.Core = joined
		for _, down := range h.early {
			h.takeDown(down)
		}
	})
}

func (d driver) SendTo(id uint32, encoded []byte) {
	direct := &rtiwire.Direct{}
	if err := direct.UnmarshalVT(encoded); err != nil {
		panic(err)
	}
	if d.network.Tamper != nil {
		d.network.Tamper(id, direct)
	}
	to := d.network.host(id)
	d.network.inOrder(laneKey{kind: "direct", from: d.ID, to: id}, func() {
		to.do(func() { to.Core.Receive(d.ID, direct) })
	})
}

func (d driver) Multicast(group netip.AddrPort, datagram []byte) {
	n := d.network
	datagram = bytes.Clone(datagram)
	for _, to := range n.Hosts {
		switch {
		case to == d.Host || !to.InForce.Join[group]:
		case !to.filterPasses(datagram):
			n.Filtered++
		case n.Random.Float64() < n.Loss:
			n.Lost++
		default:
			n.Sometime(func() { to.do(func() { to.Core.ReceiveDatagram(datagram) }) })
		}
	}
}

func (d driver) WriteSave(file core.SaveFile, content []byte) {
	n := d.network
	n.writes = append(n.writes, func() {
		n.Saves[SaveName{Federation: file.Federation, Label: file.Label}] = content
		d.do(func() { d.Core.SaveWritten(file, nil) })
	})
	if !n.DiskIsBusy {
		n.FreeDisk()
	}
}

func (d driver) ReadSave(file core.SaveFile) {
	d.network.Sometime(func() {
		content, exists := d.network.Saves[SaveName{Federation: file.Federation, Label: file.Label}]
		var err error
		if !exists {
			err = fs.ErrNotExist
		}
		d.do(func() { d.Core.SaveRead(file, content, err) })
	})
}
