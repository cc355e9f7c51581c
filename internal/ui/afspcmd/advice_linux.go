package afspcmd

import (
	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/match/advice"
	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/model/follow"
)

// longestHinted bounds the expressions that get hints, which are for what people type.
const longestHinted = 1 << 12

// warnings returns what may be amiss with an expression that the daemon has taken.
// They are only advice, so a failure to find the space gives none.
func (i *interest) warnings(command *cobra.Command) []string {
	expression := i.text
	status, _ := askStatus(command)
	index, err := config.FindSpace(status.Spaces, i.space)
	if err != nil {
		return nil
	}
	fields, _, err := status.Spaces[index].Build()
	if err != nil {
		return nil
	}
	if i.follow != "" {
		followed, err := follow.NewFilter(fields, expression, 0, follow.Target{})
		if err != nil {
			return nil
		}
		expression = followed.Widest()
	}
	adviser := config.Adviser{File: i.file}
	adviser.Check(fields, expression, 0)
	if len(expression) > longestHinted {
		return adviser.Warnings
	}
	return append(adviser.Warnings, advice.Hints(fields, expression)...)
}
