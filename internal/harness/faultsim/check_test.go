package faultsim

import (
	"slices"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/audit"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/emu"
	"github.com/activerouter/activerouter/internal/run/ledger"
	"github.com/activerouter/activerouter/internal/run/report"
)

// The source sends ten datagrams a second, from 1 s to 5 s. The restart excuses misses until just after 2 s.
const restartScenario = `
version: 1
topology: {routers: [r1], hosts: [source, sink], links: [{each: [source, sink], to: r1}]}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
senders: [{host: source, space: s, generate: {rate: 10, duration: 4s}}]
receivers: [{host: sink, space: s, filter: "x < 1000"}]
events: [{at: 1s, restart: r1}]
`

func playRestart(t *testing.T, settings ...string) (*scenario.Scenario, *ledger.Ledger, [][]byte) {
	t.Helper()
	s, err := scenario.Parse("test.yaml", []byte(restartScenario), settings)
	if err != nil {
		t.Fatal(err)
	}
	played, captures, err := emu.RunCaptured(t.Context(), s, captureRoom)
	if err != nil {
		t.Fatal(err)
	}
	return s, played, captures
}

func violationsOf(s *scenario.Scenario, result *report.Report, captures [][]byte) []string {
	var outcome Outcome
	outcome.check(s, result, captures)
	return outcome.Violations
}

func TestAWantedDatagramThatIsLostWithNoCauseIsAViolation(t *testing.T) {
	for name, settings := range map[string][]string{
		"with no fault":      {"events=[]"},
		"long after a fault": nil,
		"with no filter":     {"receivers=[{host: sink, space: s}]"},
	} {
		t.Run(name, func(t *testing.T) {
			s, played, captures := playRestart(t, settings...)
			if got := violationsOf(s, report.New(s, played, report.Emu, false), captures); len(got) > 0 {
				t.Fatalf("the run as it was played has the violations %q", got)
			}

			const sentAtThreeSeconds = 20
			played.Receivers[0].Seen[0] &^= 1 << sentAtThreeSeconds
			got := violationsOf(s, report.New(s, played, report.Emu, false), captures)
			if want := "sink: 1 misses are unexplained"; !slices.Contains(got, want) {
				t.Errorf("the violations are %q, want %q", got, want)
			}
		})
	}
}

func TestEachViolationIsSeen(t *testing.T) {
	s, played, captures := playRestart(t, "events=[]")
	// The sender starts at 1 s, and may cause duplicates for a while after that.
	late := 1.1 + audit.Recovery.Seconds()
	for want, spoil := range map[string]func(*report.Receiver){
		"the counts do not add up":                               func(r *report.Receiver) { r.Unwanted++ },
		"the ledger has 41 wanted, and the captures 40 to 40":    func(r *report.Receiver) { r.Wanted++ },
		"the ledger has 39 delivered, and the captures 40 to 40": func(r *report.Receiver) { r.Delivered-- },
		"the ledger has 1 missed, and the captures 0 to 0":       func(r *report.Receiver) { r.Missed++ },
		"the ledger has 1 duplicates, and the captures 0 to 0":   func(r *report.Receiver) { r.Duplicates++ },
		"still missed at 2.100 s":                                func(r *report.Receiver) { r.LastMiss = late },
		"still got duplicates at 2.100 s":                        func(r *report.Receiver) { r.LastDuplicate = late },
		"still got unwanted datagrams at 2.100 s":                func(r *report.Receiver) { r.LastUnwanted = late },
	} {
		result := report.New(s, played, report.Emu, false)
		spoil(&result.Receivers[0])
		if got := violationsOf(s, result, captures); !slices.Contains(got, "sink: "+want) {
			t.Errorf("the violations are %q, want %q", got, want)
		}
	}
}

func TestAMissThatOnlyTheCapturesShowIsAViolation(t *testing.T) {
	s, played, captures := playRestart(t, "events=[]")
	const sinkLink = 1
	const pcapHeaderSize = 24
	captures[sinkLink] = captures[sinkLink][:pcapHeaderSize]
	got := violationsOf(s, report.New(s, played, report.Emu, false), captures)
	want := "sink: the captures show no reason for 40 misses: " +
		"datagram 0, sent by source at 1s, was last seen on source-r1"
	if !slices.Contains(got, want) {
		t.Errorf("the violations are %q, want %q", got, want)
	}
}
