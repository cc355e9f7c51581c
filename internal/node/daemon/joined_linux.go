package daemon

import (
	"net/netip"

	"github.com/activerouter/activerouter/internal/node/netdev"
)

// followJoinedGroups tells the eBPF datapath which groups this machine's own sockets have joined.
// It takes those of every interface, since one may be a macvlan on a port, or may become a port.
func (d *routerDaemon) followJoinedGroups() {
	memberships, err := netdev.Memberships()
	if err != nil {
		d.warn(err)
		return
	}
	joined := map[netip.Addr]bool{}
	for _, membership := range memberships {
		joined[membership.Group] = true
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	d.kernel.SetJoinedGroups(joined)
}
