package daemon

import (
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/node/relay"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/mcast"
)

// tapRelayedGroups keeps the tap open only while there are relays, so that it costs nothing otherwise.
func (d *routerDaemon) tapRelayedGroups() error {
	var groups []netip.Addr
	for _, r := range d.relays.list() {
		groups = append(groups, r.group.Addr())
	}
	if len(groups) == 0 {
		d.local.closeTap(&d.relays.arrivals)
		return nil
	}
	if d.relays.arrivals != nil {
		return d.relays.arrivals.SetAddresses(groups)
	}
	tap, err := sock.TapArrivals(groups)
	if err != nil {
		return err
	}
	d.relays.arrivals = tap
	d.local.running.Go(func() { d.relayArrivals(tap) })
	return nil
}

// relayArrivals puts each port's fragments together apart from the others', since a datagram may come by several.
func (d *routerDaemon) relayArrivals(tap *sock.DataTap) {
	assemblers := make([]follow.Assembler, len(d.Interfaces))
	d.local.path.ReadArrivals(tap, func(port int, p packet.IPv4) {
		if !p.ChecksumOK() {
			return
		}
		if !p.IsFragment() && p.TTL() > 1 {
			d.relayDatagram(port, p)
			return
		}
		datagram, isWhole := assemblers[port].Add(time.Since(d.started), p)
		if !isWhole {
			return
		}
		group := netip.AddrPortFrom(p.Destination(), datagram.Port)
		whole := relay.WholePacket(datagram.Source, group, p.ID(), datagram.Payload)
		mayLeaveLAN := p.TTL() > 1 || (*d.relays.carriesTTL1.Load())[d.Interfaces[port]]
		d.broadcastDatagram(port, whole, mayLeaveLAN)
	})
}

// relayDatagram broadcasts a whole datagram, which has come by a port, on each LAN that wants it.
func (d *routerDaemon) relayDatagram(port int, p packet.IPv4) { d.broadcastDatagram(port, p, true) }

func (d *routerDaemon) broadcastDatagram(port int, p packet.IPv4, mayLeaveLAN bool) {
	datagram, isWhole := new(follow.Assembler).Add(0, p)
	if !isWhole {
		return
	}
	verdict := d.relays.path.Apart.Decide(port, p, true)
	if verdict.Unknown {
		// A flow's first packet waits here for its rule.
		d.step(func(now time.Duration) { d.node.Data(now, router.NoticeOf(port, p, verdict)) })
		verdict = d.relays.path.Apart.Decide(port, p, true)
	}
	group := netip.AddrPortFrom(p.Destination(), datagram.Port)
	isFromRelay := datagram.Source.Port() == relay.Port && !verdict.Unknown
	if isFromRelay && d.relays.path.NoteRelaysFlow(mcast.Flow{Source: p.Source(), Group: group.Addr()}) {
		d.step(func(time.Duration) {}) // Each step ends by muting the ports afresh.
	}
	machineHasJoined := (*d.relays.joined.Load())[group.Addr()]
	for _, r := range d.relays.list() {
		gateway := r.gateway.Load()
		isWanted := r.group == group && verdict.Out.Has(r.relayPort)
		isInReach := mayLeaveLAN || r.port == port
		if gateway != nil && isWanted && isInReach {
			packets, bytes := gateway.Broadcast(datagram, r.port == port, machineHasJoined)
			d.pump.CountBroadcast(r.port, packets, bytes)
		}
	}
}
