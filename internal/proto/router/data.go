package router

import (
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/mcast"
)

// A Notice describes a data packet that the control plane should hear of. See datapath.Verdict.Notable.
type Notice struct {
	// Port is the port that the packet arrived on.
	Port    int
	Flow    mcast.Flow
	UDPPort uint16
	TTL     uint8
	// Outside says that the packet lies outside its sender's declared region.
	Outside bool
	// Sample is the payload, if the verdict asked for it.
	Sample []byte
}

// NoticeOf describes a packet that arrived on a port.
func NoticeOf(port int, p packet.IPv4, verdict datapath.Verdict) Notice {
	udpPort, payload, _ := p.UDP()
	notice := Notice{Port: port, Flow: flowOf(p), UDPPort: udpPort, TTL: p.TTL(), Outside: verdict.Outside}
	if verdict.Sampled {
		notice.Sample = slices.Clone(payload)
	}
	return notice
}

// Data tells the protocols of a data packet. If its flow has a route, the flow's rules are installed on return.
func (n *Node) Data(now time.Duration, notice Notice) {
	n.pim.Data(now, notice.Port, notice.Flow)
	n.shareRoutes(now)
	route, routed := n.pim.Route(notice.Flow)
	cameByRoute := routed && route.In == notice.Port
	if notice.TTL == 1 && n.isCarried(notice.Flow) {
		notice.TTL = packet.CarriedTTL
	}
	if cameByRoute && n.afsp != nil && notice.UDPPort != 0 {
		n.notifyAFSP(now, notice, route)
	}
	n.settle(now)

	// The notes tell an operator of packets that went nowhere.
	seen := sighting{source: notice.Flow.Source, at: now}
	switch {
	case !routed:
		n.unrouted = seen
	case cameByRoute && notice.TTL <= 1:
		n.flows[notice.Flow].expired = seen
	}
}

// notifyAFSP tells AFSP of a UDP datagram that arrived on its route's incoming port.
func (n *Node) notifyAFSP(now time.Duration, notice Notice, route pim.Route) {
	session := netip.AddrPortFrom(notice.Flow.Group, notice.UDPPort)
	isFirstHop := !route.Upstream.IsValid()
	switch {
	case notice.Outside:
		n.afsp.Outside(session, notice.Flow.Source)
	case notice.Sample != nil:
		n.afsp.Sample(now, session, notice.Sample)
	case isFirstHop:
		n.afsp.SenderSeen(notice.Port, session, notice.Flow.Source, notice.TTL)
	}
}
