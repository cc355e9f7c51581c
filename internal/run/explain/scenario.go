package explain

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/router"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/internal/run/emu"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// InScenario plays a scenario in the emulator, and follows one datagram.
func InScenario(ctx context.Context, s *scenario.Scenario, q Question, c Choice, progress func(now, end time.Duration)) (*Answer, error) {
	in, err := newInquiry(s, q)
	options := emu.Options{Progress: progress, Report: func(error) {}}
	var id int
	switch {
	case err != nil:
	case slices.ContainsFunc(s.Network.Links, func(link network.Link) bool { return link.Partner }):
		err = input.Errorf("", 0, "a datagram cannot be followed through a partner; take partner off its links with --set")
	case len(q.Fields) > 0 && (c.Datagram != 0 || c.Where != ""):
		err = input.Errorf("", 0, "FIELD=VALUE makes up a datagram, and --datagram and --where choose one; give one of them")
	case c.Datagram != 0 && (c != Choice{Datagram: c.Datagram} || q.From+q.Space != ""):
		err = input.Errorf("", 0, "--datagram says which by itself; leave out --at, --where, --from and --space")
	case len(q.Fields) > 0:
		id, err = in.makeUp(q.Fields, c.At)
	default:
		id, err = in.choose(ctx, c, options)
	}
	if err != nil {
		return nil, err
	}
	sender := &in.Senders[in.Sends[id].Sender]
	if in.from, in.space, options.Trail = sender.Host, sender.Space, (&emu.Trail{Send: id}); in.from == in.to {
		return nil, errOwn
	}
	played, err := emu.Run(ctx, in.Scenario, options)
	if err = cmp.Or(err, context.Cause(ctx)); err != nil {
		return nil, err
	}
	a := (&retelling{inquiry: in, Trail: options.Trail}).answer(played)
	if len(q.Fields) == 0 {
		a.Datagram = id + 1
	}
	return a, nil
}

type retelling struct {
	inquiry
	*emu.Trail
}

func (r *retelling) answer(played *ledger.Ledger) *Answer {
	send, space, row := &r.Sends[r.Send], &r.Spaces[r.space], r.row(r.space)
	interest, routes := r.interest(row, r.Send), r.NetworkAt(send.At)
	a := &Answer{
		Version: 1, From: r.Network.Nodes[r.from].Name, To: r.Network.Nodes[r.to].Name, Space: space.Name, SentAt: new(send.At.Seconds()),
		Fields: traffic.Describe(space.Fields, send.Payload()), Filters: []string{}, Wanted: new(interest.Wants(send.Payload())),
	}
	a.PDUs = traffic.PDUNames(space.Fields, send.Payload())
	for _, f := range interest.Filters {
		a.Filters = append(a.Filters, fmt.Sprintf("%.200s", f.Text))
		if !*a.Wanted {
			a.hintAt(space.Fields, f.Text, send.Payload())
		}
	}
	seen, way := row >= 0 && played.Seen(row, r.Send), routes.Path(r.from, r.to)
	if seen {
		way = r.wayTaken()
	} else if *a.Wanted {
		a.Cause = played.CauseOf(row, r.Send).String()
	}
	if way == nil {
		a.unreachable()
		return a
	}
	for i, end := range way {
		if !a.pass(r.Network, end, r.decision(end, way[:i], seen)) {
			return a
		}
	}
	if last := r.crossing(way[len(way)-1], false); !seen && !r.NetworkAt(last.Came).IsUp(network.Interface{Node: r.to}) {
		a.stop(a.To, fault, "its link failed while the datagram was on it")
	} else {
		a.arrive(seen)
	}
	return a
}

// crossing is an end's first that was dropped, or was not. It is nil if there is none.
func (r *retelling) crossing(from network.Interface, dropped bool) *emu.Crossing {
	if at := slices.IndexFunc(r.Crossings, func(c emu.Crossing) bool { return c.From == from && c.Dropped == dropped }); at >= 0 {
		return &r.Crossings[at]
	}
	return nil
}

// wayTaken goes back from the host. It differs from the unicast way while routes are changing, and for a repair.
func (r *retelling) wayTaken() (way []network.Interface) {
	came := func(end network.Interface) bool { return end.Node == r.to }
	for by := time.Duration(1 << 62); len(way) < len(r.Crossings); {
		var first *emu.Crossing
		for i, c := range r.Crossings {
			if !c.Dropped && c.Came <= by && (first == nil || c.Came < first.Came) && !slices.Contains(way, c.From) &&
				slices.ContainsFunc(r.Network.LinkAt(c.From).Interfaces, func(end network.Interface) bool { return end != c.From && came(end) }) {
				first = &r.Crossings[i]
			}
		}
		if first == nil {
			break
		}
		if way, by = slices.Insert(way, 0, first.From), first.At; r.Network.Nodes[first.From.Node].Role == network.Host {
			break
		}
		visit := r.visit(first.From, -1)
		came = func(end network.Interface) bool {
			return end.Node == first.From.Node && (visit == nil || end == visit.In)
		}
	}
	return way
}

// visit is the first that passed the datagram to an end, or else the last by a link, or nil.
func (r *retelling) visit(out network.Interface, link int) (found *emu.Visit) {
	for i, v := range r.Visits {
		if v.In.Node == out.Node && v.Decisions[out.Port].Passed {
			return &r.Visits[i]
		} else if v.In.Node == out.Node && r.Network.Port(v.In).Link == link {
			found = &r.Visits[i]
		}
	}
	return found
}

var linkDrops = map[ledger.Cause]string{
	ledger.Loss: "the link lost it", ledger.Queue: "the link's queue was full", ledger.Shed: "the link was overloaded, and kept its room for higher priorities",
}

// decision is a node's own, unless its link then dropped the datagram.
func (r *retelling) decision(out network.Interface, before []network.Interface, seen bool) router.Decision {
	var d router.Decision
	crossed, dropped := r.crossing(out, false), r.crossing(out, true)
	switch {
	case len(before) == 0:
		var groups []netip.AddrPort
		for _, space := range r.SpacesOf(r.Send) {
			groups = append(groups, r.Spaces[space].Group)
		}
		d = sending(groups...)
	case r.Routing != scenario.Dense:
		d = r.computed(out, crossed != nil || dropped != nil)
	default:
		visit := r.visit(out, r.Network.Port(before[len(before)-1]).Link)
		if visit == nil {
			return router.Decision{Reason: fault, Why: "it never came: its link failed while it was on it"}
		}
		d = visit.Decisions[out.Port]
		switch then := r.NetworkAt(visit.At); {
		case !d.Passed && !then.IsUp(out):
			d = router.Decision{Reason: fault, Why: "the link had failed by the time that it came"}
		case !d.Passed && then != r.NetworkAt(r.Sends[r.Send].At):
			d.Why += "; routes had changed since it was sent"
		}
	}
	if d.Passed && dropped != nil && !seen {
		d.Passed, d.Reason, d.Why = false, router.Reason(dropped.Cause.String()), linkDrops[dropped.Cause]
	} else if d.Passed && crossed == nil {
		d.Passed, d.Reason, d.Why = false, fault, "the link was down"
	}
	return d
}

// computed is for the levels with no routers, where a port's filter is that of the members behind it.
func (r *retelling) computed(out network.Interface, offered bool) router.Decision {
	send, space, port := &r.Sends[r.Send], &r.Spaces[r.space], network.PortName(out.Port)
	var terms []wire.Term
	members, open := 0, !r.Signals() || r.Network.Nodes[out.Node].Role == network.PlainRouter
	for row, receiver := range r.Receivers {
		if interest := r.interest(row, r.Send); receiver.Space == r.space && interest.Joined && r.NetworkAt(send.At).OnTheTree(r.from, receiver.Host, out) {
			terms, members, open = append(terms, interest.Terms()...), members+1, open || len(interest.Filters) == 0
		}
	}
	_, _, classified := space.Fields.Next(send.Payload(), new(filter.Keys))
	if send.Size() > packet.MaxUnfragmented && !space.Layout.FiltersFragments() {
		classified = false
	}
	switch d := router.Classify(space.Fields, terms, send.Payload(), port); {
	case !offered && members == 0:
		return router.Decision{Reason: router.NoRoute, Why: fmt.Sprintf("the route leaves out %s: nobody beyond it has joined", port)}
	case !offered && open && space.Grouping != nil:
		return router.Decision{Reason: router.NoRoute, Why: fmt.Sprintf("nobody beyond %s is in the groups that it was sent to", port)}
	case !offered && (open || d.Passed):
		return router.Decision{Reason: fault, Why: "the link was down, or it had no TTL left"}
	case !offered || d.Passed && !open:
		return d
	case !open && !classified:
		return router.Decision{Passed: true, Reason: router.Unjudged, Why: "no filter can classify it"}
	}
	return router.Decision{Passed: true, Reason: router.Open, Why: port + " is open: not all that lies beyond it filters"}
}
