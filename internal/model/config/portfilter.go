package config

import (
	"slices"

	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/follow"
	"github.com/activerouter/activerouter/internal/proto/signal"
)

// CompiledReceivers are a config's receivers, ready for a router.
type CompiledReceivers struct {
	// Filters has one for each port and space with receivers. It has the terms of those that do not follow.
	Filters   []signal.PortFilter
	Followers []Follower
}

// A Follower is a receiver with "follow: local".
type Follower struct {
	// Index says which of the Filters its terms are to be added to.
	Index  int
	Filter *follow.Filter
}

// PortFilters returns the Filters of CompileReceivers.
func (c *Config) PortFilters(ports []string) ([]signal.PortFilter, error) {
	compiled, err := c.CompileReceivers(ports)
	return compiled.Filters, err
}

// CompileReceivers compiles the receivers for a router whose ports have these names.
func (c *Config) CompileReceivers(ports []string) (CompiledReceivers, error) {
	type portSpace struct{ port, space string }
	var all CompiledReceivers
	indexes := map[portSpace]int{}
	compiler := newReceiverCompiler(c.Spaces, c.compiled)
	for _, receiver := range c.Receivers {
		port := slices.Index(ports, receiver.Port)
		if port < 0 {
			return CompiledReceivers{}, c.unknownPort(Mention{Name: receiver.Port, Line: receiver.Line}, ports)
		}
		space, err := compiler.findSpace(receiver.Space)
		if err != nil {
			return CompiledReceivers{}, input.Errorf(c.File, receiver.Line, "%v", err)
		}
		key := portSpace{receiver.Port, receiver.Space}
		if _, known := indexes[key]; !known {
			indexes[key] = len(all.Filters)
			all.Filters = append(all.Filters, signal.PortFilter{Port: port, Group: space.Group, Layout: space.layout})
		}
		if err := all.add(indexes[key], compiler, space, receiver); err != nil {
			const format = "in the filter for %s, %v"
			return CompiledReceivers{}, input.Errorf(c.File, receiver.Line, format, receiver.Port, err)
		}
	}
	for i := range all.Filters {
		slices.Sort(all.Filters[i].Terms)
		all.Filters[i].Terms = slices.Compact(all.Filters[i].Terms)
	}
	return all, nil
}

// add gives a receiver to one of the Filters.
func (r *CompiledReceivers) add(index int, compiler *receiverCompiler, space *builtSpace, receiver Receiver) error {
	if receiver.Follows {
		followed, err := newFollowed(space, receiver)
		r.Followers = append(r.Followers, Follower{Index: index, Filter: followed})
		return err
	}
	terms, err := compiler.compile(space, receiver)
	r.Filters[index].Terms = append(r.Filters[index].Terms, terms...)
	return err
}

// NoteIdleReceivers adds a warning to Notes if this daemon will not apply the receivers' filters.
// It is no error, since routers and hosts may share one file.
func (c *Config) NoteIdleReceivers(isRouter bool) {
	if len(c.Receivers) == 0 {
		return
	}
	note := input.Error{File: c.File, Line: c.Receivers[0].Line}
	switch {
	case !isRouter:
		note.Message = `receivers are for a router, so this host daemon ignores them; on a host, use "afsp subscribe"`
	case c.Filtering.Strategy == signal.None:
		note.Message = "the strategy is none, so each port with receivers gets the whole group; choose merge to filter"
	default:
		return
	}
	c.Notes = append(c.Notes, note.Error())
}
