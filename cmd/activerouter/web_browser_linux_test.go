package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/activerouter/activerouter/internal/harness/testenv"
)

// A liveTab has the live page open. Anything in its console but a failed poll fails the test.
type liveTab struct {
	t   *testing.T
	ctx context.Context
}

func openLiveTab(t *testing.T, url string) liveTab {
	t.Helper()
	testenv.NeedTool(t, "chromium")
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath("chromium"), chromedp.DisableGPU, chromedp.WindowSize(1300, 1000),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	patient, giveUp := context.WithTimeout(context.Background(), 5*time.Minute)
	allocator, quit := chromedp.NewExecAllocator(patient, options...)
	ctx, _ := chromedp.NewContext(allocator)
	console := chromedp.Console(ctx)
	quiet := make(chan struct{})
	go func() {
		defer close(quiet)
		for message, err := range console {
			if err == nil && !strings.Contains(message.Text, "net::ERR_") {
				t.Errorf("in the console: %s", message.Text)
			}
		}
	}()
	t.Cleanup(func() {
		quit()
		giveUp()
		<-quiet
	})
	tab := liveTab{t: t, ctx: ctx}
	tab.do(chromedp.Navigate(url))
	return tab
}

func (tab liveTab) do(steps ...chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	if err := chromedp.Do(tab.ctx, steps...); err != nil {
		tab.t.Fatal(err)
	}
}

// value is a script's, once the next frame has been drawn.
func (tab liveTab) value(script string) string {
	tab.t.Helper()
	script = "new Promise(requestAnimationFrame).then(() => String(" + script + "))"
	text, err := chromedp.Run(tab.ctx, chromedp.Evaluate[string](script, chromedp.EvalAwaitPromise))
	if err != nil {
		tab.t.Fatal(err)
	}
	return text
}

// awaitTrue waits until a script gives true.
func (tab liveTab) awaitTrue(script string) {
	tab.t.Helper()
	for deadline := time.Now().Add(patience); tab.value(script) != "true"; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			tab.t.Fatalf("%s never held. The page says:\n%s", script, tab.value("document.body.innerText"))
		}
	}
}

// awaitText waits until an element is in view, and has each of some texts.
func (tab liveTab) awaitText(id string, texts ...string) {
	tab.t.Helper()
	for _, text := range texts {
		tab.awaitTrue(fmt.Sprintf("byId(%q).checkVisibility() && byId(%[1]q).textContent.includes(%q)", id, text))
	}
}

// isPainted is a script that says whether the grid has a filter's colour, and not only its lines, at a place.
func isPainted(lat, lon float64) string {
	const script = `((copy) => {
		copy.drawImage(grid.canvas, ...grid.placeOf({lat: %v, lon: %v}).map(Math.floor), 1, 1, 0, 0, 1, 1);
		const [red, green, blue, alpha] = copy.getImageData(0, 0, 1, 1).data;
		return alpha > 0 && Math.abs(blue - green) > 40;
	})(new OffscreenCanvas(1, 1).getContext("2d"))`
	return fmt.Sprintf(script, lat, lon)
}

// checkLayouts tries a wide window in light and a narrow one in dark.
// It saves screenshots for a person to look at, if ACTIVEROUTER_SCREENSHOTS names a folder.
func (tab liveTab) checkLayouts(name string) {
	tab.t.Helper()
	layouts := []struct {
		name, scheme string
		width        int64
	}{{"narrow", "dark", 380}, {"wide", "light", 1300}}
	for _, layout := range layouts {
		features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: layout.scheme}}
		media := emulation.SetEmulatedMediaParams{Features: features}
		_, err := chromedp.Call(tab.ctx, emulation.SetEmulatedMedia, media)
		if err != nil {
			tab.t.Fatal(err)
		}
		tab.do(chromedp.EmulateViewport(layout.width, 900))
		tab.awaitTrue("document.documentElement.scrollWidth <= innerWidth")
		tab.keep("live-" + name + "-" + layout.name)
	}
}

func (tab liveTab) keep(name string) {
	folder := os.Getenv("ACTIVEROUTER_SCREENSHOTS")
	if folder == "" {
		return
	}
	picture, err := chromedp.Run(tab.ctx, chromedp.FullScreenshot(100))
	if err == nil {
		err = os.WriteFile(filepath.Join(folder, name+".png"), picture, 0o644)
	}
	if err != nil {
		tab.t.Error("the screenshot is not saved: ", err)
	}
}
