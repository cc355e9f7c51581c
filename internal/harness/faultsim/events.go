package faultsim

import (
	"fmt"
	"time"

	"github.com/activerouter/activerouter/internal/harness/audit"
)

// Events start between these times.
const (
	firstEvent = time.Second
	lastEvent  = 3 * time.Second
)

func (s *randomScenario) randomEventTime() time.Duration {
	return firstEvent + time.Duration(s.Int64N((lastEvent-firstEvent).Milliseconds()))*time.Millisecond
}

func (s *randomScenario) writeEvent(at, recovery time.Duration, what string) {
	s.linef("  - {at: %v, %s}", at, what)
	s.recoveredAt = max(s.recoveredAt, at+recovery)
}

func (s *randomScenario) writeEvents() {
	s.linef("events:")
	// Many events heal what an earlier one broke, so some scenarios have few.
	for range pick(s, 1, 1, 2, 3, 5, 8) {
		at := s.randomEventTime()
		switch s.IntN(8) {
		case 0, 1:
			s.writeFlap(at)
		case 2:
			s.writeEvent(at, audit.Recovery, "restart: "+s.randomRouter())
		case 3:
			s.writeEvent(at, audit.Recovery, "restart: "+pick(s, s.randomHost(), s.randomRouter()))
		case 4:
			member := fmt.Sprintf("{host: %s, space: %s}", s.randomHost(), pick(s, s.spaces...))
			s.writeEvent(at, audit.Recovery, "leave: "+member)
		default:
			s.writeEvent(at, audit.Recovery, pick(s, "join: ", "change: ")+s.randomSubscription())
		}
	}
	if s.oneIn(2) {
		s.writeImpairment()
	}
	for range pick(s, 0, 0, 1, 2) {
		s.writeMoves()
	}
}

// writeMoves has a receiver's box or ball take small steps among the other events, so that it is given margins.
// Those are upstream of the last hop, so the receiver's deliveries must be as exact as any other's.
func (s *randomScenario) writeMoves() {
	member := fmt.Sprintf("host: %s, space: %s", s.randomHost(), pick(s, s.spaces...))
	isBall := s.oneIn(2)
	x, y := 30+s.IntN(40), 30+s.IntN(40)
	stride := pick(s, -3, -1, 1, 2)
	gap := pick(s, 5*time.Millisecond, 100*time.Millisecond, 200*time.Millisecond)
	at := firstEvent
	for range 3 + s.IntN(8) {
		filter := fmt.Sprintf("x >= %d && x < %d && y > %d && y < %d", x, x+30, y-30, y+30)
		if isBall {
			filter = fmt.Sprintf("near(x, y, %d, %d, 25)", x, y)
		}
		s.writeEvent(at, audit.Recovery, fmt.Sprintf("change: {%s, filter: %q}", member, filter))
		x += stride
		y += s.IntN(3) - 1
		at += gap
	}
}

// writeImpairment impairs control messages for a while, on every link or between two nodes.
// The earliest start also catches the senders' first announcements.
func (s *randomScenario) writeImpairment() {
	var where string
	if s.oneIn(6) {
		nodes := pick(s, s.links...)
		where = fmt.Sprintf("ends: [%s, %s], ", nodes[0], nodes[1])
	}
	what := fmt.Sprintf("control: {%sloss: %d%%, repeat: %d%%, reorder: %d%%}",
		where, pick(s, 0, 10, 30, 60, 60, 80), pick(s, 0, 20), pick(s, 0, 30))
	s.writeEvent(pick(s, 0, 0, trafficStart), audit.SlowRecovery, what)
	s.writeEvent(s.randomEventTime()+pick(s, 0, 3*time.Second, 4*time.Second), audit.SlowRecovery, "control: {}")
}

// writeFlap takes one link down and up in turn. It may leave the link down.
// On a LAN that unplugs one node, which falls silent.
func (s *randomScenario) writeFlap(at time.Duration) {
	nodes := pick(s, s.links...)
	order := s.Perm(len(nodes))
	recovery := audit.Recovery
	if len(nodes) > 2 {
		recovery = audit.SlowRecovery
	}
	for turn := range pick(s, 1, 2, 2, 3, 6) {
		kind := []string{"link_down", "link_up"}[turn%2]
		s.writeEvent(at, recovery, fmt.Sprintf("%s: [%s, %s]", kind, nodes[order[0]], nodes[order[1]]))
		at += pick(s, time.Millisecond, 20*time.Millisecond, 300*time.Millisecond, time.Second)
	}
}
