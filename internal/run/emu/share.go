package emu

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/internal/run/emu/trees"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// An Exchange joins one worker to the others. All of them call it together.
type Exchange interface {
	// Swap gives each worker its bytes, and returns what they gave this one, which holds until the
	// next call. It replaces each of least with the smallest that any worker had there.
	Swap(out [][]byte, least *[5]int64) (in [][]byte, _ error)
}

// A Split gives each node to a worker.
type Split struct {
	Workers int
	Owners  []int32
	// Lookahead is the least delay that a link between two workers ever has.
	Lookahead time.Duration
}

// A share is one worker's place among them. A worker that is alone has no owners.
type share struct {
	self   int32
	owners []int32
	window time.Duration
	peers  Exchange
	// outboxes holds the encoded events for each other worker.
	outboxes [][]byte
	// exported says when the earliest event in the outboxes is due, and whether any of them is data.
	exported status
}

func (s *share) owns(node int) bool { return s.owners == nil || s.owners[node] == s.self }

// A status is what all workers must agree on after each window. A flag is set if it holds for any worker.
type status struct {
	// next is the time of the earliest event or step.
	next time.Duration
	// flying says that data is in flight.
	flying bool
	// unconfirmed says that a filter awaits its confirmation.
	unconfirmed bool
	// recovering says that an SRM member lacks a datagram.
	recovering bool
	// interrupted says that the run's context has ended.
	interrupted bool
}

// RunShare plays one worker's nodes, and returns its part of the ledger.
func RunShare(ctx context.Context, s *scenario.Scenario, split *Split, self int, peers Exchange,
	options Options) (*ledger.Ledger, error) {
	return run(ctx, s, share{
		self:     int32(self),
		owners:   split.Owners,
		window:   min(leadTime, split.Lookahead),
		peers:    peers,
		outboxes: make([][]byte, split.Workers),
		exported: status{next: timers.Never},
	}, options)
}

// These are the encoded sizes of an event without its parcel, and of one hop of a route.
const (
	eventSize = 36
	hopSize   = 13
)

var byteOrder = binary.LittleEndian

// export encodes an event into the outbox of the worker that has its node.
func (e *emulation) export(next event, p parcel) {
	b := e.outboxes[e.owners[next.node]]
	b = byteOrder.AppendUint64(b, uint64(next.at))
	b = byteOrder.AppendUint64(b, next.order)
	for _, word := range [...]int32{next.node, next.detail, next.send, int32(len(p.packet)), int32(len(p.route))} {
		b = byteOrder.AppendUint32(b, uint32(word))
	}
	b = append(b, p.packet...)
	for _, hop := range p.route {
		b = byteOrder.AppendUint32(b, uint32(hop.End))
		b = byteOrder.AppendUint32(b, uint32(hop.Span))
		b = byteOrder.AppendUint32(b, uint32(hop.Member))
		b = append(b, hop.Priority)
	}
	e.outboxes[e.owners[next.node]] = b
	e.exported.next = min(e.exported.next, next.at)
	e.exported.flying = e.exported.flying || next.send >= 0
}

// admitAll decodes the events that another worker exported, and queues them.
func (e *emulation) admitAll(b []byte) error {
	for len(b) > 0 {
		word := func(at int) int32 { return int32(byteOrder.Uint32(b[at:])) }
		next := event{
			at:     time.Duration(byteOrder.Uint64(b)),
			order:  byteOrder.Uint64(b[8:]),
			node:   word(16),
			detail: word(20),
			send:   word(24),
		}
		if next.at < e.now {
			return fmt.Errorf("worker %d sent a packet into the past", e.owners[next.order>>originAt])
		}
		var p parcel
		size := int(word(28))
		hops := int(word(32))
		b = b[eventSize:]
		if size > 0 {
			p.packet = slices.Clone(b[:size])
			b = b[size:]
		}
		for p.route = slices.Grow(p.route, hops); len(p.route) < hops; b = b[hopSize:] {
			p.route = append(p.route, trees.Hop{End: word(0), Span: word(4), Member: word(8), Priority: b[12]})
		}
		e.admit(next, p)
	}
	return nil
}

// ownNext returns the time of this worker's next event or step.
func (e *emulation) ownNext() time.Duration {
	if first := e.queue.peek(); first != nil {
		return min(first.at, e.nextStep())
	}
	return e.nextStep()
}

// exchange swaps events with the other workers, and sets everyone to the status of them all.
func (e *emulation) exchange() error {
	s := status{
		next:        e.ownNext(),
		flying:      e.inFlight > 0,
		unconfirmed: e.unconfirmed > 0,
		recovering:  e.sessions.lacking > 0,
		interrupted: e.ctx.Err() != nil,
	}
	if e.border != nil {
		s.next = min(s.next, e.border.Next())
		s.flying = s.flying || e.now < e.border.busyUntil && len(e.border.owed) > 0
	}
	e.everyone = s
	if len(e.outboxes) < 2 {
		return nil
	}
	// Swap takes the minimum over all workers. So a flag travels as -1 for true, which wins over 0 for false.
	least := [5]int64{int64(min(s.next, e.exported.next))}
	for i, holds := range [...]bool{s.flying || e.exported.flying, s.unconfirmed, s.recovering, s.interrupted} {
		if holds {
			least[1+i] = -1
		}
	}
	in, err := e.peers.Swap(e.outboxes, &least)
	e.everyone = status{time.Duration(least[0]), least[1] < 0, least[2] < 0, least[3] < 0, least[4] < 0}
	e.exported = status{next: timers.Never}
	for worker := 0; worker < len(in) && err == nil; worker++ {
		e.outboxes[worker] = e.outboxes[worker][:0]
		err = e.admitAll(in[worker])
	}
	return err
}
