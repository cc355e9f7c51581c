package main

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/trace"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/inspect"
)

func inspectCommand() *cobra.Command {
	var options trace.Options
	command := &cobra.Command{
		Use:     "inspect FILE",
		Short:   "Show what is read from a scenario, config, topology, trace, capture or FOM",
		Args:    cobra.ExactArgs(1),
		Example: "  activerouter inspect examples/points.csv",
	}
	addTraceFlags(command, &options)
	return cli.Prints(command, func(ctx context.Context, args []string) (*inspect.Summary, error) {
		s, err := input.Await(ctx, func() (*inspect.Summary, error) { return inspect.File(args[0], options) })
		return s, withFlag(err)
	}, describeFile)
}

func describeFile(page *cli.Page, s *inspect.Summary) {
	switch {
	case s.Scenario != nil:
		page.Linef("scenario %s: %d routers, %d hosts, %d links, %d spaces", s.Name, s.Routers, s.Hosts, *s.Links, s.Spaces)
		page.Linef("%d senders send %d datagrams toward %d receivers", s.Senders, s.Sends, s.Receivers)
	case s.Config != nil:
		page.Linef("daemon config: the spaces %s", cli.List(s.SpaceNames))
	case s.Topology != nil:
		page.Linef("topology in %s form: %d nodes, %d links, %d components", s.Format, s.Nodes, *s.Links, s.Components)
		page.Linef("the first nodes are named: %s", strings.Join(s.NodeNames, "; "))
	case s.FOM != nil:
		describeFOM(page, s.FOM)
	case s.Trace != nil:
		page.Linef("trace: %d rows, %d entities", s.Rows, s.Entities)
		for _, role := range slices.Sorted(maps.Keys(s.Columns)) {
			column := "column " + s.Columns[role]
			if ends, known := s.Ranges[role]; known {
				column += fmt.Sprintf(", from %.7g to %.7g%s", ends[0], ends[1], map[string]string{"alt": " m"}[role])
			} else if role == "time" {
				column += fmt.Sprint(", over ", time.Duration(s.Seconds*float64(time.Second)))
			}
			page.Row("  "+role, column)
		}
		if s.Delimiter == "" {
			page.Linef("the file is GPX; the text is %s", s.Encoding)
		} else {
			page.Linef("the header is on line %d; the text is %s, with a %s between cells and a decimal %s",
				s.HeaderLine, s.Encoding, s.Delimiter, s.Decimal)
		}
		if s.TimeForm != "" {
			page.Linef("times are read as: %s", s.TimeForm)
		}
		if s.Columns["alt"] != "" {
			page.Linef("altitudes are read in: %s", s.AltitudeUnit)
		}
		if s.Columns["speed"] != "" && s.SpeedUnit != "" {
			page.Linef("speeds are read in: %s", s.SpeedUnit)
		}
	default:
		describeCapture(page, s.Capture)
	}
	if s.Gzip {
		page.Linef("the file is gzip")
	}
	for _, note := range s.Notes {
		page.Linef("note: %s", note)
	}
}

// describeCapture shows where a capture's bytes are, so that a user sees what is worth filtering.
func describeCapture(page *cli.Page, c *inspect.Capture) {
	page.Linef("capture: %d UDP datagrams, with %s of payload", c.Datagrams, report.Size(uint64(c.Bytes)))
	addRow := func(title string, part inspect.Part) {
		share := report.Percent(float64(part.Bytes) / float64(c.Bytes))
		page.Row(title, part.Value, part.PDUs, report.Size(uint64(part.Bytes)), share, part.Name)
	}
	if len(c.Types) > 0 {
		page.Row("", "VALUE", "PDUS", "BYTES", "SHARE", "NAME")
	}
	for _, part := range c.Types {
		addRow("  DIS PDU type", part)
	}
	for _, part := range c.Exercises {
		addRow("  DIS exercise", part)
	}
}

func describeFOM(page *cli.Page, f *inspect.FOM) {
	page.Linef("fom: %d object classes, %d interaction classes, %d dimensions", len(f.ObjectClasses), len(f.InteractionClasses), len(f.Dimensions))
	for _, name := range slices.Concat(f.ObjectClasses, f.InteractionClasses) {
		page.Linef("  %s", name)
	}
	for _, d := range f.Dimensions {
		bound, usual := "no upper bound", "no default range"
		if d.UpperBound > 0 {
			bound = fmt.Sprint("upper bound ", d.UpperBound)
		}
		if d.Default != nil {
			usual = fmt.Sprintf("default [%d, %d)", d.Default[0], d.Default[1])
		}
		page.Row("  dimension "+d.Name, bound, usual)
	}
}
