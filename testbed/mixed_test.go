package testbed_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/activerouter/activerouter/testbed"
)

const lineSpace = `
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}]}]
`

func sentBy(report *testbed.Report, from, to string) (packets int) {
	for _, link := range report.Links {
		if link.From == from && link.To == to {
			packets += int(link.Packets)
		}
	}
	return packets
}

func TestRequestsTunnelThroughPlainRouters(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		report := runText(t, mode, lineSpace+`
topology:
  routers: [r1, r2]
  plain_routers: [p1, p2]
  hosts: [a, b, c]
  links: [{ends: [a, r1]}, {ends: [r1, p1]}, {ends: [p1, p2]}, {ends: [p2, r2]}, {ends: [r2, b]}, {ends: [p2, c]}]
senders: [{host: a, space: s, start: 700ms, generate: {entities: 200, rate: 5, duration: 200ms}}]
receivers: [{host: b, space: s, filter: x < 30}, {host: c, space: s, filter: x < 30}]`, "spaces.0.unsignalled=none")
		if checkPerfect(t, report); sentBy(report, "r1", "p1") != report.Receivers[0].Wanted {
			t.Errorf("%+v", report)
		}
	})
}

func TestSharedLANsGiveOneCopy(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		report := runText(t, mode, lineSpace+`
topology:
  routers: [r1, r2, r3]
  hosts: [a, beside, b, silent, c]
  links: [{ends: [a, beside, r1, r2]}, {ends: [r1, r2, r3, b, silent]}, {ends: [r3, c]}]
senders: [{host: a, space: s, start: 500ms, generate: {entities: 200, rate: 5, duration: 200ms}}]
receivers: [{host: beside, space: s}, {host: b, space: s, filter: x < 30}, {host: silent, space: s}, {host: c, space: s, filter: x < 30}]`)
		for _, r := range report.Receivers {
			if r.Missed+r.Duplicates > 0 || r.Host != "c" && r.Delivered != 200 || r.Host == "c" && r.Unwanted > 0 {
				t.Errorf("%+v", r)
			}
		}
	})
}

// The stream is pruned four links from the receiver, so a round trip is 8 ms, and 8 datagrams.
func TestALateJoinGetsDataWithinARoundTrip(t *testing.T) {
	for _, filter := range []string{"", ", filter: 'true'"} {
		inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
			report := runText(t, mode, lineSpace+`
topology: {routers: [r1, r2, r3], hosts: [a, b], links: [{ends: [a, r1]}, {ends: [r1, r2]}, {ends: [r2, r3]}, {ends: [r3, b]}]}
senders: [{host: a, space: s, start: 200ms, generate: {entities: 100, rate: 10, duration: 1s}}]
events: [{at: 500ms, join: {host: b, space: s`+filter+`}}]`)
			r := report.Receivers[0]
			if r.Delivered == 0 || r.Missed != r.MissedBy.Settling || mode == testbed.Emu && (r.Missed > 8 || sentBy(report, "r1", "r2") > r.Wanted+8) {
				t.Errorf("%+v", report)
			}
		})
	}
}

func TestAHostJoinsAThousandGroups(t *testing.T) {
	var spaces, senders, receivers strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&spaces, "  - {name: s%d, group: \"239.1.%d.%d:4000\", fields: [{name: x, offset: 0, type: u32}]}\n", i, i/250, 1+i%250)
		fmt.Fprintf(&senders, "  - {host: a, space: s%d, start: %dms, generate: {entities: 4, rate: 10, duration: 100ms}}\n", i, 1000+i/2)
		fmt.Fprintf(&receivers, "  - {host: b, space: s%d, filter: x < 50}\n", i)
	}
	inEveryMode(t, func(t *testing.T, mode testbed.Mode) {
		checkPerfect(t, runText(t, mode, fmt.Sprintf(
			"topology: {routers: [r], hosts: [a, b], links: [{each: [a, b], to: r}]}\nspaces:\n%ssenders:\n%sreceivers:\n%s", &spaces, &senders, &receivers)))
	})
}

func TestARouterHas256Ports(t *testing.T) {
	const name = "a-router-whose-name-is-far-too-long-for-any-interface"
	inEveryMode(t, func(t *testing.T, mode testbed.Mode) {
		checkPerfect(t, runText(t, mode, lineSpace+fmt.Sprintf(`
topology: {routers: [%s], hosts: h1..h256, links: [{each: h1..h256, to: %[1]s}]}
senders: [{host: h256, space: s, start: 300ms, generate: {entities: 20, rate: 5, duration: 200ms}}]
receivers: [{host: h1..h128, space: s, filter: x < 50}, {host: h129..h255, space: s, filter: x > 40}]`, name)))
	})
}
