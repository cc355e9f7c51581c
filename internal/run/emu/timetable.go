package emu

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/activerouter/activerouter/internal/model/impair"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/run/emu/trees"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

const (
	// settleGap is how often the session level brings its links' counts and loads up to date.
	settleGap = 250 * time.Millisecond
	// longestUnmodelled is the wait in a queue that the session level may leave out without a warning.
	longestUnmodelled = 100 * time.Millisecond
	// maxWarnings limits those warnings.
	maxWarnings = 20
)

// A timetable is all that happens to a datagram of one size on one route, where nothing is left to chance.
type timetable struct {
	route []trees.Hop
	size  int
	// tried says that the timetable has been filled in, as far as it could be.
	tried bool
	// exact says that nothing on the route is left to chance, so that the timetable can be used.
	exact bool
	stops []stop
	// leaves and arrives have the times of each hop, in order, after the sending.
	leaves, arrives []moment
	// unsettled counts the datagrams that its links have yet to be told of.
	unsettled uint64
}

// A stop is an arrival at the receiver in a row, so long after the sending.
type stop struct {
	row   int
	after time.Duration
}

// A moment is one of a sorted list of times, with the sum of the times up to and including it.
type moment struct{ at, sum time.Duration }

// books hold the traffic that the session level has yet to add to its links' counts and loads.
type books struct {
	timetables []*timetable
	loaded     []*port
	since      time.Duration
	warnings   int
}

// byTimetable delivers a datagram by its flow's timetable, which is made once a route and size repeat.
// It reports false if the datagram must follow its route hop by hop.
func (d *direct) byTimetable(f *flow, route []trees.Hop, c *cargo) bool {
	size := packet.HeaderSize + packet.UDPHeaderSize + c.size
	t := f.timetable
	if t == nil || &t.route[0] != &route[0] || t.size != size {
		f.timetable = &timetable{route: route, size: size}
		return false
	}
	if !t.tried {
		t.tried = true
		t.exact = size <= packet.MTU && d.Spaces[f.space].SRM == nil && d.fill(t, route, 0)
		sortAndSum(t.leaves)
		sortAndSum(t.arrives)
	}
	if !t.exact || d.trails(c.send) {
		return false
	}
	if d.ledger.Detail != nil {
		d.ledger.Detail.Add(d.now, ledger.Bucket{Bytes: uint64(size * len(route))})
	}
	for _, s := range t.stops {
		d.ledger.Arrived(s.row, int(c.send), int(f.space), d.now+s.after)
	}
	d.ledger.AddManyInFlight(d.now, d.now+t.arrives[len(t.arrives)-1].at, func(by time.Duration) time.Duration {
		return since(t.leaves, by-d.now) - since(t.arrives, by-d.now)
	})
	t.unsettled++
	if t.unsettled == 1 {
		d.books.timetables = append(d.books.timetables, t)
	}
	return true
}

func sortAndSum(moments []moment) {
	slices.SortFunc(moments, func(a, b moment) int { return cmp.Compare(a.at, b.at) })
	var sum time.Duration
	for i := range moments {
		sum += moments[i].at
		moments[i].sum = sum
	}
}

// since sums how long before a time each earlier moment was.
func since(moments []moment, at time.Duration) time.Duration {
	count := sort.Search(len(moments), func(i int) bool { return moments[i].at >= at })
	if count == 0 {
		return 0
	}
	return time.Duration(count)*at - moments[count-1].sum
}

// fill adds the hops of a route to a timetable. It reports false if some hop needs to be followed for each datagram.
func (d *direct) fill(t *timetable, route []trees.Hop, from time.Duration) bool {
	for ; len(route) > 0; route = route[route[0].Span:] {
		hop := route[0]
		p := &d.ports[hop.End]
		at := from + p.delay
		if p.far < 0 || p.toHost && hop.Member == 0 || !d.current.IsUp(d.Network.Interfaces[hop.End]) {
			return false
		}
		if l := p.line; l != nil {
			if l.Quality.Loss > 0 || l.Quality.Jitter > 0 || l.Quality.Queued {
				return false
			}
			at += impair.SendingTime(t.size, l.Quality.Rate)
		}
		t.leaves = append(t.leaves, moment{at: from})
		t.arrives = append(t.arrives, moment{at: at})
		if hop.Member > 0 {
			t.stops = append(t.stops, stop{row: int(hop.Member - 1), after: at})
		}
		if !d.fill(t, route[1:hop.Span], at) {
			return false
		}
	}
	return true
}

// offer adds to the load of a link that has no queue.
func (d *direct) offer(p *port, bytes uint64) {
	if p.line.offered == 0 {
		d.books.loaded = append(d.books.loaded, p)
	}
	p.line.offered += bytes
}

// settle brings the links' counts and loads up to date, as if the traffic since the last call had come evenly.
// It goes by the clock, because the session level runs ahead, and so crosses a link at times that are in no order.
func (d *direct) settle(until time.Duration) {
	b := &d.books
	for _, t := range b.timetables {
		for _, hop := range t.route {
			p := &d.ports[hop.End]
			p.data.Add(datapath.Traffic{Packets: t.unsettled, Bytes: t.unsettled * uint64(t.size)})
			if p.line != nil {
				d.offer(p, t.unsettled*uint64(t.size))
			}
		}
		t.unsettled = 0
	}
	for _, p := range b.loaded {
		l := p.line
		if l.Quality.Rate > 0 {
			p.busyUntil = max(p.busyUntil, b.since) + impair.SendingTime(int(l.offered), l.Quality.Rate)
		}
		l.offered = 0
		if p.busyUntil > until+longestUnmodelled && !l.warned && b.warnings < maxWarnings {
			d.warnOfOverload(p)
		}
	}
	b.timetables = b.timetables[:0]
	b.loaded = b.loaded[:0]
	b.since = d.now
}

func (d *direct) warnOfOverload(p *port) {
	p.line.warned = true
	d.books.warnings++
	isThisPort := func(own network.Port) bool { return &d.ports[own.Number] == p }
	iface := network.Interface{Node: int(p.node), Port: slices.IndexFunc(d.Network.Nodes[p.node].Ports, isThisPort)}
	d.reporter(iface.Node)(fmt.Errorf("its link to %s is offered more than its rate, "+
		"and its queueing is not modelled; give that link queued: true, or set routing: centralized",
		d.Network.Across(iface)))
}
