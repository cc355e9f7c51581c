package page

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/activerouter/activerouter/internal/run/play"
	"github.com/activerouter/activerouter/internal/ui/plot"
	"github.com/activerouter/activerouter/internal/ui/results"
)

// unfilledRows counts the rows of panels that stop short of the page's right edge.
const unfilledRows = `[...document.querySelectorAll(".pair, .tiles")].flatMap((group) => {
	const ends = new Map();
	for (const panel of [...group.children].filter((child) => child.checkVisibility())) {
		ends.set(panel.offsetTop, panel.getBoundingClientRect().right);
	}
	return [...ends.values()].filter((end) => end < group.getBoundingClientRect().right - 1);
}).length`

// clippedTexts lists the words that reach outside their plot.
const clippedTexts = `[...document.querySelectorAll(".plot text")].filter((text) => {
	const own = text.getBoundingClientRect(), plot = text.closest("svg").getBoundingClientRect();
	return own.left < plot.left - 1 || own.right > plot.right + 1 ||
		own.top < plot.top - 1 || own.bottom > plot.bottom + 1;
}).map((text) => text.textContent)`

// save follows the first plot's link, and returns the file that the browser then writes.
func (b browser) save(name string) string {
	b.Helper()
	folder := b.TempDir()
	allow := cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: folder}
	if _, err := chromedp.Call(b.ctx, cdpbrowser.SetDownloadBehavior, allow); err != nil {
		b.Fatal(err)
	}
	b.do(chromedp.Focus(chromedp.CSS("main > .pair > figure:first-child a")), chromedp.KeyEvent(kb.Enter))
	for b.ctx.Err() == nil {
		saved, _ := os.ReadFile(filepath.Join(folder, name)) // it is empty until the browser is done
		if len(saved) > 0 {
			return string(saved)
		}
		time.Sleep(20 * time.Millisecond)
	}
	return ""
}

func TestPlotsFillTheirRowsAndCanBeSaved(t *testing.T) {
	const name = `</text></svg><img src=x onerror=console.log(1)>&amp;`
	long := strings.Repeat("near(x, y, 20, 30, 15) || ", 8)
	x := plot.Axis{Title: name, Categories: []string{long, name}}
	sweep := plot.Plot{Title: name, X: x, Y: plot.Axis{Title: long}}
	sweep.Add(name, plot.Point{Y: 1})
	sweep.Add(long, plot.Point{X: 1, Y: 123456789})
	p := &Page{Sweep: []plot.Plot{sweep, sweep, sweep}}
	// With no receivers, the table of links is alone in its row. With no drops, so is the chart of traffic.
	s, outcome := playDetailed(t, small, play.Options{}, "receivers=[]", "filtering.strategy=none")
	p.Add(t.Context(), s, play.Options{}, outcome, nil)
	b := open(t, p)
	if b.value(`document.querySelectorAll("img").length`) != "0" {
		t.Error("a name has become markup")
	}
	if saved := b.save(sweep.FileName()); saved != string(sweep.SVG(plot.Width)) {
		t.Errorf("the saved plot is %.200q", saved)
	}
	for _, width := range []int64{1300, 800, 380} {
		b.do(chromedp.EmulateViewport(width, 800))
		if rows := b.value(unfilledRows); rows != "0" {
			t.Errorf("at %d pixels, %s rows are partly empty", width, rows)
		}
		if texts := b.value(clippedTexts); texts != "" {
			t.Errorf("at %d pixels, these are cut off: %s", width, texts)
		}
	}
	b.keep("sweep-phone")
	b.shows("main > .stack p", "Nothing was shed")
}

func TestTimesAreRoundedAndNotCut(t *testing.T) {
	if got := inMilliseconds(0.001259); got != "1.26 ms" {
		t.Error(got)
	}
}

func TestABenchmarksPageKeepsNamesAsText(t *testing.T) {
	const markup = `<img src="x">`
	type row struct {
		Name    string  `json:"name"`
		Seconds float64 `json:"seconds"`
	}
	tables := results.Tables(reflect.ValueOf([]row{{markup, 1.23456}, {"b", 12345.6}}))
	written, err := Benchmark{Command: markup, Tables: tables, Plots: results.Plots(tables)}.HTML()
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"<td>&lt;img", ">1.235<", ">12,346<", `download="time-against-name.svg"`} {
		if !strings.Contains(string(written), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if strings.Contains(string(written), "<img") {
		t.Error("a name has become markup")
	}
}
