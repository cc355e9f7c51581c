package signal

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/wire"
)

// restartGrace is how long a host whose request was lost has to send it again, on a port with a static
// request. It allows for a handshake and several lost messages.
const restartGrace = 2 * time.Second

// OpenCauses are the reasons that a port gets all of a sender's datagrams. Each is enough by itself.
type OpenCauses struct {
	// WantEverything has the nodes whose requests ask for everything, or cannot be honoured.
	WantEverything []netip.Addr
	// StaticRefused says that the config's request cannot be honoured.
	StaticRefused bool
	// ActiveRouters and PlainRouters are the PIM neighbours that have not said what they want,
	// or have fallen silent since.
	ActiveRouters, PlainRouters []netip.Addr
	// AwaitingPath has the plain routers beyond which a node may have yet to learn where to ask for the sender.
	AwaitingPath []netip.Addr
	// SilentMembers have joined the group, and have no request.
	SilentMembers []netip.Addr
	// AboutToAsk has the hosts that a static request would speak for, but whose own is lost or still arriving.
	AboutToAsk []netip.Addr
	// HiddenMembers says that there may be members that the router cannot name.
	HiddenMembers bool
}

func (c *OpenCauses) keepPortOpen() bool {
	nodes := len(c.WantEverything) + len(c.ActiveRouters) + len(c.PlainRouters)
	nodes += len(c.AwaitingPath) + len(c.SilentMembers) + len(c.AboutToAsk)
	return nodes > 0 || c.StaticRefused || c.HiddenMembers
}

// portRequesters says who has made the requests on one port, for one sender.
type portRequesters struct {
	// addresses are those of the peers that hold a request.
	addresses map[netip.Addr]bool
	// hasTunnel says that one of those peers is beyond a plain router.
	hasTunnel bool
	// isPathAnswered says that each node beyond a plain router has had its chance to ask for the sender.
	isPathAnswered bool
	// hasStatic says that the config holds a request too.
	hasStatic bool
}

// WhyOpen returns the causes that keep a port open to a sender. There are none for a port that is off its route.
func (r *Router) WhyOpen(session netip.AddrPort, sender netip.Addr, port int) OpenCauses {
	s := r.findSession(session)
	if s == nil {
		return OpenCauses{}
	}
	for _, oif := range s.group.routes[sender].Out {
		if oif.Port == port {
			return r.findOpenCauses(s, sender, oif, s.requestsOnPort(port, sender))
		}
	}
	return OpenCauses{}
}

// portStaysOpen reports whether a port must get all of a sender's datagrams, because someone behind it
// may want what no filter asks for. The requests are those on the port that apply to the sender.
func (r *Router) portStaysOpen(s *session, sender netip.Addr, oif OIF, requests []*downstreamRequest) bool {
	causes := r.findOpenCauses(s, sender, oif, requests)
	return causes.keepPortOpen()
}

func (r *Router) findOpenCauses(s *session, sender netip.Addr, oif OIF, requests []*downstreamRequest) OpenCauses {
	var causes OpenCauses
	requesters := portRequesters{
		addresses:      make(map[netip.Addr]bool, len(requests)),
		isPathAnswered: s.isPathAnswered(sender),
	}
	for _, req := range requests {
		if req.isStatic {
			requesters.hasStatic = true
			causes.StaticRefused = req.wantsEverything()
			continue
		}
		requesters.addresses[req.peer.address] = true
		requesters.hasTunnel = requesters.hasTunnel || !r.transport.isOnLink(req.peer.peerKey)
		if req.wantsEverything() {
			causes.WantEverything = append(causes.WantEverything, req.peer.address)
		} else if req.peer.isSilent && !req.isIdle() {
			causes.ActiveRouters = append(causes.ActiveRouters, req.peer.address)
		}
	}
	r.addRoutersWithoutRequest(&causes, s, oif, requesters)
	s.addMembersWithoutRequest(&causes, oif, requesters)
	return causes
}

// withoutRequest returns those of some nodes that hold no request.
func (p portRequesters) withoutRequest(nodes []netip.Addr) []netip.Addr {
	var silent []netip.Addr
	for _, node := range nodes {
		if !p.addresses[node] {
			silent = append(silent, node)
		}
	}
	return silent
}

// addRoutersWithoutRequest adds the PIM neighbours on the port that have not said what they want.
// A plain router never does. But if every member signals, requests through a tunnel speak for it.
// They do so only after the sender's Path: a host's request holds for every sender, but a router's needs that Path.
func (r *Router) addRoutersWithoutRequest(causes *OpenCauses, s *session, oif OIF, requesters portRequesters) {
	tunnelSpeaksForPlainRouters := requesters.hasTunnel && s.layout.AllSignal()
	for _, router := range requesters.withoutRequest(oif.Routers) {
		switch {
		case !r.isPlainRouter(oif.Port, router):
			causes.ActiveRouters = append(causes.ActiveRouters, router)
		case !tunnelSpeaksForPlainRouters:
			causes.PlainRouters = append(causes.PlainRouters, router)
		case !requesters.isPathAnswered:
			causes.AwaitingPath = append(causes.AwaitingPath, router)
		}
	}
}

// isPlainRouter reports whether a PIM neighbour does not speak AFSP, as its lack of Hellos shows.
func (r *Router) isPlainRouter(port int, address netip.Addr) bool {
	return r.transport.findRouter(peerKey{port: port, address: address}) == nil
}

// addMembersWithoutRequest adds the members on the port, known or hidden, that may not have said what they want.
func (s *session) addMembersWithoutRequest(causes *OpenCauses, oif OIF, requesters portRequesters) {
	allHaveSignalled := s.layout.AllSignal() && len(requesters.addresses) > 0
	if requesters.hasStatic {
		// The static request speaks for hosts that do not signal. Only those that are about to can open the port.
		causes.AboutToAsk = requesters.withoutRequest(s.membersAboutToAsk(oif))
		causes.HiddenMembers = oif.Starting && !allHaveSignalled
		return
	}
	causes.SilentMembers = requesters.withoutRequest(oif.Hosts)
	causes.HiddenMembers = oif.Hidden && !allHaveSignalled
}

// membersAboutToAsk lists the possible members on a port whose request has just been lost, or is still arriving.
func (s *session) membersAboutToAsk(oif OIF) []netip.Addr {
	var hosts []netip.Addr
	addIfMember := func(host peerKey) {
		if host.port != oif.Port {
			return
		}
		if oif.Hidden || slices.Contains(oif.Hosts, host.address) {
			hosts = append(hosts, host.address)
		}
	}
	for host := range s.graceUntil {
		addIfMember(host)
	}
	for _, req := range s.downstream {
		if req.flags.Has(wire.Filling) {
			addIfMember(req.peer.peerKey)
		}
	}
	return hosts
}

// startGrace keeps a port open for a host that is about to lose its request, as when its daemon restarts.
// With no grace, a static request would cut that host down to the config's filter until it had asked again.
func (s *session) startGrace(now time.Duration, p *peer) {
	isItsHostRequest := func(req *downstreamRequest) bool { return req.peer == p && req.flags.Has(wire.Wildcard) }
	if s.findStaticRequest(p.port) == nil || !slices.ContainsFunc(s.downstream, isItsHostRequest) {
		return
	}
	if s.graceUntil == nil {
		s.graceUntil = map[peerKey]time.Duration{}
	}
	s.graceUntil[p.peerKey] = now + restartGrace
}

// expireGrace stops waiting for the hosts whose time is up.
func (s *session) expireGrace(now time.Duration) {
	for host, until := range s.graceUntil {
		if until <= now {
			delete(s.graceUntil, host)
			s.planIsStale = true
		}
	}
}
