package datapath_test

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

const (
	tunnelRate = 2e6
	tunnelMTU  = 1420
	// A datagram's first byte is its priority, or else it is unwanted.
	bulk, urgent, unwanted = 0, 9, 5
)

// A tunnel is a forwarder whose port 1 leads to a plain model of WireGuard on a slow link: a queue that never drops.
type tunnel struct {
	*datapath.Forwarder
	now       time.Duration
	busyUntil time.Duration
	// longestWait is the most that any packet has found in the queue.
	longestWait time.Duration
	lastID      uint16
}

func newTunnel(t *testing.T, priorities ...uint8) *tunnel {
	t.Helper()
	n := &tunnel{}
	n.Forwarder = datapath.NewForwarder(func() time.Duration { return n.now })
	space, _ := filter.NewSpace(filter.Point(filter.Field{Name: "x", Type: filter.U8}))
	table := datapath.NewTable(space)
	for _, priority := range []uint8{bulk, urgent} {
		box := filter.Box{{Low: uint64(priority), High: uint64(priority)}}
		if _, err := table.Insert(box, bvh.Label{Port: 1, Priority: priority}, nil); err != nil {
			t.Fatal(err)
		}
	}
	n.Publish(table)
	port := filter.Ports(1)
	key := datapath.Key{Source: testenv.Somewhere.Addr().As4(), Group: testenv.Group.Addr().As4()}
	n.SetRule(key, &datapath.Rule{Out: port, DefaultPriority: 255})
	key.UDPPort = testenv.Group.Port()
	n.SetRule(key, &datapath.Rule{
		Out: port, Filtered: port, PriorityPorts: port, DefaultPriority: urgent,
		Table: table, FilterSets: bvh.FilterSets{1}, Fragments: true,
	})
	link := datapath.Link{Rate: tunnelRate, Queue: 1000, MTU: tunnelMTU, Overhead: datapath.TunnelOverhead}
	n.SetShaping(1, link.Shaping(priorities))
	return n
}

// packetsOf returns a datagram as it comes from Ethernet.
func (n *tunnel) packetsOf(first byte, size int) []packet.IPv4 {
	n.lastID++
	payload := make([]byte, size)
	payload[0] = first
	return packet.Datagram(testenv.Somewhere, testenv.Group, n.lastID, payload)
}

// offer returns how many of the packets went on.
func (n *tunnel) offer(packets []packet.IPv4) (sent int) {
	const headers, padding = 60 + 14, 16
	for _, p := range packets {
		if verdict := n.Decide(0, p, true); !verdict.Out.Has(1) {
			continue
		}
		sent++
		pieces, _ := p.Fragment(tunnelMTU, nil)
		for _, piece := range pieces {
			n.longestWait = max(n.longestWait, n.busyUntil-n.now)
			bytes := headers + (len(piece)+padding-1)/padding*padding
			n.busyUntil = max(n.busyUntil, n.now) + time.Duration(8*bytes)*time.Second/tunnelRate
		}
	}
	return sent
}

// flood offers 1 Mbit/s of small urgent datagrams for 5 s, and 19 of others. It returns how many of those arrive.
func (n *tunnel) flood(t *testing.T, other func() []packet.IPv4) (whole int) {
	t.Helper()
	const urgentGap, othersPerByte = 1376 * time.Microsecond, 19
	for owed := 0; n.now < 5*time.Second; n.now += urgentGap {
		for owed > 0 {
			packets := other()
			sent := n.offer(packets)
			if sent == len(packets) {
				whole++
			} else if sent > 0 && packets[0].Body()[packet.UDPHeaderSize] != unwanted {
				t.Fatalf("at %v, %d of a datagram's %d fragments went", n.now, sent, len(packets))
			}
			for _, p := range packets {
				owed -= len(p)
			}
		}
		packets := n.packetsOf(urgent, 144)
		if n.offer(packets) == 0 {
			t.Fatalf("at %v, an urgent datagram was shed", n.now)
		}
		owed += othersPerByte * len(packets[0])
	}
	return whole
}

func TestAFloodOfAnySizesCostsTheTopPriorityNothing(t *testing.T) {
	gen.Seeds(t, testenv.Seeds(12), func(t *testing.T, s *gen.Source) {
		n := newTunnel(t, urgent)
		n.SetPartialView(s.IntN(2) == 0)
		largest := gen.Pick(s, 200, 1472, 3000, 8192)
		whole := n.flood(t, func() []packet.IPv4 {
			return n.packetsOf(gen.Pick[byte](s, bulk, bulk, unwanted), 1+s.IntN(largest))
		})
		if whole == 0 || n.longestWait > 150*time.Millisecond {
			t.Errorf("%d datagrams of the flood arrived, and the queue reached %v", whole, n.longestWait)
		}
	})
}

func TestFragmentsToAUDPPortWithNoFiltersHaveTheLowestPriority(t *testing.T) {
	n := newTunnel(t, urgent)
	n.flood(t, func() []packet.IPv4 {
		packets := n.packetsOf(bulk, 4000)
		binary.BigEndian.PutUint16(packets[0].Body()[2:], testenv.Group.Port()+1)
		return packets
	})
}

func TestAPortWithNoPrioritiesKeepsItsQueueShortAndItsLinkBusy(t *testing.T) {
	for _, size := range []int{1, 144, 1400, 1472, 8192} {
		n := newTunnel(t)
		var busy time.Duration
		for ; n.now < 5*time.Second; n.now += 200 * time.Microsecond {
			before := max(n.busyUntil, n.now)
			if n.offer(n.packetsOf(bulk, size)) > 0 {
				busy += n.busyUntil - before
			}
		}
		if n.longestWait > 300*time.Millisecond || busy < n.now*4/5 {
			t.Errorf("with %d bytes, the queue reached %v, and the link was busy for %v", size, n.longestWait, busy)
		}
	}
}

func TestOnlyLowerPrioritiesMakeWayForControlMessages(t *testing.T) {
	n := newTunnel(t, urgent)
	n.offer(n.packetsOf(urgent, 144))
	for range 1000 {
		n.ChargeControl(1, 1400)
	}
	bulkSent := 0
	for range 20 {
		bulkSent += n.offer(n.packetsOf(bulk, 144))
	}
	// The reserved rate lets a few through.
	if urgentSent := n.offer(n.packetsOf(urgent, 144)); urgentSent != 1 || bulkSent > 5 {
		t.Errorf("%d urgent and %d other datagrams went", urgentSent, bulkSent)
	}
}
