package router_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/rsvp"
)

// wan is the LAN of a fabric that joins two sites.
const wan = 1

// twoSites has a sender at the first router, and receivers at the last. The link between them has a delay.
type twoSites struct {
	*fabric
	first, last *fabricRouter
	// isDeaf has the routers that hear nothing from the link.
	isDeaf   map[*fabricRouter]bool
	inFlight []flight
	// isTunnel says how plug describes the link.
	isTunnel bool
	// sent has all that each router has put on the link.
	sent map[*fabricRouter][]packet.Control
}

// A flight is a message on its way over the link.
type flight struct {
	arrivesAt time.Duration
	to        *fabricRouter
	message   packet.Control
}

func newTwoSites(t *testing.T) *twoSites {
	t.Helper()
	s := &twoSites{fabric: &fabric{t: t, keys: []auth.Key{routersKey}}}
	s.isDeaf = map[*fabricRouter]bool{}
	s.sent = map[*fabricRouter][]packet.Control{}
	s.first = s.addRouter(merging, nil, 0, wan)
	s.last = s.addRouter(merging, s.first, wan, 2)
	s.intercept = s.takeOff
	return s
}

// newTunnelledSites has a VPN as its link, whose timers have reached their longest gaps.
func newTunnelledSites(t *testing.T) *twoSites {
	t.Helper()
	s := newTwoSites(t)
	s.isTunnel = true
	for _, r := range s.routers {
		s.plug(r, false)
		s.plug(r, true)
	}
	s.run(time.Minute)
	return s
}

func (s *twoSites) takeOff(from *fabricRouter, lan int, m packet.Control) bool {
	const delay = 50 * time.Millisecond
	if lan != wan {
		return false
	}
	s.sent[from] = append(s.sent[from], m)
	to := s.first
	if from == s.first {
		to = s.last
	}
	if !s.isDeaf[to] {
		s.inFlight = append(s.inFlight, flight{arrivesAt: s.now + delay, to: to, message: m})
	}
	return true
}

// run lets time pass, in which the sender sends twice a second.
func (s *twoSites) run(lasting time.Duration) {
	const sendingGap = 500 * time.Millisecond
	step := 50 * time.Millisecond
	if s.isDeaf[s.first] || s.isDeaf[s.last] {
		step = sendingGap // No round trip can finish, so coarse steps will do.
	}
	for range lasting / step {
		s.wait(step)
		for len(s.inFlight) > 0 && s.inFlight[0].arrivesAt <= s.now {
			landed := s.inFlight[0]
			s.inFlight = s.inFlight[1:]
			landed.to.node.Control(s.now, slices.Index(landed.to.lans, wan), landed.message.Encode())
		}
		if s.now%sendingGap == 0 {
			s.sendDatagram()
		}
	}
}

func (s *twoSites) sendDatagram() {
	if s.isDeaf[s.last] {
		s.routers = []*fabricRouter{s.first}
	}
	s.carry(0, false)
	s.routers = []*fabricRouter{s.first, s.last}
}

// want changes the receivers' filter. An empty one removes them.
func (s *twoSites) want(expression string) {
	text := lineSpace
	if expression != "" {
		text += receiversOn("b", expression)
	}
	s.last.node.SetReceivers(s.now, portFilters(s.t, text))
}

// plug brings a router's end of the link up, or takes it down.
func (s *twoSites) plug(r *fabricRouter, isUp bool) {
	port := slices.Index(r.lans, wan)
	if isUp {
		r.node.PortUp(s.now, port, router.Port{Prefix: netip.PrefixFrom(address(wan, r.number), 24), IsTunnel: s.isTunnel})
	} else {
		r.node.PortDown(s.now, port)
	}
}

func (s *twoSites) setSilent(isSilent bool) {
	s.isDeaf[s.first] = isSilent
	s.isDeaf[s.last] = isSilent
}

// outages has the ways in which a link fails for a time. Each returns as the link comes back.
var outages = map[string]func(s *twoSites, during func()){
	"silent": func(s *twoSites, during func()) {
		s.setSilent(true)
		during()
	},
	"silent upstream only": func(s *twoSites, during func()) {
		s.isDeaf[s.first] = true
		during()
	},
	"silent downstream only": func(s *twoSites, during func()) {
		s.isDeaf[s.last] = true
		during()
	},
	"first end down": func(s *twoSites, during func()) { s.takeDown(during, 0, s.first) },
	"last end down":  func(s *twoSites, during func()) { s.takeDown(during, 0, s.last) },
	"both ends down": func(s *twoSites, during func()) { s.takeDown(during, 0, s.first, s.last) },
	"remade before the VPN connects": func(s *twoSites, during func()) {
		s.takeDown(during, 7*time.Second, s.first, s.last)
	},
}

// takeDown unplugs some ends of the link. Once they are up again, the link stays silent for a further time.
func (s *twoSites) takeDown(during func(), further time.Duration, ends ...*fabricRouter) {
	s.setSilent(true)
	for _, r := range ends {
		s.plug(r, false)
	}
	during()
	for _, r := range ends {
		s.plug(r, true)
	}
	s.run(further)
}

// outageLengths has several near a minute, so that the link returns in different phases of the Hellos.
var outageLengths = []time.Duration{
	time.Minute, 61 * time.Second, 63 * time.Second, 68 * time.Second, 10 * time.Minute, time.Hour,
}

func TestFiltersAreInForceTwoSecondsAfterALinkReturns(t *testing.T) {
	for name, outage := range outages {
		for _, lasting := range outageLengths {
			// With no receivers before, the flow is pruned when the link fails.
			for _, before := range []string{"x < 10", ""} {
				t.Run(fmt.Sprintf("%s for %v after %q", name, lasting, before), func(t *testing.T) {
					checkReturn(newTwoSites(t), outage, lasting, before)
					checkReturn(newTunnelledSites(t), outage, lasting, before)
				})
			}
		}
	}
}

func checkReturn(s *twoSites, outage func(*twoSites, func()), lasting time.Duration, before string) {
	s.t.Helper()
	s.want(before)
	s.run(20 * time.Second)
	outage(s, func() {
		s.run(lasting / 2)
		s.want("x > 20 && x < 30")
		s.run(lasting / 2)
	})
	s.setSilent(false)
	for _, wait := range []time.Duration{2 * time.Second, time.Second, 40 * time.Second} {
		s.run(wait)
		s.expect(25, wan, 2)
		s.expect(5)
	}
}

func TestADeadLinkGetsAtMostOneSmallMessageASecond(t *testing.T) {
	const small, seconds = 128, 60
	for _, before := range []string{"x < 10", ""} {
		s := newTwoSites(t)
		s.want(before)
		s.run(20 * time.Second)
		s.setSilent(true)
		s.run(35 * time.Second)
		s.want("x > 20")
		for minute := range 10 {
			clear(s.sent)
			s.run(seconds * time.Second)
			for _, r := range s.routers {
				bytes := 0
				for _, m := range s.sent[r] {
					bytes += m.Size()
				}
				if len(s.sent[r]) > seconds || bytes > seconds*small {
					t.Errorf("in minute %d router %d sent %d messages, of %d bytes",
						minute, r.number, len(s.sent[r]), bytes)
				}
			}
		}
	}
}

func TestALinkIsAsQuietAfterAnOutageAsBefore(t *testing.T) {
	s := newTwoSites(t)
	s.want("x < 10")
	countMessages := func() int {
		s.run(5 * time.Minute)
		clear(s.sent)
		s.run(10 * time.Minute)
		return len(s.sent[s.first]) + len(s.sent[s.last])
	}
	before := countMessages()
	s.setSilent(true)
	s.run(time.Minute)
	s.setSilent(false)
	// Hellos, refreshes, their acks, Paths and queries come to this many, give or take the phase of their timers.
	const usual, slack = 435, 5
	if after := countMessages(); before > usual+slack || after > usual+slack {
		t.Errorf("ten minutes took %d messages before and %d after, want %d", before, after, usual)
	}
}

func TestASettledTunnelNeedsThreeMessagesInFifteenSeconds(t *testing.T) {
	s := newTunnelledSites(t)
	s.want("x < 10")
	s.run(5 * time.Minute)
	clear(s.sent)
	s.run(10 * time.Minute)
	counts := map[rsvp.Type]int{}
	for _, m := range slices.Concat(s.sent[s.first], s.sent[s.last]) {
		if m.Protocol == packet.ProtoRSVP {
			counts[rsvp.Type(m.Body[1])]++
		}
	}
	if counts[rsvp.Hello] > 0 || counts[rsvp.Srefresh] > 80 || counts[rsvp.Ack] > 40 {
		t.Errorf("ten minutes took these messages, by type: %v", counts)
	}
	s.expect(5, wan, 2)
	s.expect(25)
}

func TestAChangeIsTimedUntilUpstreamHasConfirmedIt(t *testing.T) {
	s := newTwoSites(t)
	s.intercept = nil
	s.addHost(2)
	s.expectReady("x < 10", 0, time.Second)
	s.discoverSender()
	var took []time.Duration
	s.last.node.ObserveChanges(func(d time.Duration) { took = append(took, d) })
	s.intercept = s.takeOff
	s.host.Change(s.host.subscription, terms(t, line, "x > 500"), func(error) {})
	s.run(time.Minute)
	if want := []time.Duration{100 * time.Millisecond}; !slices.Equal(took, want) {
		t.Errorf("the changes took %v, want %v", took, want)
	}
}

func TestARouterAsksForMembersWhenItsLinkReturns(t *testing.T) {
	s := newTwoSites(t)
	s.setSilent(true)
	s.run(10 * time.Minute)
	s.setSilent(false)
	clear(s.sent)
	s.run(2 * time.Second)
	isIGMP := func(m packet.Control) bool { return m.Protocol == packet.ProtoIGMP }
	if !slices.ContainsFunc(s.sent[s.first], isIGMP) {
		t.Error("the querier sent no query")
	}
}
