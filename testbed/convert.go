package testbed

import "github.com/activerouter/activerouter/internal/run/report"

// publicReport copies a run's report into this package's types. Those are not aliases,
// because go doc shows no fields of an alias. A test holds the two sets of types together.
func publicReport(r *report.Report) *Report {
	if r == nil {
		return nil
	}
	return &Report{
		Version:    r.Version,
		Name:       r.Name,
		Mode:       Mode(r.Mode),
		Seed:       r.Seed,
		Totals:     publicTotals(r.Totals),
		Receivers:  convertEach(r.Receivers, publicReceiver),
		Links:      convertEach(r.Links, func(l report.Link) Link { return Link(l) }),
		Routers:    convertEach(r.Routers, publicRouter),
		Groupings:  convertEach(r.Groupings, func(g report.Grouping) Grouping { return Grouping(g) }),
		Recoveries: convertEach(r.Recoveries, func(r report.Recovery) Recovery { return Recovery(r) }),
		Senders:    convertEach(r.Senders, func(s report.Sender) Sender { return Sender(s) }),
		InFlight:   (*InFlight)(r.InFlight),
		Partner:    (*Partner)(r.Partner),
		Partial:    r.Partial,
	}
}

func publicTotals(t report.Totals) Totals {
	return Totals{
		Sent:           t.Sent,
		Deliveries:     Deliveries(t.Deliveries),
		LinkPackets:    t.LinkPackets,
		LinkBytes:      t.LinkBytes,
		ControlBytes:   t.ControlBytes,
		Planes:         t.Planes,
		MissedBy:       Causes(t.MissedBy),
		Delay:          Delay(t.Delay),
		ControlOverMTU: t.ControlOverMTU,
	}
}

func publicReceiver(r report.Receiver) Receiver {
	return Receiver{
		Host:          r.Host,
		Space:         r.Space,
		Deliveries:    Deliveries(r.Deliveries),
		MissedBy:      Causes(r.MissedBy),
		LastMiss:      r.LastMiss,
		LastUnwanted:  r.LastUnwanted,
		LastDuplicate: r.LastDuplicate,
	}
}

func publicRouter(r report.Router) Router {
	return Router{
		Name:           r.Name,
		Boxes:          r.Boxes,
		Planes:         r.Planes,
		Unjudged:       r.Unjudged,
		Overworked:     r.Overworked,
		Drops:          Drops(r.Drops),
		ShedByPriority: r.ShedByPriority,
		OutsideRegion:  r.OutsideRegion,
		FastPath:       r.FastPath,
		ExactChecks:    r.ExactChecks,
		InUserspace:    r.InUserspace,
	}
}

// convertEach keeps nil apart from empty, since JSON does.
func convertEach[From, To any](items []From, convert func(From) To) []To {
	if items == nil {
		return nil
	}
	converted := make([]To, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
