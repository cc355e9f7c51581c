package ledger

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
)

// This file has the cases in which any lost control message may stop a flow. joins.go has those that need a join.

// lossesProlongRecovery reports whether the path lost control messages from a fault until the miss,
// with no pause that was long enough to make up for them.
func (l *Ledger) lossesProlongRecovery(m *miss, faultAt, repliesBy time.Duration) bool {
	losses := l.lossesOnPath(m, Span{From: faultAt, Until: m.flight.Until}, func(int) bool { return true })
	recoveredBy := repliesBy + impairedRecoveryTime
	for i, at := range losses {
		if at > recoveredBy {
			return i > 0 && m.flight.From <= recoveredBy
		}
		recoveredBy = max(recoveredBy, at+impairedRecoveryTime)
	}
	return len(losses) > 0 && m.flight.From <= recoveredBy
}

// steeringWasLost reports whether the path lately lost a message at a place where no confirmation protects a flow.
// On a LAN, asserts can give the flow to another router. Across a plain router, only Paths say whom to ask.
func (l *Ledger) steeringWasLost(m *miss) bool {
	if len(l.LostControl) == 0 {
		return false
	}
	passesPlainRouter := m.passesPlainRouter()
	isSteered := func(link int) bool { return passesPlainRouter || holdsElections(m.routes, link) }
	lately := Span{From: m.flight.From - impairedRecoveryTime, Until: m.flight.Until}
	return len(l.lossesOnPath(m, lately, isSteered)) > 0
}

// passesPlainRouter reports whether a plain router is on any shortest path between the miss's hosts.
func (m *miss) passesPlainRouter() bool {
	for node := range m.routes.Nodes {
		if isPlainRouter(m.routes.Nodes[node]) && m.mayPass(m.routes, node) {
			return true
		}
	}
	return false
}

// holdsElections reports whether a link has two routers that could both forward to a third node on it.
func holdsElections(routes *network.Network, link int) bool {
	interfaces := routes.Links[link].Interfaces
	routers := 0
	for _, iface := range interfaces {
		if routes.Nodes[iface.Node].Role != network.Host {
			routers++
		}
	}
	return routers >= 2 && len(interfaces) >= 3
}

// lossesOnPath returns, in order, the times in a span at which chosen links of the path lost a control message.
func (l *Ledger) lossesOnPath(m *miss, during Span, isChosen func(link int) bool) (losses []time.Duration) {
	for by, times := range l.LostControl {
		first, _ := slices.BinarySearch(times, during.From)
		end, _ := slices.BinarySearch(times, during.Until+1)
		link := m.routes.Port(by).Link
		if first < end && isChosen(link) && m.mayCross(m.routes, link) {
			losses = append(losses, times[first:end]...)
		}
	}
	slices.Sort(losses)
	return losses
}

func isPlainRouter(node network.Node) bool { return node.Role == network.PlainRouter }
