package bench

import (
	"context"
	"fmt"
	"log/slog"
	"runtime"
	"time"

	"github.com/activerouter/activerouter/internal/harness/workload"
	"github.com/activerouter/activerouter/pnn"
)

// A SimplifyResult is the quality and speed of Fast PNN.
type SimplifyResult struct {
	Quality Quality      `json:"quality"`
	Times   []Timing     `json:"times"`
	Growth  []Growth     `json:"growth"`
	Traffic []TrafficRow `json:"traffic"`
}

// Quality compares the summed volume with the optimum's, over many random cases.
type Quality struct {
	Boxes  int `json:"boxes"`
	Budget int `json:"budget"`
	Cases  int `json:"cases"`
	// Excess is the mean share by which it is larger, and Optimal counts the cases in which it is not.
	Excess  float64 `json:"excess"`
	Optimal int     `json:"optimal"`
}

// A Timing is for uniform 2-D boxes. Megabytes is the input and all that the call allocates.
type Timing struct {
	Boxes        int     `json:"boxes"`
	Budget       int     `json:"budget"`
	Milliseconds Sample  `json:"milliseconds"`
	Megabytes    float64 `json:"megabytes"`
}

// Growth is the time for ten times the boxes, over that for Boxes, into 4.
type Growth struct {
	Workload   workload.Kind `json:"workload"`
	Dimensions int           `json:"dimensions"`
	Boxes      int           `json:"boxes"`
	Factor     Sample        `json:"factor"`
}

// Simplify measures package pnn, and its traffic-aware cost on each trace of positions.
func Simplify(ctx context.Context, traces []string, log *slog.Logger) (result SimplifyResult, err error) {
	result.Traffic = []TrafficRow{}
	for _, path := range traces {
		log.Info("traffic-aware cost on " + path)
		rows, err := trafficRows(ctx, path)
		if err != nil {
			return result, err
		}
		result.Traffic = append(result.Traffic, rows...)
	}
	log.Info("quality and speed")
	result.Quality = quality(ctx)
	result.Times = []Timing{
		timing(ctx, 10_000, 4, shrink(21, 1)),
		timing(ctx, shrink(1_000_000, 2000), 1000, shrink(3, 1)),
	}
	for _, kind := range workload.Kinds {
		log.Info(fmt.Sprint("growth on ", kind))
		for _, dimensions := range []int{2, 3, 6} {
			result.Growth = append(result.Growth, growth(ctx, kind, dimensions))
		}
	}
	return result, context.Cause(ctx)
}

// A workload's boxes are well formed, so nothing below can fail.
func simplified(w *workload.Workload, budget int) pnn.Result {
	result, _ := pnn.Simplify(w.Space, w.Boxes, budget, pnn.Options{})
	return result
}

func quality(ctx context.Context) Quality {
	q := Quality{Boxes: 14, Budget: 4, Cases: shrink(100, 2)}
	for seed := 0; seed < q.Cases && ctx.Err() == nil; seed++ {
		w := workload.Random(q.Boxes, uint64(seed))
		best, _ := pnn.Optimal(w.Space, w.Boxes, q.Budget, pnn.Options{})
		excess := workload.Volume(simplified(w, q.Budget).Boxes)/workload.Volume(best.Boxes) - 1
		if q.Excess += excess / float64(q.Cases); excess < 1e-9 {
			q.Optimal++
		}
	}
	return q
}

func milliseconds(do func()) float64 {
	runtime.GC()
	start := time.Now()
	do()
	return time.Since(start).Seconds() * 1000
}

func heap() (live, allocated uint64) {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc, stats.TotalAlloc
}

func timing(ctx context.Context, boxes, budget, rounds int) Timing {
	empty, _ := heap()
	w, _ := workload.New(workload.Uniform, 2, boxes, 1)
	loaded, before := heap()
	var times []float64
	for len(times) < rounds && ctx.Err() == nil {
		times = append(times, milliseconds(func() { simplified(w, budget) }))
	}
	_, after := heap()
	return Timing{Boxes: boxes, Budget: budget, Milliseconds: sampleOf(times), Megabytes: (float64(loaded) - float64(empty) + float64(after-before)/float64(rounds)) / 1e6}
}

func growth(ctx context.Context, kind workload.Kind, dimensions int) Growth {
	boxes := shrink(10_000, 10)
	rounds := shrink(5, 1)
	few, _ := workload.New(kind, dimensions, boxes, 1)
	many, _ := workload.New(kind, dimensions, 10*boxes, 1)
	var factors []float64
	for len(factors) < rounds && ctx.Err() == nil {
		factors = append(factors, milliseconds(func() { simplified(many, 4) })/milliseconds(func() { simplified(few, 4) }))
	}
	return Growth{Workload: kind, Dimensions: dimensions, Boxes: boxes, Factor: sampleOf(factors)}
}
