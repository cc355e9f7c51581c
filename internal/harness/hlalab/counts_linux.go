package hlalab

import (
	"context"
	"time"

	"github.com/activerouter/activerouter/internal/proto/datapath"
)

// stillTime is how long the counts must stand still.
const stillTime = 100 * time.Millisecond

// Counts are of multicast data so far.
type Counts struct {
	// ToHost is what each host's link has brought it.
	ToHost []uint64
	// Links sums what routers have sent.
	Links    datapath.Traffic
	Filtered uint64
}

// Count waits until no router holds a packet, and their counts stand still.
func (l *Lab) Count(ctx context.Context) (Counts, error) {
	before, _, err := l.readCounts(ctx)
	if err != nil {
		return Counts{}, err
	}
	for {
		time.Sleep(stillTime)
		now, busy, err := l.readCounts(ctx)
		if err != nil {
			return Counts{}, err
		}
		if !busy && now.Links == before.Links && now.Filtered == before.Filtered {
			return now, nil
		}
		before = now
	}
}

func (l *Lab) readCounts(ctx context.Context) (counts Counts, busy bool, _ error) {
	counts.ToHost = make([]uint64, len(l.rtis))
	topology := l.lab.Network
	for router := range l.routers {
		stats, err := l.lab.Stats(ctx, router)
		if err != nil {
			return Counts{}, false, err
		}
		counts.Filtered += stats.Drops.Filtered
		busy = busy || stats.Busy
		for number, port := range stats.Ports {
			counts.Links.Add(port.Sent)
			// A host is the first end of its link.
			link := topology.Links[topology.Nodes[router].Ports[number].Link]
			if host := link.Interfaces[0].Node - l.routers; host >= 0 {
				counts.ToHost[host] = port.Sent.Packets
			}
		}
	}
	return counts, busy, nil
}
