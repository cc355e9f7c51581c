package config

import (
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/match/advice"
)

const (
	// A check compiles a filter again. Slips are in what people type, so only so many bytes of filters are checked.
	mostCheckedBytes = 1 << 18
	mostWarnings     = 20
)

// An Adviser gathers the warnings about the filters of one file.
type Adviser struct {
	File string
	// Warnings each start with the file and the line.
	Warnings []string

	checked      map[checkedFilter]bool
	checkedBytes int
}

type checkedFilter struct {
	space      *filter.Space
	expression string
	line       int
}

// Check looks for slips in an expression that is written on a line.
func (a *Adviser) Check(space *filter.Space, expression string, line int) {
	key := checkedFilter{space: space, expression: expression, line: line}
	if a.checkedBytes+len(expression) > mostCheckedBytes || a.checked[key] {
		return
	}
	if a.checked == nil {
		a.checked = map[checkedFilter]bool{}
	}
	a.checked[key] = true
	a.checkedBytes += len(expression)
	for _, warning := range advice.Warnings(space, expression) {
		if len(a.Warnings) < mostWarnings {
			located := input.Error{File: a.File, Line: line, Message: warning}
			a.Warnings = append(a.Warnings, located.Error())
		}
	}
}
