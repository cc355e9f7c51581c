package signal

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/datapath"
	"github.com/activerouter/activerouter/internal/proto/reduce"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// A reduction is a table of the tests that are left for some ports, given what a response says of the datagrams
// that arrive. It never changes, and senders in the same situation share it.
type reduction struct {
	table *datapath.Table
	// ports are those for which this table stands in for the session's.
	ports filter.PortSet
	// comparisons is the number of finite bounds in those ports' terms.
	comparisons int
}

// findOrBuildReduction returns a sender's reduction, and adds it to inUse.
// It returns nil if the sender's datagrams must meet the full filter.
func (r *Router) findOrBuildReduction(s *session, sender netip.Addr, p *plan, inUse map[string]*reduction) *reduction {
	guard := s.regionGuards[sender]
	canReduce := p.hasResponse || guard != nil
	if s.table == nil || !canReduce {
		return nil
	}
	enforced := s.findEnforcedRequest(sender, p)
	key := s.reductionKey(p, enforced, guard)
	if shared := inUse[string(key)]; shared != nil {
		return shared
	}
	reduced := s.reductions[string(key)]
	if reduced == nil {
		reduced = s.buildReduction(p, enforced, guard)
		r.datapath.Publish(reduced.table)
	}
	inUse[string(key)] = reduced
	return reduced
}

// releaseUnusedReductions frees the session's reductions that are not in inUse, and keeps the rest.
func (r *Router) releaseUnusedReductions(s *session, inUse map[string]*reduction) {
	for key, old := range s.reductions {
		if inUse[key] == nil {
			r.datapath.Release(old.table)
		}
	}
	s.reductions = inUse
}

// findEnforcedRequest returns the upstream request that all of a sender's arriving datagrams are known to match,
// or nil. Until upstream has confirmed the latest change, what arrives may still follow an older version.
func (s *session) findEnforcedRequest(sender netip.Addr, p *plan) *upstreamRequest {
	if !p.arriving.exact {
		return nil
	}
	for _, up := range s.upstream.requests {
		isAsTableWouldTest := up.layout.HasAllPDUs() == s.layout.HasAllPDUs() && !up.isWidened()
		asksOnlyForTerms := up.flags == 0 && isAsTableWouldTest
		isConfirmed := up.confirmedVersion == up.version
		if up.peer == p.upstream && asksOnlyForTerms && isConfirmed && slices.Contains(up.senders, sender) {
			return up
		}
	}
	return nil
}

// reductionKey describes all that buildReduction depends on, so that equal keys mean equal reductions.
func (s *session) reductionKey(p *plan, enforced *upstreamRequest, guard *regionGuard) []byte {
	key := fmt.Appendf(nil, "%d %x %x %q %q",
		p.rule.In, p.rule.Filtered, p.rule.PriorityPorts, s.layout, p.arriving.region.Box)
	if enforced != nil {
		key = fmt.Appendf(key, " <%d.%d", enforced.id, enforced.version)
	}
	if guard != nil {
		key = fmt.Appendf(key, " !%q", guard.region.Box)
	}
	for _, req := range p.requests {
		key = fmt.Appendf(key, " %d.%d", req.serial, req.termChanges)
	}
	return key
}

// buildReduction reduces the filter of each port that it can. At a first hop it also adds the guard's boxes.
func (s *session) buildReduction(p *plan, enforced *upstreamRequest, guard *regionGuard) *reduction {
	reduced := &reduction{table: datapath.NewTable(s.table.Space)}
	arriving := arrivingTerms(enforced)
	for port := range p.rule.Filtered.All() {
		requests := p.requestsOnPort(port)
		usesPriority := p.rule.PriorityPorts.Has(port)
		switch {
		case countBoxes(requests) <= reduce.MaxTerms:
			wanted := collectTerms(requests, usesPriority)
			reduced.addPort(port, reduce.Terms(s.table.Space, wanted, arriving, p.arriving.region.Bounds()))
		case leavesNothingToTest(requests, usesPriority, enforced):
			matchAll := wire.Parsed{Priority: requests[0].maxPriority()}
			reduced.addPort(port, []wire.Parsed{matchAll})
		}
	}
	// A region that is being withdrawn may be of an earlier layout, whose dimensions this table lacks.
	if guard != nil && guard.region.Layout == s.layout {
		reduced.addGuardBoxes(p.rule.In, guard.region)
	}
	return reduced
}

// arrivingTerms returns a filter that every arriving datagram matches. If none is known that is small enough
// to work with, it returns one that matches everything.
func arrivingTerms(enforced *upstreamRequest) []wire.Term {
	if enforced != nil && len(enforced.advertisedMerge().terms) <= reduce.MaxTerms {
		return enforced.advertisedMerge().uncoveredTerms()
	}
	var matchAll wire.Parsed
	return []wire.Term{matchAll.Encode()}
}

// requestsOnPort lists those of the plan's requests that are on one port.
func (p *plan) requestsOnPort(port int) []*downstreamRequest {
	isElsewhere := func(req *downstreamRequest) bool { return req.peer.port != port }
	return slices.DeleteFunc(slices.Clone(p.requests), isElsewhere)
}

func countBoxes(requests []*downstreamRequest) int {
	count := 0
	for _, req := range requests {
		count += req.boxCount()
	}
	return count
}

// collectTerms lists the terms and hulls of some requests. Without their priorities, more of them can be joined.
func collectTerms(requests []*downstreamRequest, keepPriority bool) []wire.Term {
	var terms []wire.Term
	for _, req := range requests {
		for _, term := range append(req.termsThenHulls(), slices.Sorted(maps.Keys(req.otherPDUs))...) {
			if !keepPriority {
				term = term.WithoutPriority()
			}
			terms = append(terms, term)
		}
	}
	return terms
}

// leavesNothingToTest reports whether a port's filter is exactly the request that upstream enforces.
// Then, however large the filter is, the port wants every datagram that arrives.
func leavesNothingToTest(requests []*downstreamRequest, usesPriority bool, enforced *upstreamRequest) bool {
	if enforced == nil || enforced.hasBudget || len(requests) != 1 {
		return false
	}
	req := requests[0]
	mustFindPriority := usesPriority && len(req.termsByPriority) != 1
	isWholeRequest := req.overflow == nil && req.isExact() && len(req.terms) == len(enforced.merge.terms)
	return isWholeRequest && !mustFindPriority
}

// addPort makes the reduction stand in for the session's table on a port, with the given terms.
func (r *reduction) addPort(port int, terms []wire.Parsed) {
	r.ports.Add(port)
	for _, term := range terms {
		r.insertTerm(port, term)
		r.comparisons += term.Planes()
	}
}

// addGuardBoxes adds a box for the space beyond each side of a region. They carry the incoming port,
// which no filter can have, so the datapath knows that a match has left the region.
func (r *reduction) addGuardBoxes(incomingPort int, region wire.Region) {
	for _, beyond := range rangesOutside(r.table.Space, region.Bounds()) {
		r.insertTerm(incomingPort, wire.Parsed{Term: vm.Term{Box: filter.Box{beyond}}})
	}
}

func (r *reduction) insertTerm(port int, term wire.Parsed) {
	label := bvh.Label{Port: uint8(port), Priority: term.Priority}
	// A reduction has so few terms that they always fit.
	_, _ = r.table.Insert(term.Box, label, term.Program)
}

// rangesOutside returns the range of keys below, and the range above, each bounded dimension of a box.
func rangesOutside(space *filter.Space, box filter.Box) []filter.Range {
	var outside []filter.Range
	dimensions := spaces.Dimensions(space)
	for _, side := range box {
		if side.Low > 0 {
			outside = append(outside, filter.Range{Dim: side.Dim, High: side.Low - 1})
		}
		_, greatestKey := dimensions[side.Dim].Low.Type.Keys()
		if side.High < greatestKey {
			outside = append(outside, filter.Range{Dim: side.Dim, Low: side.High + 1, High: filter.Unbounded})
		}
	}
	return outside
}
