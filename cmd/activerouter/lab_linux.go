package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/explain"
	"github.com/activerouter/activerouter/internal/run/lab"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func linuxCommands() []*cobra.Command {
	labs := cli.Group("lab", "Keep a scenario's network up, and run your own programs in it", labUpCommand(), labExecCommand(),
		labLinkCommand(), labRestartCommand(), labTopCommand(), labWebCommand(), labListCommand(), labDownCommand())
	for _, command := range labs.Commands() {
		if strings.HasPrefix(command.Use, command.Name()+" LAB") {
			command.ValidArgsFunction = completeLab
		}
	}
	return []*cobra.Command{labs, withLivePage(serveCommand()), showCommand()}
}

func explainInLab(ctx context.Context, name string, q explain.Question) (*explain.Answer, error) {
	return lab.Explain(ctx, name, q)
}

// completeLab offers the labs that are up, and then the first one's nodes.
func completeLab(command *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	labs, _ := lab.List(command.Context()) // there is then nothing to offer
	for _, d := range labs {
		if len(args) == 0 {
			names = append(names, d.Name)
		}
		for i := 0; len(args) > 0 && args[0] == d.Name && len(args) <= strings.Count(command.Use, "NODE") && i < len(d.Nodes); i++ {
			names = append(names, d.Nodes[i].Name)
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func labUpCommand() *cobra.Command {
	var described lab.Description
	var source scenarioFlags
	var pcapDir string
	command := &cobra.Command{
		Use: "up SCENARIO --name LAB", Short: "Start a scenario's routers and host daemons, with no traffic", Args: cobra.ExactArgs(1),
		Example: "  sudo activerouter lab up examples/plane.yaml --name first --mode ebpf",
		RunE: func(command *cobra.Command, args []string) error {

			s, err := input.Await(command.Context(), func() (*scenario.Scenario, error) { return scenario.Load(args[0], source.settings) })
			if err != nil {
				return err
			}
			if described.Scenario, err = filepath.Abs(args[0]); err != nil {
				return err
			}
			plan := lab.Plan{Network: s.Network, Config: s.Config(), InKernel: described.Mode == "ebpf", Seed: s.Seed, Senders: map[string]string{}}
			for _, sender := range slices.Backward(s.Senders) {
				plan.Senders[s.Spaces[sender.Space].Name] = s.Network.Nodes[sender.Host].Name
			}
			if pcapDir != "" {
				if plan.CaptureFolder, err = filepath.Abs(pcapDir); err != nil {
					return err
				}
			}
			if err := lab.Up(command.Context(), plan, described); err != nil {
				return err
			}

			fmt.Fprintf(command.ErrOrStderr(), "the lab %s is up, with %d nodes\n", described.Name, len(s.Network.Nodes))
			return nil
		},
	}
	command.Flags().StringVar(&described.Name, "name", "", "the name to give the `LAB`")
	cli.ChoiceFlag(command, &described.Mode, "mode", "how the routers forward packets; ebpf needs root",
		"userspace", "ebpf")
	command.Flags().StringVar(&pcapDir, "pcap", "", "write one capture for each link into `DIR`")
	source.add(command)
	cli.Require(command, "name")
	return command
}

func labExecCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "exec LAB NODE -- COMMAND...", Short: "Run a program inside a node", DisableFlagsInUseLine: true,
		Example: "  sudo activerouter lab exec first tower -- afsp recv --space plane 'x < 20'",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) < 3 || len(args) == 3 && args[2] == "--" {
				return errors.New("give a lab, a node and a command")
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			program := args[2:]
			if program[0] == "--" {
				program = program[1:]
			}
			return lab.Exec(command.Context(), args[0], args[1], program)
		},
	}
	command.Flags().SetInterspersed(false)
	return command
}

func labRestartCommand() *cobra.Command {
	return &cobra.Command{
		Use: "restart LAB NODE", Short: "Kill a node's daemon without warning, and start it again", Args: cobra.ExactArgs(2),
		Example: "  sudo activerouter lab restart first r1",
		RunE: func(command *cobra.Command, args []string) error {
			return lab.Restart(command.Context(), args[0], args[1])
		},
	}
}

func labListCommand() *cobra.Command {
	return cli.Prints(&cobra.Command{Use: "list", Short: "List the labs that are up", Args: cobra.NoArgs, Example: "  sudo activerouter lab list --json"},
		func(ctx context.Context, _ []string) ([]lab.Description, error) { return lab.List(ctx) },
		func(page *cli.Page, labs []lab.Description) {
			page.Row("LAB", "MODE", "NODES", "SCENARIO")
			for _, d := range labs {
				page.Row(d.Name, d.Mode, len(d.Nodes), d.Scenario)
			}
		})
}

func labDownCommand() *cobra.Command {
	return &cobra.Command{
		Use: "down LAB", Short: "Stop a lab, and every program inside it", Args: cobra.ExactArgs(1),
		Example: "  sudo activerouter lab down first",
		RunE:    func(command *cobra.Command, args []string) error { return lab.Down(command.Context(), args[0]) },
	}
}
