package main

import (
	"os"
	"testing"
	"time"
)

// entityStateSize is that of the commonest PDU. A tunnel's overhead weighs most on such small datagrams.
const entityStateSize = 144

// An overloadTrial is what came of one spell of overload.
type overloadTrial struct {
	// offered is in Mbit/s, of IP packets.
	offered            float64
	urgentSent         int64
	urgentLost         int64
	bulkDelivered      int64
	untilChangeInForce time.Duration
}

func (o overloadTrial) isGood() bool {
	isChangeInTime := o.untilChangeInForce > 0 && o.untilChangeInForce < time.Second
	return o.urgentLost == 0 && o.bulkDelivered > 0 && isChangeInTime
}

// overload offers 1 Mbit/s at the top priority and 19 at the lowest, and changes the filter halfway.
func (l *slowLink) overload(bulkSize int) (trial overloadTrial) {
	l.t.Helper()
	const lasting, markerRate, headers = 2 * time.Second, 10_000, 28
	urgentBefore := l.received[urgentKind].Load()
	bulkBefore := l.received[bulkKind].Load()
	urgent := newPacer(1e6, entityStateSize)
	bulk := newPacer(19e6, bulkSize)
	markers := newPacer(markerRate, 1)
	var changedAt time.Time
	bytes := 0
	for start := time.Now(); time.Since(start) < lasting; time.Sleep(time.Millisecond) {
		for range bulk.takeDue() {
			l.send(bulkKind, bulkSize)
			bytes += headers + bulkSize
		}
		for range urgent.takeDue() {
			l.send(urgentKind, entityStateSize)
			bytes += headers + entityStateSize
			trial.urgentSent++
		}
		if changedAt.IsZero() && time.Since(start) > lasting/2 {
			changedAt = time.Now()
			l.changeFilter()
		}
		if !changedAt.IsZero() && trial.untilChangeInForce == 0 {
			trial.untilChangeInForce = l.tryMarker(markers, changedAt)
		}
	}
	trial.offered = 8 * float64(bytes) / 1e6 / lasting.Seconds()
	for end := time.Now().Add(time.Second); time.Now().Before(end); time.Sleep(10 * time.Millisecond) {
		trial.urgentLost = urgentBefore + trial.urgentSent - l.received[urgentKind].Load()
		if trial.urgentLost == 0 {
			break
		}
	}
	trial.bulkDelivered = l.received[bulkKind].Load() - bulkBefore
	return trial
}

// tryMarker returns how long the latest marker has taken to get through. Until it has, it sends it and returns zero.
func (l *slowLink) tryMarker(markers *pacer, since time.Time) time.Duration {
	if l.received[l.marker].Load() > 0 {
		return time.Since(since)
	}
	if markers.takeDue() > 0 {
		l.send(l.marker, 1)
	}
	return 0
}

func TestASlowTunnelLosesNoneOfTheTopPriority(t *testing.T) {
	const (
		shortQueue = "tbf rate 2mbit burst 3k latency 50ms"
		longQueue  = "tbf rate 2mbit burst 3k limit 2mb"
		// A busy machine can stall the VPN or a router for longer than any queue lasts, so a trial may be repeated.
		tries = 6
	)
	withEachDatapath(t, func(t *testing.T, datapathFlag string) {
		l := newSlowLink(t, datapathFlag)
		for _, held := range []struct {
			device, discipline string
			bulkSize           int
		}{
			{"wg0", shortQueue, entityStateSize},
			{"under", shortQueue, entityStateSize},
			{"under", longQueue, entityStateSize},
			{"under", longQueue, 8192},
		} {
			var trial overloadTrial
			for try := 0; try < tries && !trial.isGood(); try++ {
				remove := l.setQueues(held.device, held.discipline)
				trial = l.overload(held.bulkSize)
				remove()
				t.Logf("%v: %+v", held, trial)
			}
			if !trial.isGood() {
				t.Errorf("held by %v, the last of %d trials gave %+v", held, tries, trial)
			}
		}
	})
}

// The tests in package router do this in virtual time, and for every kind of outage.
func TestAChangeIsInForceSoonAfterATunnelsSilentMinute(t *testing.T) {
	if os.Getenv("ACTIVEROUTER_WAIT") == "" {
		t.Skip("this waits for a minute in each datapath; set ACTIVEROUTER_WAIT=1 to run it")
	}
	withEachDatapath(t, func(t *testing.T, datapathFlag string) {
		l := newSlowLink(t, datapathFlag)
		restore := l.setQueues("under", "pfifo limit 0")
		time.Sleep(40 * time.Second)
		l.changeFilter()
		time.Sleep(20 * time.Second)
		if routers := l.nearRouter.stats().Ports[1].AFSPRouters; len(routers) > 0 {
			t.Fatalf("the outage has not made the router forget %v", routers)
		}
		restore()
		restoredAt := time.Now()
		eventually(t, "the new filter to pass what it wants and stop the rest", func() bool {
			filtered := l.nearRouter.stats().Drops.Filtered
			l.send(l.marker, 1)
			l.send(firstMarkerKind, 1)
			return l.received[l.marker].Load() > 0 && l.nearRouter.stats().Drops.Filtered > filtered
		})
		took := time.Since(restoredAt)
		t.Log("in force after", took)
		if took > 2*time.Second {
			t.Error("that is more than 2 s")
		}
	})
}
