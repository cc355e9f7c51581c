package network

import (
	"fmt"
	"maps"
	"slices"
)

// Between returns the interfaces that fail when "the link between two nodes" does. Those are both interfaces of each
// point-to-point link between the nodes, and only the first node's interface on a LAN that they share.
func (n *Network) Between(a, b int) ([]Interface, error) {
	isOfB := func(iface Interface) bool { return iface.Node == b }
	var failing []Interface
	for number, port := range n.Nodes[a].Ports {
		onLink := n.Links[port.Link].Interfaces
		if a == b || !slices.ContainsFunc(onLink, isOfB) {
			continue
		}
		if len(onLink) == 2 {
			failing = append(failing, onLink...)
		} else {
			failing = append(failing, Interface{Node: a, Port: number})
		}
	}
	if len(failing) == 0 {
		return nil, fmt.Errorf("no link joins %q and %q; name two ends of one link", n.Nodes[a].Name, n.Nodes[b].Name)
	}
	return failing, nil
}

// With returns a copy of the network in which the given interfaces are up or down. The copy has its own routes.
func (n *Network) With(interfaces []Interface, up bool) *Network {
	next := New()
	next.Nodes = n.Nodes
	next.Links = n.Links
	next.Interfaces = n.Interfaces
	next.changing = n.changing
	next.down = map[Interface]bool{}
	maps.Copy(next.down, n.down)
	for _, iface := range interfaces {
		if up {
			delete(next.down, iface)
		} else {
			next.down[iface] = true
		}
	}
	return next
}

// IsUp reports whether an interface is plugged in.
func (n *Network) IsUp(iface Interface) bool { return len(n.down) == 0 || !n.down[iface] }

// A ControlImpairment gives the shares of control messages that a link loses, repeats, and delays past later ones.
type ControlImpairment struct {
	Loss, Repeat, Reorder float64
}
