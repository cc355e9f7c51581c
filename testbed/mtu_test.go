package testbed_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/testbed"
)

// narrowingPath has MTUs that fall from the sender to the receiver, with an active and a plain router and a LAN.
// It sends one datagram of each size. Their first byte is 0.
func narrowingPath(t *testing.T, filter string, sizes ...int) string {
	t.Helper()
	var payloads [][]byte
	for _, size := range sizes {
		payloads = append(payloads, make([]byte, size))
	}
	folder := t.TempDir()
	writeCapture(t, folder, "sizes", payloads, 10*time.Millisecond)
	return fmt.Sprintf(`version: 1
topology:
  routers: [first, last]
  plain_routers: [plain]
  hosts: [src, sink, idle]
  links:
    - {ends: [src, first], mtu: 4000}
    - {ends: [first, last], mtu: 1420, delay: 1ms}
    - {ends: [last, plain], mtu: 1000}
    - {ends: [plain, sink, idle], mtu: 576}
spaces: [{name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u8}]}]
senders: [{host: src, space: s, capture: {file: %q}}]
receivers: [{host: sink, space: s, filter: %q}]
`, filepath.Join(folder, "sizes.pcap"), filter)
}

func TestDatagramsAreFragmentedAtEachNarrowerLink(t *testing.T) {
	inEveryModeAtOnce(t, func(t *testing.T, mode testbed.Mode) {
		report := runText(t, mode, narrowingPath(t, "x == 0", 548, 549, 4500))
		checkDelivered(t, report, 3)
		// The largest body is cut into 3976+532, then 1400+1400+1176+532, then 976+424 twice, 976+200 and 532.
		// The last link cuts each 976 in two, and the datagram of 549 too.
		const bodies = 556 + 557 + 4508
		want := map[string]uint64{"src": 4, "first": 6, "last": 9, "plain": 13}
		for _, link := range report.Links {
			if link.Packets > 0 && (link.Packets != want[link.From] || link.Bytes != bodies+20*link.Packets) {
				t.Errorf("got %+v, want %d packets", link, want[link.From])
			}
		}
	})
}

func TestAJumboDatagramIsClassified(t *testing.T) {
	text := narrowingPath(t, "x == 1", 3972, 3973)
	text = strings.Replace(text, "routers: [first, last]\n  plain_routers: [plain]", "routers: [first, last, plain]", 1)
	got := runText(t, testbed.Emu, text).Totals
	if got.Deliveries != (testbed.Deliveries{Wanted: 1, Delivered: 1}) {
		t.Errorf("got %+v, want only the datagram that was sent in fragments", got.Deliveries)
	}
}

func TestAnMTUThatCannotBeHonouredIsRefused(t *testing.T) {
	for setting, want := range map[string]string{
		"routing=centralized":        "set routing: dense",
		"routing=session":            "over 548 bytes",
		"topology.links.0.mtu=575":   "576",
		"topology.links.0.mtu=65536": "576",
	} {
		_, err := testbed.Parse("mtu.yaml", []byte(narrowingPath(t, "x == 0", 549)), setting)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", setting, err, want)
		}
	}
	checkDelivered(t, runText(t, testbed.Emu, narrowingPath(t, "x == 0", 548), "routing=session"), 1)
}
