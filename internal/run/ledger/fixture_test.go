package ledger

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
)

// The tests share this scenario. They play no network: each tells a ledger what happened, and reads the result.
//
//	source - r1 - r2 - sink
//	         |
//	         r3 - bystander
const baseScenario = `
version: 1
topology:
  routers: [r1, r2, r3]
  hosts: [source, sink, bystander]
  links: [{ends: [source, r1]}, {ends: [r1, r2]}, {ends: [r2, sink]}, {ends: [r1, r3]}, {ends: [r3, bystander]}]
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
senders: [{host: source, space: s, generate: {duration: 1s}}]
receivers: [{host: sink, space: s, filter: "x < 10"}]
`

const (
	// sink is the row of the only receiver.
	sink = 0
	// pathDelay is the time from source to sink, over three links of 1 ms.
	pathDelay = 3 * time.Millisecond
	// eventTime is when the tests' faults and changes happen.
	eventTime = 10 * time.Second
	// tick is the smallest step across a boundary.
	tick = time.Nanosecond

	// The sink's first filter admits wantedX, and refuses unwantedX.
	wantedX   = 5
	unwantedX = 15

	// noFilter is a setting that makes the sink a plain IGMP member.
	noFilter = "receivers=[{host: sink, space: s}]"
)

// A datagram is one that the source sends.
type datagram struct {
	at time.Duration
	x  uint32
}

// newScenario returns the base scenario, with settings as for --set, and with the datagrams as its only traffic.
func newScenario(t *testing.T, datagrams []datagram, settings ...string) *scenario.Scenario {
	t.Helper()
	s, err := scenario.Parse("test.yaml", []byte(baseScenario), settings)
	if err != nil {
		t.Fatal(err)
	}
	s.Sends = nil
	for serial, d := range datagrams {
		payload := binary.BigEndian.AppendUint32(nil, d.x)
		s.Sends = append(s.Sends, scenario.NewSend(d.at, 0, payload))
		s.Sends[serial].Serial = int32(serial)
	}
	s.Spaces[0].Sends = len(datagrams)
	return s
}

// ledgerWithMiss returns a ledger whose only datagram, number 0, has wantedX and never arrives.
func ledgerWithMiss(t *testing.T, sentAt time.Duration, settings ...string) *Ledger {
	t.Helper()
	return New(newScenario(t, []datagram{{sentAt, wantedX}}, settings...))
}

// interfaceToward returns the interface by which a node sends to its neighbour.
func interfaceToward(t *testing.T, l *Ledger, node, neighbour string) network.Interface {
	t.Helper()
	n := l.scenario.Network
	at := slices.IndexFunc(n.Interfaces, func(iface network.Interface) bool {
		return n.Nodes[iface.Node].Name == node && n.Across(iface) == neighbour
	})
	if at < 0 {
		t.Fatalf("no link joins %s and %s", node, neighbour)
	}
	return n.Interfaces[at]
}

// expectCause checks that the sink missed datagram 0 alone, and that Tallies and CauseOf both give the cause.
func expectCause(t *testing.T, l *Ledger, want Cause) {
	t.Helper()
	var wantCounts [CauseCount]int
	wantCounts[want] = 1
	sentAt := l.scenario.Sends[0].At
	if tally := l.Tallies(0)[sink]; tally.Missed != 1 || tally.MissedBy != wantCounts {
		t.Errorf("sent at %v: %d missed, by cause %v; want one, as %v", sentAt, tally.Missed, tally.MissedBy, want)
	}
	if got := l.CauseOf(sink, 0); got != want {
		t.Errorf("sent at %v: CauseOf gives %v, want %v", sentAt, got, want)
	}
}

// expectWindow checks that a miss has the cause if it was sent in the window, and none if it was sent just outside.
func expectWindow(t *testing.T, cause Cause, window Span, missSentAt func(time.Duration) *Ledger) {
	t.Helper()
	expectCause(t, missSentAt(window.From-tick), Unexplained)
	expectCause(t, missSentAt(window.From), cause)
	expectCause(t, missSentAt(window.Until), cause)
	expectCause(t, missSentAt(window.Until+tick), Unexplained)
}
