package daemon

import (
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/activerouter/activerouter/internal/model/config"
	"github.com/activerouter/activerouter/internal/node/relay"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/mcast"
)

// portRelays is a router's state for the relays of its config. Each LAN with a relay has a relay port, which has
// no interface. That port holds the LAN's filters, and what the router would send there is broadcast on the LAN.
type portRelays struct {
	path *router.RelayPath
	// relayPorts has the relay port of each LAN's port. A relay port outlasts its relays.
	relayPorts map[int]int
	// all is replaced, not changed, since the data path reads it with no lock.
	all atomic.Pointer[[]*portRelay]
	// arrivals is nil while there is no relay.
	arrivals *sock.DataTap
	// broadcasts are as of the last renewal of the receivers.
	broadcasts []router.Broadcast
	// joined has the groups that the machine's own sockets have joined.
	joined atomic.Pointer[map[netip.Addr]bool]
	// carriesTTL1 is the config's, for the data path.
	carriesTTL1 atomic.Pointer[map[string]bool]
}

// A portRelay is one of the config's relays.
type portRelay struct {
	portGroup
	udpPort   uint16
	relayPort int
	// wholeGroup is the filter to hold if the LAN has no receivers.
	wholeGroup signal.PortFilter
	// gateway is nil while the port is down.
	gateway atomic.Pointer[relay.Gateway]
	// follower is nil unless the LAN's entities are followed, by a watcher that does not tap the relay's UDP port.
	follower atomic.Pointer[watcher]
	// trouble says why the port is up with no gateway.
	trouble string
}

func (r *portRelays) list() []*portRelay {
	if all := r.all.Load(); all != nil {
		return *all
	}
	return nil
}

// setRelays keeps each relay that the config still has, so that a reload leaves no gap. The receivers must be
// renewed next. The filters are those of CompileRelays.
func (d *routerDaemon) setRelays(now time.Duration, wanted []config.Relay, filters []signal.PortFilter) {
	leaving := slices.Clone(d.relays.list())
	var all []*portRelay
	for i, f := range filters {
		r := &portRelay{portGroup: placeOf(f), udpPort: wanted[i].UDPPort, relayPort: d.findRelayPort(now, f.Port)}
		isSame := func(old *portRelay) bool { return old.portGroup == r.portGroup && old.udpPort == r.udpPort }
		if at := slices.IndexFunc(leaving, isSame); at >= 0 {
			r = leaving[at]
			leaving = slices.Delete(leaving, at, at+1)
		}
		r.wholeGroup = f
		all = append(all, r)
	}
	d.relays.all.Store(&all)
	for _, r := range leaving {
		r.closeGateway()
	}
}

// findRelayPort adds the port if the LAN has none yet.
func (d *routerDaemon) findRelayPort(now time.Duration, lan int) int {
	if number, exists := d.relays.relayPorts[lan]; exists {
		return number
	}
	number := d.node.AddRelayPort(now, "the relay on "+d.Interfaces[lan], d.relays.path)
	d.relays.relayPorts[lan] = number
	// What is for a port with no attachment is not sent.
	for len(d.ports) <= number {
		d.ports = append(d.ports, attachment{})
		d.xdp = append(d.xdp, xdpPort{})
	}
	return number
}

func (r *portRelay) closeGateway() {
	if gateway := r.gateway.Swap(nil); gateway != nil {
		gateway.Close()
	}
}

// attachRelays follows a change of the relays, the ports or their addresses.
func (d *routerDaemon) attachRelays(now time.Duration) {
	if !d.local.isOpen() {
		return
	}
	if err := d.tapRelayedGroups(); err != nil {
		d.warn(fmt.Errorf("tapping the groups to relay: %w", err))
	}
	for _, r := range d.relays.list() {
		before := r.trouble
		r.trouble = ""
		if err := d.attachRelay(r); err != nil {
			r.trouble = err.Error()
		}
		if r.trouble != "" && r.trouble != before {
			d.log.Warn(d.describeRelay(r))
		}
	}
	if !slices.Equal(d.findBroadcasts(), d.relays.broadcasts) {
		d.renewReceivers(now)
	}
}

func (d *routerDaemon) attachRelay(r *portRelay) error {
	on := d.ports[r.port]
	if on.index == 0 {
		r.closeGateway()
		return nil
	}
	link, err := d.netlink.LinkByIndex(on.index)
	if err == nil {
		err = checkBroadcastLink(link)
	}
	if err != nil {
		r.closeGateway()
		return err
	}
	lan := describeLAN(link, on, d.receivers.addresses)
	if gateway := r.gateway.Load(); gateway != nil && gateway.Follow(lan) {
		return nil
	}
	r.closeGateway()
	gateway, err := relay.OpenGateway(d.gatewayOptions(r, on.prefix.Addr()), lan)
	r.gateway.Store(gateway)
	return err
}

func describeLAN(link netlink.Link, on attachment, addresses []netlink.Addr) relay.LAN {
	return relay.LAN{
		Name:      link.Attrs().Name,
		Index:     on.index,
		MAC:       on.mac,
		MTU:       link.Attrs().MTU,
		Subnets:   append([]netip.Prefix{on.prefix}, secondaryAddresses(on, addresses)...),
		Selection: new(watcher).selectionOn(on.index, addresses),
	}
}

func (d *routerDaemon) gatewayOptions(r *portRelay, own netip.Addr) relay.GatewayOptions {
	inject := d.local.path.NewInjector(r.port)
	overhear := func(p packet.IPv4) { d.relayDatagram(r.port, p) }
	return relay.GatewayOptions{
		Group:         r.group,
		BroadcastPort: r.udpPort,
		Go:            d.local.running.Go,
		Warn:          d.warn,
		Route: func(p packet.IPv4) {
			overhear(p)
			inject(p)
		},
		Overhear: overhear,
		Observe: func(payload []byte) {
			if w := r.follower.Load(); w != nil {
				w.driver.step(func(now time.Duration) { w.tracker.Observe(now, payload) })
			}
		},
		Listeners: func() (listeners []netip.Addr) {
			flow := mcast.Flow{Source: own, Group: r.group.Addr()}
			d.step(func(time.Duration) { listeners = d.node.MulticastListeners(r.port, flow) })
			return listeners
		},
		RoleChanged: func() {
			d.step(d.renewReceivers)
			d.step(func(time.Duration) { d.log.Info(d.describeRelay(r)) })
		},
	}
}

func (r *portRelay) role() (relay.Role, netip.Addr) {
	if gateway := r.gateway.Load(); gateway != nil {
		return gateway.Role()
	}
	return relay.Waiting, netip.Addr{}
}

// describeRelay is for the log, and for "show filters".
func (d *routerDaemon) describeRelay(r *portRelay) string {
	what := fmt.Sprintf("the broadcasts of %s at UDP port %d", d.Interfaces[r.port], r.udpPort)
	role, speaker := r.role()
	switch {
	case r.trouble != "":
		return fmt.Sprintf("cannot relay %s: %s", what, r.trouble)
	case role == relay.Working:
		return "relaying " + what
	case role == relay.StandingBy:
		return fmt.Sprintf("standing by while %v relays %s", speaker, what)
	}
	return "waiting to relay " + what
}

// findBroadcasts lists the sessions that some gateway broadcasts, in place of their multicast.
func (d *routerDaemon) findBroadcasts() (broadcasts []router.Broadcast) {
	for _, r := range d.relays.list() {
		role, _ := r.role()
		if role != relay.Waiting && r.udpPort == r.group.Port() {
			broadcasts = append(broadcasts, router.Broadcast{Port: r.port, Session: r.group})
		}
	}
	return broadcasts
}

// withRelayFilters gives each relay port its LAN's filter. The LAN keeps that filter too, for its members.
func (d *routerDaemon) withRelayFilters(filters []signal.PortFilter) []signal.PortFilter {
	d.relays.broadcasts = d.findBroadcasts()
	for _, r := range d.relays.list() {
		isLANs := func(f signal.PortFilter) bool { return placeOf(f) == r.portGroup }
		relayed := r.wholeGroup
		if at := slices.IndexFunc(filters, isLANs); at >= 0 {
			relayed = filters[at]
		}
		relayed.Port = r.relayPort
		filters = append(filters, relayed)
	}
	return filters
}

// stopRelays must come before the local port stops, which waits for their goroutines.
func (d *routerDaemon) stopRelays(now time.Duration) {
	d.setRelays(now, nil, nil)
	if d.local != nil {
		d.local.closeTap(&d.relays.arrivals)
		d.local.closed = true
	}
}
