package datapath

import (
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/record"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// A Table holds the filters of every port for one group and UDP port.
type Table struct {
	Space  *filter.Space
	Layout record.Layout
	*record.Tree
}

// NewTable returns an empty table.
func NewTable(space *filter.Space) *Table {
	layout := spaces.LayoutOf(space)
	return &Table{Space: space, Layout: layout, Tree: record.NewTree(&layout, opcode.ProgramsOf(space))}
}

// NewIndex returns an empty tree for boxes of a space, which no packet will search.
func NewIndex(space *filter.Space) *bvh.Tree {
	layout := spaces.LayoutOf(space)
	return bvh.NewIndex(layout.Numbers())
}
