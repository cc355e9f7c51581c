package router_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// stranger is in no subnet of the star's router.
var stranger = netip.MustParseAddr("192.0.2.7")

func TestAMemberOutsideThePortsSubnetIsServed(t *testing.T) {
	s := newStar(t)
	s.igmp(1, stranger, v3(igmp.ToExclude))
	s.expect(unwantedX, 1)
	s.addHostAt(1, stranger).want("x < 10")
	s.expect(5, 1)
	s.expect(unwantedX)
}

func TestAReportThatMayHaveBeenRoutedIsRefused(t *testing.T) {
	s := newStar(t)
	for _, to := range []netip.Addr{group, address(1, 5)} {
		s.inject(1, packet.Control{
			Source: stranger, Destination: to, Protocol: packet.ProtoIGMP, TTL: 9, Body: reportV2.Encode(),
		})
	}
	s.expect(unwantedX)
}

// A request is a join only if it comes from the link, so the datagram shows where the router takes the host to be.
func TestOnlyAnUnforwardedRequestShowsANodeToBeOnTheLink(t *testing.T) {
	for name, test := range map[string]struct {
		arrival int
		ttl     uint8
		ports   []int
	}{
		"straight from the link": {1, 255, []int{1}},
		"through a router":       {1, 254, nil},
		"by another port":        {2, 255, nil},
	} {
		t.Run(name, func(t *testing.T) {
			s := newStar(t)
			resv := wire.Message{
				Type: rsvp.Resv, Session: testenv.Group, Hop: stranger, Refresh: time.Second,
				ID: wire.MessageID{Epoch: 1, Number: 1}, Oldest: 1,
				Change: wire.Change{
					Request: 1, Version: 1, Flags: wire.Wildcard,
					Layout: wire.NewLayout(line, false), AddTerms: terms(t, line, "x < 10"),
				},
			}
			s.inject(test.arrival, packet.Control{
				Source: stranger, Destination: address(1, 5), Protocol: packet.ProtoRSVP,
				TTL: test.ttl, Body: resv.Encode(test.ttl),
			})
			s.expect(5, test.ports...)
		})
	}
}
