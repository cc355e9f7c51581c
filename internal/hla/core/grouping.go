package core

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/hla/rtiwire"
	"github.com/activerouter/activerouter/internal/match/grouping"
)

const (
	// commonGroup takes what has no region, or too wide a one. Every host that subscribes is in it.
	commonGroup = 0
	// mostCells is how many copies a grid may make of a message.
	mostCells = 4
)

func (h *Host) groupAddress(group int) netip.AddrPort {
	return grouping.Address(h.world.Grouping.First, group)
}

// forGrouping is a region whose overlaps include all that it could have in any class.
func (f *federation) forGrouping(id handle) ddm.Region {
	if id == defaultRegion {
		return ddm.DefaultRegion()
	}
	// Every such region gets one dimension more, since regions with none in common never overlap.
	available := []ddm.Dimension{{ID: -1, UpperBound: 1, DefaultUpper: 1}}
	for _, dimension := range f.Regions[id].Dimensions {
		available = append(available, f.dimensions[dimension])
	}
	whole, _ := ddm.NewRegion(available, f.Regions[id].Ranges...) // Its bounds were checked when they were set.
	return whole
}

// rematch follows a change to a federate's subscriptions. To the matcher, each host is one federate.
// The matcher's errors are left aside here, since it holds more regions than there can be.
func (f *federation) rematch(me *federate) {
	before := me.regions
	me.regions = set{}
	for _, attributes := range me.Subscribed {
		for _, regions := range attributes {
			for id := range regions {
				me.regions[id] = true
			}
		}
	}
	if me.regions[defaultRegion] {
		_ = f.matcher.SetSubscription(ddm.ID(me.Handle), int(me.Host), ddm.DefaultRegion())
	} else {
		f.matcher.RemoveSubscription(ddm.ID(me.Handle))
	}
	for _, id := range slices.Concat(onlyIn(before, me.regions), onlyIn(me.regions, before)) {
		if id != defaultRegion {
			f.rematchRegion(id)
		}
	}
}

// isUpdateRegion is true of any but one that is only subscribed with, since an interaction may be sent in it.
func (f *federation) isUpdateRegion(id handle) bool {
	r := f.Regions[id]
	if r == nil || !r.Committed || f.Federates[r.Owner] == nil {
		return false
	}
	return len(r.Objects) > 0 || r.AssociatedAhead || !f.Federates[r.Owner].regions[id]
}

func (f *federation) rematchRegion(id handle) {
	r := f.Regions[id]
	owner := f.Federates[r.Owner]
	if f.isUpdateRegion(id) {
		_ = f.matcher.SetUpdate(ddm.ID(id), int(owner.Host), f.forGrouping(id), float64(max(1, len(r.Objects))))
	} else {
		f.matcher.RemoveUpdate(ddm.ID(id))
	}
	if owner != nil && owner.regions[id] {
		_ = f.matcher.SetSubscription(ddm.ID(id), int(owner.Host), f.forGrouping(id))
	} else {
		f.matcher.RemoveSubscription(ddm.ID(id))
	}
}

func (f *federation) deleteRegion(id handle) {
	f.matcher.RemoveUpdate(ddm.ID(id))
	f.matcher.RemoveSubscription(ddm.ID(id))
	delete(f.Regions, id)
}

// cells gives the groups of the grid's cells that a region touches.
func (h *Host) cells(f *federation, id handle) []int {
	grid := ddm.Grid{Groups: h.world.Grouping.Groups}
	for _, dimension := range f.Grid {
		grid.Dimensions = append(grid.Dimensions, f.dimensions[dimension])
	}
	cells := grid.Cover(f.forGrouping(id))
	for i := range cells {
		cells[i] = poolGroup(cells[i])
	}
	return cells
}

// poolGroup numbers the pool's groups after the common one.
func poolGroup(index int) int { return commonGroup + 1 + index }

// ownGroup stands in for unicast to a host, so that routers can filter that too.
func (h *Host) ownGroup(host int) int { return poolGroup(h.world.Grouping.Groups + host) }

// groupsOf says where to send what is in a region.
func (h *Host) groupsOf(f *federation, id handle) (groups []int) {
	strategy := h.world.Grouping.Strategy
	if strategy == grouping.Broadcast || !f.isUpdateRegion(id) {
		return []int{commonGroup}
	}
	if strategy == grouping.Grid {
		if cells := h.cells(f, id); len(cells) <= mostCells {
			return cells
		}
		return []int{commonGroup}
	}
	if planned, isPlanned := f.Current[id]; isPlanned {
		return []int{poolGroup(planned)}
	}
	for _, host := range f.matcher.Connection(ddm.ID(id)).Receivers {
		groups = append(groups, h.ownGroup(host))
	}
	return groups
}

// Regroup has the coordinator's host plan each federation's groups again. Every host's driver calls it now and then.
func (h *Host) Regroup() {
	strategy := h.world.Grouping.Strategy
	plans := h.coordinates() && strategy != grouping.Grid && strategy != grouping.Broadcast
	for _, name := range sortedKeys(h.world.Federations) {
		f := h.world.Federations[name]
		switch {
		case !plans:
			f.matcher.TakeChanged()
		case !f.regrouping:
			h.proposePlan(f)
		}
	}
}

func (h *Host) proposePlan(f *federation) {
	planned, _ := f.planner.Plan(f.matcher) // With too many connections for the optimum, IRLOC's plan will do.
	plan := &rtiwire.Plan{Federation: f.ID, Groups: map[uint32]uint32{}}
	for id, group := range planned {
		plan.Groups[uint32(id)] = uint32(group)
	}
	if !maps.Equal(groupsIn(plan), f.Current) {
		f.regrouping = true
		h.submit(&rtiwire.Entry{Confirm: true, Kind: &rtiwire.Entry_Plan{Plan: plan}}, nil)
	}
}

func groupsIn(plan *rtiwire.Plan) map[handle]int {
	groups := map[handle]int{}
	for id, group := range plan.Groups {
		groups[handle(id)] = int(group)
	}
	return groups
}

// preparePlan has receivers join a plan's groups before any sender uses them.
func (h *Host) preparePlan(plan *rtiwire.Plan) {
	f := h.world.byID[plan.Federation]
	if f == nil {
		return
	}
	f.Next = groupsIn(plan)
	if h.coordinates() {
		h.afterSettling(func() {
			h.submit(&rtiwire.Entry{Confirm: true, Kind: &rtiwire.Entry_TakeOver{TakeOver: plan.Federation}}, nil)
		})
	}
}

func (h *Host) takeOverPlan(federation uint32) {
	if f := h.world.byID[federation]; f != nil {
		f.Current = f.Next
		f.Next = nil
		h.afterSettling(func() { f.regrouping = false })
	}
}
