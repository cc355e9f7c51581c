package main

import (
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/harness/bench"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func addPaceFlags(command *cobra.Command) (rounds *int, window *time.Duration) {
	flags := command.Flags()
	return flags.Int("rounds", 61, "how many times to repeat each measurement"),
		flags.Duration("window", 40*time.Millisecond, "how long each measurement lasts")
}

func forwardCommand() *cobra.Command {
	s := bench.UsualSetting
	command := &cobra.Command{
		Use:   "forward",
		Short: "Measure forwarding rates, against unfiltered kernel forwarding and nftables",
		Args:  cobra.NoArgs,
		Long: "With no flags, measures every group of cases, which takes some minutes.\n" +
			"A flag that describes a case, such as --boxes, measures that one case instead.",
		Example: "  sudo activerouter bench forward --part dis\n  sudo activerouter bench forward --boxes 100000 --hit 10",
	}
	flags := command.Flags()
	parts := flags.StringSlice("part", bench.ForwardParts, "which groups of cases to measure")
	traces := flags.StringArray("trace", nil, "a `FILE` of positions for the within workload, in place of made-up ones; may be repeated")
	flags.StringVar((*string)(&s.Workload), "workload", string(s.Workload),
		"the shape of the boxes: uniform, clustered, nested, strips, disjoint or within")
	flags.IntVar(&s.Dimensions, "dimensions", s.Dimensions, "how many fields the boxes bound")
	cli.ChoiceFlag(command, &s.Fields, "fields",
		"the type of the fields that the boxes bound", bench.Integers, bench.Floats)
	flags.BoolVar(&s.Attribute, "attribute", false, "send an Attribute PDU after each Entity State of the within workload")
	flags.BoolVar(&s.Over, "over", false, "write the within workload's filters with over, in a space with pdus: all")
	before := flags.String("before", "", "another `BUILD` of activerouter, whose eBPF router is measured in the same run")
	watched := flags.Bool("watched", false,
		"also time our routers with and without their live page being polled; each round takes 3 s for each router")
	flags.IntVar(&s.Boxes, "boxes", s.Boxes, "how many boxes each port has")
	flags.IntVar(&s.Size, "size", s.Size, "bytes of payload")
	flags.IntVar(&s.HitPercent, "hit", s.HitPercent, "the `PERCENT` of packets that are wanted")
	flags.IntVar(&s.Ports, "ports", s.Ports, "how many ports each wanted packet goes to")
	rounds, window := addPaceFlags(command)
	return cli.Prints(command, func(ctx context.Context, _ []string) (cases []bench.ForwardCase, err error) {
		if s.Size < 4*s.Dimensions || s.Size > packet.MaxUnfragmented || s.HitPercent < 0 || s.HitPercent > 100 || s.Ports < 1 || s.Ports > 64 {
			return nil, input.Errorf("", 0, "give a --size from 4 bytes a dimension to %d, a --hit from 0 to 100, and 1 to 64 --ports", packet.MaxUnfragmented)
		}
		if err := checkWorkload(s.Workload, s.Dimensions, s.Boxes, *rounds, string(bench.Within)); err != nil {
			return nil, err
		}
		if s.Attribute && s.Workload != bench.Within {
			return nil, input.Errorf("", 0, "--attribute is for DIS traffic; add --workload within")
		}
		if s.Over && s.Workload != bench.Within {
			return nil, input.Errorf("", 0, "--over is for DIS traffic; add --workload within")
		}
		for _, part := range *parts {
			if err := cli.Choose("part", part, bench.ForwardParts...); err != nil {
				return nil, err
			}
			cases = append(cases, bench.CasesOf(part, *traces)...)
		}
		caseFlags := []string{"workload", "fields", "attribute", "over", "dimensions", "boxes", "size", "hit", "ports"}
		if slices.ContainsFunc(caseFlags, flags.Changed) {
			s.Trace = append(*traces, "")[0]
			cases = []bench.ForwardCase{bench.OneCase(s)}
		}
		options := bench.ForwardOptions{Rounds: *rounds, Window: *window}
		if *watched {
			options.Watch = openPageForBench
		}
		if *before != "" {
			if options.Before, err = findBuild(*before); err != nil {
				return nil, err
			}
		}
		return bench.Forward(ctx, cases, options, cli.Progress())
	}, describeForward)
}

// findBuild gives the whole path, since a lab starts its routers in another folder.
func findBuild(name string) (string, error) {
	path, err := exec.LookPath(name)
	if err != nil {
		return "", input.Errorf("", 0, "--before must name a build of activerouter: %v", err)
	}
	return filepath.Abs(path)
}

func describeSetting(s bench.Setting) string {
	words := []string{fmt.Sprintf("%d %s %d-D", s.Boxes, s.Workload, s.Dimensions)}
	if s.Workload == bench.Within {
		words = []string{fmt.Sprintf("%d DIS within", s.Boxes)}
	}
	if s.Over {
		words = []string{fmt.Sprintf("%d DIS over, all PDUs", s.Boxes)}
	}
	add := func(unusual bool, text string) {
		if unusual {
			words = append(words, text)
		}
	}
	add(s.Fields == bench.Floats, "little-endian f64")
	add(s.Attribute, "Attribute PDUs")
	add(s.Size != bench.UsualSetting.Size && !s.Attribute, fmt.Sprint(s.Size, " bytes"))
	add(s.HitPercent != 100, fmt.Sprint(s.HitPercent, "% wanted"))
	add(s.Ports != 1, fmt.Sprint(s.Ports, " ports"))
	add(s.LastOnly, "last box hit")
	add(s.Workload == bench.Within && s.Trace != "", filepath.Base(s.Trace))
	return strings.Join(words, ", ")
}

func describeForward(page *cli.Page, cases []bench.ForwardCase) {
	var notes []string
	page.Row("FILTERS", "ROUTER", "KPPS", "OF THE FLOOR", "PROGRAM, NS", "LATENCY, US", "MISSES DROPPED")
	for _, c := range cases {
		for _, r := range c.Routers {
			if r.Skipped == "" {
				page.Row(describeSetting(c.Setting), r.Name, spread(r.Kpps, 0), spread(r.OfFloor, 2),
					spread(r.Program, 0), fmt.Sprintf("%.1f", r.Microseconds.Median), r.Misses)
			} else if note := r.Name + ": skipped: " + r.Skipped; !slices.Contains(notes, note) {
				notes = append(notes, note)
			}
			if r.OfEarlier.Median > 0 {
				notes = append(notes, fmt.Sprintf("%s: against the build before, %s of the rate and %s of the program's time",
					describeSetting(c.Setting), spread(r.OfEarlier, 2), spread(r.ProgramOfEarlier, 2)))
			}
			if r.Watched.Median > 0 {
				notes = append(notes, fmt.Sprintf("%s, %s: while watched, %s of the rate",
					describeSetting(c.Setting), r.Name, spread(r.Watched, 3)))
			}
			if r.Name == "ebpf" && r.OfSet.Median > 0 {
				notes = append(notes, "ebpf against the nftables set: "+spread(r.OfSet, 2))
			}
		}
	}
	for _, note := range notes {
		page.Linef("%s", note)
	}
}

func latency(l bench.Latency) string {
	return fmt.Sprintf("median %.1f, p99 %.1f, most %.1f", l.Median, l.P99, l.Most)
}

func updateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "update",
		Short:   "Measure the time to change a box, the forwarding rate meanwhile, and memory",
		Args:    cobra.NoArgs,
		Example: "  sudo activerouter bench update",
	}
	boxes := command.Flags().Int("boxes", 100_000, "how many boxes the table holds")
	rounds, window := addPaceFlags(command)
	return cli.Prints(command, func(ctx context.Context, _ []string) (bench.UpdateResult, error) {
		if *boxes < 100 || *boxes > 200_000 || *rounds < 1 {
			return bench.UpdateResult{}, input.Errorf("", 0, "give 100 to 200000 --boxes, and 1 or more --rounds")
		}
		return bench.Update(ctx, *boxes, *rounds, *window, cli.Progress())
	}, func(page *cli.Page, r bench.UpdateResult) {
		page.Row(fmt.Sprintf("one box among %d, %s datapath, us", r.Boxes, r.Datapath), latency(r.Microseconds))
		if page.Row("changes a second", spread(r.PerSecond, 0)); r.Skipped != "" {
			page.Linef("the kernel and forwarding: skipped: %s", r.Skipped)
		} else {
			page.Row(fmt.Sprintf("forwarding during %.0f a second", r.ChangesMade.Median), fmt.Sprintf("%s of that with none; %d wanted packets lost", spread(r.OfQuiet, 2), r.Lost))
		}
		page.Row()
		page.Row("WORKLOAD", "DIMENSIONS", "BOXES", "BYTES A BOX, BEYOND ITS BOUNDS")
		for _, m := range r.Memory {
			page.Row(m.Workload, m.Dimensions, m.Boxes, fmt.Sprintf("%.0f", m.Bytes))
		}
	})
}

func signalCommand() *cobra.Command {
	command := &cobra.Command{
		Use:     "signal",
		Short:   "Measure how soon a filter change acts three routers upstream, against IGMP",
		Args:    cobra.NoArgs,
		Example: "  sudo activerouter bench signal",
	}
	rounds := command.Flags().Uint16("rounds", 101, "how many times each change is made")
	return cli.Prints(command, func(ctx context.Context, _ []string) ([]bench.SignalRow, error) {
		return bench.Signal(ctx, max(1, int(*rounds)), cli.Progress())
	}, func(page *cli.Page, rows []bench.SignalRow) {
		page.Row("ROUTERS", "CHANGE", "MICROSECONDS")
		for _, r := range rows {
			if r.Skipped != "" {
				page.Linef("%s: skipped: %s", r.Mode, r.Skipped)
			} else {
				page.Row(r.Mode, r.Change, latency(r.Microseconds))
			}
		}
	})
}
