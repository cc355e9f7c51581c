package bench

import (
	"context"
	"log/slog"

	"github.com/activerouter/activerouter/internal/harness/hlalab"
	"github.com/activerouter/activerouter/internal/hla/rti"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// valueSize is that of each update's attribute.
const valueSize = 64

// An RTIResult is of federates on the hosts of a lab.
type RTIResult struct {
	Skipped string        `json:"skipped,omitempty"`
	Traffic []FederateRow `json:"traffic"`
	// These are of best-effort updates from one federate to another, across one router.
	PerSecond    Sample  `json:"updates_per_second"`
	Lost         int     `json:"lost"`
	Microseconds Latency `json:"microseconds"`

	LockStep []LockStepRow `json:"lock_step"`
}

// RTI measures on eBPF routers.
func RTI(ctx context.Context, rounds int, log *slog.Logger) (result RTIResult, err error) {
	log.Info("sending from one federate to another")
	lab, err := hlalab.Start(ctx, oneSite(2))
	if err != nil {
		return RTIResult{Skipped: err.Error()}, context.Cause(ctx)
	}
	err = result.timeUpdates(ctx, lab, rounds)
	lab.Close()
	if err != nil {
		return result, err
	}
	result.LockStep, err = timeLockStep(ctx, rounds, log)
	if err != nil {
		return result, err
	}
	result.Traffic, err = measureFederateTraffic(ctx, log)
	return result, err
}

// oneSite puts some hosts on one eBPF router.
func oneSite(hosts int) hlalab.Options {
	return hlalab.Options{Hosts: hosts, Sites: 1, InKernel: true, Filtering: signal.Merge, Grouping: rti.UsualGrouping}
}
