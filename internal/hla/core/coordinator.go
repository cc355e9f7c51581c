package core

import (
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
)

// A Coordinator puts the hosts' entries in one order, and says when each is in force everywhere.
// It knows nothing of federations, and is not safe for concurrent use.
type Coordinator struct {
	// broadcast sends to every host that has joined and not left, in order.
	broadcast func(*rtiwire.Down)
	// inForce gives the last entry that each host has confirmed.
	inForce  map[uint32]uint64
	lastHost uint32
	index    uint64
	settled  uint64
}

// NewCoordinator returns one that has only its own host.
func NewCoordinator(broadcast func(*rtiwire.Down)) *Coordinator {
	return &Coordinator{
		broadcast: broadcast,
		inForce:   map[uint32]uint64{CoordinatorHost: 0},
		lastHost:  CoordinatorHost,
	}
}

// NextHost is the number that Join will give.
func (c *Coordinator) NextHost() uint32 { return c.lastHost + 1 }

// Join takes in a host, which must already be among those that broadcast reaches.
func (c *Coordinator) Join(address string) {
	c.lastHost++
	c.inForce[c.lastHost] = c.index + 1 // It has no federate yet, so it needs no filter.
	c.Submit(c.lastHost, &rtiwire.Entry{Kind: &rtiwire.Entry_HostJoined{HostJoined: address}})
}

// Leave gives up on a host. Whatever it sends afterwards is ignored.
func (c *Coordinator) Leave(host uint32) {
	c.Submit(host, &rtiwire.Entry{Confirm: true, Kind: &rtiwire.Entry_HostLeft{HostLeft: &fedpro.Nothing{}}})
	delete(c.inForce, host)
	c.settle()
}

// Submit gives an entry the next place in the log.
func (c *Coordinator) Submit(host uint32, entry *rtiwire.Entry) {
	if _, present := c.inForce[host]; !present {
		return
	}
	c.index++
	ordered := &rtiwire.Ordered{Index: c.index, Host: host, Entry: entry}
	c.broadcast(&rtiwire.Down{Kind: &rtiwire.Down_Ordered{Ordered: ordered}})
}

// InForce takes a host's word that it has the filters of the entries up to an index in force.
func (c *Coordinator) InForce(host uint32, index uint64) {
	if before, present := c.inForce[host]; present {
		c.inForce[host] = max(before, index)
		c.settle()
	}
}

func (c *Coordinator) settle() {
	least := c.index
	for _, index := range c.inForce {
		least = min(least, index)
	}
	if least > c.settled {
		c.settled = least
		c.broadcast(&rtiwire.Down{Kind: &rtiwire.Down_Settled{Settled: least}})
	}
}
