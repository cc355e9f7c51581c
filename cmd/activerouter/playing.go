package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/run/emu/mpi"
	"github.com/activerouter/activerouter/internal/run/play"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/page"
)

// scenarioFlags change a scenario as it is loaded.
type scenarioFlags struct {
	settings []string
}

func (f *scenarioFlags) add(command *cobra.Command) {
	command.Flags().Func("set", "override a value of the scenario, as `KEY=VALUE`; may be repeated", func(setting string) error {
		f.settings = append(f.settings, setting)
		return nil
	})
	command.Flags().Func("seed", "override the scenario's seed with `N`", func(seed string) error {
		f.settings = append(f.settings, "seed="+seed)
		return nil
	})
	command.ValidArgsFunction = cobra.FixedCompletions([]string{"yaml", "yml", "gz"}, cobra.ShellCompDirectiveFilterFileExt)
}

// runFlags are those of every command that plays a scenario.
type runFlags struct {
	scenarioFlags
	mode, partner string
	options       play.Options
	reports       []string
	// plotFolder is that of --svg.
	plotFolder string
	page       page.Page

	// What fails a command once it has printed: why a report is partial, why it was not saved, and misses with no known cause.
	interrupted, saved error
	unexplained        int
}

func (f *runFlags) add(command *cobra.Command) {
	flags, o := command.Flags(), &f.options
	cli.ChoiceFlag(command, &f.mode, "mode",
		"how to run the scenario; userspace needs Linux, and ebpf needs Linux and root",
		string(report.Emu), string(report.Userspace), string(report.EBPF))
	flags.StringArrayVar(&f.reports, "report", nil, "also write a `FILE`: a page (.html), a table (.csv) or JSON (.json); may be repeated")
	addSVGFlag(command, &f.plotFolder)
	flags.BoolVar(&o.TotalsOnly, "totals", false, "report totals only, with no row for each receiver, link and router")
	flags.IntVar(&o.Workers, "workers", 0, "share an emulated run among `N` cores")
	flags.StringVar(&o.PartitionFile, "partition", "",
		"share the run as given in a `FILE` from \"activerouter partition\"")
	flags.StringVar(&f.partner, "partner", "",
		"start a `COMMAND`, split at spaces, as the co-simulator for links marked partner")
	flags.StringVar(&o.PartnerSocket, "backplane", "",
		"wait at this Unix `SOCKET` for a co-simulator that you start yourself")
	flags.DurationVar(&o.Patience, "patience", play.DefaultPatience,
		"the timeout for a silent co-simulator (partner) or MPI rank")
	f.scenarioFlags.add(command)
	command.PreRunE = func(*cobra.Command, []string) error {
		if o.MPI = mpi.Launched(); o.MPI && command.Name() != "run" {
			return input.Errorf("", 0, "only \"activerouter run\" works under mpirun")
		}
		o.Mode, o.Logger, o.PartnerCommand = report.Mode(f.mode), cli.Progress(), strings.Fields(f.partner)
		return cmp.Or(f.checkReports(), refuseEmpty(command, "svg"), checkFolder(f.plotFolder))
	}
	command.PostRunE = func(*cobra.Command, []string) error {
		if f.interrupted != nil {
			return errors.Join(f.saved, fmt.Errorf("%w; the report is partial", f.interrupted))
		} else if f.unexplained > 0 {
			return errors.Join(f.saved, fmt.Errorf("%d wanted datagrams went missing with no known cause; \"activerouter explain\" follows one", f.unexplained))
		}
		return f.saved
	}
}

func formOf(path string) string {
	return strings.Replace(strings.ToLower(filepath.Ext(path)), ".html", ".htm", 1)
}

// checkReports keeps a long run from ending with nowhere to write.
func (f *runFlags) checkReports() error {
	for _, path := range f.reports {
		if !slices.Contains([]string{".htm", ".csv", ".json"}, formOf(path)) {
			return input.Errorf("", 0, "--report %.200q must end in .html, .csv or .json", path)
		} else if folder, err := os.Stat(filepath.Dir(path)); err != nil || !folder.IsDir() {
			return input.Errorf(path, 0, "cannot be written, since its folder does not exist; make it")
		}
	}
	return nil
}

// draws reports whether a page or its plots are wanted, and the page has room for one more of so many runs.
func (f *runFlags) draws(runs int) bool {
	f.page.Expected = runs
	return (f.wantsPage() || f.plotFolder != "") && f.page.HasRoom()
}

func (f *runFlags) wantsPage() bool {
	return slices.ContainsFunc(f.reports, func(path string) bool { return formOf(path) == ".htm" })
}

// play adds the run to the page if it is drawn, under the settings that tell it from the others.
func (f *runFlags) play(ctx context.Context, s *play.Scenario, drawn bool, settings []string) (*report.Report, error) {
	meter, o := cli.NewMeter(), f.options
	defer meter.Clear()
	o.Progress, o.Detailed = meter.Show, drawn
	outcome, err := play.Run(ctx, s, o)
	if outcome.Report == nil {
		return nil, cmp.Or(err, cli.ErrNothingToPrint) // under MPI, rank 0 has the report
	}
	if f.unexplained, f.interrupted = f.unexplained+outcome.Report.Unexplained(), err; drawn {
		f.page.Add(ctx, s, o, outcome, settings)
	}
	return outcome.Report, nil
}

func saveReports[Result any](f *runFlags, result Result, table func() []byte) (failures error) {
	for _, path := range f.reports {
		var data []byte
		var err error
		switch formOf(path) {
		case ".json":
			data, err = cli.JSON(result)
		case ".csv":
			data = table()
		default:
			data, err = f.page.HTML()
		}
		if err == nil {
			err = saveAndSay(path, data, f.options.Logger)
		}
		failures = errors.Join(failures, err)
	}
	return errors.Join(failures, savePlots(f.plotFolder, f.page.Plots(), f.options.Logger))
}
