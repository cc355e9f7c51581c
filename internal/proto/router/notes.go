package router

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/proto/pim"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/mcast"
)

// A sighting records a packet that went nowhere.
type sighting struct {
	source netip.Addr
	at     time.Duration
}

// isRecent reports whether there has been such a packet in the last minute.
func (s sighting) isRecent(now time.Duration) bool {
	return s.source.IsValid() && now-s.at < time.Minute
}

// noteOnFlow says why a flow goes nowhere. It returns "" for a flow that is forwarded.
func (n *Node) noteOnFlow(now time.Duration, flow mcast.Flow, route pim.Route) string {
	expired := n.flows[flow].expired.isRecent(now)
	isFirstHop := !route.Upstream.IsValid()
	switch {
	case expired && isFirstHop:
		const note = "%v sends to %v with TTL 1, so nothing leaves its link; raise its multicast TTL, " +
			`or set "carry_ttl1: true" on the port %s`
		return fmt.Sprintf(note, flow.Source, flow.Group, n.config.Ports[route.In])
	case expired:
		return fmt.Sprintf("what %v sends to %v has no TTL left here; raise its multicast TTL", flow.Source, flow.Group)
	case route.Out.Empty():
		return fmt.Sprintf("nobody beyond this router has joined %v", flow.Group)
	}
	return ""
}

// firstNotesOnOpenPorts returns as many notes on open ports as "show stats" has room for.
func (n *Node) firstNotesOnOpenPorts(sessions []signal.SessionView) []string {
	const mostNotes = 10
	var notes []string
	for _, session := range sessions {
		notes = append(notes, n.notesOnOpenPorts(session)...)
		if len(notes) > mostNotes {
			return append(notes[:mostNotes], `"show filters" has more notes on open ports`)
		}
	}
	return notes
}

// notesOnSilence lists the reasons that the network may be silent.
func (n *Node) notesOnSilence(now time.Duration, stats *Stats) []string {
	const mostFlowNotes = 10
	notes := []string{}
	flows := n.pim.Flows()
	for _, flow := range flows {
		if n.flows[flow].expired.isRecent(now) && len(notes) < mostFlowNotes {
			route, _ := n.pim.Route(flow)
			notes = append(notes, n.noteOnFlow(now, flow, route))
		}
	}
	if n.unrouted.isRecent(now) {
		const note = "%v sends, but no unicast route leads to it by any of this router's ports; add one"
		notes = append(notes, fmt.Sprintf(note, n.unrouted.source))
	} else if len(flows) == 0 {
		notes = append(notes, "no sender has been heard on any port")
	}
	if stats.Refused.Forged > 0 {
		const note = "%v signs with a key that this router does not accept from it; compare their keys"
		notes = append(notes, fmt.Sprintf(note, stats.Refused.LastForged))
	}
	if stats.Drops.Filtered > 0 && stats.Forwarded == 0 {
		notes = append(notes, `no datagram has matched a filter; "show filters" lists them`)
	}
	if port := slices.IndexFunc(n.ports, Port.isDown); port >= 0 {
		notes = append(notes, n.config.Ports[port]+" is missing, is down, or has no IPv4 address")
	}
	return append(notes, n.notesOnTunnels(stats.Ports)...)
}
