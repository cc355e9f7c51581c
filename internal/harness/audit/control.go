package audit

import (
	"slices"
	"time"

	"github.com/gopacket/gopacket/layers"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
)

// forever is later than any run ends, and leaves room to add to it.
const forever = 100_000 * time.Hour

// listImpairments returns, by link, the spans in which control messages may be lost or delayed.
func listImpairments(s *scenario.Scenario) [][]span {
	impairments := make([][]span, len(s.Network.Links))
	for link := range impairments {
		if s.Network.Links[link].Loss > 0 {
			impairments[link] = []span{{until: forever}}
			continue
		}
		var spans []span
		anEnd := s.Network.Links[link].Interfaces[0]
		for _, fault := range s.Faults {
			if fault.Kind != scenario.Control || !slices.Contains(fault.Interfaces, anEnd) {
				continue
			}
			if last := len(spans) - 1; last >= 0 {
				spans[last].until = min(spans[last].until, fault.At)
			}
			if fault.ControlImpairment != (network.ControlImpairment{}) {
				spans = append(spans, span{from: fault.At, until: forever})
			}
		}
		impairments[link] = spans
	}
	return impairments
}

// followsImpairedControl reports whether a link ahead of a datagram had carried a control message while impaired.
// The impairment must not have ended more than SlowRecovery before the datagram was sent.
func (a *auditor) followsImpairedControl(m *miss) bool {
	for _, link := range m.ahead {
		for _, impaired := range a.impairments[link] {
			exposed := span{from: impaired.from, until: min(impaired.until, m.flight.until)}
			wasExposed := slices.ContainsFunc(a.control[link], func(f *frame) bool { return exposed.holds(f.at) })
			if wasExposed && m.flight.from <= impaired.until+SlowRecovery {
				return true
			}
		}
	}
	return false
}

// mayHaveLostReports reports whether a receiver depends on IGMP, and its link has been impaired at some time since its
// routers last had to learn of it. A report that the host has since sent on the sound link ends the excuse.
func (a *auditor) mayHaveLostReports(m *miss) bool {
	link := a.Network.HostLink(m.receiver.Host)
	if !a.dependsOnIGMP(m, link) {
		return false
	}
	unheard := span{from: a.lastRelearning(m, link), until: m.flight.from}
	isSureReport := func(f *frame) bool {
		isReport := f.protocol == layers.IPProtocolIGMP && f.by.Node == m.receiver.Host
		isImpaired := slices.ContainsFunc(a.impairments[link], func(s span) bool { return s.holds(f.at) })
		return isReport && !isImpaired && unheard.from <= f.at && f.at+Recovery < m.flight.from
	}
	wasImpaired := slices.ContainsFunc(a.impairments[link], unheard.overlaps)
	return wasImpaired && !slices.ContainsFunc(a.control[link], isSureReport)
}

// dependsOnIGMP reports whether a receiver has no filter, or has a router that cannot take a filter as a join.
func (a *auditor) dependsOnIGMP(m *miss, link int) bool {
	interest := &m.receiver.Interests[m.receiver.InterestAt(m.flight.from)]
	isPlain := func(iface network.Interface) bool { return a.Network.Nodes[iface.Node].Role == network.PlainRouter }
	return len(interest.Filters) == 0 || !a.Signals() || slices.ContainsFunc(a.Network.Links[link].Interfaces, isPlain)
}

// lastRelearning returns when a receiver last changed its interest, or a node on its link restarted or was replugged.
func (a *auditor) lastRelearning(m *miss, link int) time.Duration {
	last := max(0, m.receiver.Interests[m.receiver.InterestAt(m.flight.from)].At)
	for _, fault := range a.Faults {
		isHit := func(iface network.Interface) bool {
			restarts := fault.Kind == scenario.Restart && fault.Node == iface.Node
			return restarts || fault.Kind == scenario.LinkUp && slices.Contains(fault.Interfaces, iface)
		}
		if fault.At <= m.flight.from && slices.ContainsFunc(a.Network.Links[link].Interfaces, isHit) {
			last = max(last, fault.At)
		}
	}
	return last
}
