package daemon

import (
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/node/netdev"
	"github.com/activerouter/activerouter/internal/node/sock"
	"github.com/activerouter/activerouter/internal/node/user"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// A localMember stands for the machine's sockets that have joined a group on one port.
// It has the address that a host daemon on that port signals from, so that daemon's filter holds for it.
type localMember struct {
	host, group netip.Addr
}

// setLocalMembers delivers to the machine's memberships on ports, and then tells IGMP what has changed.
func (d *routerDaemon) setLocalMembers(now time.Duration, memberships []netdev.Membership) {
	ports := user.Members{}
	members := map[localMember]bool{}
	for _, membership := range memberships {
		port, isPort := d.pump.Port(membership.Ifindex)
		if isPort && packet.IsRoutedGroup(membership.Group) {
			ports[membership.Group] = append(ports[membership.Group], port)
			members[localMember{host: d.local.hostAddresses[port], group: membership.Group}] = true
		}
	}
	d.local.path.SetMembers(ports)
	before := d.local.members
	if maps.Equal(before, members) {
		return
	}
	d.local.members = members
	if err := d.local.tapArrivals(slices.Collect(maps.Keys(ports))); err != nil {
		d.warn(err)
	}
	for member := range members {
		if !before[member] {
			d.reportLocalMember(now, member, igmp.ToExclude)
		}
	}
	for member := range before {
		if !members[member] {
			d.reportLocalMember(now, member, igmp.ToInclude)
		}
	}
}

// tapArrivals keeps the tap open only while there are groups, so that it costs nothing otherwise.
func (l *localPort) tapArrivals(groups []netip.Addr) error {
	if len(groups) == 0 {
		l.closeTap(&l.arrivals)
		return nil
	}
	if l.arrivals != nil {
		return l.arrivals.SetAddresses(groups)
	}
	tap, err := sock.TapArrivals(groups)
	if err != nil {
		return err
	}
	l.arrivals = tap
	l.running.Go(func() { l.path.DeliverArrivals(tap) })
	return nil
}

// answerLocalQuery reports every member, whichever group the query was for.
func (d *routerDaemon) answerLocalQuery(now time.Duration) {
	for member := range d.local.members {
		d.reportLocalMember(now, member, igmp.IsExclude)
	}
}

func (d *routerDaemon) reportLocalMember(now time.Duration, member localMember, kind uint8) {
	report := igmp.JoinReport(member.host, member.group)
	message := igmp.Message{Type: igmp.TypeReportV3, Records: []igmp.Record{{Type: kind, Group: member.group}}}
	report.Body = message.Encode()
	d.node.Control(now, d.local.number, report.Encode())
}
