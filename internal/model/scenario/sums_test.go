package scenario_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/scenario"
)

const manyHosts = `
version: 1
topology: {routers: [r], hosts: h1..h5000, links: [{ends: [r, h1..h5000]}]}
routing: session
spaces:
  - {name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: f64}]}
  - {name: air, group: "239.1.2.3:3000", layout: dis}
`

// parseCounting also returns how many bytes were allocated meanwhile.
func parseCounting(path, text string) (s *scenario.Scenario, allocated uint64, err error) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	s, err = scenario.Parse(path, []byte(text), nil)
	runtime.ReadMemStats(&after)
	return s, after.TotalAlloc - before.TotalAlloc, err
}

func TestGeneratedPayloadsAreNotKept(t *testing.T) {
	const senders = "senders: [{host: h1, space: s, generate: {entities: 8, rate: 10, duration: 100s, size: 60000}}]"
	s, allocated, err := parseCounting("s.yaml", manyHosts+senders)
	if err != nil {
		t.Fatal(err)
	}
	const mostAllocated = 50 << 20
	last := s.Sends[len(s.Sends)-1]
	if len(s.Sends) != 8000 || len(last.Payload()) != 60000 || allocated > mostAllocated {
		t.Errorf("%d datagrams of %d bytes took %d MB", len(s.Sends), len(last.Payload()), allocated>>20)
	}
	room := bytes.Repeat([]byte{0xff}, 70000)
	if !bytes.Equal(last.PayloadIn(&room), last.Payload()) {
		t.Error("a payload keeps some of what was in its room")
	}
}

func TestWhatIsTooMuchOnlyInSumIsRefusedBeforeItIsMade(t *testing.T) {
	folder := t.TempDir()
	var rows strings.Builder
	rows.WriteString("id,time,lat,lon,x\n")
	for second := range 20_000 {
		fmt.Fprintf(&rows, "a,%d,47.5,8.5,1\n", second)
	}
	if err := os.WriteFile(filepath.Join(folder, "t.csv"), []byte(rows.String()), 0o644); err != nil {
		t.Fatal(err)
	}
	const large = "space: s, generate: {entities: 80, rate: 10, duration: 100s, size: 60000}"
	const many = "space: s, generate: {rate: 3e6, duration: 10s}"
	longFilter := "x > $a" + strings.Repeat(" ", 1<<20) + "&& x < 9"
	for name, c := range map[string]struct{ text, want string }{
		"bytes of two hosts":     {"senders: [{host: [h1, h2], " + large + "}]", "8 GB"},
		"bytes of two items":     {"senders: [{host: h1, " + large + "}, {host: h2, " + large + "}]", "8 GB"},
		"datagrams of two items": {"senders: [{host: h1, " + many + "}, {host: h2, " + many + "}]", "50000000"},
		"a padded trace":         {"senders: [{host: h1..h8, space: s, trace: {file: t.csv, size: 60000}}]", "8 GB"},
		"traces that the duration cuts": {
			"duration: 2s\nsenders: [{host: h1..h5000, space: air, trace: {file: t.csv}}]", "12 GB of memory",
		},
		"random filters": {
			"receivers: [{host: h1..h5000, space: s, random: {a: [0, 1]}, filter: " + longFilter + "}]", "4 GB",
		},
	} {
		const mostAllocated = 200 << 20
		_, allocated, err := parseCounting(filepath.Join(folder, "s.yaml"), manyHosts+c.text)
		if !input.Is(err) || !strings.Contains(err.Error(), c.want) || allocated > mostAllocated {
			t.Errorf("%s: %.200v, after allocating %d MB", name, err, allocated>>20)
		}
	}
}
