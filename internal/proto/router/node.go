package router

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/auth"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/sorted"
	"github.com/activerouter/activerouter/mcast"
)

// Config is what a Node needs from its driver.
type Config struct {
	// Filtering says how requests are merged. The strategy none makes a plain router, which speaks no AFSP.
	Filtering signal.Filtering
	// Keys is nil to trust every message.
	Keys *auth.Ring
	// Ports names every port, up or not.
	Ports    []string
	Random   *rand.Rand
	Datapath datapath.Datapath
	// Carrier is optional, and is for SetCarriesTTL1. Every rule for Datapath must pass through it.
	Carrier *datapath.Carrier
	// RPF looks up the unicast route toward a source.
	RPF func(source netip.Addr) (pim.RPF, bool)
	// Routes is optional. With it, a flow leaves a next hop that has fallen silent for another.
	Routes RouteTable
	// Report gets what an operator should hear of.
	Report func(error)
}

// A RouteTable knows the unicast routes beyond the one that Config.RPF gives.
type RouteTable interface {
	// NextHops lists every route toward a source, best first.
	NextHops(source netip.Addr) []pim.RPF
	// Forget says that the routes have changed, so that nothing read earlier may be used.
	Forget()
}

// A Node is one router's control plane. It is not safe for concurrent use.
// Each call leaves the datapath up to date, and may leave messages for TakeMessages.
type Node struct {
	config Config
	outbox packet.Outbox
	igmp   *igmp.Router
	pim    *pim.Router
	// afsp is nil in a plain router.
	afsp *signal.Router

	// ports has each port by its number. A port that is down has no Prefix.
	ports []Port
	// tunnels has the ports that are tunnels, and are up.
	tunnels map[int]*tunnel
	// flows has each flow that has a rule in the datapath.
	flows map[mcast.Flow]*flowState
	// changedFlows has the flows whose routes have changed, and whose rules have yet to follow.
	changedFlows sorted.Set[mcast.Flow]

	// groups are those that the protocols may hold state for.
	groups datapath.Groups
	// carriesTTL1 has the names of the ports whose own senders are routed even with TTL 1.
	carriesTTL1 map[string]bool
	// receivers has the filters that the config gives to ports.
	receivers []signal.PortFilter
	// staticMembers has, for each group, the ports that those filters make members of it.
	staticMembers map[netip.Addr]filter.PortSet

	reassembler reassembler
	// lastNeighbour sent the latest message that came straight from the link. AFSP's handshake answers
	// a node before it knows it as a neighbour.
	lastNeighbour neighbour

	// malformed counts the control packets that could not be read.
	malformed uint64
	// controlBytes counts the bytes of the control packets that the router has sent.
	controlBytes uint64
	// unrouted is the latest packet from a source that no unicast route leads to.
	unrouted sighting
}

// A flowState is what a Node remembers of a flow that has a route.
type flowState struct {
	// rule is the installed rule for the whole flow. AFSP installs the rules for its UDP ports.
	rule datapath.Rule
	// packets is the flow's count of packets when PIM last asked whether the flow is alive.
	packets uint64
	// expired is the latest packet that had no TTL left.
	expired sighting
}

// New returns a router with no ports.
func New(c Config) *Node {
	n := &Node{config: c, ports: make([]Port, len(c.Ports)), flows: map[mcast.Flow]*flowState{}}
	n.tunnels = map[int]*tunnel{}
	n.igmp = igmp.NewRouter(&n.outbox)
	n.igmp.OnVersionMismatch = n.warnOfIGMPVersion
	n.pim = pim.NewRouter(&n.outbox, c.Random, environment{n})
	if c.Routes != nil {
		n.pim.Alternatives = n.nextHops
	}
	if c.Filtering.Strategy != signal.None {
		n.afsp = signal.NewRouter(&n.outbox, c.Random, c.Filtering, c.Keys, c.Datapath, c.Report)
		n.pim.IsCutOff = n.afsp.IsCutOff
	}
	return n
}

// Reconfigure changes what can change while the router runs. See also SetReceivers, SetGroups and SetIGMPVersions.
func (n *Node) Reconfigure(
	now time.Duration, filtering signal.Filtering, keys []auth.Key, capacities map[string]signal.LinkCapacity,
) error {
	isPlain := n.afsp == nil
	willBePlain := filtering.Strategy == signal.None
	if isPlain != willBePlain {
		return errors.New("the strategy can change to or from none only at a restart")
	}
	if n.afsp != nil {
		n.afsp.SetKeys(auth.NewRing(keys))
		n.afsp.SetFiltering(filtering)
	}
	for number, name := range n.config.Ports {
		n.ports[number].LinkCapacity = capacities[name]
		n.shapePort(number)
	}
	n.settle(now)
	return nil
}

// RoutesChanged says that the unicast routes have changed, so Config.RPF may answer differently.
func (n *Node) RoutesChanged(now time.Duration) {
	if n.config.Routes != nil {
		n.config.Routes.Forget()
	}
	n.pim.RoutesChanged(now)
	n.settle(now)
}

// Advance runs the timers that are due.
func (n *Node) Advance(now time.Duration) {
	n.igmp.Advance(now)
	if n.igmp.TakeStarted() {
		n.pim.MembersChanged(now)
	}
	n.pim.Advance(now)
	if n.afsp != nil {
		n.afsp.Advance(now)
	}
	n.settle(now)
}

// Next returns the time when Advance next has work.
func (n *Node) Next() time.Duration {
	next := min(n.igmp.Next(), n.pim.Next())
	if n.afsp != nil {
		next = min(next, n.afsp.Next())
	}
	return next
}

// TakeMessages returns what is to be sent. A message goes out of its Port if StaysOnLink says so,
// and otherwise by the unicast route.
func (n *Node) TakeMessages() []packet.Control {
	messages := n.outbox.Take()
	for _, m := range messages {
		n.controlBytes += uint64(m.Size())
	}
	return messages
}

// ObserveChanges has observe called once for each change to a downstream request, with the time from its arrival
// until it was in force all the way to the senders. The call comes from within the Node's own, so it must not block.
func (n *Node) ObserveChanges(observe func(took time.Duration)) {
	if n.afsp != nil {
		n.afsp.OnChangeInForce = observe
	}
}
