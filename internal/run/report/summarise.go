package report

import (
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// New holds a ledger to its scenario. With totalsOnly, it has no receivers, links or routers.
func New(s *scenario.Scenario, l *ledger.Ledger, mode Mode, totalsOnly bool) *Report {
	r := &Report{
		Version: 1, Name: s.Name, Mode: mode, Seed: s.Seed, Totals: Totals{Sent: l.Sends, ControlBytes: l.ControlBytes}, Partial: l.Partial,
		Receivers: []Receiver{}, Links: []Link{}, Routers: []Router{},
	}
	r.Totals.ControlOverMTU = l.ControlOverMTU
	r.addReceivers(s, l, totalsOnly)
	for number, end := range s.Network.Interfaces {
		sent := l.Links[number]
		if r.Totals.LinkPackets, r.Totals.LinkBytes = r.Totals.LinkPackets+sent.Packets, r.Totals.LinkBytes+sent.Bytes; !totalsOnly {
			r.Links = append(r.Links, Link{From: s.Network.Nodes[end.Node].Name, To: s.Network.Across(end), Packets: sent.Packets, Bytes: sent.Bytes})
		}
	}
	for index, node := range s.Network.Nodes {
		if node.Role == network.Host {
			continue
		}
		c := l.Routers[index]
		if r.Totals.Planes += c.Planes; len(c.ShedByPriority) == 0 {
			c.ShedByPriority = map[uint8]uint64{}
		}
		if !totalsOnly {
			r.Routers = append(r.Routers, Router{
				Name: node.Name, Boxes: c.Boxes, Planes: c.Planes, Unjudged: c.Unjudged, Overworked: c.Overworked, Drops: Drops(c.Drops),
				ShedByPriority: c.ShedByPriority, OutsideRegion: c.OutsideRegion,
				FastPath: c.FastPath, ExactChecks: c.ExactChecks, InUserspace: c.InUserspace,
			})
		}
	}
	r.addSenders(s, l)
	r.addTimes(l)
	r.addRecoveries(s, l)
	return r
}

func causes(by [ledger.CauseCount]int) Causes {
	return Causes{
		Settling:    by[ledger.Settling],
		Loss:        by[ledger.Loss],
		Queue:       by[ledger.Queue],
		Shed:        by[ledger.Shed],
		Fault:       by[ledger.Fault],
		Control:     by[ledger.Control],
		Unexplained: by[ledger.Unexplained],
	}
}

func (r *Report) addReceivers(s *scenario.Scenario, l *ledger.Ledger, totalsOnly bool) {
	var slack time.Duration
	if r.Mode != Emu {
		slack = 50 * time.Millisecond // a busy machine can hold a process up that long
	}
	var missedBy [ledger.CauseCount]int
	waited, read, all := make([]float64, len(s.Spaces)), make([]int, len(s.Spaces)), &r.Totals.Deliveries
	for row, t := range l.Tallies(slack) {
		receiver := &s.Receivers[row]
		if !totalsOnly {
			r.Receivers = append(r.Receivers, Receiver{
				Host: s.Network.Nodes[receiver.Host].Name, Space: s.Spaces[receiver.Space].Name, MissedBy: causes(t.MissedBy),
				Deliveries: Deliveries{Wanted: t.Wanted, Delivered: t.Delivered, Unwanted: t.Unwanted, Duplicates: t.Duplicates, Missed: t.Missed},
				LastMiss:   t.LastMiss.Seconds(), LastUnwanted: t.LastUnwanted.Seconds(), LastDuplicate: t.LastDuplicate.Seconds(),
			})
		}
		*all = Deliveries{all.Wanted + t.Wanted, all.Delivered + t.Delivered, all.Unwanted + t.Unwanted, all.Duplicates + t.Duplicates, all.Missed + t.Missed}
		for cause, count := range t.MissedBy {
			missedBy[cause] += count
		}
		waited[receiver.Space] += t.Waited
		read[receiver.Space] += t.Wanted - t.Missed
	}
	r.Totals.MissedBy = causes(missedBy)
	for index, space := range s.Spaces {
		if g := space.Grouping; g != nil {
			r.Groupings = append(r.Groupings, Grouping{
				Space: space.Name, Strategy: string(g.Strategy), GroupsUsed: g.Used, Copies: g.Copies, DeliveryTime: waited[index] / float64(max(1, read[index])),
			})
		}
	}
}

func (r *Report) addTimes(l *ledger.Ledger) {
	at := func(percent uint64) float64 { return l.Delays.Percentile(percent).Seconds() }
	if r.Totals.Delay = (Delay{Mean: l.Delays.Mean().Seconds(), P50: at(50), P90: at(90), P99: at(99), Max: at(100)}); r.Mode == Emu {
		r.InFlight = &InFlight{Step: l.BucketWidth.Seconds(), Packets: make([]float64, len(l.InFlight))}
		for i, flown := range l.InFlight {
			r.InFlight.Packets[i] = float64(flown) / float64(l.BucketWidth)
		}
	}
}

func (r *Report) addRecoveries(s *scenario.Scenario, l *ledger.Ledger) {
	beyondFirst := func(counts map[int]int) float64 {
		extra := 0
		for _, count := range counts {
			extra += count - 1
		}
		return float64(extra) / float64(max(1, len(counts)))
	}
	for index, space := range s.Spaces {
		if space.SRM != nil {
			c := l.Recovery(index)
			r.Recoveries = append(r.Recoveries, Recovery{
				Space: space.Name, Losses: c.Losses, Recovered: c.Recovered, Delay: c.Delay.Seconds() / float64(max(1, c.Recovered)),
				DuplicateRequests: beyondFirst(c.Requests), DuplicateRepairs: beyondFirst(c.Repairs),
			})
		}
	}
}
