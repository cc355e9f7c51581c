package testbed_test

import (
	"testing"

	"github.com/activerouter/activerouter/testbed"
)

// In parallelLinks, a plain router copies each Path to the router "lower" twice: by a LAN, and by a link of their own.
// The request of the host "beside" closes the tunnel, so "beyond" gets data only if "lower" makes a request too.
const parallelLinks = `
spaces: [{name: s, group: "239.1.1.1:4000", unsignalled: none, fields: [{name: x, offset: 0, type: u32}]}]
topology:
  routers: [upper, lower]
  plain_routers: [plain]
  hosts: [source, beside, beyond]
  links:
    - {ends: [source, upper]}
    - {ends: [upper, plain]}
    - {ends: [lower, plain, beside]}
    - {ends: [plain, lower]}
    - {ends: [lower, beyond]}
senders: [{host: source, space: s, start: 1500ms, generate: {entities: 100, rate: 4, duration: 500ms}}]
receivers: [{host: beside, space: s, filter: x < 20}, {host: beyond, space: s, filter: x > 60}]
`

func TestARequestTunnelsBackOverParallelLinks(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		checkNothingMissed(t, runText(t, mode, parallelLinks))
	})
}

func TestEitherCopyOfAPathMayComeFirst(t *testing.T) {
	for _, slowLink := range []string{"topology.links.2.delay=100ms", "topology.links.3.delay=100ms"} {
		checkNothingMissed(t, runText(t, testbed.Emu, parallelLinks, slowLink, "senders.0.start=3s"))
	}
}

func checkNothingMissed(t *testing.T, report *testbed.Report) {
	t.Helper()
	for _, r := range report.Receivers {
		if r.Wanted == 0 || r.Missed > 0 {
			t.Errorf("%s missed %d of %d", r.Host, r.Missed, r.Wanted)
		}
	}
}
