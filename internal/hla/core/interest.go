package core

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/internal/match/grouping"
)

// Interest is what a host needs of the network.
type Interest struct {
	// Filter holds in each of the groups to join.
	Filter string
	Join   map[netip.AddrPort]bool
	// Regions gives what the host sends to each group of the pool.
	Regions map[netip.AddrPort]string
}

// Routers hold a sender's datagrams while its region changes. So a declared region
// is made of whole quarters of each dimension, and only grows until its life is over.
const (
	declaredParts   = 4
	declarationLife = time.Minute
)

// declarations are what this host has asked of its routers.
type declarations struct {
	// stale says that an entry may have changed the interest.
	stale    bool
	interest Interest
	// regions are what it has promised to send within, by group, since a time.
	regions map[int]headerBounds
	since   time.Duration
}

// Applied is the index of the last entry that this host has applied.
func (h *Host) Applied() uint64 { return h.world.Applied }

// Interest gives what the host needs now. The caller must not change it.
func (h *Host) Interest() Interest {
	d := &h.declared
	if !d.stale {
		return d.interest
	}
	if now := h.driver.Now(); d.regions == nil || now-d.since > declarationLife {
		d.regions = map[int]headerBounds{}
		d.since = now
	}
	interest := Interest{Join: map[netip.AddrPort]bool{}, Regions: map[netip.AddrPort]string{}}
	terms := map[string]bool{}
	for _, f := range h.world.Federations {
		for _, member := range f.members {
			if h.isHere(member) {
				member.addTerms(terms)
			}
		}
		for _, group := range h.groupsToJoin(f) {
			interest.Join[h.groupAddress(group)] = true
		}
		h.declareUpdateRegions(f)
	}
	interest.Filter = strings.Join(sortedKeys(terms), " || ")
	if interest.Filter != "" {
		interest.Join[h.groupAddress(commonGroup)] = true
		interest.Join[h.groupAddress(h.ownGroup(int(h.id)))] = true
	}
	for group, hull := range d.regions {
		interest.Regions[h.groupAddress(group)] = "true" + hull.conditions()
	}
	d.interest = interest
	d.stale = false
	return interest
}

func (h *Host) groupsToJoin(f *federation) (groups []int) {
	for _, member := range f.members {
		if !h.isHere(member) || h.world.Grouping.Strategy != grouping.Grid {
			continue
		}
		for id := range member.regions {
			groups = append(groups, h.cells(f, id)...)
		}
	}
	for _, plan := range [...]map[handle]int{f.Current, f.Next} {
		for id, group := range plan {
			if slices.Contains(f.matcher.Connection(ddm.ID(id)).Receivers, int(h.id)) {
				groups = append(groups, poolGroup(group))
			}
		}
	}
	return groups
}

// conditions writes the bounds as the rest of a filter's term.
func (bounds headerBounds) conditions() string {
	var text strings.Builder
	for slot, b := range bounds {
		if b != (slotBounds{last: math.MaxUint32}) {
			fmt.Fprintf(&text, " && d%d >= %d && d%[1]d <= %[3]d", slot, b.first, b.last)
		}
	}
	return text.String()
}

// addTerms adds one for each class and region that a federate subscribes to.
func (me *federate) addTerms(terms map[string]bool) {
	f := me.federation
	add := func(of, region handle) {
		var classes []string
		for _, id := range f.classes[of].family {
			classes = append(classes, fmt.Sprint("class == ", id))
		}
		bounds := f.boundsOf(region).conditions()
		terms[fmt.Sprintf("federation == %d && (%s)%s", f.ID, strings.Join(classes, " || "), bounds)] = true
	}
	for of, attributes := range me.Subscribed {
		regions := set{}
		for _, some := range attributes {
			for id := range some {
				regions[id] = true
			}
		}
		for id := range regions {
			add(of, id)
		}
	}
	for _, interactions := range me.SubscribedDirected {
		for id := range interactions {
			add(id, defaultRegion)
		}
	}
}

func (f *federation) coarsened(ranges []ddm.Range) []ddm.Range {
	ranges = slices.Clone(ranges)
	for i, r := range ranges {
		bound := uint64(f.dimensions[handle(r.Dimension)].UpperBound)
		part := (bound + declaredParts - 1) / declaredParts
		ranges[i].Lower = uint32(uint64(r.Lower) / part * part)
		ranges[i].Upper = uint32(min(bound, (uint64(r.Upper)+part-1)/part*part))
	}
	return ranges
}

// declareUpdateRegions widens what this host has promised, to take in its update regions.
func (h *Host) declareUpdateRegions(f *federation) {
	for id, r := range f.Regions {
		if !h.isHere(f.Federates[r.Owner]) || !f.isUpdateRegion(id) {
			continue
		}
		for _, group := range h.groupsOf(f, id) {
			if group == commonGroup {
				continue
			}
			hull := f.inSlots(f.coarsened(r.Ranges))
			if before, known := h.declared.regions[group]; known {
				hull = hull.union(before)
			}
			h.declared.regions[group] = hull
		}
	}
}
