package testbed_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/activerouter/activerouter/testbed"
)

// On the LAN, idle prunes the flow, and last must override that while control messages are being lost.
const lossyOverride = `version: 1
topology:
  routers: [idle, last]
  plain_routers: [first]
  hosts: [src, sink]
  links: [{ends: [src, first]}, {ends: [first, idle, last]}, {ends: [last, sink]}]
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
senders: [{host: src, space: s, generate: {entities: 1, rate: 20, duration: 20s}}]
receivers: [{host: sink, space: s}]
events: [{at: 0.5s, control: {loss: 50%}}, {at: 8s, control: {}}]
`

func TestMissesThatLostControlMessagesCauseAreCalledControl(t *testing.T) {
	missed := 0
	for seed := 1; seed <= 40; seed++ {
		got := runText(t, testbed.Emu, lossyOverride, fmt.Sprint("seed=", seed)).Totals
		if got.MissedBy != (testbed.Causes{Control: got.Missed}) {
			t.Errorf("seed %d: %d missed, by %+v", seed, got.Missed, got.MissedBy)
		}
		missed += got.Missed
	}
	if missed == 0 {
		t.Error("no seed missed anything, so no cause was tested")
	}
}

func TestCausesAndFragmentsAreTheSameForAnyWorkers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "scenario.yaml")
	if err := os.WriteFile(path, []byte(lossyOverride), 0o600); err != nil {
		t.Fatal(err)
	}
	for seed := 1; seed <= 8; seed++ {
		sameForAnyWorkers(t, path, fmt.Sprint("seed=", seed), "spaces.0.fields.0.offset=1000",
			"topology.links.1.mtu=576", "events.1={at: 3s, restart: last}")
	}
}
