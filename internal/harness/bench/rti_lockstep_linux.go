package bench

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/activerouter/activerouter/internal/harness/hlalab"
	"github.com/activerouter/activerouter/internal/hla/federate"
	"github.com/activerouter/activerouter/internal/hla/fedpro"
)

const (
	lockStepFederates = 10
	stepsInRound      = 1000
)

// StepUpdates says how each federate sends its one update a step.
type StepUpdates string

// These are all the ways.
const (
	NoUpdates         StepUpdates = "none"
	ReliableUpdates   StepUpdates = "reliable"
	BestEffortUpdates StepUpdates = "best effort"
)

// A LockStepRow is of ten federates that each regulate and are constrained, and wait for the answer to every call.
type LockStepRow struct {
	Hosts     int         `json:"hosts"`
	Updates   StepUpdates `json:"updates"`
	PerSecond Sample      `json:"steps_per_second"`
}

func timeLockStep(ctx context.Context, rounds int, log *slog.Logger) (rows []LockStepRow, _ error) {
	for _, hosts := range []int{1, 3} {
		for _, updates := range []StepUpdates{NoUpdates, ReliableUpdates, BestEffortUpdates} {
			log.Info(fmt.Sprintf("ten federates in lock step (hosts: %d, updates: %s)", hosts, updates))
			row := LockStepRow{Hosts: hosts, Updates: updates}
			if err := row.measure(ctx, rounds, stepsInRound); err != nil {
				return nil, err
			}
			rows = append(rows, row)
		}
	}
	return rows, nil
}

// A stepper is a federate in lock step.
type stepper struct {
	*federate.TimedField
	// object is zero if it sends no updates.
	object    fedpro.ID
	reflected atomic.Int64
}

func joinStepper(dial federate.Dialer, name string, updates StepUpdates) (s *stepper, err error) {
	s = &stepper{}
	s.TimedField, err = federate.JoinTimedField(dial, name, func(*fedpro.Received) { s.reflected.Add(1) })
	if err != nil || updates == NoUpdates {
		return s, err
	}
	if updates == ReliableUpdates {
		s.SendBy(fedpro.Reliable)
	}
	s.WatchAll()
	s.object = federate.Do(s.Federate, fedpro.RegisterObjectInstance, s.Vehicle.One()).GetHandle().ID()
	return s, s.Err()
}

// stepThrough fails if a grant comes before every other federate's update for that time.
func (s *stepper) stepThrough(ctx context.Context, first, last int) error {
	value := make([]byte, valueSize)
	for now := first; now <= last; now++ {
		want := 0
		if s.object != 0 {
			s.UpdateAt(now, s.object, value)
			want = now * (lockStepFederates - 1)
		}
		s.Advance(now)
		if err := errors.Join(s.Err(), context.Cause(ctx)); err != nil {
			return err
		}
		if got := int(s.reflected.Load()); got != want {
			return fmt.Errorf("a federate had reflected %d updates at step %d, and not %d", got, now, want)
		}
	}
	return nil
}

func stepTogether(ctx context.Context, steppers []*stepper, first, last int) error {
	errs := make([]error, len(steppers))
	var stepping sync.WaitGroup
	for i, s := range steppers {
		stepping.Go(func() {
			errs[i] = s.stepThrough(ctx, first, last)
			if errs[i] != nil {
				s.Close() // The others would wait for its time.
			}
		})
	}
	stepping.Wait()
	return errors.Join(errs...)
}

func (row *LockStepRow) measure(ctx context.Context, rounds, steps int) error {
	lab, err := hlalab.Start(ctx, oneSite(row.Hosts))
	if err != nil {
		return err
	}
	defer lab.Close()
	var steppers []*stepper
	for i := range lockStepFederates {
		s, err := joinStepper(lab.Dialer(i%row.Hosts), fmt.Sprint("f", i), row.Updates)
		if err != nil {
			return err
		}
		defer s.Close()
		steppers = append(steppers, s)
	}
	var rates []float64
	for round := range rounds {
		start := time.Now()
		if err := stepTogether(ctx, steppers, round*steps+1, (round+1)*steps); err != nil {
			return err
		}
		rates = append(rates, float64(steps)/time.Since(start).Seconds())
	}
	row.PerSecond = sampleOf(rates)
	return nil
}
