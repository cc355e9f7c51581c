package signal

import (
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/mcast"
)

// CarrySender says that a flow's datagrams with TTL 1 now leave their link, so that its Paths must too.
func (r *Router) CarrySender(flow mcast.Flow) {
	g := r.groups[flow.Group]
	if g == nil {
		return
	}
	for _, s := range g.sessions {
		path := s.paths[flow.Source]
		if path != nil && path.ttl == 1 {
			path.ttl = packet.CarriedTTL
			path.sentOn = filter.PortSet{}
			r.invalidateSender(s, flow.Source)
		}
	}
}
