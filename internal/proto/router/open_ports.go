package router

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/proto/igmp"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// notesOnOpenPorts says why each of a session's open ports is open, and how to have it filtered.
// A port is explained for its first sender only, since the causes seldom differ between senders.
// A last note names any router upstream at which filtering stops.
func (n *Node) notesOnOpenPorts(session signal.SessionView) []string {
	var notes []string
	var explained filter.PortSet
	for _, sender := range session.Senders {
		for port := range sender.Open.Without(explained).All() {
			explained.Add(port)
			name := n.config.Ports[port]
			for _, cause := range n.explainOpenPort(session.Session, sender.Address, port) {
				notes = append(notes, fmt.Sprintf("%s is open for %v: %s", name, session.Session, cause))
			}
		}
	}
	if session.FilteringStopsAt.IsValid() {
		const note = "filtering for %v stops at %v, which does not know its layout or a function in a filter, " +
			"and so forwards more than is wanted; upgrade that router"
		notes = append(notes, fmt.Sprintf(note, session.Session, session.FilteringStopsAt))
	}
	return notes
}

// explainOpenPort returns each cause that would keep a port open by itself, with its fix.
func (n *Node) explainOpenPort(session netip.AddrPort, sender netip.Addr, port int) []string {
	if n.igmp.Starting(port) {
		return []string{fmt.Sprintf("it has just come up, and its members have %v to answer; wait", igmp.StartTime)}
	}
	causes := n.afsp.WhyOpen(session, sender, port)
	var texts []string
	blame := func(nodes []netip.Addr, format string) {
		if len(nodes) > 0 {
			texts = append(texts, fmt.Sprintf(format, nameLowest(nodes)))
		}
	}
	if causes.StaticRefused {
		texts = append(texts, "the table could not take the boxes of its receivers; give it fewer")
	}
	blame(causes.WantEverything, "%s asks for everything, or its request was refused or is still arriving; "+
		`"show filters" or "afsp status" there says more`)
	blame(causes.ActiveRouters, `the router %s has not signalled yet; if that lasts, read "show stats" there`)
	blame(causes.PlainRouters, "the router %s does not signal; make it an active router with the same keys, "+
		"or have every member beyond it signal through an active router, with unsignalled: none")
	blame(causes.AwaitingPath, "nodes beyond the plain router %s cannot ask for a sender until its Path has come; "+
		"if that lasts, announce the sender with an AFSP daemon, or make its first router an active one")
	if causes.HiddenMembers {
		const text = "it may have hidden members, because %s, " +
			"or, if every member signals, give the space unsignalled: none"
		texts = append(texts, fmt.Sprintf(text, n.explainHiddenMembers(port, session.Addr())))
	}
	blame(causes.SilentMembers, `the member %s has not signalled; run "afsp subscribe" there, `+
		"or give the port receivers in the config")
	blame(causes.AboutToAsk, "the host %s has yet to send its whole request, as after a restart; wait")
	return texts
}

// explainHiddenMembers says why a group may have members that the router cannot name, and gives the fix.
func (n *Node) explainHiddenMembers(port int, group netip.Addr) string {
	reporter := n.igmp.HiddenBy(port, group)
	querier, hasOlderQuerier := n.igmp.OlderQuerier(port)
	switch {
	case reporter.Address.IsUnspecified() && reporter.Version == igmp.Version3:
		return "a report came from 0.0.0.0; give its host an address, or turn off a switch's proxy reports"
	case reporter.Version == igmp.Version3:
		return "the router holds as many memberships as it can; have the hosts join fewer groups"
	case hasOlderQuerier && querier.Version < n.igmp.Version(port):
		const cause = "%s has queried in IGMPv%d; %s"
		return fmt.Sprintf(cause, nameQuerier(querier), querier.Version, fixForOlderQuerier(querier))
	case n.igmp.Version(port) == igmp.Version2:
		return "the port has igmp_version: 2; remove that once every router there knows IGMPv3"
	}
	return fmt.Sprintf("%v has reported in IGMPv%d; set it to IGMPv3", reporter.Address, reporter.Version)
}

// nameLowest names one node and counts the others, so that a large LAN does not make a long note.
func nameLowest(nodes []netip.Addr) string {
	lowest := slices.MinFunc(nodes, netip.Addr.Compare)
	if len(nodes) == 1 {
		return lowest.String()
	}
	return fmt.Sprintf("%v (and %d more)", lowest, len(nodes)-1)
}
