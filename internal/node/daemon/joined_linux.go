package daemon

import (
	"maps"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/internal/node/netdev"
)

func (d *routerDaemon) followJoinedGroups() { d.step(d.readJoinedGroups) }

// readJoinedGroups tells the eBPF datapath and the local port which groups this machine's own sockets have joined.
// The datapath gets those of every interface, since one may be a macvlan on a port, or may become a port.
func (d *routerDaemon) readJoinedGroups(now time.Duration) {
	memberships, err := netdev.Memberships()
	if err != nil {
		d.warn(err)
		return
	}
	joined := map[netip.Addr]bool{}
	for _, membership := range memberships {
		joined[membership.Group] = true
	}
	d.relays.joined.Store(&joined)
	if d.kernel != nil {
		kept := maps.Clone(joined)
		d.keepFollowedGroups(kept)
		for _, r := range d.relays.list() {
			kept[r.group.Addr()] = true
		}
		d.kernel.SetJoinedGroups(kept)
	}
	if d.local.isOpen() {
		d.setLocalMembers(now, memberships)
	}
}
