package ledger

import (
	"testing"
	"time"
)

func TestAFaultIsProlongedUntilLossesPauseForFiveSeconds(t *testing.T) {
	const lastLoss = eventTime + 8*time.Second
	missAt := func(sentAt time.Duration, losses ...time.Duration) *Ledger {
		l := ledgerWithMiss(t, sentAt, restart)
		for _, at := range losses {
			l.ControlSent(interfaceToward(t, l, "r2", "sink"), igmpQuery, at, true)
		}
		return l
	}
	expectCause(t, missAt(lastLoss+5*time.Second, eventTime+4*time.Second, lastLoss), Control)
	expectCause(t, missAt(lastLoss+5*time.Second+tick, eventTime+4*time.Second, lastLoss), Unexplained)
	expectCause(t, missAt(lastLoss+time.Second, eventTime, lastLoss), Unexplained)
}

func TestAnyLossExcusesAConfirmedFilterOnlyWhereAFlowIsSteered(t *testing.T) {
	const (
		sharedLAN = "topology.links=[{ends: [source, r1]}, {ends: [r1, r2]}, {ends: [r1, r3]}, " +
			"{ends: [r2, r3, sink]}, {ends: [r3, bystander]}]"
		plainOnPath  = "topology.plain_routers=[r2]"
		plainOffPath = "topology.plain_routers=[r3]"
	)
	missAt := func(sentAt time.Duration, setting string) *Ledger {
		l := ledgerWithMiss(t, sentAt, setting)
		sinkLink := l.scenario.Network.Nodes[l.scenario.Receivers[sink].Host].Ports[0].Link
		l.ControlSent(l.scenario.Network.Links[sinkLink].Interfaces[0], pimHello, eventTime, true)
		return l
	}
	window := Span{eventTime - pathDelay, eventTime + 5*time.Second}
	for _, setting := range []string{sharedLAN, plainOnPath} {
		expectWindow(t, Control, window, func(sentAt time.Duration) *Ledger { return missAt(sentAt, setting) })
	}
	expectCause(t, missAt(eventTime, plainOffPath), Unexplained)
}
