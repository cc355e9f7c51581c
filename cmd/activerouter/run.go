package main

import (
	"context"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/run/play"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/sheet"
)

func runCommand() *cobra.Command {
	var flags runFlags
	command := &cobra.Command{
		Use: "run SCENARIO", Short: "Play a scenario and report what each receiver got", Args: cobra.ExactArgs(1),
		Example: "  activerouter run examples/plane.yaml --report plane.html\n  sudo activerouter run examples/plane.yaml --mode ebpf --json",
	}
	flags.add(command)
	command.Flags().StringVar(&flags.options.PcapDir, "pcap", "", "write one capture for each link into `DIR`")
	return cli.Prints(command, func(ctx context.Context, args []string) (*report.Report, error) {
		s, err := input.Await(ctx, func() (*play.Scenario, error) { return play.Load(args[0], flags.settings...) })
		if err != nil {
			return nil, err
		}
		r, err := flags.play(ctx, s, flags.draws(1), nil)
		if err == nil {
			flags.saved = saveReports(&flags, r, func() []byte { return sheet.Receivers(r) })
		}
		return r, err
	}, describeReport)
}

func describeReport(page *cli.Page, r *report.Report) {
	const mostRows = 50
	page.Linef("%s: %s mode, seed %d, %d datagrams sent", r.Name, r.Mode, r.Seed, r.Totals.Sent)
	if r.Partial {
		page.Linef("PARTIAL: the run was interrupted, and these figures are of what had been sent by then.")
	}
	page.Row()
	page.Row("HOST", "SPACE", "WANTED", "DELIVERED", "UNWANTED", "DUPLICATES", "MISSED")
	for i, receiver := range r.Receivers {
		if d := receiver.Deliveries; i < mostRows || receiver.MissedBy.Unexplained > 0 {
			page.Row(receiver.Host, receiver.Space, d.Wanted, d.Delivered, d.Unwanted, d.Duplicates, report.MissedText(d.Missed, receiver.MissedBy))
		}
	}
	t := r.Totals
	page.Row("total", "", t.Wanted, t.Delivered, t.Unwanted, t.Duplicates, report.MissedText(t.Missed, t.MissedBy))
	if len(r.Routers) > 0 {
		page.Row()
		page.Row("ROUTER", "BOXES", "PLANES", "DROPS")
	}
	for _, router := range r.Routers[:min(len(r.Routers), mostRows)] {
		page.Row(router.Name, router.Boxes, router.Planes, report.DropsText(router.Drops))
	}
	page.Row()
	page.Linef("Links carried %d packets and %s of data, and %s of control messages.", t.LinkPackets, report.Size(t.LinkBytes), report.Size(t.ControlBytes))
	for _, s := range r.Senders[:min(len(r.Senders), mostRows)] {
		page.Linef("%s, sending to %s, %s.", s.Host, s.Space, traffic.DescribeRates(s.RateAsked, s.RateReached))
	}
	describeFastPath(page, r)
	if d := t.Delay; t.Delivered > 0 {
		page.Linef("Delivery took %.3f ms at the median, %.3f ms at p99, and %.3f ms at most.", 1e3*d.P50, 1e3*d.P99, 1e3*d.Max)
	}
	for _, name := range slices.Sorted(maps.Keys(report.PartnerFigures(r))) {
		page.Linef("%s reports %s: %v", r.Partner.Name, name, r.Partner.Figures[name])
	}
	for _, s := range r.Recoveries {
		page.Linef("%s, by SRM: %d of %d losses recovered, in %.1f ms on average, with %.2f duplicate requests and %.2f duplicate repairs each.",
			s.Space, s.Recovered, s.Losses, 1e3*s.Delay, s.DuplicateRequests, s.DuplicateRepairs)
	}
	for _, g := range r.Groupings {
		page.Linef("%s, by %s: %d groups and %d point-to-point copies; delivery took %.3f ms on average.", g.Space, g.Strategy, g.GroupsUsed, g.Copies, 1e3*g.DeliveryTime)
	}
	if max(len(r.Receivers), len(r.Routers), len(r.Senders)) > mostRows {
		page.Linef("These tables stop at %d rows; --json has them all.", mostRows)
	}
}

// describeFastPath says how much of the work the eBPF routers' kernels did.
func describeFastPath(page *cli.Page, r *report.Report) {
	var fastPath, exactChecks, inUserspace uint64
	for _, router := range r.Routers {
		fastPath += router.FastPath
		exactChecks += router.ExactChecks
		inUserspace += router.InUserspace
	}
	if fastPath > 0 {
		page.Linef("The kernel's fast path took %d packets, %d of them with an exact check. The routers' processes took %d.",
			fastPath, exactChecks, inUserspace)
	}
}
