package bench

import (
	"math/bits"
	"slices"

	"github.com/activerouter/activerouter/filter"
)

// The dimensions of a DIS position, and the ends of a box in them.
const (
	positionDimensions = 3
	boxEnds            = 2 * positionDimensions
)

// A datagramSet has a bit for each unwanted datagram.
type datagramSet []uint64

// A hull is a box round some receivers. For each end, it has the rank of the receiver that reaches furthest.
type hull [boxEnds]uint8

func (h hull) join(other hull) hull {
	for end := range h {
		h[end] = max(h[end], other[end])
	}
	return h
}

// A hindsight chooses boxes with knowledge of the very datagrams on which they are scored. It shares no code with
// package pnn, and counts a datagram once however many boxes admit it.
type hindsight struct {
	receivers []hull
	// passing has, for each end and rank, the unwanted datagrams that a bound there lets by.
	passing [boxEnds][]datagramSet
	words   int
}

func newHindsight(boxes []filter.Box, payloads [][]byte) *hindsight {
	return indexBoxes(boxes, findUnwanted(boxes, payloads))
}

// newCornerHindsight need cover only the corners of the receivers' boxes, each by itself. Every right filter does at
// least that, even one that cuts a receiver's box in pieces, so none can beat this one's optimum.
func newCornerHindsight(boxes []filter.Box, payloads [][]byte) *hindsight {
	var corners []filter.Box
	for _, box := range boxes {
		for highEnds := range 1 << positionDimensions {
			corner := slices.Clone(box)
			for i := range corner {
				if highEnds>>i&1 == 1 {
					corner[i].Low = corner[i].High
				}
				corner[i].High = corner[i].Low
			}
			corners = append(corners, corner)
		}
	}
	return indexBoxes(corners, findUnwanted(boxes, payloads))
}

func findUnwanted(boxes []filter.Box, payloads [][]byte) (unwanted []filter.Keys) {
	for _, payload := range payloads {
		var keys filter.Keys
		filter.DIS().Next(payload, &keys)
		if !slices.ContainsFunc(boxes, func(box filter.Box) bool { return box.Overlaps(&keys) }) {
			unwanted = append(unwanted, keys)
		}
	}
	return unwanted
}

func indexBoxes(boxes []filter.Box, unwanted []filter.Keys) *hindsight {
	h := &hindsight{receivers: make([]hull, len(boxes)), words: len(unwanted)/64 + 1}
	for end := range boxEnds {
		h.indexEnd(end, boxes, unwanted)
	}
	return h
}

// indexEnd ranks the receivers by how far they reach at one end.
func (h *hindsight) indexEnd(end int, boxes []filter.Box, unwanted []filter.Keys) {
	// Inverting the keys of a low end makes further mean greater at both ends.
	outward := func(low, high uint64) uint64 {
		if end%2 == 0 {
			return ^low
		}
		return high
	}
	var reaches []uint64
	for _, box := range boxes {
		reaches = append(reaches, outward(box[end/2].Low, box[end/2].High))
	}
	sorted := slices.Compact(slices.Sorted(slices.Values(reaches)))
	for i, reach := range reaches {
		h.receivers[i][end] = uint8(slices.Index(sorted, reach))
	}
	dim := boxes[0][end/2].Dim
	for _, reach := range sorted {
		passing := make(datagramSet, h.words)
		for i := range unwanted {
			if outward(unwanted[i].High[dim], unwanted[i].Low[dim]) <= reach {
				passing[i/64] |= 1 << (i % 64)
			}
		}
		h.passing[end] = append(h.passing[end], passing)
	}
}

// admit sets after to before and the datagrams in box, and counts them. The two sets may be the same.
func (h *hindsight) admit(after, before datagramSet, box hull) (count int) {
	west, east := h.passing[0][box[0]], h.passing[1][box[1]]
	south, north := h.passing[2][box[2]], h.passing[3][box[3]]
	below, above := h.passing[4][box[4]], h.passing[5][box[5]]
	for i := range after {
		after[i] = before[i] | west[i]&east[i]&south[i]&north[i]&below[i]&above[i]
		count += bits.OnesCount64(after[i])
	}
	return count
}

// hullsOf returns the boxes of a grouping, which gives the number of each receiver's box.
func (h *hindsight) hullsOf(holders []int) []hull {
	boxes := make([]hull, slices.Max(holders)+1)
	for i, holder := range holders {
		boxes[holder] = boxes[holder].join(h.receivers[i])
	}
	return boxes
}

// admitAll returns the unwanted datagrams in any of the boxes.
func (h *hindsight) admitAll(boxes []hull) (admitted datagramSet, count int) {
	admitted = make(datagramSet, h.words)
	for _, box := range boxes {
		count = h.admit(admitted, admitted, box)
	}
	return admitted, count
}

func (h *hindsight) countUnneeded(boxes []hull) int {
	_, count := h.admitAll(boxes)
	return count
}

func isCovered(receiver hull, boxes []hull) bool {
	return slices.ContainsFunc(boxes, func(box hull) bool { return box.join(receiver) == box })
}
