package vm

import (
	"fmt"
	"sync"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/record"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// A FilterID names one filter in a [Tree]. A tree never gives out zero, nor the same ID twice.
type FilterID uint64

// A Tree holds filters, each for a port, and finds the ports that want a datagram. It takes
// any expression and searches as a router does, whereas a [filter.Tree] takes only boxes.
//
// Make a Tree with [NewTree]. All methods are safe for concurrent use. Changes take turns.
// Lookup never waits, and sees each filter whole or not at all.
type Tree struct {
	space  *filter.Space
	layout record.Layout

	// writing guards the fields below. A lookup reads only what boxes has published, so it takes no lock.
	writing sync.Mutex
	boxes   *record.Tree
	boxesOf map[FilterID][]bvh.ID
	lastID  FilterID
}

// NewTree returns an empty tree for the datagrams of a space.
func NewTree(space *filter.Space) *Tree {
	layout := spaces.LayoutOf(space)
	return &Tree{
		space:   space,
		layout:  layout,
		boxes:   record.NewTree(&layout, opcode.ProgramsOf(space)),
		boxesOf: map[FilterID][]bvh.ID{},
	}
}

// Add compiles an expression, and adds it as a filter for a port from 0 to [filter.MaxPorts]-1.
// After an error, the tree is as it was.
//
// A port with several filters wants what any of them matches. To change a filter and miss
// nothing meanwhile, add the new one before removing the old.
func (t *Tree) Add(expression string, port int) (FilterID, error) {
	if port < 0 || port >= filter.MaxPorts {
		return 0, fmt.Errorf("port %d is not between 0 and %d", port, filter.MaxPorts-1)
	}
	terms, err := Compile(t.space, expression)
	if err != nil {
		return 0, err
	}

	t.writing.Lock()
	defer t.writing.Unlock()
	defer t.boxes.Publish()
	inserted := make([]bvh.ID, 0, len(terms))
	for _, term := range terms {
		box, err := t.boxes.Insert(term.Box, bvh.Label{Port: uint8(port)}, term.Program)
		if err != nil {
			t.removeBoxes(inserted)
			return 0, err
		}
		inserted = append(inserted, box)
	}
	t.lastID++
	t.boxesOf[t.lastID] = inserted
	return t.lastID, nil
}

// Remove takes a filter out, and reports whether it was there.
func (t *Tree) Remove(id FilterID) bool {
	t.writing.Lock()
	defer t.writing.Unlock()
	boxes, found := t.boxesOf[id]
	if !found {
		return false
	}
	delete(t.boxesOf, id)
	t.removeBoxes(boxes)
	t.boxes.Publish()
	return true
}

func (t *Tree) removeBoxes(boxes []bvh.ID) {
	for _, box := range boxes {
		t.boxes.Remove(box)
	}
}

// Lookup returns the ports that have a filter which some record of a UDP payload matches.
// Functions such as within have been applied, so the caller has nothing left to check.
// Lookup allocates nothing.
//
// If classified is false, ports is empty and the payload must go to every port. Either the
// payload could not be read, or the search passed its limit of 32,768 nodes and boxes.
func (t *Tree) Lookup(payload []byte) (ports filter.PortSet, classified bool) {
	image := t.boxes.Published()
	search := bvh.Search{Work: bvh.MaxWork}
	for {
		search.Begin(image)
		ports, classified = t.searchRecords(&search, image, payload)
		// A change that moved boxes during the search may have hidden some from it.
		if !classified || !search.NeedsRetry(image) {
			return ports, classified
		}
	}
}

// searchRecords searches one version of the tree for each record of a payload.
func (t *Tree) searchRecords(search *bvh.Search, image *bvh.Image, payload []byte) (filter.PortSet, bool) {
	var ports filter.PortSet
	for {
		record, rest := t.layout.Next(payload)
		if record == nil || !t.layout.Start(search, image, record) {
			return filter.PortSet{}, false
		}
		for search.Next(image) {
			port := int(search.Found.Label().Port)
			if !ports.Has(port) && t.matches(image, &search.Found, record) {
				ports.Add(port)
			}
		}
		if search.Work < 0 {
			return filter.PortSet{}, false
		}
		if len(rest) == 0 {
			return ports, true
		}
		payload = rest
	}
}

// matches reports whether a record matches a candidate. The box is read, and its
// program run, only if the candidate's sketch has left a doubt.
func (t *Tree) matches(image *bvh.Image, candidate *bvh.Candidate, record []byte) bool {
	if !candidate.InDoubt {
		return true
	}
	program, overlaps := t.layout.Confirm(image, candidate, record)
	return overlaps && opcode.Admits(t.space, program, record)
}
