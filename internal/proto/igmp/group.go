package igmp

import (
	"errors"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

// maxMemberships bounds the memory that hosts can make a router use.
const maxMemberships = 1_000_000

var errFull = errors.New("over the limit of 1,000,000 memberships")

// A group is the members of one multicast group on one port. A deadline of zero is not set.
type group struct {
	address netip.Addr
	members map[netip.Addr]*member
	// hiddenUntil is set while the group may have hidden members. A version 1 or 2 host keeps quiet when it hears
	// another's report (RFC 2236, section 3), so the router may never learn its address.
	hiddenUntil time.Duration
	// hiddenBy is the sender of the report that last set hiddenUntil.
	hiddenBy Speaker
	// v1Until is the time until which a version 1 host may be among the members.
	v1Until time.Duration
}

func (g *group) mayHaveHidden() bool { return g.hiddenUntil != 0 }

// lowerHiddenTimer gives hidden members only a short time to answer a query. It does nothing while a version 1 host
// may be present, because that host would not answer in time (RFC 2236, section 5).
func (g *group) lowerHiddenTimer(now, within time.Duration) {
	if !g.mayHaveHidden() || now < g.v1Until {
		return
	}
	g.hiddenUntil = min(g.hiddenUntil, now+max(within, lastMemberQueryInterval))
}

// A report is what one host has just said about one group, in the terms of version 3.
type report struct {
	Record
	// host is 0.0.0.0 if the sender has no address yet (RFC 3376, 4.2.13).
	host        netip.Addr
	messageType uint8
}

func (rep report) sender() Speaker {
	switch rep.messageType {
	case TypeReportV1:
		return Speaker{Address: rep.host, Version: Version1}
	case TypeReportV3:
		return Speaker{Address: rep.host, Version: Version3}
	}
	return Speaker{Address: rep.host, Version: Version2}
}

// mayHideMembers reports whether the report may speak for hosts that the router cannot name.
func (rep report) mayHideMembers() bool {
	return rep.messageType != TypeReportV3 || rep.host.IsUnspecified()
}

// receiveReport applies a report or a leave. Older messages are read as version 3 records (RFC 3376, 7.3.2).
func (r *Router) receiveReport(now time.Duration, p *port, from netip.Addr, m Message) error {
	apply := func(record Record) error {
		return r.applyReport(now, p, report{Record: record, host: from, messageType: m.Type})
	}
	switch m.Type {
	case TypeReportV1, TypeReportV2:
		return apply(Record{Type: IsExclude, Group: m.Group})
	case TypeLeave:
		return apply(Record{Type: ToInclude, Group: m.Group})
	}
	var err error
	for _, record := range m.Records {
		if record.hasKnownType() {
			err = errors.Join(err, apply(record))
		}
	}
	return err
}

func (r *Router) applyReport(now time.Duration, p *port, rep report) error {
	if !packet.IsRoutedGroup(rep.Group) || !r.allowsGroup(rep.Group) {
		return nil
	}
	g := p.ensureGroup(rep.Group)
	p.updateHidden(now, g, rep)

	mayHaveBeenMember := g.members[rep.host] != nil || g.mayHaveHidden()
	if rep.isLeave() && mayHaveBeenMember && p.isQuerier() {
		r.queryAfterLeave(now, p, g.address)
	}

	err := r.updateMember(g, rep, now+p.membershipInterval())
	r.expireMember(now, p, g, rep.host)
	r.expireGroup(now, p, g)
	return err
}

func (p *port) ensureGroup(address netip.Addr) *group {
	g := p.groups[address]
	if g == nil {
		g = &group{address: address, members: map[netip.Addr]*member{}}
		p.groups[address] = g
	}
	return g
}

// updateHidden applies what a report implies about the members that have kept quiet.
func (p *port) updateHidden(now time.Duration, g *group, rep report) {
	if !rep.mayHideMembers() {
		return
	}
	if rep.isLeave() {
		// Any other router waits for the querier's query, in followGroupQuery.
		if p.isQuerier() {
			g.lowerHiddenTimer(now, time.Duration(p.robustness)*lastMemberQueryInterval)
		}
		return
	}
	g.hiddenUntil = now + p.membershipInterval()
	g.hiddenBy = rep.sender()
	if rep.messageType == TypeReportV1 {
		g.v1Until = g.hiddenUntil
	}
}

// updateMember applies a report to its sender's own source filter.
func (r *Router) updateMember(g *group, rep report, until time.Duration) error {
	if rep.host.IsUnspecified() {
		return nil
	}
	m := g.members[rep.host]
	if m == nil {
		if r.memberships >= maxMemberships {
			// A group that is already held can serve the host as a hidden member, at no cost in memory.
			if len(g.members) > 0 {
				g.hiddenUntil = until
				g.hiddenBy = rep.sender()
			}
			return errFull
		}
		m = &member{}
		g.members[rep.host] = m
		r.memberships++
	}
	m.applyRecord(rep.Record, until)
	return nil
}

// expireMember drops what has run out for a host, if it is a member, and sets its timer for the rest.
func (r *Router) expireMember(now time.Duration, p *port, g *group, host netip.Addr) {
	m := g.members[host]
	if m == nil {
		return
	}
	m.dropExpired(now)
	r.timers.Set(timerKey{kind: memberTimer, port: p.number, group: g.address, host: host}, m.nextDeadline())
	if m.wantsNothing() {
		delete(g.members, host)
		r.memberships--
	}
}

// expireGroup gives up hidden members whose time has run out, and drops a group that is empty.
// It follows every change to a group, so it also marks the group as changed.
func (r *Router) expireGroup(now time.Duration, p *port, g *group) {
	if g.hiddenUntil <= now {
		g.hiddenUntil = 0
	}
	r.timers.Set(timerKey{kind: hiddenTimer, port: p.number, group: g.address}, timers.Earliest(g.hiddenUntil))
	if len(g.members) == 0 && !g.mayHaveHidden() {
		delete(p.groups, g.address)
	}
	r.changedGroups.Add(g.address)
}
