package afspcmd

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/node/relay"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func relayCommand() *cobra.Command {
	var at place
	var wanted interest
	var port uint16
	command := &cobra.Command{
		Use:   "relay --space NAME [EXPRESSION]",
		Short: "Relay between this LAN's broadcasts and a multicast group, both ways",
		Long: "For simulators that can only broadcast.\n" +
			"Sends each broadcast to the space's group, and broadcasts the group's datagrams.\n" +
			"With an expression, it takes from the group only the datagrams that match.\n" +
			"If a LAN has several relays, one works and the rest stand by.\n" +
			"It prints \"ready\" once one is working.",
		Example: "  sudo afsp relay --space air 'within(47.46, 8.55, 50000)'",
		RunE: func(command *cobra.Command, args []string) error {
			if err := at.find(command); err != nil {
				return err
			}
			if port = cmp.Or(port, at.space.Group.Port()); port == relay.Port {
				return input.Errorf("", 0, "relays use the UDP port %d themselves; choose another --port", port)
			}
			if len(args) == 0 && wanted.file == "" && at.configFile == "" {
				args = []string{"true"} // else another program's filter would hold for the relay too
			}
			if wanted.space = at.spaceName; len(args) > 0 || wanted.file != "" {
				held, err := wanted.subscribe(command, args)
				if err != nil {
					return err
				}
				defer held.Close()
			}
			return relay.Run(command.Context(), relay.Options{
				On: at.on, Group: at.space.Group, BroadcastPort: port, Log: cli.Progress(),
				Ready: func() { fmt.Fprintln(command.OutOrStdout(), "ready") },
			})
		},
	}
	at.addFlags(command)
	wanted.addFlags(command)
	command.Flags().Uint16Var(&port, "port", 0, "the UDP port of the broadcasts (default: the group's)")
	return command
}
