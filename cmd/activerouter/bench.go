package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	_ "github.com/activerouter/activerouter/bench" // the peers' drivers
	"github.com/activerouter/activerouter/internal/harness/bench"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func benchCommand() *cobra.Command {
	benchmarks := append(linuxBenchmarks(),
		lookupCommand(), simplifyCommand(), faultsCommand(), ddmCommand(),
		emuCommand(), memoryCommand(), parallelCommand())
	for _, benchmark := range benchmarks {
		addBenchOutputs(benchmark)
	}
	return cli.Group("bench", "Measure speed on this machine", benchmarks...)
}

func simplifyCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "simplify", Short: "Measure the quality and speed of box simplification (Fast PNN)", Args: cobra.NoArgs,
		Example: "  activerouter bench simplify --trace examples/flights.csv",
	}
	traces := command.Flags().StringArray("trace", nil, "a `FILE` of positions, with altitudes in feet, on which to try the traffic-aware cost; may be repeated")
	return cli.Prints(command, func(ctx context.Context, _ []string) (bench.SimplifyResult, error) {
		return bench.Simplify(ctx, *traces, cli.Progress())
	}, describeSimplify)
}

func describeSimplify(page *cli.Page, r bench.SimplifyResult) {
	q := r.Quality
	page.Linef("%d random boxes into %d: %.2f%% above the optimum on average, and at it in %d of %d cases", q.Boxes, q.Budget, 100*q.Excess, q.Optimal, q.Cases)
	page.Row()
	page.Row("BOXES", "INTO", "MILLISECONDS", "MB")
	for _, t := range r.Times {
		page.Row(t.Boxes, t.Budget, spread(t.Milliseconds, 1), fmt.Sprintf("%.0f", t.Megabytes))
	}
	page.Row()
	page.Row("WORKLOAD", "DIMENSIONS", "TIME FOR TEN TIMES THE BOXES")
	for _, g := range r.Growth {
		page.Row(g.Workload, g.Dimensions, spread(g.Factor, 1))
	}
	if page.Row(); len(r.Traffic) == 0 {
		page.Linef("Give --trace FILE to compare the traffic-aware cost with volume.")
		return
	}
	page.Row("TRACE", "RECEIVERS", "BUDGET", "UNNEEDED BY VOLUME", "BY TRAFFIC", "SAVED")
	for _, t := range r.Traffic {
		page.Row(t.Trace, t.Receivers, t.Budget, t.ByVolume, t.ByTraffic, fmt.Sprintf("%.0f%%", 100*t.Saved))
	}
}

// spread writes a median and the range round it.
func spread(s bench.Sample, decimals int) string {
	if s == (bench.Sample{}) {
		return "-"
	}
	return fmt.Sprintf("%.*f (%.*f to %.*f)", decimals, s.Median, decimals, s.Least, decimals, s.Most)
}
