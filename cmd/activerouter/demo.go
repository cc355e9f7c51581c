package main

import (
	"context"
	_ "embed"
	"slices"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/run/play"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/compare"
	"github.com/activerouter/activerouter/internal/ui/sheet"
)

//go:embed demo.yaml
var demoScenario []byte

type demoResult struct {
	Plain    *report.Report `json:"plain"`
	Filtered *report.Report `json:"filtered"`
	// NetSaving is the share of data and control together that filters saved. It is absent after an interruption.
	NetSaving *float64 `json:"net_saving,omitempty"`
}

func (r demoResult) table() compare.Table {
	const key = "network"
	return (&compare.Comparison{Keys: []string{key}, Runs: []compare.Run{
		{Settings: map[string]string{key: "plain multicast"}, Report: r.Plain, NetSaving: new(0.0)},
		{Settings: map[string]string{key: "with filters"}, Report: r.Filtered, NetSaving: r.NetSaving},
	}}).Table()
}

func demoCommand() *cobra.Command {
	var flags runFlags
	command := &cobra.Command{
		Use: "demo", Short: "Play a built-in exercise with plain multicast, and then with filters", Args: cobra.NoArgs,
		Example: "  activerouter demo --report demo.html\n  sudo activerouter demo --mode ebpf",
	}
	flags.add(command)
	command.ValidArgsFunction = cobra.NoFileCompletions
	playWith := func(ctx context.Context, settings ...string) (*report.Report, error) {
		s, err := play.Parse("demo.yaml", demoScenario, slices.Concat(flags.settings, settings)...)
		if err != nil {
			return nil, err
		}
		return flags.play(ctx, s, flags.draws(2), []string{"filtering.strategy=" + string(s.Filtering.Strategy)})
	}
	return cli.Prints(command, func(ctx context.Context, _ []string) (result demoResult, err error) {
		if result.Plain, err = playWith(ctx, "filtering.strategy=none"); err == nil {
			result.Filtered, err = playWith(ctx)
		}
		if err == nil && !result.Plain.Partial && !result.Filtered.Partial {
			result.NetSaving = new(report.NetSaving(result.Plain, result.Filtered))
		}
		if err == nil {
			flags.page.Comparison = new(result.table())
			flags.saved = saveReports(&flags, result, func() []byte { return sheet.Comparison(result.table()) })
		}
		return result, err
	}, describeDemo)
}

func describeDemo(page *cli.Page, result demoResult) {
	plain, filtered := result.Plain.Totals, result.Filtered.Totals
	page.Linef("A DIS exercise in the %s mode: %d Entity State PDUs, %d routers, %d receivers.",
		result.Filtered.Mode, filtered.Sent, len(result.Filtered.Routers), len(result.Filtered.Receivers))
	page.Row()
	page.Row("", "PLAIN MULTICAST", "WITH FILTERS")
	page.Row("wanted", plain.Wanted, filtered.Wanted)
	page.Row("delivered", plain.Delivered, filtered.Delivered)
	page.Row("unwanted", plain.Unwanted, filtered.Unwanted)
	page.Row("missed", plain.Missed, filtered.Missed)
	page.Row("link traffic", report.Size(plain.LinkBytes), report.Size(filtered.LinkBytes))
	page.Row("control traffic", report.Size(plain.ControlBytes), report.Size(filtered.ControlBytes))
	page.Row()
	if result.NetSaving != nil {
		page.Linef("%s, and %d wanted datagrams were missed.", report.SavingText(*result.NetSaving), filtered.Missed)
	}
	describeFastPath(page, result.Filtered)
}
