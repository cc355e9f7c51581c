package router_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

func TestAnOpenPortKeepsToItsRateUnlessItsLinkIsModelled(t *testing.T) {
	const offered, rate = 10_000, 100e3
	// Each packet has 32 bytes. In 10 s and a backlog of 250 ms, data may take 121,700 bytes.
	for name, test := range map[string]struct {
		strategy signal.Strategy
		port     router.Port
		want     int
	}{
		"Ethernet":     {signal.Merge, router.Port{}, 121_700 / (32 + 38)},
		"tunnel":       {signal.Merge, router.Port{IsTunnel: true}, 121_700 / (32 + 96)},
		"plain router": {signal.None, router.Port{IsTunnel: true}, 121_700 / (32 + 96)},
		"modelled":     {signal.Merge, router.Port{IsModelled: true}, offered},
	} {
		f := &fabric{t: t}
		filtering := signal.Filtering{Strategy: test.strategy}
		first := f.addRouter(filtering, nil, 0, 1)
		test.port.Prefix = netip.PrefixFrom(address(1, first.number), 24)
		first.node.PortDown(f.now, 1)
		first.node.PortUp(f.now, 1, test.port)
		capacities := map[string]signal.LinkCapacity{"b": {Rate: rate, Queue: 1000}}
		if err := first.node.Reconfigure(f.now, filtering, nil, capacities); err != nil {
			t.Fatal(err)
		}
		// A port that has just come up is open. It stays so, since no timer is run.
		f.expect(1, 1)
		sent := 0
		for range offered {
			f.now += time.Millisecond
			if verdict := first.Decide(0, datagram(testenv.Group, 1), true); verdict.Out.Has(1) {
				sent++
			}
		}
		if sent < test.want-2 || sent > test.want+2 {
			t.Errorf("%s: %d packets went, want %d", name, sent, test.want)
		}
	}
}
