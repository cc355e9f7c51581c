package lab

import "slices"

// DeviceDrops are the kernel's counts of the packets that an interface failed to send, and failed to take in.
// A veth pair counts a full backlog queue at both ends.
type DeviceDrops struct{ Sending, Receiving uint64 }

// DeviceDrops returns the counts of a node's interfaces, by port.
func (l *Lab) DeviceDrops(index int) ([]DeviceDrops, error) {
	node := l.nodes[index]
	links, err := node.kernel.LinkList()
	if err != nil {
		return nil, err
	}
	drops := make([]DeviceDrops, len(node.ifindexes))
	for _, link := range links {
		counts := link.Attrs().Statistics
		if port := slices.Index(node.ifindexes, link.Attrs().Index); port >= 0 && counts != nil {
			drops[port] = DeviceDrops{Sending: counts.TxDropped, Receiving: counts.RxDropped}
		}
	}
	return drops, nil
}
