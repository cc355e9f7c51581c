package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/run/play"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/compare"
	"github.com/activerouter/activerouter/internal/ui/sheet"
)

// compareFlags add the sweep to the flags of a run.
type compareFlags struct {
	runFlags
	varied []string
	seeds  int
	// perSeed is the path of the table with a row for each seed.
	perSeed string
}

func compareCommand() *cobra.Command {
	var flags compareFlags
	command := &cobra.Command{
		Use:   "compare SCENARIO",
		Short: "Play a scenario under several settings, and print the results side by side",
		Args:  cobra.ExactArgs(1),
		Example: "  activerouter compare examples/regions.yaml --vary filtering.strategy=none,merge,cooperative " +
			"--vary filtering.budget=0,4,64\n" +
			"  activerouter compare examples/regions.yaml --vary filtering.budget=1..8 --seeds 3 --report sweep.html",
	}
	flags.add(command)
	command.Flags().StringArrayVar(&flags.varied, "vary", []string{"filtering.strategy=none,merge,cooperative"},
		"try each value of `KEY=A,B,...`, or of a range such as KEY=1..8 or KEY=0..100:10; "+
			"repeat the flag to try every combination, up to 1000")
	command.Flags().IntVar(&flags.seeds, "seeds", 1,
		"play each combination with `N` seeds, and give means with 95% confidence intervals")
	command.Flags().StringVar(&flags.perSeed, "per-seed", "",
		"also write a CSV `FILE` with a row for each seed of each run")
	return cli.Prints(command, func(ctx context.Context, args []string) (*compare.Comparison, error) {
		if flags.seeds > 1 && !command.Flags().Changed("vary") {
			flags.varied = nil
		}
		if err := cmp.Or(refuseEmpty(command, "per-seed"), flags.checkPerSeed()); err != nil {
			return nil, err
		}
		return flags.compare(ctx, args[0])
	}, describeComparison)
}

func (f *compareFlags) checkPerSeed() error {
	isSame := func(path string) bool { return filepath.Clean(path) == filepath.Clean(f.perSeed) }
	switch {
	case f.perSeed == "":
		return nil
	case formOf(f.perSeed) != ".csv":
		return input.Errorf("", 0, "--per-seed %.200q must end in .csv", f.perSeed)
	case slices.ContainsFunc(f.reports, isSame):
		return input.Errorf(f.perSeed, 0, "is both --per-seed and --report; give each a file of its own")
	}
	return checkOutput(f.perSeed, nil)
}

func (f *compareFlags) compare(ctx context.Context, path string) (*compare.Comparison, error) {
	c, err := compare.New(f.varied, f.seeds, func(settings []string) bool {
		_, err := f.load(ctx, path, settings)
		return err == nil
	})
	if err != nil {
		return nil, err
	}
	if f.plotFolder != "" && !c.HasSweep() {
		return nil, input.Errorf("", 0, "--svg has nothing to plot against; give --vary a key with two or more values")
	}
	if err := f.playAll(ctx, path, c); err != nil {
		return nil, err
	}
	table := c.Table()
	f.page.Comparison = &table
	f.page.Sweep = c.Plots()
	f.saved = saveReports(&f.runFlags, c, func() []byte { return sheet.Comparison(table) })
	if f.perSeed != "" {
		f.saved = errors.Join(f.saved, saveAndSay(f.perSeed, sheet.Seeds(table), f.options.Logger))
	}
	return c, nil
}

func (f *compareFlags) load(ctx context.Context, path string, settings []string) (*play.Scenario, error) {
	all := slices.Concat(f.settings, settings)
	return input.Await(ctx, func() (*play.Scenario, error) { return play.Load(path, all...) })
}

func (f *compareFlags) playAll(ctx context.Context, path string, c *compare.Comparison) error {
	// A wrong value in the last run should not wait for the first.
	for run := range c.Runs {
		if _, err := f.load(ctx, path, c.Settings(run)); err != nil {
			return err
		}
	}
	drawn := false
	return c.Play(func(run int, settings []string, first bool) (*report.Report, error) {
		s, err := f.load(ctx, path, settings)
		if err != nil {
			return nil, err
		}
		if first {
			f.options.Logger.Info(fmt.Sprintf("run %d of %d: %s", run+1, len(c.Runs), strings.Join(settings, " ")))
			// The plots of a sweep need no run to be drawn.
			drawn = f.wantsPage() && f.draws(len(c.Runs))
		}
		r, err := f.play(ctx, s, first && drawn, settings)
		if err == nil && drawn && !first {
			f.page.AddSeed(r)
		}
		return r, err
	})
}

func describeComparison(page *cli.Page, c *compare.Comparison) {
	table := c.Table()
	page.Cells(slices.Concat(table.Keys, table.Figures))
	for _, row := range table.Rows {
		cells := row.Settings
		for _, figure := range row.Figures {
			cells = append(cells, figure.Text)
		}
		page.Cells(cells)
	}
}
