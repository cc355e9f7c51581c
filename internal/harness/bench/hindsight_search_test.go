package bench

import (
	"cmp"
	"math"
	"slices"
)

// A hullSearch is branch and bound. A box only grows as receivers are placed, so the count of a partial grouping
// bounds that of all its completions.
type hullSearch struct {
	*hindsight
	uncovered []hull
	budget    int
	best      []hull
	least     int
}

// replaceBest returns the best boxes to have in place of free, beside those that are kept. With none kept, that is
// the optimum of all groupings.
func (h *hindsight) replaceBest(kept, free []hull) []hull {
	s := hullSearch{hindsight: h, budget: len(free), best: free, least: h.countUnneeded(slices.Concat(kept, free))}
	s.uncovered = slices.DeleteFunc(slices.Clone(h.receivers), func(r hull) bool { return isCovered(r, kept) })
	admitted, unneeded := h.admitAll(kept)
	s.complete(nil, admitted, unneeded)
	return s.best
}

// boundFromBelow returns the fewest unneeded datagrams of any grouping, or ceiling if that is less.
// A low ceiling is much quicker to prove.
func (h *hindsight) boundFromBelow(budget, ceiling int) int {
	s := hullSearch{hindsight: h, uncovered: slices.Clone(h.receivers), budget: budget, least: ceiling}
	s.complete(nil, make(datagramSet, h.words), 0)
	return s.least
}

// A placing is one receiver put in one box, and the count of unwanted datagrams that are then admitted.
type placing struct {
	slot     int
	box      hull
	unneeded int
}

func (s *hullSearch) complete(boxes []hull, admitted datagramSet, unneeded int) {
	if unneeded >= s.least {
		return
	}
	placings := s.placeHardest(boxes, admitted)
	if placings == nil {
		// A box that was not needed repeats a receiver's own, so that the budget is kept.
		s.best = slices.Concat(boxes, slices.Repeat(s.receivers[:1], s.budget-len(boxes)))
		s.least = unneeded
	}
	next := make(datagramSet, s.words)
	for _, p := range placings {
		if p.unneeded >= s.least {
			return
		}
		grown := slices.Clone(boxes)
		if p.slot == len(boxes) {
			grown = append(grown, p.box)
		}
		grown[p.slot] = p.box
		s.complete(grown, next, s.admit(next, admitted, p.box))
	}
}

// placeHardest lists the places for the uncovered receiver that is dearest to add to a box, with the cheapest first.
// It returns nil if every receiver is covered.
func (s *hullSearch) placeHardest(boxes []hull, admitted datagramSet) []placing {
	scratch := make(datagramSet, s.words)
	var hardest, placings []placing
	var alone placing
	for i, receiver := range s.uncovered {
		if len(boxes) == 0 {
			return []placing{{box: receiver}}
		}
		if isCovered(receiver, boxes) {
			continue
		}
		placings = placings[:0]
		for slot, box := range boxes {
			grown := box.join(receiver)
			placings = append(placings, placing{slot, grown, s.admit(scratch, admitted, grown)})
			if hardest != nil && placings[slot].unneeded <= hardest[0].unneeded {
				break // it is not the hardest
			}
		}
		slices.SortFunc(placings, func(a, b placing) int { return cmp.Compare(a.unneeded, b.unneeded) })
		if hardest == nil || placings[0].unneeded > hardest[0].unneeded {
			hardest = slices.Clone(placings)
			alone = placing{slot: len(boxes), box: receiver}
		}
		if len(boxes) == s.budget && hardest[0].unneeded >= s.least {
			// A receiver that ends one branch tends to end the next, so it is tried first.
			copy(s.uncovered[1:], s.uncovered[:i])
			s.uncovered[0] = receiver
			break
		}
	}
	if hardest != nil && len(boxes) < s.budget {
		return slices.Insert(hardest, 0, alone)
	}
	return hardest
}

// searchBest improves boxes by replacing a few neighbours at a time with their best. A budget that is no more than
// those few gets its optimum. A larger one gets only the best that was found.
func (h *hindsight) searchBest(boxes []hull) []hull {
	const few = 4
	if len(boxes) <= few {
		return h.replaceBest(nil, boxes)
	}
	boxes = slices.Clone(boxes)
	for before := math.MaxInt; h.countUnneeded(boxes) < before; {
		before = h.countUnneeded(boxes)
		for _, centre := range slices.Clone(boxes) {
			distance := func(box hull) int {
				return h.countUnneeded([]hull{centre.join(box)}) - h.countUnneeded([]hull{box})
			}
			slices.SortStableFunc(boxes, func(a, b hull) int { return cmp.Compare(distance(a), distance(b)) })
			copy(boxes, h.replaceBest(boxes[few:], boxes[:few]))
		}
	}
	return boxes
}
