package filter

import (
	"fmt"
	"sync"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/record"
)

// An ID names a box in its tree. It may be given out again once the box is removed.
type ID uint32

// A Tree holds boxes, each for a port, in one binary tree whose size is linear
// in their number. All methods are safe for concurrent use. Changes take turns;
// Lookup never waits, and sees each change whole or not at all.
type Tree struct {
	space *Space

	writing sync.Mutex
	boxes   *record.Tree
}

// NewTree returns an empty tree.
func NewTree(space *Space) *Tree {
	return &Tree{space: space, boxes: record.NewTree(&space.layout, record.Programs{})}
}

// Lookup returns the ports that have a box which some record of the payload
// matches. It allocates nothing.
//
// If classified is false, the payload must go to every port. Either it could not be read, or the search
// passed its limit of 32,768 nodes and boxes. A search that a change forces to start again keeps its count.
func (t *Tree) Lookup(payload []byte) (ports PortSet, classified bool) {
	image := t.boxes.Published()
	search := bvh.Search{Work: bvh.MaxWork}
	for search.Work >= 0 {
		ports = PortSet{}
		search.Begin(image)
		for rest, more := payload, true; more; more = len(rest) > 0 {
			var record []byte
			record, rest = t.space.layout.Next(rest)
			if record == nil || !t.space.layout.Start(&search, image, record) {
				return PortSet{}, false
			}
			for search.Next(image) {
				if search.Found.InDoubt {
					if _, overlaps := t.space.layout.Confirm(image, &search.Found, record); !overlaps {
						continue
					}
				}
				ports.Add(int(search.Found.Label().Port))
			}
		}
		if search.Work >= 0 && !search.NeedsRetry(image) {
			return ports, true
		}
	}
	return PortSet{}, false
}

// Insert adds a box for a port.
func (t *Tree) Insert(box Box, port int) (id ID, err error) {
	t.Update(func(b *Batch) { id, err = b.Insert(box, port) })
	return id, err
}

// Remove takes a box out, and reports whether it was there.
func (t *Tree) Remove(id ID) (found bool) {
	t.Update(func(b *Batch) { found = b.Remove(id) })
	return found
}

// Len returns the number of boxes.
func (t *Tree) Len() int {
	t.writing.Lock()
	defer t.writing.Unlock()
	return t.boxes.Len()
}

// Update calls change, and publishes all its changes as one step. For many boxes it is also
// much faster than one Insert each.
func (t *Tree) Update(change func(*Batch)) {
	t.writing.Lock()
	defer t.writing.Unlock()
	change(&Batch{tree: t})
	t.boxes.Publish()
}

// A Batch gathers changes. It is valid only during the [Tree.Update] that made it.
type Batch struct {
	tree *Tree
}

// Insert adds a box for a port.
func (b *Batch) Insert(box Box, port int) (ID, error) {
	if port < 0 || port >= MaxPorts {
		return 0, fmt.Errorf("port %d is not between 0 and %d", port, MaxPorts-1)
	}
	if err := b.tree.space.Check(box); err != nil {
		return 0, err
	}
	id, err := b.tree.boxes.Insert(box, bvh.Label{Port: uint8(port)}, nil)
	return ID(id), err
}

// Remove takes a box out, and reports whether it was there.
func (b *Batch) Remove(id ID) bool { return b.tree.boxes.Remove(bvh.ID(id)) }
