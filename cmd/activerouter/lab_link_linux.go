package main

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/lab"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

// linkFlags have the names and the values of a link event's keys.
var linkFlags = map[string]string{
	"delay":  "the one-way delay, a `TIME` such as 50ms",
	"jitter": "a uniform extra delay of up to this `TIME`",
	"loss":   "the `SHARE` of packets that are lost, such as 1%",
	"rate":   "the link's `RATE`, such as 10Mbit, or none",
	"mtu":    "the largest IP packet, from 576 to 65535 `BYTES`",
}

// linkArguments counts the lab and the two nodes.
const linkArguments = 3

func labLinkCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "link LAB NODE NODE [up|down]",
		Short: "Change, fail, restore or show the link between two nodes",
		Long: "Changes every link between two nodes, in both directions, while the lab runs.\n" +
			"What no flag names stays as it is. With nothing to change, it shows the links.\n" +
			"down and up fail and restore the links, and change the unicast routes to suit.\n" +
			"On a shared LAN, the flags change the whole LAN, but down unplugs only the first node.",
		Example: "  sudo activerouter lab link first r1 r2 --delay 50ms --loss 1%\n" +
			"  sudo activerouter lab link first r1 r2 --reset\n" +
			"  sudo activerouter lab link first r1 r2 down",
		Args: cobra.RangeArgs(linkArguments, linkArguments+1),
	}
	for name, usage := range linkFlags {
		command.Flags().String(name, "", usage)
	}
	command.Flags().Bool("reset", false, "go back to the scenario's values, before any other flag applies")
	return cli.Prints(command, func(ctx context.Context, args []string) ([]lab.LinkState, error) {
		change, err := changeFromFlags(command)
		if err != nil {
			return nil, err
		}
		states, err := changeLabLinks(ctx, args, change)
		onlyShows := change.IsEmpty() && len(args) == linkArguments
		if err == nil && !onlyShows && !command.Flags().Changed("json") {
			return nil, cli.ErrNothingToPrint
		}
		return states, err
	}, describeLinks)
}

func changeFromFlags(command *cobra.Command) (network.QualityChange, error) {
	values := map[string]string{"reset": command.Flag("reset").Value.String()}
	for name := range linkFlags {
		if flag := command.Flag(name); flag.Changed {
			values[name] = flag.Value.String()
		}
	}
	return scenario.ParseQualityChange(values)
}

// changeLabLinks takes a link down before it changes, and up afterward, so that it never runs with the old values.
func changeLabLinks(ctx context.Context, args []string, change network.QualityChange) ([]lab.LinkState, error) {
	name, a, b := args[0], args[1], args[2]
	if len(args) == linkArguments {
		return lab.ChangeLinks(ctx, name, a, b, change)
	}
	switch word := args[linkArguments]; word {
	case "down":
		if err := lab.SetLink(ctx, name, a, b, false); err != nil {
			return nil, err
		}
		return lab.ChangeLinks(ctx, name, a, b, change)
	case "up":
		if _, err := lab.ChangeLinks(ctx, name, a, b, change); err != nil {
			return nil, err
		}
		if err := lab.SetLink(ctx, name, a, b, true); err != nil {
			return nil, err
		}
		return lab.ChangeLinks(ctx, name, a, b, network.QualityChange{})
	default:
		return nil, input.Errorf("", 0, "the last word is %.64q; it must be up or down", word)
	}
}

func describeLinks(page *cli.Page, links []lab.LinkState) {
	const (
		percent = 100
		megabit = 1e6
	)
	asTime := func(seconds float64) time.Duration {
		return time.Duration(seconds * float64(time.Second)).Round(time.Microsecond)
	}
	page.Row("LINK", "STATE", "DELAY", "JITTER", "LOSS", "RATE", "MTU")
	for _, link := range links {
		state := "down"
		if link.Up {
			state = "up"
		}
		rate := "none"
		if link.Rate > 0 {
			rate = fmt.Sprintf("%.6gMbit", link.Rate/megabit)
		}
		loss := fmt.Sprintf("%.6g%%", percent*link.Loss)
		page.Row(link.Name, state, asTime(link.Delay).String(), asTime(link.Jitter).String(), loss, rate, link.MTU)
	}
}
