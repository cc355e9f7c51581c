package faultsim

import (
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/audit"
	"github.com/activerouter/activerouter/internal/harness/testenv"
)

func TestRandomFaultsKeepEveryInvariant(t *testing.T) {
	batch, err := RunBatch(t.Context(), 1, uint64(testenv.Seeds(400)), t.TempDir(), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	for _, failure := range batch.Failures {
		t.Errorf("activerouter bench faults --seeds 1 --seed %d: %q", failure.Seed, failure.Violations)
	}
	for _, reason := range []audit.Reason{audit.NoRoute, audit.Settling, audit.Fault, audit.Loss, audit.Control} {
		if batch.MissedInCaptures[string(reason)] == 0 {
			t.Errorf("no miss has the reason %s", reason)
		}
	}
}

// The files have stale asserts after flaps, and datagrams held across a leave or a lost table.
func TestRareScenariosKeepEveryInvariant(t *testing.T) {
	files, err := filepath.Glob("testdata/*.yaml")
	if err != nil || len(files) == 0 {
		t.Fatalf("testdata has no scenario: %v", err)
	}
	for _, file := range files {
		text, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		outcome, err := Play(t.Context(), string(text))
		if err != nil || len(outcome.Violations) > 0 {
			t.Errorf("%s: %v %v", file, outcome, err)
		}
	}
}
