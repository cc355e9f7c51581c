package signal

import (
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// Requests can share a session if their layouts differ only in how much they classify: Entity States or all PDUs,
// whole datagrams or fragments too. The table, and each upstream request, has the layout of its own requests that
// classifies most. Terms mean the same in each, but a request for Entity States also gets wire.OtherPDUs.

// needsOtherPDUs reports whether a filter lets PDUs pass that a layout would classify.
func (in *mergeInput) needsOtherPDUs(joined wire.Layout) bool {
	return joined.HasAllPDUs() && !in.layout.HasAllPDUs()
}

// joinLayouts gives the session the layout that its installed requests need, with one more that may be empty.
func (r *Router) joinLayouts(s *session, joined wire.Layout) {
	for _, req := range s.downstream {
		if req.installed {
			joined = joined.Join(req.layout)
		}
	}
	if joined == s.layout || joined == "" {
		return
	}
	r.invalidatePlan(s)
	if joined.HasAllPDUs() == s.layout.HasAllPDUs() {
		s.layout = joined
		return
	}
	space, _ := joined.Space() // It is the layout of a request, and was checked.
	s.retireTable()
	s.layout = joined
	s.table = datapath.NewTable(space)
	s.tableGrew = true
	for _, req := range s.downstream {
		if req.installed {
			s.reinsertBoxes(req, req.terms)
			s.reinsertBoxes(req, req.hulls)
			s.insertOtherPDUs(req)
		}
	}
}

// reinsertBoxes puts a request's terms or hulls in a new table. If one does not fit, the port is opened.
func (s *session) reinsertBoxes(req *downstreamRequest, places map[wire.Term]bvh.ID) {
	var parsed wire.Parsed
	for _, term := range slices.Sorted(maps.Keys(places)) {
		term.Parse(&parsed)
		id, err := s.insertBox(req, &parsed)
		if err != nil {
			delete(places, term)
			req.refused = true
			continue
		}
		places[term] = id
	}
}

// insertOtherPDUs adds to the table the boxes for the PDUs that a request does not classify, if it needs them.
func (s *session) insertOtherPDUs(req *downstreamRequest) {
	req.otherPDUs = nil
	if !req.needsOtherPDUs(s.layout) {
		return
	}
	req.otherPDUs = map[wire.Term]bvh.ID{}
	for _, term := range wire.OtherPDUs() {
		req.otherPDUs[term] = notInTable
	}
	s.reinsertBoxes(req, req.otherPDUs)
}

// askedTermsIn lists all that the input puts in the merge of a request with a layout.
func (in *mergeInput) askedTermsIn(layout wire.Layout) []wire.Term {
	if in.needsOtherPDUs(layout) {
		return append(in.askedTerms(), wire.OtherPDUs()...)
	}
	return in.askedTerms()
}
