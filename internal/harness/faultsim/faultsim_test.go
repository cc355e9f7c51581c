package faultsim

import (
	"log/slog"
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
