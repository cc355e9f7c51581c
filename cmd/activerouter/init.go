package main

import (
	"cmp"
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/files/save"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/starter"
)

type initResult struct {
	// File is a folder for examples.
	File string `json:"file"`
	// KeyFile is for a site.
	KeyFile string   `json:"key_file,omitempty"`
	Notes   []string `json:"notes,omitempty"`
}

func initCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "init [FILE | FOLDER]", Short: "Write a first scenario, a site's config, or the examples",
		Args: cobra.MaximumNArgs(1),
		Example: "  activerouter init\n" +
			"  activerouter init --example all\n" +
			"  activerouter init mine.yaml --trace examples/flights.csv --topology examples/backbone.gml\n" +
			"  activerouter init --example plane mine\n" +
			"  activerouter init --site",
	}
	var sources starter.Sources
	command.Flags().StringVar(&sources.Trace, "trace", "", "a CSV or GPX trace `FILE` for the sender to play")
	command.Flags().StringVar(&sources.Topology, "topology", "",
		"a topology `FILE` that gives the routers and their links")
	addTraceFlags(command, &sources.Options)
	isSite := command.Flags().Bool("site", false, "write a gateway's config (site.yaml) from this machine's interfaces")
	var wanted exampleFlags
	wanted.add(command)
	command.MarkFlagsMutuallyExclusive("example", "site", "trace")
	command.MarkFlagsMutuallyExclusive("example", "site", "topology")
	return cli.Prints(command, func(ctx context.Context, args []string) (initResult, error) {
		if command.Flags().Changed("example") {
			return wanted.write(cmp.Or(append(args, cli.ExamplesFolder)...))
		}
		if wanted.overwrite {
			return initResult{}, input.Errorf("", 0, "--force is for examples; give --example NAME, or leave it out")
		}
		if *isSite {
			return initSite(cmp.Or(append(args, "site.yaml")...))
		}
		r := initResult{File: cmp.Or(append(args, "scenario.yaml")...)}
		if _, err := os.Lstat(r.File); err == nil {
			return r, input.Errorf(r.File, 0, "exists already; name another file, or remove it")
		}
		text, err := input.Await(ctx, func() ([]byte, error) { return starter.Write(r.File, sources) })
		if err != nil {
			return r, withFlag(err)
		}
		return r, save.File(r.File, text)
	}, func(page *cli.Page, r initResult) {
		if wanted.name != "" {
			describeExamples(page, r)
			return
		}
		if *isSite {
			describeNewSite(page, r)
			return
		}
		page.Linef("Wrote %s. Play it with: activerouter run %[1]s --report report.html", r.File)
	})
}
