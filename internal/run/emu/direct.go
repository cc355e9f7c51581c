package emu

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/run/emu/trees"
	"github.com/activerouter/activerouter/internal/run/ledger"
)

// direct is the centralized and session levels, whose state is computed at once.
//
// At the centralized level a plain group of several senders is forwarded by tables. Any other
// datagram gets a route at its sender, to just the hosts that want it.
type direct struct {
	*emulation
	groups []group // by space
	flows  []flow
	flowOf map[[2]int]int32 // by host and space
	// seats holds each receiver's seat in the audience of its own space, by row.
	seats []int32
	// poolSeats holds the receivers' seats in the groups of a pool, by row and space.
	poolSeats map[[2]int]int32
	// joined gives the groups that each of this worker's hosts is in.
	joined [][]membership

	// numbers lists the numbers of each node's interfaces in turn, and firstNumber says where each node's begin.
	numbers, firstNumber []int32
	tables               *trees.Tables
	planner              *trees.Planner
	// priorities lists those above 0 that any filter has, in order.
	priorities []uint8
	// drops and sheds count by node.
	drops []dropCounts
	sheds map[int32]map[uint8]uint64
	oifs  []trees.OIF
	// warmth keeps the reads that warm the cache from being left out.
	warmth time.Duration
	coming [][]trees.Hop
	books  books
}

// A group is the state of one space's multicast group.
type group struct {
	trees.Audience
	senders []int
	// tabled says that the group is forwarded by tables.
	tabled bool
	// stale says that the tables must be built again.
	stale bool
}

// A flow is one host's traffic to one group.
type flow struct {
	host, space int32
	// number is its place among its group's senders.
	number    uint16
	tree      *trees.Tree
	timetable *timetable
}

type membership struct{ space, row int32 }

type dropCounts struct{ filtered, noRoute, unjudged uint64 }

func (d *direct) prepare() error {
	d.zero = 0
	d.joined = make([][]membership, len(d.Network.Nodes))
	d.drops = make([]dropCounts, len(d.Network.Nodes))
	d.sheds = map[int32]map[uint8]uint64{}
	d.makeGroupsAndFlows()
	d.priorities = d.seatReceivers()
	for i := range d.ports {
		d.setShedder(&d.ports[i])
	}
	for row := range d.Receivers {
		d.setInterest(row, 0)
	}
	d.planner = trees.NewPlanner(d.current)
	d.queue.preview = d.warmEvents
	if slices.ContainsFunc(d.groups, func(g group) bool { return g.tabled }) {
		d.tables = trees.NewTables(d.current, d.State, d.owns)
		for _, node := range d.Network.Nodes {
			d.firstNumber = append(d.firstNumber, int32(len(d.numbers)))
			for _, p := range node.Ports {
				d.numbers = append(d.numbers, int32(p.Number))
			}
		}
	}
	return nil
}

func (d *direct) makeGroupsAndFlows() {
	d.groups = make([]group, len(d.Spaces))
	for index, space := range d.Spaces {
		audience := trees.Audience{
			Fields:           space.Fields,
			AllSignal:        space.AllSignal,
			FiltersFragments: space.Layout.FiltersFragments(),
		}
		d.groups[index] = group{Audience: audience, stale: true}
	}
	d.flowOf = map[[2]int]int32{}
	for _, sender := range d.Senders {
		for _, space := range sender.Spaces {
			key := [2]int{sender.Host, space}
			if _, known := d.flowOf[key]; known {
				continue
			}
			g := &d.groups[space]
			d.flowOf[key] = int32(len(d.flows))
			number := uint16(len(g.senders))
			d.flows = append(d.flows, flow{host: int32(sender.Host), space: int32(space), number: number})
			g.senders = append(g.senders, sender.Host)
		}
	}
	// Tables save room only where senders share them. One sender's route is as small, and is read in order.
	for i := range d.groups {
		d.groups[i].tabled = d.Routing == scenario.Centralized && len(d.groups[i].senders) > 1
	}
}

// seatReceivers gives each receiver a seat in every group that it ever joins.
// It returns the priorities above 0 that any filter has, in order.
func (d *direct) seatReceivers() (priorities []uint8) {
	d.seats = make([]int32, len(d.Receivers))
	d.poolSeats = map[[2]int]int32{}
	seat := func(space, row int) int32 {
		g := &d.groups[space]
		g.Hosts = append(g.Hosts, d.Receivers[row].Host)
		g.Tags = append(g.Tags, int32(row))
		return int32(len(g.Hosts) - 1)
	}
	for row, r := range d.Receivers {
		d.seats[row] = seat(r.Space, row)
		for number, interest := range r.Interests {
			for _, space := range r.SpacesAt(number) {
				if _, seated := d.poolSeats[[2]int{row, space}]; !seated && space != r.Space {
					d.poolSeats[[2]int{row, space}] = seat(space, row)
				}
				d.groups[space].tabled = d.groups[space].tabled && (len(interest.Filters) == 0 || !d.Signals())
			}
			for _, f := range interest.Filters {
				at, known := slices.BinarySearch(priorities, f.Priority)
				if !known && f.Priority > 0 && d.Signals() {
					priorities = slices.Insert(priorities, at, f.Priority)
				}
			}
		}
	}
	return priorities
}

// setShedder makes a port shed by priority if it is a filtering router's and has a rate.
func (d *direct) setShedder(p *port) {
	if len(d.priorities) == 0 || p.line == nil || d.Network.Nodes[p.node].Role != network.Router {
		return
	}
	p.line.admits = nil
	if quality := p.line.Quality; quality.Rate > 0 {
		p.rate = 0
		p.line.admits = datapath.NewShedder(datapath.NewShaping(quality.Rate, quality.Queue, d.priorities))
	}
}

func (d *direct) setInterest(row, number int) {
	r := &d.Receivers[row]
	interest := &r.Interests[number]
	spaces := r.SpacesAt(number)
	set := func(space int, joined bool) {
		g := &d.groups[space]
		seat := d.seats[row]
		own := membership{int32(space), int32(row)}
		if space != r.Space {
			seat = d.poolSeats[[2]int{row, space}]
		}
		if err := g.Set(int(seat), joined, d.Signals() && len(interest.Filters) > 0, interest.Terms()); err != nil {
			d.reporter(r.Host)(err)
		}
		g.stale = true
		if d.owns(r.Host) {
			d.joined[r.Host] = slices.DeleteFunc(d.joined[r.Host], func(m membership) bool { return m == own })
			if joined {
				d.joined[r.Host] = append(d.joined[r.Host], own)
			}
		}
	}
	for _, space := range r.SpacesAt(max(0, number-1)) {
		if !slices.Contains(spaces, space) {
			set(space, false)
		}
	}
	for _, space := range spaces {
		set(space, true)
	}
}

// applyFault acts only when a link goes down or up, because these levels have no daemons to restart
// and no control messages to impair.
func (d *direct) applyFault(_ *scenario.Fault, before *network.Network) {
	if d.current == before {
		return
	}
	d.planner = trees.NewPlanner(d.current)
	if d.tables != nil {
		d.tables.Reroute(d.current)
	}
	for i := range d.flows {
		d.flows[i].tree = nil
		d.groups[d.flows[i].space].stale = true
	}
}

// oifsAt appends a flow's OIFs at a router. It builds the group's tables when they are first needed after a change.
func (d *direct) oifsAt(into []trees.OIF, router int32, f *flow) []trees.OIF {
	if g := &d.groups[f.space]; g.stale {
		d.tables.Build(f.space, g.senders, g.Members())
		g.stale = false
	}
	return d.tables.AppendOIFs(into, router, f.space, f.number)
}

func (d *direct) finish() {
	d.settle(d.books.since + settleGap)
	for index, n := range d.Network.Nodes {
		if n.Role == network.Host || !d.owns(index) {
			continue
		}
		own := d.drops[index]
		counts := ledger.RouterCounts{
			Unjudged:       own.unjudged,
			ShedByPriority: d.sheds[int32(index)],
			Drops:          datapath.Drops{Filtered: own.filtered, NoRoute: own.noRoute, Queue: d.overflows(index)},
		}
		for _, count := range counts.ShedByPriority {
			counts.Drops.Shed += count
		}
		if counts.Drops != (datapath.Drops{}) || counts.Unjudged > 0 {
			d.ledger.Routers[index] = counts
		}
	}
}
