package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/testbed"
)

// checkUp needs all that a mode does: namespaces, veth, a bridge, and filtering.
const checkUp = `
duration: 500ms
topology: {routers: [r], hosts: [a, b, c], links: [{ends: [a, r]}, {ends: [r, b, c]}]}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
senders: [{host: a, space: s, start: 200ms, generate: {entities: 20, rate: 10, duration: 100ms}}]
receivers: [{host: b, space: s, filter: x < 50}]
`

type diagnosis struct {
	Mode   testbed.Mode `json:"mode"`
	Works  bool         `json:"works"`
	Reason string       `json:"reason,omitempty"`
}

func doctorCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "doctor", Short: "Try each mode on this machine, or check a router's config against it",
		Args:    cobra.NoArgs,
		Example: "  activerouter doctor\n  activerouter init --site\n  sudo activerouter doctor --config site.yaml",
	}
	return withSiteCheck(cli.Prints(command, diagnose, func(page *cli.Page, modes []diagnosis) {
		for _, d := range modes {
			if d.Works {
				page.Row(d.Mode, "works")
			} else {
				page.Row(d.Mode, "does not work: "+d.Reason)
			}
		}
	}))
}

func diagnose(ctx context.Context, _ []string) (modes []diagnosis, _ error) {
	s, err := testbed.Parse("doctor", []byte(checkUp))
	if err != nil {
		return nil, err
	}
	for _, mode := range []testbed.Mode{testbed.Emu, testbed.Userspace, testbed.EBPF} {
		report, err := testbed.Run(ctx, s, testbed.Options{Mode: mode})
		if err == nil && report.Totals.Missed+report.Totals.Unwanted > 0 {
			err = errors.New("a small lab started, but did not deliver exactly what was wanted; a firewall may be acting on bridges")
		}
		if modes = append(modes, diagnosis{Mode: mode, Works: err == nil}); err != nil {
			modes[len(modes)-1].Reason = err.Error()
		}
	}
	return modes, context.Cause(ctx)
}
