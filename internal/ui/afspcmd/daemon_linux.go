package afspcmd

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/node/daemon"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func commands() []*cobra.Command {
	return []*cobra.Command{daemonCommand(), subscribeCommand(), statusCommand(), sendCommand(), recvCommand(), relayCommand()}
}

func socketOf(command *cobra.Command) string {
	return ctl.Socket(command.Flag("socket").Value.String(), ctl.HostDaemon)
}

func daemonCommand() *cobra.Command {
	var iface string
	var source daemon.ConfigSource
	command := &cobra.Command{
		Use:     "daemon --iface NAME",
		Short:   "Run the host daemon, which sends this host's filters to the routers",
		Args:    cobra.NoArgs,
		Example: "  sudo afsp daemon --iface eth0 --config examples/spaces.yaml --insecure",
		RunE: func(command *cobra.Command, _ []string) error {
			options := daemon.Options{Interfaces: []string{iface}, Socket: socketOf(command), ServeMachine: true}
			log := cli.DaemonLog()
			if err := source.Load(command.Context(), &options, log); err != nil {
				return err
			}
			return daemon.RunHost(command.Context(), options, log)
		},
	}
	command.Flags().StringVar(&iface, "iface", "", "the interface toward the routers")
	command.Flags().StringVar(&source.Path, "config", "", "a YAML `FILE` with spaces and keys; SIGHUP reads it again")
	command.Flags().BoolVar(&source.Insecure, "insecure", false, "run with no key, so that AFSP is not authenticated")
	cli.Require(command, "iface")
	return command
}

func askStatus(command *cobra.Command) (ctl.HostStatus, error) {
	status, err := ctl.Ask[ctl.HostStatus](command.Context(), socketOf(command), ctl.Request{Op: ctl.OpStatus})
	if err != nil {
		err = fmt.Errorf("%w; on a host, start one with \"afsp daemon --iface NAME\"; on a router, use \"activerouter show\"", err)
	}
	return status, err
}

func statusCommand() *cobra.Command {
	command := &cobra.Command{Use: "status", Short: "Show the daemon's routers, spaces and filters", Args: cobra.NoArgs, Example: "  afsp status --json"}
	return cli.Prints(command, func(context.Context, []string) (ctl.HostStatus, error) { return askStatus(command) }, describeStatus)
}

func describeStatus(page *cli.Page, status ctl.HostStatus) {
	page.Linef("%s %v; active routers: %s", status.Interface, status.Address, cli.List(status.Routers))
	if refused := status.Refused; refused.Forged > 0 {
		page.Linef("%d messages were refused, the last from %v; compare this host's key with the routers'", refused.Forged, refused.LastForged)
	}
	page.Row()
	page.Row("SPACE", "GROUP", "FIELDS")
	for _, space := range status.Spaces {
		page.Row(space.Name, space.Group, cli.List(space.FieldNames()))
	}
	page.Row()
	page.Row("SPACE", "PRIORITY", "BOXES", "IN FORCE", "FILTER")
	for _, s := range status.Subscriptions {
		page.Row(s.Space, s.Priority, s.Boxes, s.InForce, s.Expression)
	}
	for _, s := range status.Subscriptions {
		if s.FilteringStopsAt.IsValid() {
			page.Linef("note: %s: filtering stops at %v, which does not know all of the filter, and so was asked for more; "+
				"upgrade that router", s.Space, s.FilteringStopsAt)
		}
		if s.Following != nil {
			describeFollowing(page, s.Space, s.Following)
		}
	}
}

func describeFollowing(page *cli.Page, space string, following *ctl.Following) {
	page.Linef("%s: --follow %s has %s", space, following.Target, follow.Summary(following.Entities, following.IDs))
	if following.OverLimit {
		page.Linef("note: %s", follow.OverLimitNote)
	}
}
