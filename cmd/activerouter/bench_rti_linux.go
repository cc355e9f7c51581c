package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/harness/bench"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func rtiCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "rti",
		Short:   "Measure the RTI's speed, and the traffic that its filters save",
		Args:    cobra.NoArgs,
		Example: "  sudo activerouter bench rti",
	}
	rounds := command.Flags().Uint8("rounds", 5, "how many times the rates and the latency are measured")
	return cli.Prints(command, func(ctx context.Context, _ []string) (bench.RTIResult, error) {
		return bench.RTI(ctx, max(1, int(*rounds)), cli.Progress())
	}, printRTI)
}

func printRTI(page *cli.Page, r bench.RTIResult) {
	if r.Skipped != "" {
		page.Linef("skipped: %s", r.Skipped)
		return
	}
	page.Linef("Best-effort updates a second: %s, with %d lost", spread(r.PerSecond, 0), r.Lost)
	page.Linef("Latency, one at a time: median %.0f µs, p99 %.0f µs", r.Microseconds.Median, r.Microseconds.P99)
	page.Row()
	page.Linef("Ten federates in lock step:")
	page.Row("HOSTS", "UPDATES", "STEPS A SECOND")
	for _, row := range r.LockStep {
		page.Row(row.Hosts, row.Updates, spread(row.PerSecond, 0))
	}
	page.Row()
	page.Row("GROUPING", "FILTERING", "WANTED", "REFLECTED", "UNWANTED AT HOSTS", "LINK BYTES", "OF THE FIRST")
	for _, row := range r.Traffic {
		page.Row(row.Grouping, row.Filtering, row.Wanted, row.Reflected, row.Unwanted,
			report.Size(row.LinkBytes), fmt.Sprintf("%.3f", row.OfFirst))
	}
}
