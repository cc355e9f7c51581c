package record

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/activerouter/activerouter/internal/match/bvh"
)

// A Tree is a tree of boxes that the records of one layout can be searched for.
//
// A record with no position matches every box, as far as position goes. To search for it as a range would visit
// them all. So each box that depends on position has a stand-in that does not, at a key that no position has,
// and such a record is searched for there. Boxes that differ only in position share one stand-in.
type Tree struct {
	*bvh.Tree
	layout   *Layout
	programs Programs

	// standIns is keyed by all that a stand-in holds. standInsOf has those that each box uses.
	standIns   map[string]*standIn
	standInsOf map[bvh.ID]standInPair
}

// Programs is what a Tree must know of its boxes' programs. The zero value is for boxes that have none.
type Programs struct {
	// FindBall returns the ball that a sketch may draw for a program.
	FindBall func(program []uint64) (bvh.Ball, bool)
	// Without returns a program less its tests of some parts.
	// It also returns a dimension of those parts along which a test was a ball, or -1.
	Without func(program []uint64, parts PartSet) (rest []uint64, ballDim int)
}

// A standIn is a box in the tree that stands for so many others.
type standIn struct {
	id    bvh.ID
	key   string
	users int
}

// A standInPair has one stand-in for records that lack the derived fields, and one for those with no position at all.
// Either may be nil.
type standInPair [2]*standIn

// NewTree returns an empty tree.
func NewTree(layout *Layout, programs Programs) *Tree {
	if programs.FindBall == nil {
		programs.FindBall = func([]uint64) (bvh.Ball, bool) { return bvh.Ball{}, false }
	}
	return &Tree{Tree: bvh.New(layout.Numbers(), programs.FindBall), layout: layout, programs: programs}
}

// nowhere is the greatest key of the field's width. For a position that is a NaN, and no derived value reaches it.
func (f *Field) nowhere() uint64 { return math.MaxUint64 >> (64 - f.Bits) }

// Len returns the number of boxes that were inserted.
func (t *Tree) Len() int { return t.Tree.Len() - len(t.standIns) }

// Insert adds a box, and any stand-ins that it needs. After an error, the tree is as it was.
func (t *Tree) Insert(box []bvh.Range, label bvh.Label, program []uint64) (bvh.ID, error) {
	id, err := t.Tree.Insert(box, label, program)
	if err != nil || !t.layout.DIS {
		return id, err
	}
	var pair standInPair
	pair[0], err = t.useStandIn(box, label, program, DerivedParts)
	if err == nil && t.layout.AllPDUs {
		pair[1], err = t.useStandIn(box, label, program, 1<<Position)
	}
	if pair != (standInPair{}) {
		t.standInsOf[id] = pair
	}
	if err != nil {
		t.Remove(id)
		return 0, err
	}
	return id, nil
}

// useStandIn returns the stand-in of a box for records that lack some parts, or nil if the box needs none.
func (t *Tree) useStandIn(box []bvh.Range, label bvh.Label, program []uint64, lacked PartSet) (*standIn, error) {
	dim := t.findDimension(box, program, lacked)
	if dim < 0 {
		return nil, nil
	}
	lacked |= DerivedParts
	box = slices.DeleteFunc(slices.Clone(box), func(r bvh.Range) bool { return lacked.Has(t.layout.Fields[r.Dim].Part) })
	nowhere := t.layout.Fields[dim].nowhere()
	box = append(box, bvh.Range{Dim: dim, Low: nowhere, High: nowhere})
	if len(program) > 0 {
		program, _ = t.programs.Without(program, lacked)
	}
	key := keyOfStandIn(box, label, program)
	if t.standIns[key] == nil {
		id, err := t.Tree.Insert(box, label, program)
		if err != nil {
			return nil, err
		}
		if t.standIns == nil {
			t.standIns = map[string]*standIn{}
			t.standInsOf = map[bvh.ID]standInPair{}
		}
		t.standIns[key] = &standIn{id: id, key: key}
	}
	t.standIns[key].users++
	return t.standIns[key], nil
}

// findDimension returns a dimension of some parts that a box or its ball bounds, or -1.
func (t *Tree) findDimension(box []bvh.Range, program []uint64, parts PartSet) int {
	for _, r := range box {
		if parts.Has(t.layout.Fields[r.Dim].Part) {
			return r.Dim
		}
	}
	if len(program) == 0 {
		return -1
	}
	_, ballDim := t.programs.Without(program, parts)
	return ballDim
}

func keyOfStandIn(box []bvh.Range, label bvh.Label, program []uint64) string {
	key := binary.BigEndian.AppendUint16([]byte{label.Port, label.Priority, byte(len(box))}, label.FilterSet)
	for _, r := range box {
		key = binary.AppendUvarint(binary.AppendUvarint(append(key, byte(r.Dim)), r.Low), r.High)
	}
	for _, word := range program {
		key = binary.BigEndian.AppendUint64(key, word)
	}
	return string(key)
}

// Remove takes out a box, and each stand-in that it was the last to use. It reports whether the box was there.
func (t *Tree) Remove(id bvh.ID) bool {
	for _, s := range t.standInsOf[id] {
		if s == nil {
			continue
		}
		s.users--
		if s.users == 0 {
			t.Tree.Remove(s.id)
			delete(t.standIns, s.key)
		}
	}
	delete(t.standInsOf, id)
	return t.Tree.Remove(id)
}
