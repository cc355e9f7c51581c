package ledger

import (
	"maps"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// Records are the part of a ledger that workers exchange. Each worker of a run keeps the records of its own nodes,
// and Add joins them at the end. The fields are exported so that they can be encoded for MPI.
type Records struct {
	// Receivers holds what reached each receiver, by row.
	Receivers []Arrivals
	// Drops lists the dropped copies of each datagram, by id.
	Drops map[int][]Drop
	// Stalls holds the spans during which an interface's joins were being lost.
	Stalls map[StallKey][]Span
	// LostControl holds the times, in order, at which each interface's link lost a control message from it.
	LostControl map[network.Interface][]time.Duration
	// HeldUntil holds the time at which a router released each datagram that it had held, by id.
	HeldUntil map[int]time.Duration

	// Links counts the data that each interface sent, by the interface's number in the network.
	Links []datapath.Traffic
	// Routers holds each router's figures at the end, by node.
	Routers map[int]RouterCounts
	// ControlBytes counts the IP bytes of IGMP, PIM and AFSP.
	ControlBytes uint64
	// ControlOverMTU counts the control packets that the emulator lost for being larger than a link's MTU.
	ControlOverMTU uint64
	// Delays holds the time from sending to arrival, for the first copy of each datagram at each receiver.
	Delays Histogram
	// InFlight sums, for each bucket of time, how long data packets were on links during it.
	InFlight []time.Duration
	// Recoveries holds what SRM did, by space.
	Recoveries map[int]*Recovery
	// Detail is nil unless KeepDetail was called.
	Detail *Detail
}

func newRecords(receivers, interfaces int) Records {
	return Records{
		Receivers:   make([]Arrivals, receivers),
		Drops:       map[int][]Drop{},
		Stalls:      map[StallKey][]Span{},
		LostControl: map[network.Interface][]time.Duration{},
		HeldUntil:   map[int]time.Duration{},
		Links:       make([]datapath.Traffic, interfaces),
		Routers:     map[int]RouterCounts{},
		Recoveries:  map[int]*Recovery{},
	}
}

// Arrivals records what reached one receiver. It is kept small, because a run may have millions of receivers.
type Arrivals struct {
	// Seen has a bit for each datagram of the receiver's space, by its Serial. It is nil until the first arrival.
	Seen []uint64
	// Slowest is the longest that any datagram took to arrive.
	Slowest time.Duration
	*ReceiverExtras
}

// seenWord returns one word of Seen, or zero if nothing there has arrived.
func (a *Arrivals) seenWord(index int) uint64 {
	if index >= len(a.Seen) {
		return 0
	}
	return a.Seen[index]
}

// ReceiverExtras holds a receiver's duplicate counts, grouping delays and filter-change times.
// It is allocated on first use, because most receivers never need it.
type ReceiverExtras struct {
	// Duplicates counts the copies beyond the first.
	Duplicates int
	// LastDuplicate is when the latest datagram that came twice was sent.
	LastDuplicate time.Duration

	// BusyUntil is when a receiver of a grouped space will have read all the copies that have come.
	BusyUntil time.Duration
	// Waited sums the delivery times of the wanted datagrams of a grouped space, in seconds.
	Waited float64

	// AskedAt holds the time at which each interest was asked for, or timers.Never.
	AskedAt []time.Duration
	// InForceAt holds the time at which each interest came into force, or timers.Never.
	InForceAt []time.Duration
}

// A Drop is the loss of one copy of a datagram, at the interface that was to send it.
type Drop struct {
	By    network.Interface
	Cause Cause
}

// RouterCounts are the figures of a router that a report shows. docs/reports.md defines them.
type RouterCounts struct {
	// Boxes and Planes give the size of the router's tables.
	Boxes, Planes int
	// Unjudged and Overworked count the packets that were forwarded without being classified.
	Unjudged, Overworked uint64
	// OutsideRegion counts the times that a sender broke its declared region.
	OutsideRegion  uint64
	Drops          datapath.Drops
	ShedByPriority map[uint8]uint64
	// FastPath, ExactChecks and InUserspace say where a live router handled its packets.
	FastPath, ExactChecks, InUserspace uint64
}

// CountsOf picks a report's figures out of a router's statistics.
func CountsOf(s *router.Stats) RouterCounts {
	return RouterCounts{
		Boxes:          s.Boxes,
		Planes:         s.Planes,
		Unjudged:       s.Unjudged,
		Overworked:     s.Overworked,
		OutsideRegion:  s.OutsideRegion,
		Drops:          s.Drops,
		ShedByPriority: s.ShedByPriority,
		FastPath:       s.FastPath,
		ExactChecks:    s.ExactChecks,
		InUserspace:    s.InUserspace,
	}
}

// A Recovery is what SRM, the reliable multicast protocol, did in one space.
type Recovery struct {
	// Losses counts the losses that members noticed, and Recovered those of them that were repaired.
	Losses, Recovered int
	// Delay sums the time that the recoveries took.
	Delay time.Duration
	// Requests and Repairs count the messages of each kind that were sent for each datagram, by id.
	Requests, Repairs map[int]int
}

// Recovery returns the SRM figures of a space, for the caller to update.
func (r *Records) Recovery(space int) *Recovery {
	if r.Recoveries[space] == nil {
		r.Recoveries[space] = &Recovery{Requests: map[int]int{}, Repairs: map[int]int{}}
	}
	return r.Recoveries[space]
}

func (r *Recovery) merge(other *Recovery) {
	r.Losses += other.Losses
	r.Recovered += other.Recovered
	r.Delay += other.Delay
	for id, count := range other.Requests {
		r.Requests[id] += count
	}
	for id, count := range other.Repairs {
		r.Repairs[id] += count
	}
}

// Add merges another worker's records into these. The result is the same however the nodes were shared.
func (r *Records) Add(other *Records) {
	r.mergeDeliveries(other)
	r.mergeFigures(other)
}

// mergeDeliveries merges the records from which the tallies are made.
func (r *Records) mergeDeliveries(other *Records) {
	for row, arrivals := range other.Receivers {
		// Only the worker that has a receiver's host records anything for it.
		if arrivals.Seen != nil || arrivals.ReceiverExtras != nil {
			r.Receivers[row] = arrivals
		}
	}
	for id, drops := range other.Drops {
		r.Drops[id] = append(r.Drops[id], drops...)
	}
	for id, until := range other.HeldUntil {
		r.HeldUntil[id] = max(r.HeldUntil[id], until)
	}
	maps.Copy(r.Stalls, other.Stalls)
	maps.Copy(r.LostControl, other.LostControl)
}

// mergeFigures merges the records that go into a report as they are.
func (r *Records) mergeFigures(other *Records) {
	for number, sent := range other.Links {
		r.Links[number].Add(sent)
	}
	maps.Copy(r.Routers, other.Routers)
	r.ControlBytes += other.ControlBytes
	r.ControlOverMTU += other.ControlOverMTU
	r.Delays.merge(&other.Delays)
	for bucket, inFlight := range other.InFlight {
		r.addToBucket(bucket, inFlight)
	}
	for space, recovery := range other.Recoveries {
		r.Recovery(space).merge(recovery)
	}
	if other.Detail != nil {
		r.Detail.merge(other.Detail)
	}
}
