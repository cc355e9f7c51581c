package main

import (
	"context"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/harness/faultsim"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

// faultsGCPercent lets the heap grow. Each seed keeps little, so the collector would otherwise run very often.
const faultsGCPercent = 800

func faultsCommand() *cobra.Command {
	var result faultsim.Batch
	command := &cobra.Command{
		Use:     "faults",
		Short:   "Play random networks and faults in the emulator, and check every invariant",
		Args:    cobra.NoArgs,
		Example: "  activerouter bench faults --seeds 10000",
		PostRunE: func(*cobra.Command, []string) error {
			if result.Failed > 0 {
				return fmt.Errorf("%d seeds broke an invariant; \"activerouter run FILE\" repeats one", result.Failed)
			}
			return nil
		},
	}
	seeds := command.Flags().Uint64("seeds", 1000, "how many seeds to play")
	first := command.Flags().Uint64("seed", 1, "the first seed")
	folder := command.Flags().String("save", ".", "write the scenario of each seed that fails into `DIR`")
	return cli.Prints(command, func(ctx context.Context, _ []string) (_ faultsim.Batch, err error) {
		debug.SetGCPercent(faultsGCPercent)
		result, err = faultsim.RunBatch(ctx, *first, *seeds, *folder, cli.Progress())
		return result, err
	}, printFaults)
}

func printFaults(page *cli.Page, batch faultsim.Batch) {
	page.Linef("%d seeds from %d: %d failed", batch.Seeds, batch.First, batch.Failed)
	page.Linef("%d datagrams wanted", batch.Wanted)
	page.Linef("missed, by the ledger: %s", listMisses(batch.Missed))
	page.Linef("missed, by the captures: %s", listMisses(batch.MissedInCaptures))
	for _, f := range batch.Failures {
		page.Linef("seed %d, in %s: %s", f.Seed, f.File, strings.Join(f.Violations, "; "))
	}
}

// listMisses writes the counts of misses in the order of their causes' names.
func listMisses(byCause map[string]int) string {
	var counts []string
	for _, cause := range slices.Sorted(maps.Keys(byCause)) {
		counts = append(counts, fmt.Sprint(byCause[cause], " ", cause))
	}
	return strings.Join(counts, ", ")
}
