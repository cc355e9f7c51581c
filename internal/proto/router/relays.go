package router

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/mcast"
)

// relayPortAddress never appears on a wire. No host may take an address in 169.254.255.0/24 (RFC 3927, 2.1).
var relayPortAddress = netip.MustParsePrefix("169.254.255.47/32")

// A Broadcast says that a relay gives a port's LAN a session's datagrams, at the session's own UDP port.
type Broadcast struct {
	Port    int
	Session netip.AddrPort
}

// AddRelayPort adds a port for the relays of one LAN, and returns its number. It has no interface, so the driver must
// drop its messages. Since it is not the LAN's own port, no assert there takes a flow from it.
func (n *Node) AddRelayPort(now time.Duration, name string, path *RelayPath) int {
	number := len(n.ports)
	n.ports = append(n.ports, Port{})
	n.config.Ports = append(slices.Clone(n.config.Ports), name)
	path.addRelayPort(number)
	n.PortUp(now, number, Port{Prefix: relayPortAddress})
	return number
}

// MuteBroadcastPorts stops the multicast of what is broadcast anyway, since a socket could get both copies.
// A port still has the multicast of a flow that a router or a signalling host on it needs.
// The driver must call it after each change, before it sends the messages that confirm that change.
func (n *Node) MuteBroadcastPorts(broadcasts []Broadcast, path *RelayPath) {
	if len(broadcasts) == 0 {
		path.mute(nil)
		return
	}
	path.mute(func(key datapath.Key) (muted filter.PortSet) {
		flow := key.Flow()
		// Fragments meet the rule for the whole flow. That also serves other UDP ports, so only a relay's is muted.
		_, isRelaysFlow := path.fromRelays.Load(key)
		for _, b := range broadcasts {
			isBroadcast := b.Session.Addr() == flow.Group && (isRelaysFlow || b.Session.Port() == key.UDPPort)
			if isBroadcast && !n.needsMulticast(b.Port, flow) {
				muted.Add(b.Port)
			}
		}
		return muted
	})
}

func (n *Node) needsMulticast(port int, flow mcast.Flow) bool {
	route, _ := n.pim.Route(flow)
	routers := n.pim.Neighbours(port)
	hasUnprunedRouter := !route.Pruned.Has(port) && len(routers) > 0
	// A router that has pruned may still pass on its config's request for this LAN, which the broadcasts serve.
	isHost := func(requester netip.Addr) bool { return !slices.Contains(routers, requester) }
	return hasUnprunedRouter || slices.ContainsFunc(n.requestersOn(port, flow), isHost)
}

// MulticastListeners lists the routers on a port, and the hosts there that have signalled for a flow.
// No broadcast can stand in for multicast to them.
func (n *Node) MulticastListeners(port int, flow mcast.Flow) []netip.Addr {
	return slices.Concat(n.pim.Neighbours(port), n.requestersOn(port, flow))
}

// requestersOn leaves out the config's own request, which has no address.
func (n *Node) requestersOn(port int, flow mcast.Flow) (requesters []netip.Addr) {
	if n.afsp == nil {
		return nil
	}
	n.afsp.Requesters(flow, func(on int, address netip.Addr) {
		if on == port && address.IsValid() {
			requesters = append(requesters, address)
		}
	})
	return requesters
}
