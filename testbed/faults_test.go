package testbed_test

import (
	"testing"

	"github.com/activerouter/activerouter/testbed"
)

const triangle = lineSpace + `
topology:
  routers: [r1, r2, r3]
  hosts: [a, b, c]
  links: [{ends: [a, r1]}, {ends: [r1, r2]}, {ends: [r1, r3]}, {ends: [r2, r3]}, {ends: [r2, b]}, {ends: [r3, c]}]
senders: [{host: a, space: s, start: 300ms, generate: {entities: 100, rate: 4, duration: 2500ms}}]
receivers: [{host: b, space: s, filter: x < 40}, {host: c, space: s, filter: x > 70}]
`

// The traffic outlasts what any fault excuses, so one that is never repaired leaves unexplained misses.
func TestATriangleSurvivesEachFault(t *testing.T) {
	for name, c := range map[string]struct {
		events string
		// harmless faults cost no datagram.
		harmless bool
	}{
		"link fails":     {events: "{at: 600ms, link_down: [r1, r2]}"},
		"link flaps":     {events: "{at: 500ms, link_down: [r1, r2]}, {at: 520ms, link_up: [r1, r2]}, {at: 540ms, link_down: [r1, r2]}, {at: 700ms, link_up: [r1, r2]}"},
		"hosts unplug":   {events: "{at: 500ms, link_down: [a, r1]}, {at: 500ms, link_down: [r2, b]}, {at: 700ms, link_up: [a, r1]}, {at: 700ms, link_up: [r2, b]}"},
		"routers killed": {events: "{at: 500ms, restart: r1}, {at: 600ms, restart: r2}"},
		"daemons killed": {events: "{at: 600ms, restart: [a, b]}", harmless: true},
		"control astray": {events: "{at: 0s, control: {loss: 10%, repeat: 30%, reorder: 30%}}, {at: 600ms, change: {host: b, space: s, filter: x < 20 || x >= 20 && x < 40}}", harmless: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			inEveryMode(t, func(t *testing.T, mode testbed.Mode) {
				for _, r := range runText(t, mode, triangle+"events: ["+c.events+"]").Receivers {
					if r.Missed != r.MissedBy.Fault || c.harmless && r.Missed > 0 || 2*r.Missed > r.Wanted || max(r.LastUnwanted, r.LastDuplicate) > 2.6 {
						t.Errorf("%+v", r)
					}
				}
			})
		})
	}
}

func TestAnotherRouterTakesOverALAN(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		r := runText(t, mode, lineSpace+`
topology: {routers: [r1, r2], hosts: [a, b], links: [{ends: [a, r1, r2]}, {ends: [r1, r2, b]}]}
senders: [{host: a, space: s, start: 300ms, generate: {entities: 100, rate: 4, duration: 2s}}]
receivers: [{host: b, space: s, filter: x < 40}]
events: [{at: 600ms, link_down: [r2, b]}]`).Receivers[0]
		if r.Missed == 0 || r.Missed != r.MissedBy.Fault || r.Duplicates > 0 {
			t.Errorf("%+v", r)
		}
	})
}

func TestLinksLoseAndQueueInEveryMode(t *testing.T) {
	inEveryMode(t, func(t *testing.T, mode testbed.Mode) {
		// 1,000 packets of 1,000 bytes are twice what the last link carries in the time.
		report := runText(t, mode, lineSpace+`
topology:
  routers: [r]
  hosts: [a, lossy, slow, narrow]
  links: [{ends: [a, r]}, {ends: [r, lossy], loss: 20%}, {ends: [r, slow], delay: 80ms, jitter: 20ms}, {ends: [r, narrow], rate: 4Mbit, queue: 20}]
senders: [{host: a, space: s, start: 400ms, generate: {entities: 100, rate: 10, duration: 1s, size: 972}}]
receivers: [{host: [lossy, slow, narrow], space: s, filter: "true"}]`)
		lossy, slow, narrow := report.Receivers[0], report.Receivers[1], report.Receivers[2]
		if lossy.Missed < 150 || lossy.Missed > 250 || lossy.Missed != lossy.MissedBy.Loss || slow.Delivered != 1000 ||
			narrow.Missed < 400 || narrow.Missed > 600 || narrow.Missed != narrow.MissedBy.Queue || sentBy(report, "r", "narrow") != narrow.Delivered {
			t.Errorf("%+v", report)
		}
	})
}
