package pim

import (
	"maps"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/mcast"
)

// Confine makes the router hold state only for the groups that allows accepts.
func (r *Router) Confine(allows func(group netip.Addr) bool) {
	r.allowsGroup = allows
	for flow, e := range sorted.All(r.entries) {
		if !allows(flow.Group) {
			r.removeEntry(e)
		}
	}
	maps.DeleteFunc(r.awaitingRoute, func(flow mcast.Flow, _ time.Duration) bool { return !allows(flow.Group) })
}

// RelearnFlows makes the neighbours take this router for one that has restarted. They then forget its prunes, and
// repeat their own prunes and grafts.
func (r *Router) RelearnFlows(now time.Duration) {
	for _, p := range r.ports {
		if p == nil {
			continue
		}
		p.generation++
		p.helloGap = firstRetry
		r.sendPeriodicHello(now, p)
	}
	for _, e := range sorted.All(r.entries) {
		if e.pruned {
			r.pruneOrGraft(now, e, true)
			r.reconcile(now, e)
		}
	}
}
