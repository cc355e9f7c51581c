package ledger

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/timers"
)

// A StallKey names the joins that one interface sends in one protocol.
// A stall begins when a link loses such a join, and ends joinTime after the next one gets through.
// PIM and AFSP must repeat theirs, so their stalls also end impairedRecoveryTime after the last loss.
type StallKey struct {
	By       network.Interface
	Protocol uint8
}

// ControlSent records that an interface sent a control message, and whether its link lost the message.
func (l *Ledger) ControlSent(by network.Interface, p packet.IPv4, at time.Duration, lost bool) {
	if lost {
		l.LostControl[by] = append(l.LostControl[by], at)
	}
	if !lost && len(l.Stalls) == 0 {
		return // There is no stall to begin or to end.
	}
	if !isJoin(p) {
		return
	}
	key := StallKey{By: by, Protocol: p.Protocol()}
	stalls := l.Stalls[key]
	last := len(stalls) - 1
	stalled := last >= 0 && stalls[last].Until >= at
	switch {
	case lost && stalled:
		stalls[last].Until = repeatDeadline(p, at)
	case lost:
		l.Stalls[key] = append(stalls, Span{From: at, Until: repeatDeadline(p, at)})
	case stalled:
		stalls[last].Until = min(stalls[last].Until, at+joinTime)
	}
}

// repeatDeadline returns the time by which a lost join must have been made good. An IGMP host waits for a query.
func repeatDeadline(p packet.IPv4, lostAt time.Duration) time.Duration {
	if p.Protocol() == packet.ProtoIGMP {
		return timers.Never
	}
	return lostAt + impairedRecoveryTime
}

// isJoin reports whether a control message may ask for traffic:
// a host's IGMP message, a PIM graft, a PIM join that overrides a prune, or an AFSP request.
// A ResvTear is one too, since a member that withdraws its filter asks for the whole group.
func isJoin(p packet.IPv4) bool {
	const pimTypeMask = 0x0f
	body := p.Body()
	switch {
	case len(body) < 2: // Each protocol has its message type in the first two bytes.
		return false
	case p.Protocol() == packet.ProtoIGMP:
		return body[0] != igmp.TypeQuery
	case p.Protocol() == packet.ProtoPIM && body[0]&pimTypeMask == pim.TypeJoinPrune:
		message, err := pim.Decode(body)
		return err == nil && len(message.Joins) > 0
	case p.Protocol() == packet.ProtoPIM:
		return body[0]&pimTypeMask == pim.TypeGraft
	default:
		return rsvp.Type(body[1]) == rsvp.Resv || rsvp.Type(body[1]) == rsvp.ResvTear
	}
}

// dependsOnJoins reports whether a receiver with these interests relies on joins that nothing confirms.
// A confirmed filter is also a join, so a lost message is no excuse for a receiver that has one.
func (l *Ledger) dependsOnJoins(m *miss, interests []scenario.Interest) bool {
	scheduled := l.scenario.Receivers[m.row].InterestAt(l.scenario.Sends[m.id].At)
	isUnconfirmed := l.extrasOf(m.row).InForceAt[scheduled] == timers.Never
	return isUnconfirmed || !l.confirmsEndToEnd || slices.ContainsFunc(interests, hasNoFilter)
}

// joinWasLost reports whether joins were stalled between the receiver and the sender while the datagram was in flight.
func (l *Ledger) joinWasLost(m *miss) bool {
	for key, stalls := range l.Stalls {
		if slices.ContainsFunc(stalls, m.flight.overlaps) && m.routes.OnShortestPath(m.to, m.from, key.By) {
			return true
		}
	}
	return false
}
