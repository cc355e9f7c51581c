package bench

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"sync/atomic"

	"github.com/activerouter/activerouter/internal/harness/hlalab"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/match/grouping"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

const (
	vehiclesEach = 20
	vehicleMoves = 20
	// viewSide makes a view a twentieth of the field.
	viewSide = 224
)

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

func measureFederateTraffic(ctx context.Context, log *slog.Logger) ([]FederateRow, error) {
	rows := []FederateRow{
		{Grouping: grouping.Broadcast, Filtering: signal.None},
		{Grouping: grouping.Grid, Filtering: signal.None},
		{Grouping: grouping.Grid, Filtering: signal.Merge},
		{Grouping: grouping.Grid, Filtering: signal.Cooperative},
		{Grouping: grouping.Adaptive, Filtering: signal.Merge},
	}
	for i := range rows {
		row := &rows[i]
		log.Info(fmt.Sprintf("ten federates, by %s with filtering %s", row.Grouping, row.Filtering))
		if err := row.Measure(ctx, hlalab.Options{Hosts: 10, Sites: 5, InKernel: true}, vehicleMoves); err != nil {
			return nil, err
		}
		row.OfFirst = float64(row.LinkBytes) / float64(rows[0].LinkBytes)
	}
	return rows, nil
}

// A fleet is a federate with its vehicles, and the corner of its view.
type fleet struct {
	*federate.Field
	viewX   int
	viewY   int
	objects [vehiclesEach]fedpro.ID
	regions [vehiclesEach]fedpro.ID
}

func newFleet(field *federate.Field, random *rand.Rand) *fleet {
	const corners = federate.FieldSize - viewSide
	f := &fleet{Field: field, viewX: random.IntN(corners), viewY: random.IntN(corners)}
	f.Watch(f.Square(f.viewX, f.viewY, viewSide))
	for i := range vehiclesEach {
		f.objects[i], f.regions[i] = f.Add(0, 0)
	}
	return f
}

func (f *fleet) sees(x, y int) bool {
	return x >= f.viewX && x < f.viewX+viewSide && y >= f.viewY && y < f.viewY+viewSide
}

// scatter moves each vehicle anywhere, and returns how many reflections their next updates should cause.
func (f *fleet) scatter(random *rand.Rand, all []*fleet) (wanted int) {
	for _, region := range f.regions {
		x, y := random.IntN(federate.FieldSize), random.IntN(federate.FieldSize)
		f.Move(region, f.Square(x, y, 1)...)
		for _, other := range all {
			if other != f && other.sees(x, y) {
				wanted++
			}
		}
	}
	f.Commit(f.regions[:]...)
	return wanted
}

func (f *fleet) updateAll(inBurst bool) {
	value := make([]byte, valueSize)
	for _, object := range f.objects {
		if inBurst {
			f.Update(object, f.Position, value)
		} else {
			federate.Do(f.Federate, fedpro.UpdateAttributeValues, federate.OneValue(object, f.Position, value))
		}
	}
}

// Measure has each host's federate watch a twentieth of the field, and move its vehicles anywhere so many times.
func (row *FederateRow) Measure(ctx context.Context, o hlalab.Options, steps int) error {
	o.Filtering = row.Filtering
	o.Grouping = rti.UsualGrouping
	o.Grouping.Strategy = row.Grouping
	lab, err := hlalab.Start(ctx, o)
	if err != nil {
		return err
	}
	defer lab.Close()

	var reflected atomic.Int64
	random := rand.New(rand.NewPCG(1, 1))
	var fleets []*fleet
	for host := range o.Hosts {
		field, err := federate.JoinField(lab.Dialer(host), fmt.Sprint("f", host), func([]byte) { reflected.Add(1) })
		if err != nil {
			return err
		}
		defer field.Close()
		fleets = append(fleets, newFleet(field, random))
	}
	for turn := 0; turn < steps*o.Hosts && ctx.Err() == nil; turn++ {
		f := fleets[turn%o.Hosts]
		row.Wanted += f.scatter(random, fleets)
		f.updateAll(row.Bursts)
		if err := f.Err(); err != nil {
			return err
		}
	}

	counts, err := lab.Count(ctx)
	row.Reflected = int(reflected.Load())
	row.LinkBytes = counts.Links.Bytes
	for _, packets := range counts.ToHost {
		row.Unwanted += int(packets)
	}
	row.Unwanted -= row.Reflected
	return err
}
