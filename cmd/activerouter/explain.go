package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/explain"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

func explainCommand() *cobra.Command {
	var source scenarioFlags
	var q explain.Question
	var choice explain.Choice
	var lab string
	command := &cobra.Command{
		Use: "explain (SCENARIO | --lab LAB) --to HOST [FIELD=VALUE]...", Short: "Say why a host did or did not get a datagram, hop by hop",
		Long: "Follows one datagram to a host, and gives the route, box or drop reason that decided it at each hop.\n" +
			"FIELD=VALUE makes up a datagram. --datagram, --at and --where choose one that the scenario sends.\n" +
			"By default it takes the first that was missed, or else arrived unwanted, or else was filtered out.\n" +
			"With --lab, the routers say what they would do with the datagram now, and no data is sent.",
		Example: "  activerouter explain examples/plane.yaml --to tower\n  activerouter explain examples/plane.yaml --to tower --where 'x == 19'\n" +
			"  sudo activerouter explain --lab first --to tower x=15",
		Args: func(_ *cobra.Command, args []string) error {
			if (lab == "") == (len(args) == 0 || strings.Contains(args[0], "=")) && (lab != "" || len(args) == 0) {
				return errors.New("give either a scenario or --lab")
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.StringVar(&q.To, "to", "", "the receiving `HOST`")
	flags.StringVar(&q.From, "from", "", "the sending `HOST` (default: one that the scenario has)")
	flags.StringVar(&q.Space, "space", "", "the space's `NAME` (default: one that the host receives)")
	flags.StringVar(&lab, "lab", "", "ask the routers of a running `LAB`, instead of playing a scenario")
	flags.IntVar(&choice.Datagram, "datagram", 0, "choose the `N`th datagram that the scenario sends, counting from 1")
	flags.StringVar(&choice.Where, "where", "", "choose the first datagram that matches an `EXPRESSION`")
	at := flags.Duration("at", 0, "choose the first datagram from this `TIME` on, or send a made-up one then")
	source.add(command)
	cli.Require(command, "to")
	for _, name := range []string{"datagram", "where", "at", "set", "seed"} {
		command.MarkFlagsMutuallyExclusive("lab", name)
	}
	return cli.Prints(command, func(ctx context.Context, args []string) (*explain.Answer, error) {
		if q.Fields = args; lab != "" {
			return explainInLab(ctx, lab, q)
		}
		s, err := input.Await(ctx, func() (*scenario.Scenario, error) { return scenario.Load(args[0], source.settings) })
		if q.Fields = args[1:]; err != nil {
			return nil, err
		} else if flags.Changed("at") {
			choice.At = at
		}
		meter := cli.NewMeter()
		defer meter.Clear()
		return explain.InScenario(ctx, s, q, choice, meter.Show)
	}, describeAnswer)
}

func describeAnswer(page *cli.Page, a *explain.Answer) {
	what := "A datagram"
	if a.Datagram > 0 {
		what = fmt.Sprint("Datagram ", a.Datagram)
	}
	if what += fmt.Sprintf(" from %s to the space %s", a.From, a.Space); a.SentAt != nil {
		what += fmt.Sprintf(", at %g s", *a.SentAt)
	}
	page.Linef("%s: %s", what, a.Fields)
	if len(a.PDUs) > 0 {
		page.Linef("Its PDUs are: %s", strings.Join(a.PDUs, ", "))
	}
	for _, filter := range a.Filters {
		page.Linef("%s asks for: %s", a.To, filter)
	}
	page.Row()
	page.Row("NODE", "TOWARD", "DECISION", "WHY")
	for _, hop := range a.Hops {
		page.Row(hop.Node, hop.Toward, hop.Reason, hop.Why)
		for _, box := range hop.Boxes {
			page.Row("", "", "", "  "+box)
		}
	}
	page.Row()
	page.Linef("%s", conclusion(a))
	if a.Hint != "" {
		page.Linef("hint: %s", a.Hint)
	}
}

func conclusion(a *explain.Answer) string {
	switch last := a.Hops[len(a.Hops)-1]; {
	case a.Wanted == nil && a.Delivered:
		return a.To + " would get it."
	case a.Wanted == nil:
		return fmt.Sprintf("%s would not get it: it stops at %s.", a.To, last.Node)
	case a.Delivered && *a.Wanted:
		return a.To + " wanted it, and got it."
	case a.Delivered:
		return a.To + " got it, but did not want it."
	case *a.Wanted:
		return fmt.Sprintf("%s wanted it, and missed it at %s. The report counts that as: %s.", a.To, last.Node, a.Cause)
	default:
		return fmt.Sprintf("%s did not want it, and it stopped at %s.", a.To, last.Node)
	}
}
