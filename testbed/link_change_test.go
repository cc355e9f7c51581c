package testbed_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/gen"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/testbed"
)

// changingLine sends 100 datagrams of 1,000 bytes, one each 10 ms from 1 s on, over two parallel links and a LAN.
const changingLine = lineSpace + `
topology:
  routers: [r1, r2]
  hosts: [a, b, c]
  links: [{ends: [a, r1]}, {ends: [r1, r2]}, {ends: [r1, r2]}, {ends: [r2, b, c]}]
senders: [{host: a, space: s, generate: {rate: 100, duration: 1s, size: 1000}}]
receivers: [{host: b, space: s, filter: x < 1000}]
`

var everyLevel = []string{"routing=dense", "routing=centralized", "routing=session"}

func TestALinkEventLosesTheSameDatagramsInEveryMode(t *testing.T) {
	const events = `events:
  - {at: 1205ms, link: {ends: [a, r1], loss: 100%}}
  - {at: 1305ms, link: {ends: [a, r1], delay: 30ms}}
  - {at: 1505ms, link: {ends: [a, r1], reset: true}}`
	check := func(t *testing.T, report *testbed.Report) {
		t.Helper()
		if r := report.Receivers[0]; r.Delivered != 70 || r.MissedBy.Loss != 30 || r.Duplicates > 0 {
			t.Errorf("got %+v, want 30 of 100 lost", r)
		}
	}
	for _, level := range everyLevel {
		check(t, runText(t, testbed.Emu, changingLine+events, level))
	}
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) { check(t, runText(t, mode, changingLine+events)) })
}

func TestLinkEventsLoseNothingByThemselves(t *testing.T) {
	const events = `events:
  - {at: 1105ms, link: {ends: [r1, r2], delay: 80ms, jitter: 5ms}}
  - {at: 1255ms, link: {ends: [r1, r2], mtu: 600}}
  - {at: 1355ms, link: {ends: [b, c], mtu: 576, rate: 10Mbit}}
  - {at: 1455ms, link: {ends: [a, r1], mtu: 800}}
  - {at: 1605ms, link: {ends: [r2, r1], reset: true}}
  - {at: 1705ms, link: {ends: [b, r2], mtu: 9000, rate: none}}`
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		report := runText(t, mode, changingLine+events)
		checkDelivered(t, report, 100)
		if mode != testbed.Emu {
			return
		}
		// The sender cuts the last 54 in two. r1 cuts 20 whole ones in two, and then the first fragments of 15.
		if sent := sentBy(report, "r1", "r2"); sent != 189 || sentBy(report, "a", "r1") != 154 {
			t.Errorf("r1 sent %d packets, and a sent %d", sent, sentBy(report, "a", "r1"))
		}
	})
}

func TestADatagramMeetsTheLinkAsItIsWhenItGetsThere(t *testing.T) {
	// The first 50 datagrams pass r2 before the event. The others take 20 ms more, and 1 ms for their bits.
	const events = "events: [{at: 1595ms, link: {ends: [r2, b], delay: 21ms, rate: 8224kbit}}]"
	for _, level := range everyLevel {
		got := runText(t, testbed.Emu, changingLine+events, level, "topology.links.0.delay=100ms").Totals.Delay.Mean
		if want := 0.102 + 0.021/2; math.Abs(got-want) > 1e-6 {
			t.Errorf("%s: the mean delay is %v, want %v", level, got, want)
		}
	}
}

func TestRoutersShedByALinksPresentRate(t *testing.T) {
	const (
		slowDown = "events: [{at: 0s, link: {ends: [r2, b], rate: 200kbit}}]"
		speedUp  = "events: [{at: 0s, link: {ends: [r2, b], rate: none}}]"
		priority = "receivers=[{host: b, space: s}, {host: b, space: s, filter: x > 1000, priority: 5}]"
		slow     = "topology.links.3.rate=200kbit"
		queue    = "topology.links.3.queue=20"
	)
	check := func(t *testing.T, mode testbed.Mode, level string) {
		t.Helper()
		r := runText(t, mode, changingLine+slowDown, level, priority, queue).Receivers[0]
		if r.MissedBy.Shed == 0 || r.MissedBy.Unexplained > 0 {
			t.Errorf("%s, after slowing down: %+v", level, r)
		}
		checkDelivered(t, runText(t, mode, changingLine+speedUp, level, priority, queue, slow), 100)
	}
	check(t, testbed.Emu, "routing=centralized")
	check(t, testbed.Emu, "routing=session")
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) { check(t, mode, "routing=dense") })
}

func TestSignallingFollowsAnMTUThatFalls(t *testing.T) {
	text := changingLine + fmt.Sprintf(`events:
  - {at: 100ms, link: {ends: [r1, r2], mtu: 576}}
  - {at: 100ms, link: {ends: [r2, b], mtu: 576}}
  - {at: 200ms, change: {host: b, space: s, filter: %q}}`, comb(200))
	report := runText(t, testbed.Emu, text, "senders.0.generate.size=100")
	if r := report.Receivers[0]; report.Totals.ControlOverMTU > 0 || r.Missed > 0 || r.Unwanted > 0 {
		t.Errorf("got %+v", report.Totals)
	}
}

func TestRandomLinkEventsExplainEveryMissOnAnyWorkers(t *testing.T) {
	changes := []string{
		"delay: 0s", "delay: 100us", "delay: 100us", "delay: 60ms", "jitter: 9ms", "loss: 20%", "loss: 0",
		"rate: 300kbit", "rate: none", "reset: true", "mtu: 1100",
	}
	gen.Seeds(t, testenv.Seeds(12), func(t *testing.T, s *gen.Source) {
		text := lineSpace + `
topology: {generate: {kind: grid, rows: 1, columns: 5}, quality: {delay: 20ms, queue: 5},
  hosts: [a, b], links: [{ends: [a, r1]}, {ends: [b, r5]}]}
senders: [{host: [a, b], space: s, generate: {entities: 20, rate: 10, duration: 1s, size: 1000}}]
receivers: [{host: [a, b], space: s, filter: x < 60}]
events:
`
		for range 8 {
			at := time.Second + time.Duration(s.IntN(1000))*time.Millisecond
			left := 1 + s.IntN(4)
			change := changes[s.IntN(len(changes))]
			text += fmt.Sprintf("  - {at: %v, link: {ends: [r%d, r%d], %s}}\n", at, left, left+1, change)
		}
		path := filepath.Join(t.TempDir(), "changes.yaml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		for _, level := range everyLevel {
			totals := runFile(t, path, testbed.Emu, level).Totals
			if totals.MissedBy.Unexplained > 0 || totals.MissedBy.Fault > 0 || totals.Duplicates > 0 {
				t.Errorf("%s: %+v\n%s", level, totals, text)
			}
		}
		sameForAnyWorkers(t, path, "routing=dense")
		sameForAnyWorkers(t, path, "routing=centralized")
	})
}

func TestMistakesInLinksSayWhatToWrite(t *testing.T) {
	event := func(keys string) string { return "events=[{at: 1s, link: {" + keys + "}}]" }
	for want, settings := range map[string][]string{
		`"latency" in a link; use delay`: {
			"topology.links.0.latency=5ms", "topology.quality.latency=5ms", event("ends: [a, r1], latency: 5ms"),
		},
		`"bandwidth" in a link; use rate`: {
			"topology.links.0.bandwidth=1Mbit", "topology.attach={hosts: h, bandwidth: 1Mbit}",
			event("ends: [a, r1], bandwidth: 1Mbit"),
		},
		"changes nothing": {event("ends: [a, r1]")},
		"no link joins":   {event("ends: [a, r2], loss: 1%")},
		"[r1, r2]":        {event("loss: 1%")},
		"576":             {event("ends: [a, r1], mtu: 100")},
	} {
		for _, setting := range settings {
			_, err := testbed.Parse("f.yaml", []byte(changingLine), setting)
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", setting, err, want)
			}
		}
	}
	for want, settings := range map[string][]string{
		"set routing: dense":    {event("ends: [a, r1], mtu: 600"), "routing=session"},
		"change it in the part": {event("ends: [r1, r2], loss: 1%"), "topology.links.1.partner=link"},
	} {
		_, err := testbed.Parse("f.yaml", []byte(changingLine), settings...)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}
