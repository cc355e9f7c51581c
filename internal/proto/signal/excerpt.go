package signal

import (
	"net/netip"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/bvh"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// An Excerpt is some of the terms of one request from downstream.
type Excerpt struct {
	Session netip.AddrPort
	Space   *filter.Space
	Layout  wire.Layout
	Port    int
	// Terms are in no order.
	Terms []wire.Term
}

// TermsVersion returns a number that differs once any request's terms have changed, barring a collision.
func (r *Router) TermsVersion() uint64 {
	const multiplier = 1_000_003
	version := uint64(1)
	for _, s := range r.allSessions() {
		for _, req := range s.downstream {
			for _, part := range []int{req.serial, req.termChanges, req.boxCount()} {
				version = version*multiplier + uint64(part)
			}
		}
	}
	return version
}

// Excerpts returns at most limit of the installed terms, and how many there are in all.
// A large request cannot crowd out a small one. The work does not grow with the number of terms.
func (r *Router) Excerpts(limit int) (excerpts []Excerpt, total int) {
	var sizes []int
	r.eachInstalled(func(_ *session, req *downstreamRequest) {
		sizes = append(sizes, req.boxCount())
		total += req.boxCount()
	})
	share := fairShare(sizes, limit)
	r.eachInstalled(func(s *session, req *downstreamRequest) {
		terms := req.someTerms(min(share, limit))
		limit -= len(terms)
		if len(terms) > 0 {
			excerpt := Excerpt{Session: s.id, Space: s.space(), Layout: s.layout, Port: req.peer.port, Terms: terms}
			excerpts = append(excerpts, excerpt)
		}
	})
	return excerpts, total
}

func (r *Router) eachInstalled(visit func(*session, *downstreamRequest)) {
	for _, s := range r.allSessions() {
		for _, req := range s.downstream {
			if req.installed {
				visit(s, req)
			}
		}
	}
}

// fairShare returns the largest cap on each size under which the sizes add up to no more than limit, or else 1.
func fairShare(sizes []int, limit int) int {
	for share := 1; share < limit; share++ {
		sum := 0
		for _, size := range sizes {
			sum += min(size, share+1)
		}
		if sum > limit {
			return share
		}
	}
	return limit
}

func (in *mergeInput) someTerms(limit int) []wire.Term {
	var terms []wire.Term
	for _, held := range []map[wire.Term]bvh.ID{in.hulls, in.terms} {
		for term := range held {
			if len(terms) == limit {
				return terms
			}
			terms = append(terms, term)
		}
	}
	return terms
}

// CarriesDIS reports whether the requests for a session have the DIS layout.
func (r *Router) CarriesDIS(id netip.AddrPort) bool {
	s := r.findSession(id)
	return s != nil && s.layout != "" && s.layout.IsDIS()
}
