package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/page"
	"github.com/activerouter/activerouter/internal/ui/plot"
	"github.com/activerouter/activerouter/internal/ui/results"
	"github.com/activerouter/activerouter/internal/ui/sheet"
)

var benchOutputFlags = []string{"csv", "report", "svg"}

// benchOutputs says which files a benchmark writes. A path is empty if its file is not wanted.
type benchOutputs struct {
	csv    string
	page   string
	folder string
}

// addBenchOutputs makes a benchmark write files from the result that it prints.
// It leaves alone one that has files of its own design, or that does not run on this system.
func addBenchOutputs(command *cobra.Command) {
	if command.Flag("csv") != nil || command.Flag("json") == nil {
		return
	}
	var outputs benchOutputs
	outputs.add(command)
	measure := command.RunE
	command.RunE = func(command *cobra.Command, args []string) error {
		if err := outputs.check(command); err != nil {
			return err
		}
		if err := measure(command, args); err != nil {
			return err
		}
		if outputs == (benchOutputs{}) {
			return nil
		}
		if err := context.Cause(command.Context()); err != nil {
			return fmt.Errorf("%w; no file was written", err)
		}
		tables := results.Tables(cli.ResultOf(command))
		b := page.Benchmark{Command: commandLine(command), Purpose: command.Short, Tables: tables}
		b.Plots = results.Plots(tables)
		return outputs.save(sheet.Benchmark(tables), b.HTML, b.Plots, cli.Progress())
	}
}

func (o *benchOutputs) add(command *cobra.Command) {
	command.Flags().StringVar(&o.csv, "csv", "", "also write the table to this `FILE`")
	command.Flags().StringVar(&o.page, "report", "", "also write a page with plots to this `FILE.html`")
	addSVGFlag(command, &o.folder)
}

// check refuses paths before anything is measured. Any file that another flag names counts as an input.
func (o *benchOutputs) check(command *cobra.Command) error {
	if err := refuseEmpty(command, benchOutputFlags...); err != nil {
		return err
	}
	if o.page != "" && formOf(o.page) != ".htm" {
		return input.Errorf("", 0, "--report %.200q must end in .html; a table is written by --csv", o.page)
	}
	if o.page != "" && filepath.Clean(o.page) == filepath.Clean(o.csv) {
		return input.Errorf(o.page, 0, "is both --csv and --report; give each a file of its own")
	}
	var inputs []string
	visitSettings(command, func(_, value string) { inputs = append(inputs, value) })
	return cmp.Or(checkOutput(o.csv, inputs), checkOutput(o.page, inputs), checkFolder(o.folder))
}

// visitSettings goes through the flags that were given and that bear on what is measured.
func visitSettings(command *cobra.Command, visit func(name, value string)) {
	command.Flags().Visit(func(flag *pflag.Flag) {
		if flag.Name == "json" || slices.Contains(benchOutputFlags, flag.Name) {
			return
		}
		values := []string{flag.Value.String()}
		if list, isList := flag.Value.(pflag.SliceValue); isList {
			values = list.GetSlice()
		}
		for _, value := range values {
			visit(flag.Name, value)
		}
	})
}

func commandLine(command *cobra.Command) string {
	words := []string{command.CommandPath()}
	visitSettings(command, func(name, value string) { words = append(words, "--"+name+"="+value) })
	return strings.Join(words, " ")
}

// save writes each file that is wanted, even if another fails.
func (o *benchOutputs) save(table []byte, html func() ([]byte, error), plots []plot.Plot, log *slog.Logger) error {
	var csvErr, pageErr error
	if o.csv != "" {
		csvErr = saveAndSay(o.csv, table, log)
	}
	if o.page != "" {
		var text []byte
		text, pageErr = html()
		if pageErr == nil {
			pageErr = saveAndSay(o.page, text, log)
		}
	}
	return errors.Join(csvErr, pageErr, savePlots(o.folder, plots, log))
}
