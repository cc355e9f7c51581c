package bench

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/internal/harness/hlalab"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/match/grouping"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// valueSize is that of each update's attribute.
const valueSize = 64

// An RTIResult is of federates on different hosts of a lab.
type RTIResult struct {
	Skipped string        `json:"skipped,omitempty"`
	Traffic []FederateRow `json:"traffic"`
	// These are of best-effort updates from one federate to another, across one router.
	PerSecond    Sample  `json:"updates_per_second"`
	Lost         int     `json:"lost"`
	Microseconds Latency `json:"microseconds"`
}

// A FederateRow is what ten federates' updates cost. The first row filters at the receiver.
type FederateRow struct {
	Grouping  grouping.Strategy `json:"grouping"`
	Filtering signal.Strategy   `json:"filtering"`
	Wanted    int               `json:"wanted"`
	Reflected int               `json:"reflected"`
	// Unwanted counts the datagrams on hosts' links, less the updates that were reflected.
	Unwanted int `json:"unwanted"`
	// LinkBytes are those that routers sent.
	LinkBytes uint64  `json:"link_bytes"`
	OfFirst   float64 `json:"of_first"`
	// Bursts lets updates share datagrams. Otherwise each waits for its answer, and so is one.
	Bursts bool `json:"-"`
}

// RTI measures on eBPF routers.
func RTI(ctx context.Context, rounds int, log *slog.Logger) (result RTIResult, err error) {
	log.Info("sending from one federate to another")
	lab, err := hlalab.Start(ctx, hlalab.Options{Hosts: 2, Sites: 1, InKernel: true, Filtering: signal.Merge, Grouping: rti.UsualGrouping})
	if err != nil {
		return RTIResult{Skipped: err.Error()}, context.Cause(ctx)
	}
	err = result.timeUpdates(ctx, lab, rounds)
	lab.Close()
	result.Traffic = []FederateRow{
		{Grouping: grouping.Broadcast, Filtering: signal.None}, {Grouping: grouping.Grid, Filtering: signal.None},
		{Grouping: grouping.Grid, Filtering: signal.Merge}, {Grouping: grouping.Grid, Filtering: signal.Cooperative}, {Grouping: grouping.Adaptive, Filtering: signal.Merge},
	}
	for i := 0; i < len(result.Traffic) && err == nil; i++ {
		row := &result.Traffic[i]
		log.Info(fmt.Sprintf("ten federates, by %s with filtering %s", row.Grouping, row.Filtering))
		err = row.Measure(ctx, hlalab.Options{Hosts: 10, Sites: 5, InKernel: true}, 20)
		row.OfFirst = float64(row.LinkBytes) / float64(result.Traffic[0].LinkBytes)
	}
	return result, err
}

func joinField(lab *hlalab.Lab, host int, reflect func([]byte)) (*federate.Field, error) {
	return federate.JoinField(lab.Dialer(host), fmt.Sprint("f", host), reflect)
}

// Measure has each host's federate watch a twentieth of the field, and move its vehicles anywhere so many times.
func (row *FederateRow) Measure(ctx context.Context, o hlalab.Options, steps int) error {
	const vehicles, side = 20, 224
	o.Filtering, o.Grouping = row.Filtering, rti.UsualGrouping
	o.Grouping.Strategy = row.Grouping
	lab, err := hlalab.Start(ctx, o)
	if err != nil {
		return err
	}
	defer lab.Close()
	var reflected atomic.Int64
	random, fields, corners := rand.New(rand.NewPCG(1, 1)), make([]*federate.Field, o.Hosts), make([][2]int, o.Hosts)
	objects, regions := make([][vehicles]fedpro.ID, o.Hosts), make([][vehicles]fedpro.ID, o.Hosts)
	for host := range fields {
		f, err := joinField(lab, host, func([]byte) { reflected.Add(1) })
		if err != nil {
			return err
		}
		defer f.Close()
		fields[host], corners[host] = f, [2]int{random.IntN(federate.FieldSize - side), random.IntN(federate.FieldSize - side)}
		f.Watch(f.Square(corners[host][0], corners[host][1], side))
		for i := range vehicles {
			objects[host][i], regions[host][i] = f.Add(0, 0)
		}
	}
	for turn := 0; turn < steps*o.Hosts && ctx.Err() == nil; turn++ {
		host := turn % o.Hosts
		f := fields[host]
		for _, region := range regions[host] {
			x, y := random.IntN(federate.FieldSize), random.IntN(federate.FieldSize)
			f.Move(region, f.Square(x, y, 1)...)
			for other, c := range corners {
				if other != host && x >= c[0] && x < c[0]+side && y >= c[1] && y < c[1]+side {
					row.Wanted++
				}
			}
		}
		f.Commit(regions[host][:]...)
		for _, object := range objects[host] {
			if value := make([]byte, valueSize); row.Bursts {
				f.Update(object, f.Position, value)
			} else {
				federate.Do(f.Federate, fedpro.UpdateAttributeValues, federate.OneValue(object, f.Position, value))
			}
		}
		if err := f.Err(); err != nil {
			return err
		}
	}
	counts, err := lab.Count(ctx)
	row.Reflected, row.LinkBytes = int(reflected.Load()), counts.Links.Bytes
	for _, packets := range counts.ToHost {
		row.Unwanted += int(packets)
	}
	row.Unwanted -= row.Reflected
	return err
}

// timeUpdates sends frames of 100 updates, ten frames ahead, for the rate, and one update at a time for the latency.
func (result *RTIResult) timeUpdates(ctx context.Context, lab *hlalab.Lab, rounds int) error {
	const ahead, each, pings = 10, 100_000, 2000
	epoch, arrivals := time.Now(), make(chan time.Duration, each)
	sender, senderErr := joinField(lab, 0, nil)
	receiver, err := joinField(lab, 1, func(value []byte) { arrivals <- time.Since(epoch) - time.Duration(binary.BigEndian.Uint64(value)) })
	if err = cmp.Or(senderErr, err); err != nil {
		return err
	}
	defer sender.Close()
	defer receiver.Close()
	receiver.Watch(receiver.Square(0, 0, 100))
	var objects [100]fedpro.ID
	for i := range objects {
		objects[i], _ = sender.Add(i, 50)
	}
	value, patience := make([]byte, valueSize), time.NewTimer(time.Hour)
	stream := func(count, frame, window int) (times []time.Duration) {
		for sent, awaited := 0, 0; (sent < count || awaited > 0) && ctx.Err() == nil && sender.Err() == nil; {
			if sent%frame != 0 || sent < count && awaited+frame <= window {
				binary.BigEndian.PutUint64(value, uint64(time.Since(epoch)))
				sender.Update(objects[sent%len(objects)], sender.Position, value)
				sent, awaited = sent+1, awaited+1
				continue
			}
			patience.Reset(200 * time.Millisecond)
			select {
			case took := <-arrivals:
				times, awaited = append(times, took), awaited-1
			case <-patience.C:
				result.Lost, awaited = result.Lost+awaited, 0
			}
		}
		return times
	}
	var rates []float64
	var latencies []time.Duration
	for range rounds {
		start := time.Now()
		rates = append(rates, float64(len(stream(each, len(objects), ahead*len(objects))))/time.Since(start).Seconds())
		latencies = append(latencies, stream(pings, 1, 1)...)
	}
	result.PerSecond, result.Microseconds = sampleOf(rates), latencyOf(latencies)
	return errors.Join(sender.Err(), receiver.Err(), context.Cause(ctx))
}
