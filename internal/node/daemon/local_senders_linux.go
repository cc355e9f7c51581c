package daemon

import (
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/activerouter/activerouter/internal/node/netdev"
	"github.com/activerouter/activerouter/internal/node/sock"
)

const (
	// senderLookPeriod is how often the router reads the machine's count of multicast packets.
	senderLookPeriod = 50 * time.Millisecond
	// senderLinger is how long the router goes on tapping after the last sign of a sender.
	senderLinger = 5 * time.Minute
)

// localSenders is what a router needs to route its own machine's datagrams. A tap on departures slows forwarding,
// so it is open only while there are signs of a sender: the machine has sent multicast, or runs a host daemon.
type localSenders struct {
	// owners has the first port that has each of the machine's addresses.
	owners atomic.Pointer[map[netip.Addr]int]
	// hostAddresses has the address that a host daemon on each port would signal from.
	hostAddresses map[int]netip.Addr
	departures    *sock.DataTap
	lastSign      time.Time
	// controlSent counts the router's own multicast messages, which are no sign of a sender.
	controlSent uint64
}

func (s *localSenders) portOf(address netip.Addr) (int, bool) {
	owners := s.owners.Load()
	if owners == nil {
		return 0, false
	}
	port, isOwn := (*owners)[address]
	return port, isOwn
}

func (s *localSenders) sources() []netip.Addr { return slices.Collect(maps.Keys(*s.owners.Load())) }

// followLocalAddresses brings the local port into line with the other ports.
func (d *routerDaemon) followLocalAddresses(now time.Duration, addresses []netlink.Addr) {
	if !d.local.isOpen() {
		return
	}
	owners := map[netip.Addr]int{}
	d.local.hostAddresses = map[int]netip.Addr{}
	for port, on := range slices.Backward(d.ports) {
		for _, own := range slices.Backward(addressesOf(on.index, addresses)) {
			owners[own.Addr()] = port
			d.local.hostAddresses[port] = own.Addr()
		}
		d.followDoor(port, on.index)
	}
	d.local.owners.Store(&owners)
	if d.local.departures != nil {
		if err := d.local.departures.SetAddresses(d.local.sources()); err != nil {
			d.warn(err)
		}
	}
	d.readJoinedGroups(now)
}

// watchForSenders opens and closes the tap on departures, until ctx ends.
func (d *routerDaemon) watchForSenders(ctx context.Context) {
	d.mu.Lock()
	sentBefore, _ := d.local.countOthersMulticast() // a failure is met again below
	d.mu.Unlock()
	ticker := time.NewTicker(senderLookPeriod)
	defer ticker.Stop()
	each(ctx, ticker.C, func(time.Time) {
		d.mu.Lock()
		defer d.mu.Unlock()
		// With no count to go by, the tap stays open.
		sent, err := d.local.countOthersMulticast()
		if err != nil || sent != sentBefore || d.local.hasHostDaemon() {
			d.expectSenders()
		} else if time.Since(d.local.lastSign) > senderLinger {
			d.local.closeTap(&d.local.departures)
		}
		sentBefore = sent
	})
}

func (s *localSenders) countOthersMulticast() (uint64, error) {
	sent, err := netdev.MulticastSent()
	return sent - s.controlSent, err
}

// expectSenders routes the machine's datagrams from now until senderLinger has passed.
func (d *routerDaemon) expectSenders() {
	local := d.local
	local.lastSign = time.Now()
	if local.closed || local.departures != nil || local.owners.Load() == nil {
		return
	}
	tap, err := sock.TapDepartures(local.sources())
	if err != nil {
		d.warn(fmt.Errorf("this machine's own datagrams are not routed: %w", err))
		return
	}
	local.departures = tap
	local.running.Go(func() { local.path.RouteDepartures(tap, local.portOf) })
}
