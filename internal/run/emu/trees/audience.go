package trees

import (
	"math"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// An Audience is every host that is ever in a group, and what each wants now. Each host has a seat, which is its index.
type Audience struct {
	// Hosts holds the node in each seat. It must be complete before any method is called.
	Hosts []int
	// Tags holds the caller's own number for each seat.
	Tags []int32
	// AllSignal is the space's "unsignalled: none".
	AllSignal bool
	Fields    *filter.Space
	// FiltersFragments says that a datagram is classified even if it travels in fragments.
	FiltersFragments bool

	seats []seat
	// version rises with each change.
	version int
	// open lists the seats of the members that want everything. It was made at the version openAt.
	open   []int32
	openAt int

	// table holds the boxes of all the members' filters. It is nil until some member has a filter.
	table *bvh.Tree
	// unpublished says that table has changes that a search would not see yet.
	unpublished bool
	// subscriptions and programs are indexed by the ID of a box.
	subscriptions []subscription
	programs      []vm.Program
	anyProgram    bool
	// found is a buffer for the results of a search.
	found []bvh.ID
}

// A subscription says which seat asked for a box, and at what priority.
type subscription struct {
	seat     int32
	priority uint8
}

// A seat is the state of one host of an Audience.
type seat struct {
	joined   bool
	filtered bool
	boxes    []bvh.ID
}

// Set replaces what the host in a seat wants. A member that is not filtered wants everything.
func (a *Audience) Set(number int, joined, filtered bool, terms []wire.Term) error {
	if a.seats == nil {
		a.seats = make([]seat, len(a.Hosts))
	}
	s := &a.seats[number]
	for _, id := range s.boxes {
		a.table.Remove(id)
	}
	*s = seat{joined: joined, filtered: filtered}
	a.version++
	a.unpublished = true
	if !joined || !filtered {
		return nil
	}
	if a.table == nil {
		a.table = datapath.NewIndex(a.Fields)
	}
	var parsed wire.Parsed
	for _, term := range terms {
		term.Parse(&parsed)
		id, err := a.table.Insert(parsed.Box, bvh.Label{}, nil)
		if err != nil {
			s.filtered = false // A member whose filter does not fit gets everything.
			return err
		}
		for len(a.subscriptions) <= int(id) {
			a.subscriptions = append(a.subscriptions, subscription{})
			a.programs = append(a.programs, nil)
		}
		s.boxes = append(s.boxes, id)
		a.subscriptions[id] = subscription{seat: int32(number), priority: parsed.Priority}
		a.programs[id] = slices.Clone(parsed.Program)
		a.anyProgram = a.anyProgram || len(parsed.Program) > 0
	}
	return nil
}

// Members returns the hosts that are in the group now.
func (a *Audience) Members() (hosts []int) {
	for number, s := range a.seats {
		if s.joined {
			hosts = append(hosts, a.Hosts[number])
		}
	}
	return hosts
}

func (a *Audience) eachMember(visit func(seat int32, priority uint8)) {
	for number, s := range a.seats {
		if s.joined {
			visit(int32(number), math.MaxUint8)
		}
	}
}

// appendMatches appends the subscriptions that a payload matches. A seat may appear more than once.
// If the payload cannot be classified, it reports false, and the list is incomplete.
func (a *Audience) appendMatches(matches []subscription, payload []byte) (_ []subscription, classified bool) {
	if a.openAt != a.version {
		a.open = a.open[:0]
		a.openAt = a.version
		for number, s := range a.seats {
			if s.joined && !s.filtered {
				a.open = append(a.open, int32(number))
			}
		}
	}
	for _, number := range a.open {
		matches = append(matches, subscription{seat: number})
	}
	if a.unpublished {
		a.table.Publish()
		a.unpublished = false
	}
	if len(payload) > packet.MaxUnfragmented && !a.FiltersFragments {
		return matches, false
	}
	var keys filter.Keys
	place := make([]bvh.Range, filter.MaxDimensions)
	for rest, more := payload, true; more; more = len(rest) > 0 {
		record, next, classified := a.Fields.Next(rest, &keys)
		rest = next
		if !classified {
			return matches, false
		}
		for dim := range place {
			place[dim] = bvh.Range{Dim: dim, Low: keys.Low[dim], High: keys.High[dim]}
		}
		a.found = a.found[:0]
		a.table.Overlapping(place, new(math.MaxInt), func(id bvh.ID) bool {
			a.found = append(a.found, id)
			return true
		})
		for _, id := range a.found {
			if !a.anyProgram || opcode.Admits(a.Fields, a.programs[id], record) {
				matches = append(matches, a.subscriptions[id])
			}
		}
	}
	return matches, true
}

// Wanting appends the hosts that want a payload. A host may appear more than once.
func (a *Audience) Wanting(hosts []int, payload []byte) []int {
	var matches []subscription
	classified := false
	if a.table != nil {
		matches, classified = a.appendMatches(nil, payload)
	}
	if !classified {
		return append(hosts, a.Members()...)
	}
	for _, match := range matches {
		hosts = append(hosts, a.Hosts[match.seat])
	}
	return hosts
}
