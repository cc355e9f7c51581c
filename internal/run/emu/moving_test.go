package emu_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/emu"
	"github.com/activerouter/activerouter/internal/run/report"
)

const followerSeconds = 40

// playFollowers plays hosts that each want what is near their own vehicle, and move their filters so often.
func playFollowers(t *testing.T, hosts int, every string) report.Totals {
	t.Helper()
	const format = `
version: 1
topology: {generate: {kind: grid, rows: 2, columns: 3}, attach: [%[4]s]}
spaces: [{name: air, group: "239.1.2.3:3000", layout: dis}]
senders:
  - host: h1..h%[1]d
    space: air
    stagger: 1s
    generate: {entities: 1, rate: 1, duration: %[3]ds, speed: 200, around: {lat: 47, lon: 8, reach: 50000}}
receivers: [{host: h1..h%[1]d, space: air, follow: {every: %[2]s}, filter: "within($lat, $lon, 6000)"}]
`
	// Every router has hosts, so that the senders' trees are the same however many there are.
	const routers = 6
	var attach []string
	for i := range routers {
		each := hosts / routers
		attach = append(attach, fmt.Sprintf("{hosts: h%d..h%d, to: r%d}", i*each+1, (i+1)*each, i+1))
	}
	text := fmt.Appendf(nil, format, hosts, every, followerSeconds, strings.Join(attach, ", "))
	s, err := scenario.Parse("followers.yaml", text, nil)
	if err != nil {
		t.Fatal(err)
	}
	played, err := emu.Run(t.Context(), s, emu.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return report.New(s, played, report.Emu, false).Totals
}

func TestAMoveIsCheapHoweverManyHostsThereAre(t *testing.T) {
	t.Parallel()
	bytesPerMove := func(hosts int) uint64 {
		moving := playFollowers(t, hosts, "1s")
		still := playFollowers(t, hosts, "1h")
		if moving.Missed != moving.MissedBy.Settling || moving.Missed > moving.Wanted/1000+1 {
			t.Errorf("%d hosts missed %d of %d: %+v", hosts, moving.Missed, moving.Wanted, moving.MissedBy)
		}
		if perHost := still.ControlBytes / uint64(hosts*hosts); hosts > 10 && perHost > 1500 {
			t.Errorf("with no moves, each pair of hosts costs %d bytes", perHost)
		}
		t.Logf("%d hosts: %d bytes of control, and %d with no moves", hosts, moving.ControlBytes, still.ControlBytes)
		return (moving.ControlBytes - still.ControlBytes) / uint64(hosts*(followerSeconds-1))
	}
	few := bytesPerMove(6)
	many := bytesPerMove(60)
	t.Logf("a move costs %d bytes among 6 hosts, and %d among 60", few, many)
	// The vehicles differ, and with them how often a margin is renewed. That is worth a few percent.
	if few > 1200 || many > few*103/100 {
		t.Error("a move costs too much")
	}
}
