// Package network is a topology with its addresses and unicast routes. The
// emulator and the labs both build from it, so their trees are the same.
//
// network.go has the types and builds a network, and lookup.go finds things in one. routes.go answers questions about
// paths, from the shortest-path trees (SPTs) of spt.go. faults.go takes interfaces down, and change.go
// changes a link's quality.
// Nodes and links are known by their indexes.
package network

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/bits"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A Role is what a node does.
type Role int

// The roles.
const (
	Host Role = iota
	Router
	// PlainRouter forwards multicast, but does not speak AFSP or filter.
	PlainRouter
)

// A Node is a host or a router.
type Node struct {
	Name  string
	Role  Role
	Ports []Port
}

// A Port is a node's attachment to a link.
type Port struct {
	Link int
	// Number is the port's index in the network's Interfaces.
	Number int
	Prefix netip.Prefix
}

// PortName returns the device name of a node's port.
func PortName(port int) string { return fmt.Sprint("eth", port) }

// PortNames lists the device names of the node's ports.
func (n *Node) PortNames() []string {
	names := make([]string, len(n.Ports))
	for port := range names {
		names[port] = PortName(port)
	}
	return names
}

// MAC returns the port's Ethernet address, which is a locally administered one made from its IP address.
func (p Port) MAC() [6]byte {
	a := p.Prefix.Addr().As4()
	return [6]byte{2, 0, a[0], a[1], a[2], a[3]}
}

// An Interface identifies one port in the whole network, by its node and its index in that node's Ports.
type Interface struct {
	Node, Port int
}

// A Link joins two interfaces point to point, or more as a LAN. Their addresses rise in the order of Interfaces.
// A point-to-point link may have no name.
type Link struct {
	Name       string
	Interfaces []Interface
	Subnet     netip.Prefix
	Quality
}

// Quality is how a link treats what each of its interfaces sends.
type Quality struct {
	Delay, Jitter time.Duration
	// Rate is in bits a second. Zero is no limit.
	Rate float64
	Loss float64
	// Queue is how many packets may wait for a link with a rate.
	Queue int
	// StatedMTU is zero unless the link was given an MTU.
	StatedMTU uint16
	// Impaired says that a lab cannot use a plain veth pair for the link.
	Impaired bool
	// DelayStated says that the delay was given, and is not just the emulator's default.
	DelayStated bool
	// Queued keeps the link's real queue at the session level.
	Queued bool
	// Partner says that another simulator carries the link. Delay is then the time from an interface to that simulator.
	Partner bool
}

// MTU returns the size of the largest IP packet that the link carries.
func (q *Quality) MTU() int { return cmp.Or(int(q.StatedMTU), packet.MTU) }

// MTURange returns the least and the greatest of the links' MTUs at any time, and the usual one.
func (n *Network) MTURange() (least, greatest int) {
	least, greatest = packet.MTU, packet.MTU
	for i := range n.Links {
		ever := n.extremesOfLink(i)
		least = min(least, ever.leastMTU)
		greatest = max(greatest, ever.greatestMTU)
	}
	return least, greatest
}

// A Network is built by AddNode and AddLink. After that it is safe for concurrent use.
type Network struct {
	Nodes []Node
	Links []Link
	// Interfaces lists each link's interfaces in turn, so their addresses rise. An index here is an interface's number.
	Interfaces []Interface

	// addressesUsed is the offset in 10.0.0.0/8 of the end of the last subnet.
	addressesUsed uint32
	down          map[Interface]bool
	// changing has the links whose quality events change. Links keeps the quality that each starts with.
	changing map[int]extremes
	// graph returns the graph of routers, which is built on first use.
	graph func() *routerGraph
}

// New returns a network with no nodes.
func New() *Network {
	n := &Network{changing: map[int]extremes{}}
	n.graph = sync.OnceValue(n.buildGraph)
	return n
}

// Grow makes room for so many more nodes and point-to-point links.
func (n *Network) Grow(nodes, links int) {
	n.Nodes = slices.Grow(n.Nodes, nodes)
	n.Links = slices.Grow(n.Links, links)
	n.Interfaces = slices.Grow(n.Interfaces, 2*links)
}

// AddNode adds a node with no ports, and returns its index.
func (n *Network) AddNode(name string, role Role) int {
	n.Nodes = append(n.Nodes, Node{Name: name, Role: role})
	return len(n.Nodes) - 1
}

// Every subnet comes from the pool 10.0.0.0/8.
const (
	addressBits = 32
	poolStart   = 10 << 24
	poolSize    = 1 << 24
)

// AddLink joins nodes, and gives the link the next free subnet of 10.0.0.0/8.
func (n *Network) AddLink(name string, nodes []int, quality Quality) error {
	// The subnet also holds its own address and a broadcast address, and starts at a multiple of its size.
	hostBits := bits.Len(uint(len(nodes) + 1))
	size := uint32(1) << hostBits
	start := (n.addressesUsed + size - 1) &^ (size - 1)
	if start+size > poolSize {
		return errors.New("the links need more addresses than 10.0.0.0/8 has; use fewer")
	}
	n.addressesUsed = start + size

	for i, node := range nodes {
		port := Port{Link: len(n.Links), Number: len(n.Interfaces), Prefix: poolPrefix(start+uint32(i+1), hostBits)}
		n.Interfaces = append(n.Interfaces, Interface{Node: node, Port: len(n.Nodes[node].Ports)})
		n.Nodes[node].Ports = append(n.Nodes[node].Ports, port)
	}
	if name == "" && len(nodes) > 2 {
		name = fmt.Sprint("lan", len(n.Links))
	}
	n.Links = append(n.Links, Link{
		Name:       name,
		Interfaces: slices.Clip(n.Interfaces[len(n.Interfaces)-len(nodes):]),
		Subnet:     poolPrefix(start, hostBits),
		Quality:    quality,
	})
	return nil
}

// poolPrefix returns the address at an offset in the pool, with the prefix length that leaves hostBits for hosts.
func poolPrefix(offset uint32, hostBits int) netip.Prefix {
	var address [4]byte
	binary.BigEndian.PutUint32(address[:], poolStart+offset)
	return netip.PrefixFrom(netip.AddrFrom4(address), addressBits-hostBits)
}
