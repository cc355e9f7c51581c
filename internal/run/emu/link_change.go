package emu

import (
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
)

// qualityAt returns the present quality of the link of one of this worker's interfaces.
// A link that events change always has a line.
func (e *emulation) qualityAt(iface network.Interface) *network.Quality {
	port := e.Network.Port(iface)
	if l := e.ports[port.Number].line; l != nil {
		return l.Quality
	}
	return &e.Network.Links[port.Link].Quality
}

// changeLink gives this worker's ends of a link the quality of an event, and tells the level.
func (e *emulation) changeLink(f *scenario.Fault) {
	for _, iface := range f.Interfaces {
		if !e.owns(iface.Node) {
			continue
		}
		p := &e.ports[e.Network.Port(iface).Number]
		p.line.Change(e.now, f.Quality)
		p.delay = f.Quality.Delay
		p.busyUntil = p.line.BusyUntil()
		e.level.followLink(iface)
	}
}

func (d *dense) followLink(iface network.Interface) {
	d.machines[iface.Node].followLink(iface.Port)
	d.flush(iface.Node)
}

func (r *routerNode) followLink(port int) {
	iface := network.Interface{Node: r.index, Port: port}
	if !r.current.IsUp(iface) {
		return // The port reads its link when it comes up.
	}
	quality := r.qualityAt(iface)
	r.control.SetRate(port, quality.Rate)
	r.control.UpdatePort(r.now, port, quality.MTU(), nil)
}

func (h *host) followLink(int) {
	h.igmp.SetMTU(h.mtu())
	h.afsp.SetMTU(h.mtu())
}

func (h *host) mtu() int { return h.qualityAt(network.Interface{Node: h.index}).MTU() }

func (d *direct) followLink(iface network.Interface) {
	d.setShedder(&d.ports[d.Network.Port(iface).Number])
}
