package pim_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/activerouter/activerouter/internal/proto/pim"
)

func TestAGatewayMayBeANeighboursSecondaryAddress(t *testing.T) {
	gateway := netip.MustParseAddr("10.7.0.1")
	n := startedNetwork(t, upstream)
	n.routeVia(gateway, ourCost)
	n.data(0)
	for _, want := range []netip.Addr{upstream, gateway} {
		greeting := hello(1)
		if want == upstream {
			greeting.Secondary = []netip.Addr{gateway}
		}
		n.receive(upstream, greeting)
		if route, _ := n.router.Route(flow); route.Upstream != want {
			t.Errorf("after a hello that lists %v, upstream is %v, want %v", greeting.Secondary, route.Upstream, want)
		}
	}
}

func TestAHelloListsAsManyAddressesAsFitTheLeastMTU(t *testing.T) {
	n := startedNetwork(t)
	address := netip.MustParsePrefix("10.7.0.5/24")
	n.router.SetSecondaryAddresses(0, slices.Repeat([]netip.Prefix{address}, 200))
	sent := n.outbox.Take()[0]
	m, err := pim.Decode(sent.Body)
	if err != nil || len(m.Secondary) != 80 || m.Secondary[0] != address.Addr() || sent.Size() > 576 {
		t.Errorf("a hello of %d bytes lists %v, %v", sent.Size(), m.Secondary, err)
	}
}
