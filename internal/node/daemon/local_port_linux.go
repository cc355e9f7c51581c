package daemon

import (
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/node/bpf"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/node/user"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/internal/proto/router"
)

// localPortName has a space, so no interface can have it.
const localPortName = "this machine"

// localPortAddress is the router's address on the local port. It never appears on a wire.
// No host may take an address in 169.254.255.0/24 for itself (RFC 3927, 2.1).
var localPortAddress = netip.MustParsePrefix("169.254.255.46/32")

// A localPort is the port after the last interface's. The machine's own members and host daemons are behind it.
// The machine's senders are not: each counts as a host on the link of the port that it sends by.
type localPort struct {
	number    int
	forwarder *datapath.Forwarder
	path      *user.Local
	// running has the goroutines that read taps and links. None starts once closed is set.
	running sync.WaitGroup
	closed  bool

	// members are those that IGMP has been told of. arrivals is nil while there are none.
	members  map[localMember]bool
	arrivals *sock.DataTap

	localSenders
	// doors has the door of each port that is up.
	doors map[int]*hostDoor
}

// addLocalPort returns the datapath and the ports that the control plane is to have.
func (d *routerDaemon) addLocalPort(path datapath.Datapath) (datapath.Datapath, []string, error) {
	if !d.ServeMachine {
		return path, d.Interfaces, nil
	}
	if len(d.Interfaces) == filter.MaxPorts {
		d.log.Warn("no port is left for this machine's own senders and receivers; name one interface fewer")
		return path, d.Interfaces, nil
	}
	local := &localPort{
		number:    len(d.Interfaces),
		forwarder: datapath.NewForwarder(func() time.Duration { return 0 }), // it never sheds
		doors:     map[int]*hostDoor{},
	}
	local.departuresAreCloned = d.clonesDepartures()
	local.tunnelTaps = map[int]*sock.DataTap{}
	var err error
	local.path, err = user.OpenLocal(d.pump, local.forwarder, local.number)
	if err != nil {
		return nil, nil, err
	}
	local.departures, err = d.tapDepartures()
	if err != nil {
		local.path.Close()
		return nil, nil, fmt.Errorf("tapping this machine's own datagrams: %w", err)
	}
	if local.departuresAreCloned {
		local.cloner, _ = sock.NewCloner() // without it, the egress program does the work
	}
	d.local = local
	names := append(slices.Clone(d.Interfaces), localPortName)
	return datapath.SplitOff(path, local.number, local.forwarder), names, nil
}

// kernelPorts is how many ports the eBPF program is loaded for.
// The tables name the local port too, so it must fit in the program's sets of ports.
func (d *routerDaemon) kernelPorts() int {
	if d.ServeMachine && len(d.Interfaces) == bpf.FewPorts {
		return bpf.FewPorts + 1
	}
	return len(d.Interfaces)
}

// startLocalPort brings the port up for good, since a port that comes up draws every flow for a while.
func (d *routerDaemon) startLocalPort() {
	if d.local == nil {
		return
	}
	d.step(func(now time.Duration) { d.node.PortUp(now, d.local.number, router.Port{Prefix: localPortAddress}) })
	tap := d.local.departures
	d.local.running.Go(func() { d.local.path.RouteDepartures(tap, d.local.portOf) })
}

// stopLocalPort must come before the pump stops.
func (d *routerDaemon) stopLocalPort() {
	if d.local == nil {
		return
	}
	d.step(func(time.Duration) {
		d.local.closed = true
		d.local.closeTap(&d.local.arrivals)
		d.local.closeTap(&d.local.departures)
		for port := range d.local.tunnelTaps {
			d.local.closeTunnelTap(port)
		}
		for port := range d.local.doors {
			d.local.closeDoor(port)
		}
	})
	d.local.running.Wait()
}

// closeTap does not wait, since the kernel takes a while to close a packet socket.
func (l *localPort) closeTap(tap **sock.DataTap) {
	if *tap != nil {
		l.running.Go((*tap).Close)
		*tap = nil
	}
}

// isOpen is false for a router with no local port.
func (l *localPort) isOpen() bool { return l != nil && !l.closed }

// rpfWithOwnAddresses puts a sender on this machine on the link of the port that has its address.
func (d *routerDaemon) rpfWithOwnAddresses(source netip.Addr) (pim.RPF, bool) {
	if d.local != nil {
		if port, isOwn := d.local.portOf(source); isOwn {
			return pim.NewRPF(port, netip.Addr{}, 0, source.BitLen()), true
		}
	}
	return d.rpf(source)
}

// sendLocally takes a message that is for this machine, and reports whether it did.
func (d *routerDaemon) sendLocally(now time.Duration, m packet.Control) bool {
	if d.local == nil || m.Port != d.local.number {
		return false
	}
	switch m.Protocol {
	case packet.ProtoIGMP:
		d.answerLocalQuery(now)
	case packet.ProtoRSVP:
		d.local.sendToHosts(m)
	}
	return true
}

// hideUnusedLocalPort leaves the port out of the stats until it has a member, or has delivered something.
func (d *routerDaemon) hideUnusedLocalPort(stats *router.Stats) {
	if d.local != nil && len(d.local.members) == 0 && stats.Ports[d.local.number].Sent.Packets == 0 {
		stats.Ports = stats.Ports[:d.local.number]
	}
}
