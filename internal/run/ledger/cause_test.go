package ledger

import (
	"fmt"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/mcast"
)

const (
	restart = "events=[{at: 10s, restart: r2}]"
	widen   = "events=[{at: 10s, change: {host: sink, space: s, filter: 'x < 20'}}]"
	narrow  = "events=[{at: 10s, change: {host: sink, space: s, filter: 'x < 3'}}]"

	fourRoundTrips = 8 * pathDelay
)

func TestAMissWithNoEvidenceIsUnexplained(t *testing.T) {
	for name, settings := range map[string][]string{
		"with a filter":           nil,
		"with no filter":          {noFilter},
		"with no signalling":      {"filtering.strategy=none"},
		"behind a plain router":   {"topology.plain_routers=r2"},
		"at a quick level":        {"routing=centralized"},
		"on a link that may lose": {"topology.links.1.loss=5%"},
	} {
		t.Run(name, func(t *testing.T) {
			expectCause(t, ledgerWithMiss(t, eventTime, settings...), Unexplained)
		})
	}
}

// widenedLedger has one datagram, which only the filter that is asked for at eventTime admits.
func widenedLedger(t *testing.T, sentAt time.Duration, settings ...string) *Ledger {
	t.Helper()
	l := New(newScenario(t, []datagram{{sentAt, unwantedX}}, settings...))
	l.Asked(sink, 1, eventTime)
	return l
}

func TestAWiderFilterIsSettlingOnlyUntilItIsConfirmed(t *testing.T) {
	const confirmedAt = eventTime + 100*time.Millisecond
	for sentAt, want := range map[time.Duration]Cause{
		eventTime:          Settling,
		confirmedAt - tick: Settling,
		confirmedAt:        Unexplained,
	} {
		l := widenedLedger(t, sentAt, widen)
		l.InForce(sink, 1, confirmedAt)
		expectCause(t, l, want)
	}
}

func TestAChangeDoesNotExcuseADatagramThatBothFiltersWant(t *testing.T) {
	l := ledgerWithMiss(t, eventTime, widen)
	l.Asked(sink, 1, eventTime)
	l.InForce(sink, 1, eventTime+time.Second)
	expectCause(t, l, Unexplained)
}

func TestANarrowerFilterExcusesOnlyWhatWasInFlight(t *testing.T) {
	for sentAt, want := range map[time.Duration]Cause{
		eventTime - pathDelay - tick: Unexplained,
		eventTime - pathDelay:        Settling,
		eventTime - tick:             Settling,
	} {
		l := ledgerWithMiss(t, sentAt, narrow)
		l.Asked(sink, 1, eventTime)
		expectCause(t, l, want)
	}
}

func TestAChangeThatNothingConfirmsSettlesInASecondAndARoundTrip(t *testing.T) {
	const settledAt = eventTime + time.Second + 2*pathDelay
	for name, settings := range map[string][]string{
		"with no filter":        {"events=[{at: 10s, change: {host: sink, space: s}}]"},
		"with no signalling":    {widen, "filtering.strategy=none"},
		"behind a plain router": {widen, "topology.plain_routers=r2"},
	} {
		t.Run(name, func(t *testing.T) {
			expectCause(t, widenedLedger(t, settledAt-tick, settings...), Settling)
			expectCause(t, widenedLedger(t, settledAt, settings...), Unexplained)
		})
	}
}

func TestAnEarlyConfirmationDoesNotShortenTheWaitBehindAPlainRouter(t *testing.T) {
	l := widenedLedger(t, eventTime+time.Second, widen, "topology.plain_routers=r2")
	l.InForce(sink, 1, eventTime+pathDelay)
	expectCause(t, l, Settling)
}

func TestAChangeIsInForceAtOnceAtAQuickLevel(t *testing.T) {
	expectCause(t, widenedLedger(t, eventTime, widen, "routing=centralized"), Unexplained)
}

func TestAFaultExcusesMissesForOneSecondAndFourRoundTrips(t *testing.T) {
	window := Span{eventTime - pathDelay, eventTime + time.Second + fourRoundTrips}
	for _, fault := range []string{"restart: r2", "restart: sink", "restart: source", "link_up: [r1, r2]"} {
		t.Run(fault, func(t *testing.T) {
			expectWindow(t, Fault, window, func(sentAt time.Duration) *Ledger {
				return ledgerWithMiss(t, sentAt, "events=[{at: 10s, "+fault+"}]")
			})
		})
	}
}

func TestAFaultOffThePathExcusesNothing(t *testing.T) {
	for _, fault := range []string{"restart: r3", "restart: bystander", "link_down: [r1, r3]", "link_up: [r1, r3]"} {
		expectCause(t, ledgerWithMiss(t, eventTime, "events=[{at: 10s, "+fault+"}]"), Unexplained)
	}
}

func TestAFaultOnTheFormerPathExcusesMisses(t *testing.T) {
	const ring = "topology.links=[{ends: [source, r1]}, {ends: [r1, r2]}, {ends: [r2, sink]}, " +
		"{ends: [r1, r3]}, {ends: [r3, r2]}, {ends: [r3, bystander]}]"
	expectCause(t, ledgerWithMiss(t, eventTime, ring, "events=[{at: 10s, link_down: [r1, r2]}]"), Fault)
}

func TestOnlyAMessageLostOnThePathSinceAFaultProlongsIt(t *testing.T) {
	const lastExcused = eventTime + 5*time.Second + fourRoundTrips
	for _, c := range []struct {
		toward         string
		lostAt, sentAt time.Duration
		want           Cause
	}{
		{"r2", eventTime, eventTime + time.Second, Fault},
		{"r2", eventTime, lastExcused, Control},
		{"r2", eventTime, lastExcused + tick, Unexplained},
		{"r3", eventTime, lastExcused, Unexplained},
		{"r2", eventTime - tick, lastExcused, Unexplained},
		{"r2", lastExcused + time.Second, lastExcused, Unexplained},
	} {
		l := ledgerWithMiss(t, c.sentAt, restart, "topology.links.1.loss=5%")
		l.ControlSent(interfaceToward(t, l, "r1", c.toward), pimHello, c.lostAt, true)
		expectCause(t, l, c.want)
	}
}

func TestAChangeThatIsNeverConfirmedSettlesForFiveSeconds(t *testing.T) {
	const overdueAt = eventTime + 5*time.Second + fourRoundTrips
	expectCause(t, widenedLedger(t, overdueAt-tick, widen), Settling)
	expectCause(t, widenedLedger(t, overdueAt, widen), Unexplained)
}

func TestAChangeWhoseRequestWasLostIsPutDownToControl(t *testing.T) {
	for _, sentAt := range []time.Duration{eventTime, time.Minute} {
		l := widenedLedger(t, sentAt, widen)
		l.ControlSent(interfaceToward(t, l, "r2", "r1"), rsvpResv, sentAt, true)
		expectCause(t, l, Control)
	}
}

func TestALostOverrideExcusesMissesForFiveSecondsButALostPruneDoesNot(t *testing.T) {
	flows := []mcast.Flow{{Source: testenv.Somewhere.Addr(), Group: testenv.Group.Addr()}}
	missAfter := func(lost pim.Message, sentAt time.Duration) *Ledger {
		lost.Type = pim.TypeJoinPrune
		lost.Upstream = testenv.Somewhere.Addr()
		p := packet.Control{Protocol: packet.ProtoPIM, Body: lost.Encode()}.Encode()
		l := ledgerWithMiss(t, sentAt, noFilter)
		l.ControlSent(interfaceToward(t, l, "r2", "r1"), p, eventTime, true)
		return l
	}
	expectWindow(t, Control, Span{eventTime - pathDelay, eventTime + 5*time.Second}, func(at time.Duration) *Ledger {
		return missAfter(pim.Message{Joins: flows}, at)
	})
	expectCause(t, missAfter(pim.Message{Prunes: flows}, eventTime), Unexplained)
}

func TestAControlImpairmentAloneExcusesNothing(t *testing.T) {
	expectCause(t, ledgerWithMiss(t, eventTime, "events=[{at: 10s, control: {loss: 30%}}]"), Unexplained)
}

func TestRecoveryCountsFromWhenALiveRunFinishedTheFault(t *testing.T) {
	const finishedAt = eventTime + 2*time.Second
	window := Span{eventTime - pathDelay, finishedAt + time.Second + fourRoundTrips}
	expectWindow(t, Fault, window, func(sentAt time.Duration) *Ledger {
		l := ledgerWithMiss(t, sentAt, restart)
		l.Faulted(&l.scenario.Faults[0], finishedAt)
		return l
	})
}

func TestAMissWithNoRouteIsAFaultAndIsNotTheLastMiss(t *testing.T) {
	l := ledgerWithMiss(t, time.Hour, "events=[{at: 10s, link_down: [r1, r2]}]")
	expectCause(t, l, Fault)
	if got := l.Tallies(0)[sink].LastMiss; got != 0 {
		t.Errorf("the last miss is at %v, though no route led to the sink", got)
	}
}

func TestAPathThatOutlastsTheTTLIsAFault(t *testing.T) {
	for routers, want := range map[int]Cause{254: Unexplained, 255: Fault} {
		chain := fmt.Sprintf("topology={routers: r1..r%[1]d, hosts: [source, sink], links: "+
			"[{ends: [source, r1]}, {each: r1..r%[2]d, to: r2..r%[1]d}, {ends: [r%[1]d, sink]}]}", routers, routers-1)
		expectCause(t, ledgerWithMiss(t, eventTime, chain), want)
	}
}

func TestAHeldDatagramIsInFlightUntilItsReleaseAndBeyond(t *testing.T) {
	for releasedAt, want := range map[time.Duration]Cause{
		eventTime - pathDelay - tick: Unexplained,
		eventTime - pathDelay:        Fault,
	} {
		l := ledgerWithMiss(t, eventTime-time.Second, restart)
		l.Held(0, releasedAt)
		expectCause(t, l, want)
	}
}

func TestADropOnThePathGivesItsCause(t *testing.T) {
	for _, cause := range []Cause{Loss, Queue, Shed} {
		for _, hop := range [][2]string{{"source", "r1"}, {"r1", "r2"}, {"r2", "sink"}} {
			l := ledgerWithMiss(t, eventTime)
			l.Dropped(0, interfaceToward(t, l, hop[0], hop[1]), cause)
			expectCause(t, l, cause)
		}
	}
}

func TestADropOffThePathExcusesNothing(t *testing.T) {
	for _, hop := range [][2]string{{"r1", "r3"}, {"r3", "bystander"}, {"r2", "r1"}} {
		l := ledgerWithMiss(t, eventTime)
		l.Dropped(0, interfaceToward(t, l, hop[0], hop[1]), Loss)
		expectCause(t, l, Unexplained)
	}
}

func TestADropOfAnotherDatagramExcusesNothing(t *testing.T) {
	l := New(newScenario(t, []datagram{{eventTime, wantedX}, {eventTime, unwantedX}}))
	l.Dropped(1, interfaceToward(t, l, "r1", "r2"), Loss)
	expectCause(t, l, Unexplained)
}

func TestADropOnAnEqualCostPathCountsOnlyWhereRoutersRunPIM(t *testing.T) {
	// The tree takes the parallel link with the higher address, and interfaceToward finds the other.
	const parallel = "topology.links=[{ends: [source, r1]}, {ends: [r1, r2]}, {ends: [r1, r2]}, " +
		"{ends: [r2, sink]}, {ends: [r1, r3]}, {ends: [r3, bystander]}]"
	for routing, want := range map[string]Cause{"dense": Loss, "centralized": Unexplained} {
		l := ledgerWithMiss(t, eventTime, parallel, "routing="+routing)
		l.Dropped(0, interfaceToward(t, l, "r1", "r2"), Loss)
		expectCause(t, l, want)
	}
}

func TestTheOrderOfDropsDoesNotChangeTheCause(t *testing.T) {
	for _, causes := range [][]Cause{{Queue, Shed}, {Shed, Queue}} {
		l := ledgerWithMiss(t, eventTime)
		for _, cause := range causes {
			l.Dropped(0, interfaceToward(t, l, "r1", "r2"), cause)
		}
		expectCause(t, l, Queue)
	}
}

func TestADropOutranksSettlingWhichOutranksAFault(t *testing.T) {
	const events = "events=[{at: 10s, restart: r2}, {at: 10s, change: {host: sink, space: s, filter: 'x < 20'}}]"
	l := widenedLedger(t, eventTime, events)
	expectCause(t, l, Settling)
	l.Dropped(0, interfaceToward(t, l, "r1", "r2"), Shed)
	expectCause(t, l, Shed)
}

// controlPacket returns a message with the first two bytes of its body, which are all that the ledger reads.
func controlPacket(protocol uint8, first, second byte) packet.IPv4 {
	message := packet.Control{Source: packet.AllHosts, Destination: packet.AllHosts, Protocol: protocol}
	message.Body = []byte{first, second}
	return message.Encode()
}

const pimVersion2 = 2 << 4

var (
	igmpReport = controlPacket(packet.ProtoIGMP, igmp.TypeReportV3, 0)
	igmpQuery  = controlPacket(packet.ProtoIGMP, igmp.TypeQuery, 0)
	pimGraft   = controlPacket(packet.ProtoPIM, pimVersion2|pim.TypeGraft, 0)
	pimHello   = controlPacket(packet.ProtoPIM, pimVersion2|pim.TypeHello, 0)
	rsvpResv   = controlPacket(packet.ProtoRSVP, 0, byte(rsvp.Resv))
	rsvpTear   = controlPacket(packet.ProtoRSVP, 0, byte(rsvp.ResvTear))
	rsvpPath   = controlPacket(packet.ProtoRSVP, 0, byte(rsvp.Path))
)

func TestALostJoinExcusesMissesUntilASecondAfterOneGetsThrough(t *testing.T) {
	const repeatedAt = eventTime + 5*time.Second
	window := Span{eventTime - pathDelay, repeatedAt + time.Second}
	for _, join := range []packet.IPv4{igmpReport, pimGraft, rsvpResv, rsvpTear} {
		expectWindow(t, Control, window, func(sentAt time.Duration) *Ledger {
			l := ledgerWithMiss(t, sentAt, noFilter)
			upstream := interfaceToward(t, l, "r2", "r1")
			l.ControlSent(upstream, join, eventTime, true)
			l.ControlSent(upstream, join, eventTime+time.Second, true)
			l.ControlSent(upstream, join, repeatedAt, false)
			l.ControlSent(upstream, join, repeatedAt+time.Minute, false)
			return l
		})
	}
}

func TestAnotherProtocolsJoinDoesNotReplaceALostOne(t *testing.T) {
	l := ledgerWithMiss(t, eventTime+4*time.Second, noFilter)
	upstream := interfaceToward(t, l, "r2", "r1")
	l.ControlSent(upstream, pimGraft, eventTime, true)
	l.ControlSent(upstream, rsvpResv, eventTime, false)
	expectCause(t, l, Control)
}

func TestALostMessageThatIsNoJoinExcusesNothing(t *testing.T) {
	for _, message := range []packet.IPv4{igmpQuery, pimHello, rsvpPath} {
		l := ledgerWithMiss(t, eventTime, noFilter)
		l.ControlSent(interfaceToward(t, l, "r2", "r1"), message, eventTime, true)
		expectCause(t, l, Unexplained)
	}
}

func TestAnotherHostsLostJoinExcusesNothing(t *testing.T) {
	l := ledgerWithMiss(t, eventTime, noFilter)
	l.ControlSent(interfaceToward(t, l, "bystander", "r3"), igmpReport, eventTime, true)
	expectCause(t, l, Unexplained)
}

func TestALostJoinDoesNotExcuseAConfirmedFilter(t *testing.T) {
	l := ledgerWithMiss(t, eventTime)
	l.ControlSent(interfaceToward(t, l, "sink", "r2"), igmpReport, eventTime, true)
	expectCause(t, l, Unexplained)
}
