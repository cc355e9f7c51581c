package igmp_test

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

func TestAHostsReportsFitItsMTU(t *testing.T) {
	const mtu, groups = 576, 200
	var outbox packet.Outbox
	host := igmp.NewHost(&outbox, rand.New(rand.NewPCG(1, 2)), netip.MustParseAddr("10.0.0.9"))
	host.SetMTU(mtu)
	for i := range groups {
		host.Join(0, netip.AddrFrom4([4]byte{239, 1, 1, byte(i)}))
	}
	host.Advance(time.Minute)
	outbox.Take()
	host.Receive(time.Minute, packet.Control{Body: generalQuery().Encode()})
	host.Advance(2 * time.Minute)
	records := 0
	for _, report := range outbox.Take() {
		m, err := igmp.Decode(report.Body)
		if err != nil || report.Size() > mtu {
			t.Errorf("a report of %d bytes: %v", report.Size(), err)
		}
		records += len(m.Records)
	}
	if records != groups {
		t.Errorf("%d groups were reported, want %d", records, groups)
	}
}
