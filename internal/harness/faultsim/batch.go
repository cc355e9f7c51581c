package faultsim

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/activerouter/activerouter/internal/harness/audit"
)

const (
	// mostSaved limits how many failures a batch lists and saves.
	mostSaved = 20
	// progressEvery is the number of seeds between lines of progress.
	progressEvery = 1000
)

// A Batch is the outcome of many seeds.
type Batch struct {
	First  uint64 `json:"first_seed"`
	Seeds  uint64 `json:"seeds"`
	Wanted int    `json:"wanted"`
	// Missed counts misses by the ledger's causes.
	Missed map[string]int `json:"missed_by"`
	// MissedInCaptures counts the misses that the captures prove, by the audit's reasons.
	MissedInCaptures map[string]int `json:"missed_in_captures"`
	Failed           int            `json:"failed"`
	Failures         []Failure      `json:"failures"`
}

// A Failure is a seed that broke an invariant.
type Failure struct {
	Seed       uint64   `json:"seed"`
	File       string   `json:"file"`
	Violations []string `json:"violations"`
}

// RunBatch plays seeds on every core, and saves the scenarios of the first failures in a folder.
func RunBatch(ctx context.Context, first, seeds uint64, folder string, log *slog.Logger) (Batch, error) {
	batch := Batch{
		First:            first,
		Seeds:            seeds,
		Missed:           map[string]int{},
		MissedInCaptures: map[string]int{string(audit.Unexplained): 0},
		Failures:         []Failure{},
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var adding sync.Mutex
	playSeed := func(seed uint64) error {
		outcome, err := Run(ctx, seed)
		if err != nil {
			return err
		}
		adding.Lock()
		defer adding.Unlock()
		batch.addCounts(outcome)
		return batch.addFailure(seed, outcome, folder)
	}
	var taken atomic.Uint64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for count := taken.Add(1); count <= seeds && ctx.Err() == nil; count = taken.Add(1) {
				if count%progressEvery == 0 {
					log.Info(fmt.Sprintf("seed %d of %d", count, seeds))
				}
				seed := first + count - 1
				if err := playSeed(seed); err != nil {
					fail(fmt.Errorf("seed %d: %w", seed, err))
				}
			}
		})
	}
	workers.Wait()
	slices.SortFunc(batch.Failures, func(a, b Failure) int { return cmp.Compare(a.Seed, b.Seed) })
	return batch, context.Cause(ctx)
}

func (b *Batch) addCounts(outcome Outcome) {
	totals := &outcome.Report.Totals
	b.Wanted += totals.Wanted
	b.Missed["settling"] += totals.MissedBy.Settling
	b.Missed["loss"] += totals.MissedBy.Loss
	b.Missed["control"] += totals.MissedBy.Control
	b.Missed["fault"] += totals.MissedBy.Fault
	b.Missed["unexplained"] += totals.MissedBy.Unexplained
	for _, receiver := range outcome.Audit.Receivers {
		for reason, count := range receiver.MissedBy {
			b.MissedInCaptures[string(reason)] += count
		}
	}
}

// addFailure counts a seed if it failed, and saves its scenario if it is among the first to do so.
func (b *Batch) addFailure(seed uint64, outcome Outcome, folder string) error {
	if len(outcome.Violations) == 0 {
		return nil
	}
	b.Failed++
	if b.Failed > mostSaved {
		return nil
	}
	file := filepath.Join(folder, fmt.Sprintf("faults-%d.yaml", seed))
	b.Failures = append(b.Failures, Failure{Seed: seed, File: file, Violations: outcome.Violations})
	return os.WriteFile(file, []byte(outcome.Scenario), 0o644)
}
