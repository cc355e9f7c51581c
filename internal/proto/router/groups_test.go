package router_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

var otherGroups = []netip.Prefix{netip.MustParsePrefix("232.0.0.0/8")}

// expectGroupsError checks that the router has sent error 2 in a type of message, and has named the config's key.
func (s *star) expectGroupsError(kind rsvp.Type) {
	s.tb.Helper()
	isIt := func(sent packet.Control) bool {
		m, err := wire.Decode(sent.Body)
		if err != nil || m.Type != kind {
			return false
		}
		return m.Error.Code == wire.CodePolicy && strings.Contains(m.Error.Text, "groups key")
	}
	if !slices.ContainsFunc(s.sent, isIt) {
		s.tb.Errorf("no message of type %v names the groups key", kind)
	}
}

func TestARequestOrPathOutsideTheGroupsIsRefused(t *testing.T) {
	s := newStar(t)
	s.node.SetGroups(s.now, otherGroups)
	if _, err := s.addHost(1).subscribe(line, terms(t, line, "x < 10")); err == nil {
		t.Error("the request was confirmed")
	}
	s.expectGroupsError(rsvp.ResvErr)
	s.addHost(0).Announce(s.now, testenv.Group, wire.Region{})
	s.igmp(2, address(2, 99), v3(igmp.ToExclude))
	s.expectGroupsError(rsvp.PathErr)
	s.expect(3)

	// The report was not recorded, so only the request comes into force.
	s.node.SetGroups(s.now, nil)
	s.wait(0)
	s.expect(3, 1)
	s.expect(30)
}

func TestNarrowingTheGroupsDropsStateAndWideningAsksForItAgain(t *testing.T) {
	s := newStar(t)
	s.addHost(1).want("x < 10")
	s.igmp(2, address(2, 99), v3(igmp.ToExclude))
	s.expect(3, 1, 2)
	s.node.SetGroups(s.now, otherGroups)
	s.wait(time.Minute)
	s.expectGroupsError(rsvp.ResvErr)
	s.expect(3)

	s.sent = nil
	s.node.SetGroups(s.now, append(otherGroups, netip.PrefixFrom(group, 32)))
	s.wait(0)
	s.expect(3, 1)
	s.expect(30)
	isQuery := func(m packet.Control) bool { return m.Protocol == packet.ProtoIGMP && m.Port == 2 }
	if !slices.ContainsFunc(s.sent, isQuery) {
		t.Error("the router did not ask for members")
	}
}

func TestAFlowThatWasPrunedReturnsWhenTheGroupsWiden(t *testing.T) {
	f := &fabric{t: t}
	middle := f.addRouter(merging, f.addRouter(merging, nil, 0, 1), 1, 2)
	last := f.addRouter(merging, middle, 2, 3)
	f.discoverSender()
	middle.node.SetGroups(f.now, otherGroups)
	last.configure(lineSpace + receiversOn("b", "x < 10"))
	f.expect(3)
	middle.node.SetGroups(f.now, nil)
	f.wait(time.Second)
	f.expect(3, 1, 2, 3)
	f.expect(30)
}
