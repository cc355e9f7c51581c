package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/node/survey"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

// siteFlags are those of serve that doctor needs too.
type siteFlags struct {
	config     string
	socket     string
	interfaces []string
}

// withSiteCheck makes doctor check a config, in place of the modes, if it is given one.
func withSiteCheck(command *cobra.Command) *cobra.Command {
	var flags siteFlags
	command.Flags().StringVar(&flags.config, "config", "", "check a router's config `FILE` against this machine")
	command.Flags().StringSliceVar(&flags.interfaces, "iface", nil, "with --config, a `NAME` as given to serve")
	command.Flags().StringVar(&flags.socket, "socket", "", "with --config, the control socket as given to serve")
	tryModes := command.RunE
	command.RunE = func(command *cobra.Command, args []string) error {
		if flags.config != "" {
			return printSiteCheck(command, flags)
		}
		if slices.ContainsFunc([]string{"config", "iface", "socket"}, command.Flags().Changed) {
			return input.Errorf("", 0, "there is no config to check; give --config FILE")
		}
		return tryModes(command, args)
	}
	return command
}

func printSiteCheck(command *cobra.Command, flags siteFlags) error {
	findings, err := checkSite(command.Context(), flags)
	if err != nil {
		return err
	}
	if asJSON, _ := command.Flags().GetBool("json"); asJSON {
		err = cli.PrintJSON(command.OutOrStdout(), findings)
	} else {
		err = printFindings(cli.NewPage(command.OutOrStdout()), findings)
	}
	isProblem := func(f survey.Finding) bool { return f.Severity == survey.Problem }
	if err == nil && slices.ContainsFunc(findings, isProblem) {
		return errors.New("this site is not ready; each problem is listed with its fix")
	}
	return err
}

func printFindings(page *cli.Page, findings []survey.Finding) error {
	for _, f := range findings {
		page.Row(f.Severity, f.Check, f.Port, f.Message)
		if f.Fix != "" {
			page.Row("", "", "", "Fix: "+f.Fix)
		}
	}
	return page.Flush()
}
