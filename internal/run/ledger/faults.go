package ledger

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
)

const (
	// recoveryTime is how long a fault excuses misses, apart from the round trips.
	recoveryTime = time.Second
	// impairedRecoveryTime is how long the protocols may take to make up for a lost control message.
	impairedRecoveryTime = 5 * time.Second
	// recoveryRoundTrips allows one round trip each for a handshake, a hello, a graft and a request.
	recoveryRoundTrips = 4
)

// A Span is an interval of time. It includes both From and Until.
type Span struct{ From, Until time.Duration }

func (s Span) overlaps(other Span) bool { return s.From <= other.Until && other.From <= s.Until }

// Faulted records the time by which a live run had carried out a fault.
func (l *Ledger) Faulted(f *scenario.Fault, by time.Duration) { l.faultDoneAt[f] = by }

// recoveryOnPath reports whether the datagram was in flight while its path was recovering from a fault.
// The cause is Control if the recovery was overdue, and a lost control message may have held it up.
func (l *Ledger) recoveryOnPath(m *miss) (cause Cause, found bool) {
	cause = Unexplained
	before := l.scenario.Network
	for i := range l.scenario.Faults {
		fault := &l.scenario.Faults[i]
		cause = min(cause, l.causeFromFault(m, fault, before))
		before = fault.After
	}
	return cause, cause != Unexplained
}

// causeFromFault returns the cause that one fault gives a miss, or Unexplained. before is the network that it befell.
func (l *Ledger) causeFromFault(m *miss, fault *scenario.Fault, before *network.Network) Cause {
	repliesBy := max(fault.At, l.faultDoneAt[fault]) + recoveryRoundTrips*m.roundTrip
	if m.flight.Until < fault.At {
		return Unexplained
	}
	isOnTime := m.flight.From <= repliesBy+recoveryTime
	if !isOnTime && len(l.LostControl) == 0 {
		return Unexplained
	}
	disturbs := func(routes *network.Network) bool { return m.isDisturbedBy(fault, routes) }
	switch {
	case !disturbs(before) && !disturbs(fault.After) && !disturbs(m.routes):
		return Unexplained
	case isOnTime:
		return Fault
	case l.lossesProlongRecovery(m, fault.At, repliesBy):
		return Control
	}
	return Unexplained
}

// isDisturbedBy reports whether a fault lies on a path between the miss's hosts, in one state of the network.
// An impairment of control messages disturbs nothing by itself: only the messages that it loses count.
func (m *miss) isDisturbedBy(fault *scenario.Fault, routes *network.Network) bool {
	switch fault.Kind {
	case scenario.Restart:
		return routes.Reaches(m.from, m.to) && (m.mayPass(routes, fault.Node) || m.sharesLAN(routes, fault.Node))
	case scenario.LinkDown, scenario.LinkUp:
		return slices.ContainsFunc(fault.Interfaces, func(iface network.Interface) bool {
			return m.mayCross(routes, routes.Port(iface).Link)
		})
	default:
		return false
	}
}

// sharesLAN reports whether a node is a router on a LAN of the miss's path, where it may be querier or forwarder.
func (m *miss) sharesLAN(routes *network.Network, node int) bool {
	isOnPath := func(port network.Port) bool { return m.mayCross(routes, port.Link) }
	return routes.Nodes[node].Role != network.Host && slices.ContainsFunc(routes.Nodes[node].Ports, isOnPath)
}
