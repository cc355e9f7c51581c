package monitor

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/node/ctl"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// These limits keep a reading small, however much a router holds.
const (
	MostFlows = 4096
	MostTerms = 500
)

// A Reading is a router's counters at one moment, and a sample of the traffic that came just after.
type Reading struct {
	// Started tells one run of the daemon from the next.
	Started int64                `json:"started"`
	Uptime  time.Duration        `json:"uptime"`
	Stats   router.Stats         `json:"stats"`
	Routes  []router.RouteStatus `json:"routes"`
	// Filters has only its version if the asker has that version already.
	Filters Filters     `json:"filters"`
	Sample  Sample      `json:"sample"`
	Changes ChangeTimes `json:"changes"`
}

// A Source takes a reading of one router.
type Source func(context.Context, ctl.WatchHint) (Reading, error)

// DaemonAt reads the router that listens at a control socket.
func DaemonAt(socket string) Source {
	return func(ctx context.Context, hint ctl.WatchHint) (Reading, error) {
		return ctl.Ask[Reading](ctx, socket, ctl.Request{Op: ctl.OpWatch, Watch: hint})
	}
}

// A flow is what one sender sends to one group.
type flow struct {
	source, group netip.Addr
}

func flowOf(route router.RouteStatus) flow { return flow{source: route.Source, group: route.Group} }

// ChangeBounds are the upper bounds of the buckets of ChangeTimes, in seconds.
var ChangeBounds = [...]float64{
	0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10,
}

// ChangeTimes is a histogram of how long filter changes took to be in force.
type ChangeTimes struct {
	// Buckets has the changes between each of ChangeBounds and the one before. The last has those beyond every bound.
	Buckets [len(ChangeBounds) + 1]uint64 `json:"buckets"`
	Seconds float64                       `json:"seconds"`
}

// Observe counts one change.
func (c *ChangeTimes) Observe(took time.Duration) {
	bucket, _ := slices.BinarySearch(ChangeBounds[:], took.Seconds())
	c.Buckets[bucket]++
	c.Seconds += took.Seconds()
}
