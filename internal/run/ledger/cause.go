package ledger

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
)

// A Cause is why a wanted datagram did not arrive.
type Cause int

// The causes. If several copies of a datagram were dropped, the cause that is listed first here is reported.
const (
	// Settling means that the receiver's interest was changing while the datagram was in flight.
	Settling Cause = iota
	// Loss means that a link lost the datagram.
	Loss
	// Queue means that a queue was full.
	Queue
	// Shed means that a router dropped the datagram to keep room for higher priorities.
	Shed
	// Fault means that there was no route, or that the network was recovering from a restart or a link's change.
	Fault
	// Control means that a link lost a control message on which the datagram's delivery depended.
	Control
	// Unexplained means that nothing on record accounts for the miss, which points to a bug.
	Unexplained
	// CauseCount is the number of causes.
	CauseCount
)

// String returns the cause's key in a report.
func (c Cause) String() string {
	return [CauseCount]string{"settling", "loss", "queue", "shed", "fault", "control", "unexplained"}[c]
}

// causeOfMiss says why a receiver did not get a datagram that it wanted.
// It tries the most direct evidence first, and takes only evidence from the datagram's own path and time.
func (l *Ledger) causeOfMiss(m *miss) Cause {
	if !m.hasRoute() {
		return Fault
	}
	if cause, dropped := l.dropOnPath(m); dropped {
		return cause
	}
	payload := l.scenario.Sends[m.id].Payload()
	interests := l.interestsDuring(m)
	if !allWant(interests, payload) {
		stillWanted := interests[len(interests)-1].Wants(payload)
		if stillWanted && l.joinWasLost(m) {
			return Control
		}
		return Settling
	}
	if cause, recovering := l.recoveryOnPath(m); recovering {
		return cause
	}
	if l.dependsOnJoins(m, interests) && l.joinWasLost(m) {
		return Control
	}
	if l.steeringWasLost(m) {
		return Control
	}
	return Unexplained
}

// CauseOf says why a receiver of an emulated run missed a datagram that it wanted.
func (l *Ledger) CauseOf(row, id int) Cause {
	m := l.describeMiss(row, id, l.longestFlightTo(row, 0))
	return l.causeOfMiss(&m)
}

// longestFlightTo returns the longest that a datagram may have taken to reach a receiver.
func (l *Ledger) longestFlightTo(row int, slack time.Duration) time.Duration {
	return max(l.Receivers[row].Slowest, l.slowestPathTo(row)) + slack
}

// A miss is one wanted datagram that did not reach one receiver.
type miss struct {
	id  int
	row int
	// from and to are the nodes of the sending and the receiving host.
	from, to int
	// routes is the network as it was when the datagram was sent.
	routes *network.Network
	// flight runs from when the datagram left to the latest time at which it could have arrived.
	flight Span
	// roundTrip is the longest that a message and its answer may take between the two hosts.
	roundTrip time.Duration
}

func (l *Ledger) describeMiss(row, id int, longestFlight time.Duration) miss {
	s := l.scenario
	send := &s.Sends[id]
	sentAt := l.sentAt(id)
	// If a router held the datagram, the rest of its journey began at its release.
	releasedAt := max(sentAt, l.HeldUntil[id])
	return miss{
		id:        id,
		row:       row,
		from:      s.Senders[send.Sender].Host,
		to:        s.Receivers[row].Host,
		routes:    s.NetworkAt(send.At),
		flight:    Span{From: sentAt, Until: releasedAt + longestFlight},
		roundTrip: 2 * longestFlight,
	}
}

// hasRoute reports whether a route led to the receiver, and was short enough for the datagram's TTL.
func (m *miss) hasRoute() bool {
	return m.routes.Reaches(m.from, m.to) && m.routes.Hops(m.from, m.to) <= network.MaxRouters
}

// dropOnPath returns the cause of a recorded drop of the datagram between its sender and the receiver.
// Of several it takes the lowest cause, because the order of the workers' records is not fixed.
func (l *Ledger) dropOnPath(m *miss) (cause Cause, found bool) {
	cause = Unexplained
	for _, drop := range l.Drops[m.id] {
		if l.isOnPath(m, drop.By) {
			cause = min(cause, drop.Cause)
		}
	}
	return cause, cause != Unexplained
}

// isOnPath reports whether an interface may have been the one to send the datagram toward the receiver.
func (l *Ledger) isOnPath(m *miss, iface network.Interface) bool {
	if m.routes.OnTheTree(m.from, m.to, iface) {
		return true
	}
	// Until PIM's asserts and prunes have shaped the tree, a datagram may take any path of equal cost.
	return l.scenario.Routing == scenario.Dense && m.routes.OnShortestPath(m.from, m.to, iface)
}

// mayCross reports whether a link is on any shortest path between the miss's hosts, in one state of the network.
func (m *miss) mayCross(routes *network.Network, link int) bool {
	sendsAlong := func(iface network.Interface) bool {
		return routes.IsUp(iface) && routes.OnShortestPath(m.from, m.to, iface)
	}
	return routes.Reaches(m.from, m.to) && slices.ContainsFunc(routes.Links[link].Interfaces, sendsAlong)
}

// mayPass reports whether a node is one of the miss's hosts, or a router on a shortest path between them.
func (m *miss) mayPass(routes *network.Network, node int) bool {
	if routes.Nodes[node].Role == network.Host {
		return node == m.from || node == m.to
	}
	for port := range routes.Nodes[node].Ports {
		if routes.OnShortestPath(m.from, m.to, network.Interface{Node: node, Port: port}) {
			return true
		}
	}
	return false
}

// slowestPathTo returns the longest delay from any sender to a receiver, before or after any of the faults.
func (l *Ledger) slowestPathTo(row int) (slowest time.Duration) {
	s := l.scenario
	receiver := &s.Receivers[row]
	for _, sender := range l.sendingHosts()[receiver.Space] {
		slowest = max(slowest, s.Network.Slowest(sender, receiver.Host))
		for _, fault := range s.Faults {
			slowest = max(slowest, fault.After.Slowest(sender, receiver.Host))
		}
	}
	return slowest
}
