package page

import (
	"fmt"
	"html/template"
	"math"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/activerouter/activerouter/internal/run/throughput"
	"github.com/activerouter/activerouter/internal/ui/plot"
)

// throughputContents is what the template of a throughput test reads.
type throughputContents struct {
	*throughput.Report
	// First is the smallest frame size, which the headline is about.
	First            throughput.Result
	Unwanted, Leaked int
	Plots            []plot.Plot
	Style            template.CSS
}

// Throughput returns the page of a test that has a result. It has no script.
func Throughput(r *throughput.Report) ([]byte, error) {
	c := throughputContents{Report: r, First: r.Results[0], Plots: ThroughputPlots(r)}
	c.Style = template.CSS(readAssets("page.css"))
	for _, result := range r.Results {
		c.Unwanted += result.Unwanted
		c.Leaked += result.UnwantedForwarded
	}
	return render("throughput.html", template.FuncMap{
		"count":   func(n int) string { return humanize.Comma(int64(n)) },
		"rate":    func(pps float64) string { return humanize.Comma(int64(math.Round(pps))) },
		"bits":    func(bps int64) string { return withSIPrefix(float64(bps), "bit/s") },
		"seconds": func(d time.Duration) string { return withSIPrefix(d.Seconds(), "s") },
	}, c)
}

// ThroughputPlots are the rates and latency against the frame size, and the loss in each trial if there was any.
func ThroughputPlots(r *throughput.Report) []plot.Plot {
	bySize := func(title string, unit plot.Unit, notes ...string) plot.Plot {
		return plot.Plot{
			Title: title + " against frame size",
			X:     plot.Axis{Title: "Frame size (B)"},
			Y:     plot.Axis{Title: title, Unit: unit},
			Notes: notes,
		}
	}
	frames := bySize("Zero-loss frame rate", plot.PacketsPerSecond, "Frames offered, wanted or not.")
	bits := bySize("Zero-loss bit rate", plot.BitsPerSecond, "Without preamble, gap or check sequence.")
	latency := bySize("Latency", plot.Seconds, "At the highest rate with no loss.")
	loss := plot.Plot{
		Title: "Loss in each trial",
		X:     plot.Axis{Title: "Rate offered", Unit: plot.PacketsPerSecond},
		Y:     plot.Axis{Title: "Wanted frames lost", Logarithmic: true},
	}
	for _, result := range r.Results {
		size := float64(result.FrameBytes)
		limit := fmt.Sprint("limited by the ", result.LimitedBy)
		frames.Add(limit, plot.Point{X: size, Y: float64(result.ZeroLossPPS)})
		bits.Add(limit, plot.Point{X: size, Y: float64(result.ZeroLossBPS)})
		if result.Latency.P50 > 0 {
			latency.Add("median", plot.Point{X: size, Y: result.Latency.P50.Seconds()})
			latency.Add("99th percentile", plot.Point{X: size, Y: result.Latency.P99.Seconds()})
		}
		for _, trial := range result.Trials {
			point := plot.Point{X: trial.OfferedPPS, Y: float64(trial.LostByDevice())}
			loss.Add(fmt.Sprint(result.FrameBytes, " B"), point)
		}
	}
	isEmpty := func(p plot.Plot) bool { return !hasValues(p.Lines) }
	return slices.DeleteFunc([]plot.Plot{frames, bits, latency, loss}, isEmpty)
}

// withSIPrefix rounds to one decimal, where humanize would cut the rest off.
func withSIPrefix(value float64, unit string) string {
	scaled, prefix := humanize.ComputeSI(value)
	return humanize.Ftoa(math.Round(10*scaled)/10) + " " + prefix + unit
}
