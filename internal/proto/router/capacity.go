package router

import "github.com/activerouter/activerouter/internal/proto/datapath"

// SetRate changes the rate of a port's link, from the next UpdatePort on. Zero is no limit.
func (n *Node) SetRate(number int, rate float64) { n.ports[number].Rate = rate }

// shapePort makes a port shed to suit its link, as the port now describes it.
func (n *Node) shapePort(number int) {
	port := n.ports[number]
	link := datapath.Link{
		Rate:       port.Rate,
		Queue:      port.Queue,
		MTU:        port.MTU,
		Overhead:   datapath.EthernetOverhead,
		IsModelled: port.IsModelled,
	}
	if port.IsTunnel {
		link.Overhead = datapath.TunnelOverhead
	}
	if n.afsp != nil {
		n.afsp.SetLink(number, link)
	} else {
		// A plain router knows no priorities, but its control messages need room too.
		n.config.Datapath.SetShaping(number, link.Shaping(nil))
	}
}
