package signal

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/mcast"
)

// A Router merges the requests from downstream, keeps them in force in a
// datapath, and passes them upstream. After any other call, Flush must follow.
type Router struct {
	// OutsideRegion counts the senders that have sent outside the region that they declared.
	OutsideRegion uint64
	// OnChangeInForce, if set, is told how long each change to a downstream request took to be confirmed.
	OnChangeInForce func(took time.Duration)

	filtering Filtering
	transport *transport
	datapath  datapath.Datapath
	// report gets what an operator should hear of.
	report func(error)

	// allowsGroup says which groups the router routes.
	allowsGroup func(group netip.Addr) bool

	groups       map[netip.Addr]*group
	sessionCount int
	// dirty are the sessions that the next Flush must look at.
	dirty sorted.Set[netip.AddrPort]
	// sessionTimers holds the time at which each session must be looked at again, even if nothing arrives.
	sessionTimers timers.Queue[netip.AddrPort]
	// changedGroups are the groups whose requesters may have changed.
	changedGroups sorted.Set[netip.Addr]
	// changedFlows are further flows whose requesters may have changed.
	changedFlows sorted.Set[mcast.Flow]

	pathTimers timers.Queue[pathKey]
	pathCount  int

	// capacities has an entry for each port whose link has a rate.
	capacities map[int]datapath.Link
	// staleShaping are the ports whose rate or priorities have changed since the last Flush.
	staleShaping filter.PortSet

	lastRequestID      uint32
	lastResponseSerial uint32
	lastInputSerial    int
}

// NewRouter returns a router with no ports.
func NewRouter(
	outbox *packet.Outbox, random *rand.Rand, filtering Filtering, keys *auth.Ring,
	to datapath.Datapath, report func(error),
) *Router {
	r := &Router{
		filtering:   filtering,
		datapath:    to,
		report:      report,
		allowsGroup: func(netip.Addr) bool { return true },
		groups:      map[netip.Addr]*group{},
		capacities:  map[int]datapath.Link{},
	}
	r.transport = newTransport(outbox, random, keys, r, true)
	return r
}

// SetFiltering changes how the router filters, but cannot make it a plain one.
func (r *Router) SetFiltering(filtering Filtering) {
	r.filtering = filtering
	for _, s := range r.allSessions() {
		s.upstream.sampler = trafficSampler{}
		r.invalidatePlan(s)
	}
}

// PortUp starts saying Hello on a port.
func (r *Router) PortUp(now time.Duration, port int, prefix netip.Prefix) {
	r.transport.now = now
	r.transport.portUp(port, prefix)
}

// PortDown forgets a port and its neighbours.
func (r *Router) PortDown(port int) { r.transport.portDown(port) }

// Advance runs the timers that are due.
func (r *Router) Advance(now time.Duration) {
	r.transport.now = now
	r.transport.runTimers()
	r.pathTimers.Fire(now, r.runPathTimer)
	r.sessionTimers.Fire(now, r.dirty.Add)
}

// Next returns the time at which Advance next has work.
func (r *Router) Next() time.Duration {
	return min(r.transport.timers.Next(), r.pathTimers.Next(), r.sessionTimers.Next())
}
