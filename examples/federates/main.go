//go:build linux

// Federates runs six HLA federates in a lab. Each drives some vehicles, and
// watches the square round its first. Run it as root:
//
//	go run ./examples/federates
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	ossignal "os/signal"
	"sync"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/internal/harness/hlalab"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

const (
	federates    = 6
	sites        = 3
	vehiclesEach = 10
	// reach is how far a federate sees, and topSpeed how far a vehicle goes in a step, along each axis.
	reach    = 120
	topSpeed = 10
	stepTime = 100 * time.Millisecond
)

func main() {
	steps := flag.Int("steps", 30, "how many times each vehicle moves")
	inKernel := flag.Bool("ebpf", false, "forward in the kernel")
	flag.Parse()
	if err := run(*steps, *inKernel); err != nil {
		fmt.Fprintln(os.Stderr, "federates:", err)
		os.Exit(1)
	}
}

func run(steps int, inKernel bool) error {
	ctx, stop := ossignal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	lab, err := hlalab.Start(ctx, hlalab.Options{
		Hosts:     federates,
		Sites:     sites,
		InKernel:  inKernel,
		Filtering: signal.Merge,
		Grouping:  rti.UsualGrouping,
	})
	if err != nil {
		return err
	}
	defer lab.Close()

	var reflected [federates]atomic.Int64
	var errs [federates]error
	var driving sync.WaitGroup
	for host := range federates {
		f, err := federate.JoinField(lab.Dialer(host), fmt.Sprint("f", host+1), func([]byte) { reflected[host].Add(1) })
		if err != nil {
			return err
		}
		defer f.Close()
		driving.Go(func() { errs[host] = drive(ctx, f, rand.New(rand.NewPCG(uint64(host), 1)), steps) })
	}
	driving.Wait()
	if err := errors.Join(errs[:]...); err != nil {
		return err
	}

	counts, err := lab.Count(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("The others sent %d updates past each federate.\n", (federates-1)*vehiclesEach*steps)
	for host := range federates {
		fmt.Printf("f%d: %d datagrams crossed its link, and it reflected %d\n",
			host+1, counts.ToHost[host], reflected[host].Load())
	}
	fmt.Printf("Routers filtered out %d.\n", counts.Filtered)
	return nil
}

type vehicle struct {
	object fedpro.ID
	region fedpro.ID
	x, y   int
	dx, dy int
}

func addVehicle(f *federate.Field, random *rand.Rand) *vehicle {
	place := func() int { return random.IntN(federate.FieldSize) }
	speed := func() int { return random.IntN(2*topSpeed+1) - topSpeed }
	v := &vehicle{x: place(), y: place(), dx: speed(), dy: speed()}
	v.object, v.region = f.Add(v.x, v.y)
	return v
}

// move takes a vehicle that leaves the field in at the other side.
func (v *vehicle) move() {
	v.x = (v.x + v.dx + federate.FieldSize) % federate.FieldSize
	v.y = (v.y + v.dy + federate.FieldSize) % federate.FieldSize
}

// drive is all that the federate does. It knows nothing of groups, filters or routers.
func drive(ctx context.Context, f *federate.Field, random *rand.Rand, steps int) error {
	var vehicles []*vehicle
	for range vehiclesEach {
		vehicles = append(vehicles, addVehicle(f, random))
	}
	view := func() []federate.Range { return f.Square(vehicles[0].x-reach, vehicles[0].y-reach, 2*reach) }
	sensor := f.Watch(view())

	clock := time.Tick(stepTime)
	for step := 0; step < steps && ctx.Err() == nil && f.Err() == nil; step++ {
		moved := []fedpro.ID{sensor}
		for _, v := range vehicles {
			v.move()
			f.Move(v.region, f.Square(v.x, v.y, 1)...)
			moved = append(moved, v.region)
		}
		f.Move(sensor, view()...)
		f.Commit(moved...)
		for _, v := range vehicles {
			f.Update(v.object, f.Position, fmt.Append(nil, v.x, v.y))
		}
		<-clock
	}
	return f.Err()
}
