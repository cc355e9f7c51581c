package igmp

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
)

// These are the defaults of RFC 3376, section 8.
const (
	defaultRobustness       = 2
	defaultQueryInterval    = 125 * time.Second
	queryResponseInterval   = 10 * time.Second
	lastMemberQueryInterval = time.Second
)

// A router that has just started knows no members, so it asks more often than the RFC says, and for quicker answers.
const (
	startupQueryCount       = 6
	startupResponseInterval = 200 * time.Millisecond
)

// StartTime is how long a port that has come up may have members that have not yet answered.
// It is also the first gap between start-up queries, and each later gap is twice the one before.
const StartTime = 250 * time.Millisecond

func (p *port) isQuerier() bool { return p.querier == p.address() }

// membershipInterval returns how long a report lasts (RFC 3376, 8.4).
func (p *port) membershipInterval() time.Duration {
	return time.Duration(p.robustness)*p.queryInterval + queryResponseInterval
}

// otherQuerierInterval returns how long the querier may be silent before this router takes over (RFC 3376, 8.5).
func (p *port) otherQuerierInterval() time.Duration {
	return time.Duration(p.robustness)*p.queryInterval + queryResponseInterval/2
}

// queryAsQuerier makes this router the querier, sends a general query, and schedules the next.
func (r *Router) queryAsQuerier(now time.Duration, p *port) {
	takesOver := p.querier.IsValid() && !p.isQuerier()
	p.querier = p.address()
	p.robustness = defaultRobustness
	p.queryInterval = defaultQueryInterval

	maxResponse := queryResponseInterval
	gap := p.queryInterval
	if p.queriesSent < startupQueryCount {
		maxResponse = startupResponseInterval
		gap = StartTime << p.queriesSent
	}
	if takesOver {
		// The reports that the last querier drew may have only 5 s left, which is less than the usual time to answer.
		maxResponse = startupResponseInterval
	}
	p.queriesSent++
	r.sendGeneralQuery(p, maxResponse)
	r.timers.Set(timerKey{kind: generalQueryTimer, port: p.number}, now+gap)
}

// queryAfterLeave asks twice whether a group has any members left (RFC 3376, 6.6.3.1).
func (r *Router) queryAfterLeave(now time.Duration, p *port, group netip.Addr) {
	r.sendGroupQuery(p, group)
	r.timers.Set(timerKey{kind: groupQueryTimer, port: p.number, group: group}, now+lastMemberQueryInterval)
}

func (r *Router) sendGeneralQuery(p *port, maxResponse time.Duration) {
	query := p.newQuery(netip.IPv4Unspecified(), maxResponse)
	r.outbox.Send(newPacket(p.number, p.address(), packet.AllHosts, query))
}

func (r *Router) sendGroupQuery(p *port, group netip.Addr) {
	query := p.newQuery(group, lastMemberQueryInterval)
	r.outbox.Send(newPacket(p.number, p.address(), group, query))
	r.sendFromOtherSubnets(p, group, query)
}

func (p *port) newQuery(group netip.Addr, maxResponse time.Duration) Message {
	return Message{
		Type:        TypeQuery,
		Version:     p.queryVersion(),
		Group:       group,
		MaxResponse: maxResponse,
		Robustness:  p.robustness,
		Interval:    p.queryInterval,
	}
}

// receiveQuery follows another router's query, and holds the election (RFC 3376, 6.6.1 and 6.6.2).
func (r *Router) receiveQuery(now time.Duration, p *port, from netip.Addr, query Message) {
	if !p.isQuerier() {
		r.followGroupQuery(now, p, query)
	}
	if from.IsUnspecified() {
		// The sender is a snooping switch, which stands in no election.
		return
	}
	if query.Version < Version3 {
		p.olderRouter = Speaker{Address: from, Version: query.Version}
	}
	if from.Compare(p.querier) <= 0 {
		r.acceptQuerier(now, p, from, query)
	} else if p.isQuerier() && query.Group.IsUnspecified() {
		r.answerRival(now, p)
	}
}

// followGroupQuery gives up a group's hidden members when the querier does, unless one of them answers.
func (r *Router) followGroupQuery(now time.Duration, p *port, query Message) {
	g := p.groups[query.Group]
	if g == nil || query.Suppress || len(query.Sources) > 0 {
		return
	}
	g.lowerHiddenTimer(now, time.Duration(p.robustness)*query.MaxResponse)
	r.expireGroup(now, p, g)
}

// acceptQuerier adopts another router's timers, and keeps this router quiet for as long as that one queries.
func (r *Router) acceptQuerier(now time.Duration, p *port, querier netip.Addr, query Message) {
	p.querier = querier
	p.robustness = cmp.Or(query.Robustness, defaultRobustness)
	p.queryInterval = cmp.Or(query.Interval, defaultQueryInterval)
	r.timers.Set(timerKey{kind: generalQueryTimer, port: p.number}, now+p.otherQuerierInterval())
}

// answerRival sends a query for a router that has just started, so that it learns the querier and the members at once.
func (r *Router) answerRival(now time.Duration, p *port) {
	if now < p.answerRivalAfter {
		return
	}
	p.answerRivalAfter = now + startupResponseInterval
	r.sendGeneralQuery(p, startupResponseInterval)
}

// LinkRestored asks at once for the members on a port whose link has come back, since their reports may have run out.
func (r *Router) LinkRestored(number int) {
	if p := r.ports[number]; p != nil && p.isQuerier() {
		r.sendGeneralQuery(p, startupResponseInterval)
	}
}
