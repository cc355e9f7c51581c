//go:build !linux

package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/node/survey"
	"github.com/activerouter/activerouter/internal/run/explain"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func linuxCommands() []*cobra.Command {
	return []*cobra.Command{cli.NeedsLinux("lab"), cli.NeedsLinux("serve"), cli.NeedsLinux("show")}
}

func explainInLab(context.Context, string, explain.Question) (*explain.Answer, error) {
	return nil, errors.New("--lab needs Linux; on this system, give a scenario file instead")
}

func machineInterfaces() ([]survey.Interface, error) {
	return nil, errors.New("--site needs Linux; run it on the site's gateway")
}

func checkSite(context.Context, siteFlags) ([]survey.Finding, error) {
	return nil, errors.New("--config needs Linux; run it on the site's gateway")
}

func linuxBenchmarks() (all []*cobra.Command) {
	for _, name := range []string{"forward", "throughput", "update", "signal", "recovery", "lab", "soak", "rti"} {
		all = append(all, cli.NeedsLinux(name))
	}
	return all
}
