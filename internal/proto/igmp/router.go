package igmp

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

var errOffLink = errors.New("IGMP message from beyond the link")

// A Router tracks the members on each port by their addresses. It is the querier wherever its address is the lowest.
type Router struct {
	// OnVersionMismatch is called, at a limited rate, when a port hears a query in a version that it is not set to.
	OnVersionMismatch func(port int, querier Speaker)

	outbox *packet.Outbox
	ports  map[int]*port
	// versions has the setting of each port that has been given one, whether the port is up or down.
	versions map[int]int
	timers   timers.Queue[timerKey]
	// allowsGroup says which groups may have members.
	allowsGroup func(group netip.Addr) bool
	// memberships counts the members of every group on every port.
	memberships int

	// These fields hold news until TakeChanged and TakeStarted collect it.
	changedGroups sorted.Set[netip.Addr]
	portStarted   bool
}

// A port is the router's state for one link.
type port struct {
	number int
	// prefix holds the router's primary address, and the subnet whose routers stand in the election.
	prefix netip.Prefix
	// otherSubnets has the router's address in each further subnet.
	otherSubnets []netip.Addr
	groups       map[netip.Addr]*group
	// starting is set for the first StartTime, while members may have yet to answer.
	starting bool

	// querier is the winner of the election. The robustness and the query interval are the querier's.
	querier       netip.Addr
	robustness    int
	queryInterval time.Duration

	// queriesSent counts the periodic queries, of which the first few are start-up queries.
	queriesSent int
	// answerRivalAfter limits the rate of the queries that answer a rival's.
	answerRivalAfter time.Duration

	// version is the version that the port is set to.
	version int
	// olderRouter, if its address is valid, is a router on the link that does not know version 3. It never times out,
	// because that router falls silent once it has lost the election.
	olderRouter Speaker
	// lastQueryFrom has the latest sender of a query in each version that has been heard lately.
	lastQueryFrom map[int]netip.Addr
	// warnAfter limits the rate of the warnings about versions.
	warnAfter time.Duration
}

func (p *port) address() netip.Addr { return p.prefix.Addr() }

// A timerKind says what happens when a timer runs out.
type timerKind int

const (
	// generalQueryTimer sends the next query. If another router was the querier, it has been silent for too long.
	generalQueryTimer timerKind = iota
	// subnetQueryTimer sends the next queries from the port's further subnets.
	subnetQueryTimer
	// startTimer ends the time in which a port gets every flow.
	startTimer
	// groupQueryTimer sends the second query after a leave.
	groupQueryTimer
	// hiddenTimer gives up a group's hidden members.
	hiddenTimer
	// memberTimer drops the oldest part of what a member has reported.
	memberTimer
	// versionTimer forgets the latest sender of a query in one version.
	versionTimer
)

// A timerKey names one timer. The group, the host and the version are set only for the kinds that need them.
type timerKey struct {
	kind    timerKind
	port    int
	group   netip.Addr
	host    netip.Addr
	version int
}

// NewRouter returns a router with no ports.
func NewRouter(outbox *packet.Outbox) *Router {
	return &Router{
		OnVersionMismatch: func(int, Speaker) {},
		outbox:            outbox,
		allowsGroup:       func(netip.Addr) bool { return true },
		ports:             map[int]*port{},
		versions:          map[int]int{},
	}
}

// PortUp starts querying on a port.
func (r *Router) PortUp(now time.Duration, number int, prefix netip.Prefix) {
	p := &port{
		number:        number,
		prefix:        prefix,
		groups:        map[netip.Addr]*group{},
		starting:      true,
		version:       r.Version(number),
		lastQueryFrom: map[int]netip.Addr{},
	}
	r.ports[number] = p
	r.timers.Set(timerKey{kind: startTimer, port: number}, now+StartTime)
	r.queryAsQuerier(now, p)
}

// PortDown forgets a port and its members.
func (r *Router) PortDown(number int) {
	p := r.ports[number]
	if p == nil {
		return
	}
	for address, g := range p.groups {
		r.changedGroups.Add(address)
		r.memberships -= len(g.members)
	}
	delete(r.ports, number)
}

// Receive handles a message. An error says why the message, or some of its records, was refused.
func (r *Router) Receive(now time.Duration, c packet.Control) error {
	m, err := Decode(c.Body)
	if err != nil {
		return err
	}
	p := r.ports[c.Port]
	if p == nil || c.Source == p.address() || slices.Contains(p.otherSubnets, c.Source) {
		return nil
	}
	if m.Type == TypeQuery {
		r.recordQueryVersion(now, p, Speaker{Address: c.Source, Version: m.Version})
	}
	inSubnet := c.Source.IsUnspecified() || p.prefix.Contains(c.Source)
	switch {
	case !inSubnet && !isLinkScoped(c):
		return errOffLink
	case m.Type != TypeQuery:
		return r.receiveReport(now, p, c.Source, m)
	case inSubnet:
		r.receiveQuery(now, p, c.Source, m)
	}
	return nil
}

// Advance runs the timers that are due.
func (r *Router) Advance(now time.Duration) {
	r.timers.Fire(now, func(key timerKey) { r.runTimer(now, key) })
}

// runTimer acts on one timer. A timer may outlive its port or its group.
func (r *Router) runTimer(now time.Duration, key timerKey) {
	p := r.ports[key.port]
	if p == nil {
		return
	}
	switch key.kind {
	case generalQueryTimer:
		r.queryAsQuerier(now, p)
	case subnetQueryTimer:
		r.queryOtherSubnets(now, p, queryResponseInterval)
	case startTimer:
		p.starting = false
		r.portStarted = true
	case groupQueryTimer:
		r.sendGroupQuery(p, key.group)
	case versionTimer:
		delete(p.lastQueryFrom, key.version)
	case hiddenTimer, memberTimer:
		if g := p.groups[key.group]; g != nil {
			r.expireMember(now, p, g, key.host)
			r.expireGroup(now, p, g)
		}
	}
}

// Next returns the time at which Advance next has work.
func (r *Router) Next() time.Duration { return r.timers.Next() }

// TakeChanged returns the groups whose members may have changed since the last call.
func (r *Router) TakeChanged() []netip.Addr { return r.changedGroups.Take() }

// TakeStarted reports whether any port has finished starting since the last call.
func (r *Router) TakeStarted() bool {
	started := r.portStarted
	r.portStarted = false
	return started
}
