package audit

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// A Reason is why a wanted datagram went no further than it did.
type Reason string

// The reasons, in the order in which they are tried.
const (
	// NoRoute means that no route led to the receiver when the datagram was sent.
	NoRoute Reason = "no_route"
	// Settling means that the receiver had only just asked for the datagram, or stopped asking while it was in flight.
	Settling Reason = "settling"
	// Fault means that a restart or a link's change had just touched the rest of the datagram's path.
	Fault Reason = "fault"
	// Loss means that the last link to carry the datagram loses data.
	Loss Reason = "loss"
	// Control means that the rest of the path had lately carried control messages while it was impaired.
	Control Reason = "control"
	// LostReport means that only IGMP can tell of the receiver, and that none of its reports is sure to have arrived.
	// A host repeats a report only when it is queried, so this reason has no bound in time.
	LostReport Reason = "lost_report"
	// Unexplained means that there is no reason, which points to a bug.
	Unexplained Reason = "unexplained"
)

const (
	// Recovery is how long after an event deliveries must be exact again.
	Recovery = time.Second
	// SlowRecovery replaces Recovery after lost control messages, and after a router falls silent.
	SlowRecovery = 5 * time.Second
)

// A miss is one wanted datagram that did not reach one receiver.
type miss struct {
	payload  []byte
	sender   int
	receiver *scenario.Receiver
	// flight runs from the sending to the latest time at which the datagram can have been dropped.
	flight span
	// ahead lists the links of the path, from the last that carried the datagram to the receiver's own.
	// It is empty if there was no path.
	ahead []int
}

// followMiss follows a datagram along its route, to the last link that carried all of it.
func (a *auditor) followMiss(id int, receiver *scenario.Receiver) *miss {
	send := &a.Sends[id]
	m := &miss{
		payload:  send.Payload(),
		sender:   a.Senders[send.Sender].Host,
		receiver: receiver,
		flight:   span{from: send.At, until: send.At},
	}
	for _, iface := range a.NetworkAt(send.At).Path(m.sender, receiver.Host) {
		link := a.Network.Port(iface).Link
		if a.countCopies(id, func(f *frame) bool { return f.link == link }) > 0 {
			m.ahead = nil
		}
		m.ahead = append(m.ahead, link)
	}
	for _, f := range a.datagrams[id] {
		m.flight.until = max(m.flight.until, f.arrival.until)
	}
	if a.mayBeHeld(id, m) {
		m.flight.until += a.holdTime(m.flight.until)
	}
	return m
}

// mayBeHeld reports whether a datagram went no further than a first router that may have held it for a while.
// A router does that when the sender strays from its region, and no capture shows when it let the datagram go.
func (a *auditor) mayBeHeld(id int, m *miss) bool {
	hasRegion := a.Senders[a.Sends[id].Sender].RegionText != ""
	wasForwarded := slices.ContainsFunc(a.datagrams[id], func(f *frame) bool { return f.by.Node != m.sender })
	return hasRegion && a.Filtering.Strategy == signal.Cooperative && !wasForwarded
}

// holdTime bounds a hold that began by a time. A withdrawal waits for every router, so trouble anywhere prolongs it.
func (a *auditor) holdTime(from time.Duration) time.Duration {
	during := span{from: from - SlowRecovery, until: from + Recovery}
	isImpaired := slices.ContainsFunc(slices.Concat(a.impairments...), during.overlaps)
	if isImpaired || a.linksChangeIn(during) {
		return SlowRecovery
	}
	return Recovery
}

func (a *auditor) findReason(m *miss) Reason {
	switch {
	case len(m.ahead) == 0:
		return NoRoute
	case wasSettling(m):
		return Settling
	case a.followsFault(m):
		return Fault
	case a.Network.Links[m.ahead[0]].Loss > 0:
		return Loss
	case a.followsImpairedControl(m):
		return Control
	case a.mayHaveLostReports(m):
		return LostReport
	}
	return Unexplained
}

// wasSettling reports whether the receiver did not want the datagram at some time from Recovery before its flight.
func wasSettling(m *miss) bool {
	first := m.receiver.InterestAt(max(0, m.flight.from-Recovery))
	last := m.receiver.InterestAt(m.flight.until)
	return slices.ContainsFunc(m.receiver.Interests[first:last+1], func(interest scenario.Interest) bool {
		return !interest.Wants(m.payload)
	})
}

// followsFault reports whether a fault touched the rest of a datagram's path, in its flight or shortly before.
func (a *auditor) followsFault(m *miss) bool {
	before := a.Network
	for i := range a.Faults {
		fault := &a.Faults[i]
		outage := span{from: fault.At, until: fault.At + RecoveryFrom(a.Network, fault)}
		if outage.overlaps(m.flight) && a.touchesPath(fault, before, m) {
			return true
		}
		before = fault.After
	}
	return false
}

// RecoveryFrom returns how long after a fault deliveries must be exact again, if no control message is lost.
// A router that is unplugged from a LAN falls silent, since its neighbours' ports stay up.
func RecoveryFrom(n *network.Network, fault *scenario.Fault) time.Duration {
	fallsSilent := func(iface network.Interface) bool {
		return n.Nodes[iface.Node].Role != network.Host && len(n.LinkAt(iface).Interfaces) > 2
	}
	if fault.Kind == scenario.LinkDown && slices.ContainsFunc(fault.Interfaces, fallsSilent) {
		return SlowRecovery
	}
	return Recovery
}

// touchesPath reports whether a fault hit the receiver, or a router on the links that lay ahead of a datagram.
// A node is hit if it restarts, if its port there changes, or if its route to the sender does.
func (a *auditor) touchesPath(fault *scenario.Fault, before *network.Network, m *miss) bool {
	senderLink := a.Network.HostLink(m.sender)
	isHit := func(iface network.Interface) bool {
		if a.Network.Nodes[iface.Node].Role == network.Host && iface.Node != m.receiver.Host {
			return false
		}
		if fault.Kind == scenario.Restart {
			return iface.Node == fault.Node
		}
		oldRoute, _ := before.Route(iface.Node, senderLink)
		newRoute, _ := fault.After.Route(iface.Node, senderLink)
		return before.IsUp(iface) != fault.After.IsUp(iface) || oldRoute != newRoute
	}
	return slices.ContainsFunc(m.ahead, func(link int) bool {
		return slices.ContainsFunc(a.Network.Links[link].Interfaces, isHit)
	})
}
