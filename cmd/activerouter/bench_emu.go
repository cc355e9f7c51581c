package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/harness/bench"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func emuCommand() *cobra.Command {
	var o bench.EmuOptions
	command := &cobra.Command{
		Use:   "emu",
		Short: "Measure the emulator's time and memory, at scale and against ns-2 and ns-3",
		Args:  cobra.NoArgs,
		Example: "  activerouter bench emu --part peers\n" +
			"  activerouter bench emu --part dense --topology examples/backbone.gml --trace examples/flights.csv",
	}
	flags := command.Flags()
	flags.StringSliceVar(&o.Parts, "part", bench.EmuParts, "which groups of cases to measure")
	flags.IntVar(&o.Rounds, "rounds", 3, "how many times to repeat each measurement")
	flags.IntVar(&o.Seconds, "seconds", 101, "for --part peers: how many seconds the senders send for")
	flags.StringVar(&o.Topology, "topology", "", "for --part dense: the topology `FILE`")
	flags.StringVar(&o.Trace, "trace", "", "for --part dense: the trace `FILE`, with altitudes in feet")
	return cli.Prints(command, func(ctx context.Context, _ []string) ([]bench.EmuRow, error) {
		if err := checkParts(o.Parts, bench.EmuParts, min(o.Rounds, o.Seconds)); err != nil {
			return nil, err
		}
		return bench.Emu(ctx, o, cli.Progress())
	}, describeCosts)
}

func checkParts(parts, known []string, leastCount int) error {
	for _, part := range parts {
		if err := cli.Choose("part", part, known...); err != nil {
			return err
		}
	}
	if leastCount < 1 {
		return input.Errorf("", 0, "--rounds and --seconds must be 1 or more")
	}
	return nil
}

func parallelCommand() *cobra.Command {
	var o bench.ParallelOptions
	command := &cobra.Command{
		Use:     "parallel",
		Short:   "Measure the emulator on several workers and MPI ranks, and its partitioning",
		Args:    cobra.NoArgs,
		Example: "  activerouter bench parallel --part workers",
	}
	command.Flags().StringSliceVar(&o.Parts, "part", bench.ParallelParts, "which groups of cases to measure")
	command.Flags().IntVar(&o.Rounds, "rounds", 3, "how many times to repeat each measurement")
	command.Flags().StringVar(&o.Before, "before", "",
		"for --part before: the `PROGRAM` of another build to compare with")
	return cli.Prints(command, func(ctx context.Context, _ []string) (bench.ParallelResult, error) {
		if err := checkParts(o.Parts, bench.ParallelParts, o.Rounds); err != nil {
			return bench.ParallelResult{}, err
		}
		return bench.Parallel(ctx, o, cli.Progress())
	}, func(page *cli.Page, r bench.ParallelResult) {
		describeCosts(page, r.Rows)
		if len(r.Predictions) > 0 {
			page.Row()
			page.Row("SPLIT", "BALANCE", "CUT TRAFFIC", "LOOKAHEAD", "PREDICTED SPEED-UP")
		}
		for _, p := range r.Predictions {
			page.Row(p.Case, fmt.Sprintf("%.2f", p.Balance), fmt.Sprintf("%.2f%%", 100*p.CutTraffic), fmt.Sprintf("%.2f ms", 1e3*p.Seconds), fmt.Sprintf("%.2f", p.SpeedUp))
		}
	})
}

func describeCosts(page *cli.Page, rows []bench.EmuRow) {
	page.Row("PART", "SUBJECT", "DELIVERED", "SECONDS", "MB", "TIME, OF THE FIRST", "MEMORY, OF THE FIRST")
	for _, r := range rows {
		if r.Skipped != "" {
			page.Row(r.Part, r.Subject, "skipped: "+r.Skipped)
		} else {
			page.Row(r.Part, r.Subject, r.Delivered, spread(r.Seconds, 2), fmt.Sprintf("%.0f", r.Megabytes.Median), spread(r.TimeRatio, 2), fmt.Sprintf("%.2f", r.MemoryRatio.Median))
		}
	}
}

func memoryCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "memory",
		Short:   "Measure the emulator's routing state, with and without each way to shrink it",
		Args:    cobra.NoArgs,
		Example: "  activerouter bench memory --figure 1",
	}
	figures := command.Flags().IntSlice("figure", []int{1, 2, 3, 4},
		"which figures of Xu, Riley, Ammar and Fujimoto's paper to repeat")
	return cli.Prints(command, func(ctx context.Context, _ []string) ([]bench.StateRow, error) {
		if slices.ContainsFunc(*figures, func(f int) bool { return f < 1 || f > 4 }) {
			return nil, input.Errorf("", 0, "--figure must be from 1 to 4")
		}
		return bench.Memory(ctx, *figures, cli.Progress())
	}, func(page *cli.Page, rows []bench.StateRow) {
		page.Linef("Nix: NIx vectors. RA: one replicator a router. NFT: negative tables. Each group has 100 senders.")
		page.Row("FIGURE", "FANOUT", "DEPTH", "CROSS-LINKS", "GROUPS", "RECEIVERS", "TECHNIQUES", "UNICAST MB", "MULTICAST MB", "PROCESS MB")
		for _, r := range rows {
			page.Row(r.Figure, r.Fanout, r.Depth, fmt.Sprint(r.CrossLinks, "%"), r.Groups, r.Receivers, r.Techniques,
				fmt.Sprintf("%.1f", r.UnicastMB), fmt.Sprintf("%.1f", r.MulticastMB), fmt.Sprintf("%.0f", r.ProcessMB))
		}
	})
}
