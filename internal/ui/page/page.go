// Package page writes runs as one HTML file that needs no network.
package page

import (
	"bytes"
	"context"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/activerouter/activerouter/internal/run/play"
	"github.com/activerouter/activerouter/internal/run/report"
	"github.com/activerouter/activerouter/internal/ui/compare"
	"github.com/activerouter/activerouter/internal/ui/plot"
)

// Limits that keep a page small. Past them it says what it leaves out.
const (
	mostRuns = 12
	// mostNodes is for one run's map, and mostNodesInAll is when no more runs are added.
	mostNodes, mostNodesInAll = 50_000, 30_000
	mostReceivers             = 50_000
	// mostViews counts a link's filter in one space, over all runs.
	mostViews = 20_000
)

//go:embed assets
var assets embed.FS

// A Page is empty at first.
type Page struct {
	// Expected is how many runs will share it.
	Expected   int
	Comparison *compare.Table
	// Sweep has the plots of a comparison's figures against its swept key.
	Sweep []plot.Plot

	runs  []*run
	nodes int
	// plain has the runs with no filters, by their other settings.
	plain map[string]play.Outcome
}

// A run has what the template reads.
type run struct {
	Label string
	*report.Report
	// Missed and Unknown are over all its Seeds, of which only the first is drawn.
	Seeds, Missed, Unknown int
	// Plain is the same with no filters. If it is nil, NoPlain says why.
	Plain   *report.Report
	NoPlain string
	// Charts are over time. Uncharted has a sentence for each that would be empty.
	Charts    []plot.Plot
	Uncharted []string
	// Drawing is what the script reads: JSON, in gzip, in base 64.
	Drawing string

	filters bool
	carried plot.Line
}

// HasRoom reports whether Add may be called.
func (p *Page) HasRoom() bool { return len(p.runs) < mostRuns && p.nodes < mostNodesInAll }

// Add takes a detailed run, and the settings that tell it from the others. To find what filters
// saved, it plays the scenario again in the emulator with none, unless such a run has been added.
func (p *Page) Add(ctx context.Context, s *play.Scenario, options play.Options, outcome play.Outcome, settings []string) {
	r := &run{Label: strings.Join(settings, " "), Report: outcome.Report, filters: s.Signals()}
	r.carried = bitsOf(r.Label, outcome.Detail)
	var plain play.Outcome
	plain, r.NoPlain = p.withoutFilters(ctx, s, options, outcome, settings)
	r.Plain = plain.Report
	r.addCharts(outcome.Detail, plain.Detail)
	r.Drawing = pack(draw(s.Scenario, outcome, plain.Report, mostViews/max(1, min(p.Expected, mostRuns, 1+mostNodesInAll/max(1, len(s.Network.Nodes))))))
	p.runs, p.nodes = append(p.runs, r), p.nodes+max(len(s.Network.Nodes), len(s.Receivers)/4)
	p.AddSeed(outcome.Report)
}

// AddSeed counts the misses of another seed of the latest run.
func (p *Page) AddSeed(other *report.Report) {
	r := p.runs[len(p.runs)-1]
	r.Seeds, r.Missed, r.Unknown = r.Seeds+1, r.Missed+other.Totals.Missed, r.Unknown+other.Unexplained()
}

func (p *Page) withoutFilters(ctx context.Context, s *play.Scenario, o play.Options, own play.Outcome, settings []string) (_ play.Outcome, whyNot string) {
	key := strings.Join(slices.DeleteFunc(slices.Clone(settings), func(setting string) bool { return strings.HasPrefix(setting, "filtering.") }), "\n")
	if p.plain == nil {
		p.plain = map[string]play.Outcome{}
	}
	switch known, played := p.plain[key]; {
	case own.Report.Partial:
		return play.Outcome{}, "The run was interrupted"
	case !s.Signals():
		p.plain[key] = own
		return play.Outcome{}, "This is plain multicast, with no filters"
	case played:
		return known, ""
	case o.MPI || o.HasPartner():
		return play.Outcome{}, "Savings are not measured under MPI or with a partner"
	}
	o.Logger.Info("playing the scenario again with no filters, to find what they saved")
	unfiltered, err := s.With("filtering.strategy=none")
	var plain play.Outcome
	if err == nil {
		plain, err = play.Run(ctx, unfiltered, play.Options{Detailed: true, TotalsOnly: o.TotalsOnly, Workers: o.Workers, Progress: o.Progress})
	}
	if err != nil {
		return play.Outcome{}, fmt.Sprint("The run with no filters did not finish: ", err)
	}
	p.plain[key] = plain
	return plain, ""
}

// Saving is the headline, for a run that has a Plain.
func (r *run) Saving() string { return report.SavingText(report.NetSaving(r.Plain, r.Report)) }

// ControlOutweighs reports whether filters saved data, but not bytes in all.
func (r *run) ControlOutweighs() bool {
	return r.Plain != nil && r.Totals.LinkBytes < r.Plain.Totals.LinkBytes && report.NetSaving(r.Plain, r.Report) < 0
}

// contents are the template's.
type contents struct {
	Runs []*run
	// First is the run that is shown at first, and Undrawn counts those that are only in the table.
	First, Undrawn int
	Comparison     *compare.Table
	Sweep          []plot.Plot
	Together       []plot.Plot
	Style          template.CSS
	Script         template.JS
	Policy         string
}

// first is the run that is shown at first: the first with filters, if any has them.
func (p *Page) first() int {
	return max(0, slices.IndexFunc(p.runs, func(r *run) bool { return r.filters }))
}

// HTML needs a run to have been added.
func (p *Page) HTML() ([]byte, error) {
	script := readAssets("format.js", "table.js", "map.js", "space.js", "main.js")
	digest := sha256.Sum256([]byte(script))
	c := contents{
		Runs: p.runs, First: p.first(), Comparison: p.Comparison, Sweep: p.Sweep,
		Style: template.CSS(readAssets("page.css")), Script: template.JS(script),
		// Should a name ever slip through as markup, it can neither run nor fetch.
		Policy: "default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-" + base64.StdEncoding.EncodeToString(digest[:]) + "'",
	}
	if p.Comparison != nil {
		c.Together = togetherCharts(p.runs)
		c.Undrawn = len(p.Comparison.Rows) - len(p.runs)
	}
	return render("page.html", template.FuncMap{
		"size": report.Size, "missed": report.MissedText, "share": share, "sentence": plot.Sentence,
		"count":        func(n int) string { return humanize.Comma(int64(n)) },
		"milliseconds": inMilliseconds,
	}, c)
}

// inMilliseconds rounds to two decimals, where humanize would cut the rest off.
func inMilliseconds(seconds float64) string {
	return humanize.Ftoa(math.Round(1e5*seconds)/100) + " ms"
}

func readAssets(names ...string) string {
	var text strings.Builder
	for _, name := range names {
		data, _ := assets.ReadFile("assets/" + name) // they are built in
		text.Write(bytes.ReplaceAll(data, []byte("\r"), nil))
	}
	return text.String()
}

// share is a figure as a percentage of the largest in its column.
func share(t *compare.Table, column int, figure compare.Figure) int {
	most := 0.0
	for _, row := range t.Rows {
		most = max(most, row.Figures[column].Mean)
	}
	if most == 0 {
		return 0
	}
	return int(100 * max(0, figure.Mean) / most)
}
