// Package faultsim plays random topologies, filter changes and faults in the
// emulator, and checks each run against the invariants, by the ledger and by package audit.
//
// Start at Run. scenario.go, topology.go and events.go make a scenario from a seed, check.go has the invariants, and
// batch.go plays many seeds.
package faultsim

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime/debug"
	"strings"
	"time"

	"github.com/activerouter/activerouter/internal/harness/audit"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/emu"
	"github.com/activerouter/activerouter/internal/run/report"
)

var errEndless = errors.New("the run does not end")

// An Outcome is the result of playing one scenario.
type Outcome struct {
	// Scenario is a file that repeats the run.
	Scenario string
	// Violations is empty if every invariant held.
	Violations []string
	// Report is the ledger's account.
	Report *report.Report
	// Audit is the account from the captures.
	Audit *audit.Account
}

const (
	// runTimeout ends a run in which messages answer each other for ever on a link with no delay.
	// Virtual time stands still in such a run, so only a real clock can notice.
	runTimeout = 20 * time.Second
	// captureRoom ends a run that repeats its messages for ever, before its captures fill the memory.
	captureRoom = 64 << 20
	// replayEvery says how many seeds there are to each one that is played twice, to check determinism.
	replayEvery = 16
)

// Run plays the scenario of one seed, and lists the invariants that it broke.
func Run(ctx context.Context, seed uint64) (Outcome, error) {
	outcome, err := Play(ctx, newRandomScenario(seed).text.String())
	if err != nil || seed%replayEvery != 0 {
		return outcome, err
	}
	again, err := Play(ctx, outcome.Scenario)
	if err == nil && !reflect.DeepEqual(again, outcome) {
		outcome.Violations = append(outcome.Violations, "the same seed gave another report")
	}
	return outcome, err
}

// Play plays the text of a scenario, and lists the invariants that it broke.
func Play(ctx context.Context, text string) (outcome Outcome, _ error) {
	// A panic is a broken invariant too. It must not hide the seed's scenario, or the rest of the batch.
	defer func() {
		if cause := recover(); cause != nil {
			outcome.Violations = []string{fmt.Sprintf("panic: %v\n%s", cause, debug.Stack())}
		}
	}()
	ctx, cancel := context.WithTimeoutCause(ctx, runTimeout, errEndless)
	defer cancel()
	outcome = Outcome{Scenario: text, Report: &report.Report{}, Audit: &audit.Account{}}
	s, err := scenario.Parse("faults.yaml", []byte(text), nil)
	if err != nil {
		return outcome, err
	}
	played, captures, err := emu.RunCaptured(ctx, s, captureRoom)
	if errors.Is(err, errEndless) || errors.Is(err, emu.ErrCapturesFull) {
		outcome.Violations = []string{errEndless.Error()}
		return outcome, nil
	}
	if err != nil {
		return outcome, err
	}
	outcome.check(s, report.New(s, played, report.Emu, false), captures)
	return outcome, nil
}

// String lists the violations.
func (o Outcome) String() string { return strings.Join(o.Violations, "; ") }
