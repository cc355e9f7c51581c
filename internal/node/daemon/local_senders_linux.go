package daemon

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/activerouter/activerouter/internal/node/bpf"
	"github.com/activerouter/activerouter/internal/node/sock"
)

// localSenders is what a router needs to route its own machine's datagrams.
type localSenders struct {
	// owners has the first port that has each of the machine's addresses.
	owners atomic.Pointer[map[netip.Addr]int]
	// hostAddresses has the address that a host daemon on each port would signal from.
	hostAddresses map[int]netip.Addr
	// departures receives what the machine sends.
	departures *sock.DataTap
	// departuresAreCloned says that they come from the cloner or the egress program, which a tunnel cannot have.
	// Each port that is a tunnel then has a tap in tunnelTaps.
	departuresAreCloned bool
	tunnelTaps          map[int]*sock.DataTap
	// cloner is nil if departures are not cloned, or if the kernel has no netfilter.
	cloner *sock.Cloner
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
func (d *routerDaemon) followLocalAddresses(now time.Duration, links []netlink.Link, addresses []netlink.Addr) {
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
	if err := d.local.departures.SetAddresses(d.local.sources()); err != nil {
		d.warn(err)
	}
	d.followClones(links)
	for port := range d.ports {
		if err := d.followTunnelTap(port); err != nil && !errors.Is(err, unix.ENODEV) {
			d.warn(fmt.Errorf("tapping this machine's own datagrams on %s: %w", d.Interfaces[port], err))
		}
	}
	d.readJoinedGroups(now)
}

// followTunnelTap gives a port a tap of its own if it needs one, and keeps that tap's sources up to date.
func (d *routerDaemon) followTunnelTap(port int) error {
	local := d.local
	if !local.departuresAreCloned || !d.ports[port].isTunnel {
		return nil
	}
	if local.tunnelTaps[port] == nil {
		tap, err := sock.TapDeparturesOn(d.ports[port].index)
		if err != nil {
			return err
		}
		local.tunnelTaps[port] = tap
		local.running.Go(func() { local.path.RouteDepartures(tap, local.portOf) })
	}
	return local.tunnelTaps[port].SetAddresses(local.sources())
}

// closeTunnelTap does nothing for a port that has none.
func (l *localPort) closeTunnelTap(port int) {
	tap := l.tunnelTaps[port]
	l.closeTap(&tap)
	delete(l.tunnelTaps, port)
}

// clonesDepartures reports whether clones can stand in for a tap on every interface.
func (d *routerDaemon) clonesDepartures() bool { return d.kernel != nil && bpf.HasTCX() }

// tapDepartures opens the tap that costs a forwarded packet the least. The pump must not be running yet.
func (d *routerDaemon) tapDepartures() (*sock.DataTap, error) {
	if d.clonesDepartures() {
		return d.tapClones()
	}
	tap, group, err := sock.TapDepartures()
	if err != nil {
		return nil, err
	}
	if err := d.pump.SendWithin(group); err != nil {
		tap.Close()
		return nil, err
	}
	return tap, nil
}

// tapClones is for the eBPF datapath, whose copies come from no socket that could join a tap's group.
func (d *routerDaemon) tapClones() (*sock.DataTap, error) {
	cookie, err := d.pump.Cookie()
	if err != nil {
		return nil, err
	}
	if err := d.kernel.LoadEgress(cookie); err != nil {
		return nil, err
	}
	return sock.TapClones()
}
