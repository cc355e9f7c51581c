package signal

import (
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// notInTable stands in for the place of a term that is in no table: a host's, or that of a request that must wait.
const notInTable bvh.ID = 0

// A mergeInput is one filter that is merged into upstream requests. On a router it is part of
// a downstreamRequest, and on a host part of a Subscription.
type mergeInput struct {
	// serial gives inputs a fixed order, so that two lists of them can be compared.
	serial int
	// layout is the one that the terms were written for. It is empty until a request has given it.
	layout wire.Layout
	// terms gives each term's place in the session's table.
	terms map[wire.Term]bvh.ID
	// hulls does the same for the wider terms that stand for those that found the table full.
	hulls map[wire.Term]bvh.ID
	// upstreamRequests are those whose merges include this input.
	upstreamRequests []*upstreamRequest
	// pendingVersions are the versions not yet known to be in force upstream, oldest first.
	pendingVersions []pendingVersion
	motion
}

func newMergeInput(serial int) mergeInput {
	return mergeInput{serial: serial, terms: map[wire.Term]bvh.ID{}}
}

func (in *mergeInput) hasTerm(term wire.Term) bool {
	_, has := in.terms[term]
	return has
}

func (in *mergeInput) addTerm(term wire.Term, id bvh.ID) {
	if !in.gather(term) {
		in.propagateAdd(term)
	}
	in.terms[term] = id
}

func (in *mergeInput) removeTerm(term wire.Term) {
	if !in.gather(term) {
		in.withdrawTerm(term)
	}
	delete(in.terms, term)
}

// propagateAdd adds a term to the merge of every upstream request that includes this input.
func (in *mergeInput) propagateAdd(term wire.Term) {
	for _, up := range in.upstreamRequests {
		up.merge.addTerm(term)
	}
}

// propagateRemove undoes propagateAdd.
func (in *mergeInput) propagateRemove(term wire.Term) {
	for _, up := range in.upstreamRequests {
		up.merge.removeTerm(term)
	}
}

// attachTo records that an upstream request now includes this input.
func (in *mergeInput) attachTo(up *upstreamRequest) {
	in.upstreamRequests = append(in.upstreamRequests, up)
	in.resetAwaitedVersions()
}

// detachFrom records that an upstream request no longer includes this input.
func (in *mergeInput) detachFrom(up *upstreamRequest) {
	isIt := func(other *upstreamRequest) bool { return other == up }
	in.upstreamRequests = slices.DeleteFunc(in.upstreamRequests, isIt)
	in.resetAwaitedVersions()
}

// boxCount returns the number of terms and hulls.
func (in *mergeInput) boxCount() int { return len(in.terms) + len(in.hulls) }

// termsThenHulls lists the terms in order, and then the hulls in order.
func (in *mergeInput) termsThenHulls() []wire.Term {
	terms := slices.Sorted(maps.Keys(in.terms))
	hulls := slices.Sorted(maps.Keys(in.hulls))
	return append(terms, hulls...)
}

// termsInForce lists the terms and the hulls together, in order.
func (in *mergeInput) termsInForce() []wire.Term {
	all := slices.Collect(maps.Keys(in.terms))
	all = slices.AppendSeq(all, maps.Keys(in.hulls))
	slices.Sort(all)
	return all
}
