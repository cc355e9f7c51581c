package bench

import (
	"context"
	"encoding/binary"
	"errors"
	"time"

	"github.com/activerouter/activerouter/internal/harness/hlalab"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

const (
	// The rate is of frames, in which each object is updated once. The sender keeps some frames ahead.
	frameObjects   = 100
	framesAhead    = 10
	updatesInRound = 100_000
	// The latency is of one update at a time.
	pingsInRound = 2000
	// lossTime is the silence after which the updates that are awaited count as lost.
	lossTime = 200 * time.Millisecond
)

// An updateStream goes from one federate to another. Each value starts with when it was sent.
type updateStream struct {
	sender  *federate.Field
	objects [frameObjects]fedpro.ID
	epoch   time.Time
	// arrivals takes the latency of each update.
	arrivals chan time.Duration
	lost     int
}

func (result *RTIResult) timeUpdates(ctx context.Context, lab *hlalab.Lab, rounds int) error {
	stream := &updateStream{epoch: time.Now(), arrivals: make(chan time.Duration, updatesInRound)}
	sender, err := federate.JoinField(lab.Dialer(0), "sender", nil)
	if err != nil {
		return err
	}
	defer sender.Close()
	receiver, err := federate.JoinField(lab.Dialer(1), "receiver", stream.noteArrival)
	if err != nil {
		return err
	}
	defer receiver.Close()
	receiver.Watch(receiver.Square(0, 0, frameObjects))
	stream.sender = sender
	for i := range stream.objects {
		stream.objects[i], _ = sender.Add(i, frameObjects/2)
	}

	var rates []float64
	var latencies []time.Duration
	for range rounds {
		start := time.Now()
		arrived := len(stream.send(ctx, updatesInRound, frameObjects, framesAhead))
		rates = append(rates, float64(arrived)/time.Since(start).Seconds())
		latencies = append(latencies, stream.send(ctx, pingsInRound, 1, 1)...)
	}
	result.PerSecond = sampleOf(rates)
	result.Microseconds = latencyOf(latencies)
	result.Lost = stream.lost
	return errors.Join(sender.Err(), receiver.Err(), context.Cause(ctx))
}

func (s *updateStream) noteArrival(value []byte) {
	s.arrivals <- time.Since(s.epoch) - time.Duration(binary.BigEndian.Uint64(value))
}

// send returns the latency of each update that arrives. It keeps at most so many frames on their way.
func (s *updateStream) send(ctx context.Context, count, frame, ahead int) (latencies []time.Duration) {
	value := make([]byte, valueSize)
	patience := time.NewTimer(lossTime)
	awaited := 0
	awaitAllBut := func(most int) {
		for awaited > most {
			patience.Reset(lossTime)
			select {
			case latency := <-s.arrivals:
				latencies = append(latencies, latency)
				awaited--
			case <-patience.C:
				s.lost += awaited
				awaited = 0
			}
		}
	}
	for sent := 0; sent < count && ctx.Err() == nil && s.sender.Err() == nil; sent += frame {
		awaitAllBut((ahead - 1) * frame)
		for i := range frame {
			binary.BigEndian.PutUint64(value, uint64(time.Since(s.epoch)))
			s.sender.Update(s.objects[(sent+i)%frameObjects], s.sender.Position, value)
		}
		awaited += frame
	}
	awaitAllBut(0)
	return latencies
}
