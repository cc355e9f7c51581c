package afspcmd

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/afsp"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/match/expr"
	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/ui/cli"
)

// An interest is a filter as a command line gives it.
type interest struct {
	space, file string
	priority    uint8
	// follow is empty for a fixed filter.
	follow string
	// text is the expression, once it has been read.
	text string
}

func (i *interest) addFlags(command *cobra.Command) {
	command.Flags().StringVar(&i.file, "file", "", "read the expression from a `FILE`")
	command.Flags().Uint8Var(&i.priority, "priority", 0,
		"the filter's priority, from 0 to 255; an overloaded link drops the lowest first")
}

func addSpaceFlag(command *cobra.Command, name *string) {
	command.Flags().StringVar(name, "space", "", "the space's `NAME`")
	cli.Require(command, "space")
}

func (i *interest) expression(args []string) (string, error) {
	switch {
	case len(args) == 1 && i.file == "":
		return args[0], nil
	case len(args) == 0 && i.file != "":
		text, err := input.ReadText(i.file, expr.MaxBytes)
		return string(text), err
	}
	return "", input.Errorf("", 0, "give one expression, in quotes, or else --file FILE")
}

func (i *interest) subscribe(command *cobra.Command, args []string) (*afsp.Subscription, error) {
	expression, err := i.expression(args)
	if err != nil {
		return nil, err
	}
	i.text = expression
	options := afsp.Options{Socket: socketOf(command), Priority: i.priority, Follow: i.follow}
	held, err := afsp.Subscribe(command.Context(), i.space, expression, options)
	if located := new(input.Error); errors.As(err, &located) && located.Line > 0 {
		located.File = i.file
	}
	return held, err
}

func subscribeCommand() *cobra.Command {
	var wanted interest
	command := &cobra.Command{
		Use:   "subscribe --space NAME EXPRESSION | --file FILE",
		Short: "Subscribe this host to a space with a filter, until stopped",
		Long: "Joins the space's group, prints \"ready\" once the filter is in force, and holds it until stopped.\n" +
			"Any program on the host that receives from the group then gets only what matches.",
		Example: "  afsp subscribe --space air 'within(47.46, 8.55, 50000) && force != 1'\n" +
			"  afsp subscribe --space air --follow local 'over($lat, $lon, 20km)'",
		RunE: func(command *cobra.Command, args []string) error {
			if command.Flags().Changed("follow") {
				if _, err := follow.ParseTarget(wanted.follow); err != nil {
					return input.Errorf("", 0, "--follow: %v", err)
				}
			}
			held, err := wanted.subscribe(command, args)
			if err != nil {
				return err
			}
			warnings := wanted.warnings(command)
			fmt.Fprintln(command.OutOrStdout(), "ready")
			for _, warning := range warnings {
				fmt.Fprintln(command.ErrOrStderr(), "warning:", warning)
			}
			select {
			case <-command.Context().Done():
				return held.Close()
			case <-held.Done():
				return held.Err()
			}
		},
	}
	addSpaceFlag(command, &wanted.space)
	wanted.addFlags(command)
	command.Flags().StringVar(&wanted.follow, "follow", "",
		"move the filter with `ENTITIES`: local for all that this host sends, or one as SITE:APPLICATION:ENTITY")
	return command
}
