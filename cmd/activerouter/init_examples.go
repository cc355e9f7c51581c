package main

import (
	"github.com/spf13/cobra"

	_ "github.com/activerouter/activerouter/examples" // sets starter.Examples
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/starter"
)

// exampleFlags say which examples init writes.
type exampleFlags struct {
	name      string
	overwrite bool
}

func (f *exampleFlags) add(command *cobra.Command) {
	command.Flags().StringVar(&f.name, "example", "",
		"write the example `NAME`, or all, into FOLDER (default: "+cli.ExamplesFolder+")")
	command.Flags().BoolVar(&f.overwrite, "force", false, "with --example, replace files that you have changed")
	completeName := func(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
		return starter.ExampleNames(starter.Examples), cobra.ShellCompDirectiveNoFileComp
	}
	_ = command.RegisterFlagCompletionFunc("example", completeName) // the flag exists
}

func (f *exampleFlags) write(folder string) (initResult, error) {
	written, err := starter.WriteExample(starter.Examples, f.name, folder, f.overwrite)
	r := initResult{File: folder}
	for _, path := range written {
		r.Notes = append(r.Notes, "Wrote "+path)
	}
	return r, err
}

func describeExamples(page *cli.Page, r initResult) {
	for _, note := range r.Notes {
		page.Row(note)
	}
	if len(r.Notes) == 0 {
		page.Linef("%s has those files already.", r.File)
	}
}
