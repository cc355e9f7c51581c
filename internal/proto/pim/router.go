package pim

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
	"github.com/activerouter/activerouter/mcast"
)

// These are the defaults of RFC 3973, 4.8. The override interval includes the propagation delay.
const (
	helloPeriod      = 30 * time.Second
	helloHoldTime    = 105 * time.Second
	overrideInterval = 3 * time.Second
	pruneHoldTime    = 210 * time.Second
	assertTime       = 180 * time.Second
	graftRetryPeriod = 3 * time.Second
	sourceLifetime   = 210 * time.Second
	refreshInterval  = 60 * time.Second
)

// firstRetry is the first gap before a message is repeated, and later gaps grow. It is far shorter than the RFC's
// timers, so that one lost message costs little.
const firstRetry = 100 * time.Millisecond

// An Environment answers what PIM cannot know by itself.
type Environment interface {
	// RPF returns the unicast route toward a source, if there is one.
	RPF(source netip.Addr) (RPF, bool)
	// Wanted returns the ports with receivers other than PIM neighbours.
	Wanted(flow mcast.Flow) filter.PortSet
	// Active reports whether any of a flow's data has arrived since the last call for that flow.
	Active(flow mcast.Flow) bool
}

// A Router keeps its own part of the tree of every flow.
type Router struct {
	// Alternatives, if it is set, lists every route toward a source, best first. See failover.go.
	Alternatives func(source netip.Addr) []RPF
	// IsCutOff, if it is set, reports whether a port's link seems dead. LinkRestored must follow. See outage.go.
	IsCutOff func(port int) bool

	outbox *packet.Outbox
	random *rand.Rand
	env    Environment
	// allowsGroup says which groups may have entries.
	allowsGroup func(group netip.Addr) bool

	// ports is indexed by port number, and holds nil where a port is down.
	ports   []*port
	entries map[mcast.Flow]*entry
	// table holds the outgoing ports of each entry.
	table mcast.Table
	// awaitingRoute holds the flows whose sources cannot be reached, and the time at which each is given up.
	awaitingRoute map[mcast.Flow]time.Duration

	portTimers timers.Queue[portTimer]
	// flowTimers holds the earliest deadline of each entry.
	flowTimers   timers.Queue[mcast.Flow]
	changedFlows sorted.Set[mcast.Flow]
}

// NewRouter returns a router with no ports.
func NewRouter(outbox *packet.Outbox, random *rand.Rand, env Environment) *Router {
	return &Router{
		outbox:        outbox,
		random:        random,
		env:           env,
		allowsGroup:   func(netip.Addr) bool { return true },
		entries:       map[mcast.Flow]*entry{},
		awaitingRoute: map[mcast.Flow]time.Duration{},
	}
}

// Receive handles a message. An error means that the message changed nothing.
func (r *Router) Receive(now time.Duration, c packet.Control) error {
	m, err := Decode(c.Body)
	if err != nil {
		return err
	}
	p := r.findPort(c.Port)
	if p == nil || p.addresses.Has(c.Source) {
		return nil
	}
	p.heardAt = now
	switch {
	case m.Type == TypeHello:
		r.receiveHello(now, p, c.Source, m)
	case p.neighbours[c.Source] == nil:
		r.greetStranger(now, p)
	case m.Type == TypeJoinPrune:
		r.receiveJoinPrune(now, p, c.Source, m)
	case m.Type == TypeGraft:
		r.receiveJoinPrune(now, p, c.Source, m)
		if p.addresses.Has(m.Upstream) {
			r.send(p.number, c.Source, encodeGraftAck(c))
		}
	case m.Type == TypeGraftAck:
		r.receiveGraftAck(now, p, c.Source, m)
	case m.Type == TypeAssert:
		r.updateFlow(now, m.Flow, createAndGraft, func(e *entry) { r.receiveAssert(now, e, p, c.Source, m) })
	case m.Type == TypeStateRefresh:
		r.updateFlow(now, m.Flow, create, func(e *entry) { r.receiveRefresh(now, e, p, c.Source, m) })
	}
	r.noteNextHopAlive(now, p, c.Source)
	return nil
}

// receiveJoinPrune handles each flow of a join/prune or a graft. On a LAN, the message may be for another router.
func (r *Router) receiveJoinPrune(now time.Duration, p *port, from netip.Addr, m Message) {
	if !p.addresses.Has(m.Upstream) {
		r.overhearJoinPrune(now, p, from, m)
		return
	}
	for _, flow := range m.Joins {
		r.updateFlow(now, flow, createAndGraft, func(e *entry) { r.receiveJoin(now, e, p, from) })
	}
	for _, flow := range m.Prunes {
		r.updateFlow(now, flow, createAndGraft, func(e *entry) { r.receivePrune(now, e, p, from, m) })
	}
}

// Data tells the router that a datagram of a flow arrived on a port. The router must hear of a flow's first datagram,
// and now and then of those that it does not forward.
func (r *Router) Data(now time.Duration, number int, flow mcast.Flow) {
	p := r.findPort(number)
	if p == nil {
		return
	}
	ifNew := create
	if r.entries[flow] == nil {
		rpf, ok := r.env.RPF(flow.Source)
		if ok && rpf.Port != number {
			ifNew = createAndGraft
		}
	}
	r.updateFlow(now, flow, ifNew, func(e *entry) {
		if number == e.rpf.Port {
			r.receiveUpstreamData(now, e)
		} else {
			r.receiveDownstreamData(now, e, p)
		}
	})
}

// GroupChanged tells the router that the receivers of one group may have changed.
func (r *Router) GroupChanged(now time.Duration, group netip.Addr) {
	for _, flow := range r.table.Flows(group) {
		r.changedFlows.Add(flow)
		r.reconcile(now, r.entries[flow])
	}
}

// FlowChanged tells the router that the receivers of one flow may have changed.
func (r *Router) FlowChanged(now time.Duration, flow mcast.Flow) {
	if e := r.entries[flow]; e != nil {
		r.changedFlows.Add(flow)
		r.reconcile(now, e)
	}
}

// MembersChanged tells the router that the receivers of any group may have changed.
func (r *Router) MembersChanged(now time.Duration) {
	for flow, e := range sorted.All(r.entries) {
		r.changedFlows.Add(flow)
		r.reconcile(now, e)
	}
}

// Advance runs the timers that are due.
func (r *Router) Advance(now time.Duration) {
	r.portTimers.Fire(now, func(t portTimer) { r.runPortTimer(now, t) })
	r.flowTimers.Fire(now, func(flow mcast.Flow) { r.runFlowTimers(now, r.entries[flow]) })
}

// Next returns the time at which Advance next has work.
func (r *Router) Next() time.Duration { return min(r.portTimers.Next(), r.flowTimers.Next()) }

// send queues an encoded message, unless its port is down.
func (r *Router) send(number int, to netip.Addr, body []byte) {
	p := r.findPort(number)
	if p == nil {
		return
	}
	r.outbox.Send(packet.Control{
		Port:        number,
		Source:      p.addresses.Primary(),
		Destination: to,
		Protocol:    packet.ProtoPIM,
		TTL:         1,
		Body:        body,
	})
}
