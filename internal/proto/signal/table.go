package signal

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A session has one table, which holds the terms of all its installed requests. Each box is labelled with
// the port, the priority and the filter set of its request. The datapath sees a change only once it is published.

var errLayoutConflict = errors.New(
	"another receiver has given this group and port a different layout; every host must declare the space alike")

// insertBox puts one of a request's terms in the table, and returns its place there.
// For a request that is not installed, it only checks that the request may grow.
func (s *session) insertBox(req *downstreamRequest, term *wire.Parsed) (bvh.ID, error) {
	if !req.installed {
		if len(req.terms) >= MaxBoxes {
			return notInTable, fmt.Errorf("over the limit of %d boxes in a request", MaxBoxes)
		}
		return notInTable, nil
	}
	s.tableGrew = true
	label := bvh.Label{Port: uint8(req.peer.port), Priority: term.Priority, FilterSet: req.filterSet}
	return s.table.Insert(term.Box, label, term.Program)
}

// installRequest puts all of a request's terms in the table, and makes the table if there is none.
// It returns false if the table has another layout, so that the request must wait.
func (r *Router) installRequest(s *session, req *downstreamRequest) bool {
	if s.table == nil {
		s.layout = req.layout
		s.table = datapath.NewTable(req.space)
		s.tableGrew = true
		r.invalidatePlan(s)
	}
	if !req.layout.CanJoin(s.layout) {
		return false
	}
	r.joinLayouts(s, req.layout)
	req.installed = true
	r.noteRequestChanged(s, req)
	r.invalidatePriorities(s, req)
	var parsed wire.Parsed
	for _, term := range req.termsThenHulls() {
		term.Parse(&parsed)
		id, err := s.insertBox(req, &parsed)
		if err != nil {
			delete(req.terms, term)
			req.refused = true
			continue
		}
		req.terms[term] = id
	}
	s.insertOtherPDUs(req)
	return true
}

// uninstallRequest has the next flush take a request's boxes out of the table, and gives back its quota.
func (r *Router) uninstallRequest(s *session, req *downstreamRequest) {
	if req.installed {
		s.pendingRemovals = slices.AppendSeq(s.pendingRemovals, maps.Values(req.terms))
		s.pendingRemovals = slices.AppendSeq(s.pendingRemovals, maps.Values(req.hulls))
		s.pendingRemovals = slices.AppendSeq(s.pendingRemovals, maps.Values(req.otherPDUs))
		r.invalidatePriorities(s, req)
	}
	req.chargeBoxes(-req.chargedBoxes)
	req.installed = false
	r.noteRequestChanged(s, req)
}

// installWaitingRequests installs the requests that another layout kept out, if it no longer does.
func (r *Router) installWaitingRequests(s *session) {
	for _, req := range s.downstream {
		isWaiting := req.layout != "" && !req.refused && !req.installed
		if isWaiting {
			r.installRequest(s, req)
		}
	}
}

// retireUnusedLayout gives up a table that no request uses, so that a waiting request can bring in its own layout.
// It also gives up classifying what no request needs classified.
func (r *Router) retireUnusedLayout(s *session) {
	inUse := slices.ContainsFunc(s.downstream, func(req *downstreamRequest) bool { return req.installed })
	if !inUse {
		s.retireTable()
		r.installWaitingRequests(s)
	}
	r.joinLayouts(s, "")
}

// retireTable leaves the session with no table and no layout. The rules use the old table until the next flush.
func (s *session) retireTable() {
	if s.table != nil {
		s.retiredTables = append(s.retiredTables, s.table)
		s.planIsStale = true
	}
	s.layout = ""
	s.table = nil
	s.tableGrew = false
	s.pendingRemovals = nil
}

func (r *Router) releaseRetiredTables(s *session) {
	for _, table := range s.retiredTables {
		r.datapath.Release(table)
	}
	s.retiredTables = nil
}

// publishAdditions shows the datapath the table's new boxes, while it still has the old ones too.
func (r *Router) publishAdditions(s *session) {
	if s.tableGrew {
		r.datapath.Publish(s.table)
		s.tableGrew = false
	}
}

// publishAllChanges carries out the pending removals, and shows the datapath the table if it has changed at all.
func (r *Router) publishAllChanges(s *session) {
	if !s.tableGrew && len(s.pendingRemovals) == 0 {
		return
	}
	// Some removals were listed in a map's order, and the table must come out the same on every run.
	slices.Sort(s.pendingRemovals)
	for _, id := range s.pendingRemovals {
		s.table.Remove(id)
	}
	s.pendingRemovals = nil
	s.tableGrew = false
	r.datapath.Publish(s.table)
}

// space returns the space of the session's table, or nil if it has no table.
func (s *session) space() *filter.Space {
	if s.table == nil {
		return nil
	}
	return s.table.Space
}
