package main

import (
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/activerouter/activerouter/internal/run/throughput"
	"github.com/activerouter/activerouter/internal/ui/cli"
	"github.com/activerouter/activerouter/internal/ui/page"
	"github.com/activerouter/activerouter/internal/ui/sheet"
)

// throughputOutputs says where the results of a test go.
type throughputOutputs struct {
	asJSON *bool
	files  benchOutputs
}

func (o *throughputOutputs) print(to io.Writer, report *throughput.Report) error {
	if *o.asJSON {
		return cli.PrintJSON(to, report)
	}
	table := cli.NewPage(to)
	table.Linef("Throughput of %s, in trials of %v", report.Device(), report.TrialDuration)
	table.Row("FRAME BYTES", "ZERO-LOSS FRAMES/S", "MBIT/S", "LIMITED BY", "UNWANTED FORWARDED", "LATENCY P50", "P99")
	for _, r := range report.Results {
		table.Row(r.FrameBytes, r.ZeroLossPPS, fmt.Sprintf("%.1f", float64(r.ZeroLossBPS)/1e6), r.LimitedBy,
			fmt.Sprintf("%d of %d", r.UnwantedForwarded, r.Unwanted), inMicroseconds(r.Latency.P50), inMicroseconds(r.Latency.P99))
	}
	generatorLimited := false
	for _, r := range report.Results {
		generatorLimited = generatorLimited || r.LimitedBy == throughput.Generator
		for _, note := range r.Notes {
			table.Linef("%d bytes: %s", r.FrameBytes, note)
		}
	}
	if generatorLimited {
		table.Linef("Where the generator was the limit, the device may carry more than is shown.")
	}
	if report.Partial {
		table.Linef("The test ended before the other frame sizes were done.")
	}
	return table.Flush()
}

func inMicroseconds(d time.Duration) string { return fmt.Sprintf("%.1f µs", 1e6*d.Seconds()) }

func (o *throughputOutputs) save(report *throughput.Report, log *slog.Logger) error {
	html := func() ([]byte, error) { return page.Throughput(report) }
	return o.files.save(sheet.Throughput(report), html, page.ThroughputPlots(report), log)
}
