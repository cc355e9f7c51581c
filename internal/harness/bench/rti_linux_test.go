package bench

import (
	"os/exec"
	"regexp"
	"testing"

	"github.com/activerouter/activerouter/internal/harness/hlalab"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/grouping"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

func TestFederatesGetAllTheyWantAndTheirLinksNoMore(t *testing.T) {
	testenv.NeedRoot(t)
	for i, row := range []FederateRow{
		{Grouping: grouping.Grid, Filtering: signal.Merge},
		{Grouping: grouping.Grid, Filtering: signal.Cooperative},
		{Grouping: grouping.Broadcast, Filtering: signal.Merge, Bursts: true},
		{Grouping: grouping.PointToPoint, Filtering: signal.Merge},
		{Grouping: grouping.IRLOC, Filtering: signal.Cooperative},
		{Grouping: grouping.Adaptive, Filtering: signal.None, Bursts: true},
	} {
		t.Run(string(row.Grouping)+"/"+string(row.Filtering), func(t *testing.T) {
			t.Parallel()
			err := row.Measure(t.Context(), hlalab.Options{Hosts: 4, Sites: 2, InKernel: i%2 == 0}, 8)
			leaks := row.Unwanted > 0 && row.Filtering != signal.None
			if err != nil || row.Wanted == 0 || row.Reflected != row.Wanted || leaks {
				t.Errorf("%+v, %v", row, err)
			}
		})
	}
}

func TestFederatesInLockStepReflectEveryUpdateBeforeItsGrant(t *testing.T) {
	testenv.NeedRoot(t)
	for _, row := range []LockStepRow{
		{Hosts: 1, Updates: NoUpdates},
		{Hosts: 3, Updates: ReliableUpdates},
		{Hosts: 3, Updates: BestEffortUpdates},
	} {
		t.Run(string(row.Updates), func(t *testing.T) {
			t.Parallel()
			if err := row.measure(t.Context(), 2, 20); err != nil || row.PerSecond.Median <= 0 {
				t.Errorf("%+v, %v", row, err)
			}
		})
	}
}

func TestTheFederatesExampleRuns(t *testing.T) {
	testenv.NeedRoot(t)
	said, err := exec.Command("go", "run", "../../../examples/federates", "-steps", "5").CombinedOutput()
	if err != nil || !regexp.MustCompile(`(?s)reflected [1-9].*filtered out [1-9]`).Match(said) {
		t.Errorf("%v\n%s", err, said)
	}
}
