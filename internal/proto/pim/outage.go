package pim

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/sorted"
)

// PIM's own timers take up to 30 s to notice that a link is back. AFSP notices sooner, and its word is taken.
// This is not part of RFC 3973.

// isLinkDead reports whether a port is cut off, and has no PIM neighbour that still says hello.
func (r *Router) isLinkDead(now time.Duration, p *port) bool {
	return r.IsCutOff != nil && r.IsCutOff(p.number) && now > p.heardAt+helloPeriod
}

// LinkRestored tells the router that a port's link has come back after losing everything for a long time.
// Neither end can trust what it knows of the other. A new generation ID makes each neighbour forget our prunes,
// and send its own prunes and grafts again (RFC 3973, 4.3.4).
func (r *Router) LinkRestored(now time.Duration, number int) {
	p := r.findPort(number)
	if p == nil {
		return
	}
	p.generation++
	p.helloGap = firstRetry
	r.sendPeriodicHello(now, p)
	for _, e := range sorted.All(r.entries) {
		if e.rpf.Port == number {
			// To reconcile, this looks like a change of upstream neighbour, so it grafts or prunes afresh.
			e.upstream = netip.Addr{}
			r.reconcile(now, e)
		}
	}
}
