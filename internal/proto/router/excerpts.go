package router

import (
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// FiltersVersion returns a number that differs once any port's terms have changed.
func (n *Node) FiltersVersion() uint64 {
	if n.afsp == nil {
		return 1
	}
	return n.afsp.TermsVersion()
}

// Excerpts returns at most limit of the ports' terms, and how many there are in all.
// The known spaces give it the names of fields, which the wire does not carry.
func (n *Node) Excerpts(known []wire.Space, limit int) (excerpts []signal.Excerpt, total int) {
	if n.afsp == nil {
		return nil, 0
	}
	excerpts, total = n.afsp.Excerpts(limit)
	for i, excerpt := range excerpts {
		at := slices.IndexFunc(known, func(s wire.Space) bool { return s.Group == excerpt.Session })
		if at >= 0 {
			excerpts[i].Space = withFieldNames(&known[at], excerpt.Space, excerpt.Layout)
		}
	}
	return excerpts, total
}

// CarriesDIS reports whether a known space, or else a request, says that a session has the DIS layout.
func (n *Node) CarriesDIS(known []wire.Space, session netip.AddrPort) bool {
	at := slices.IndexFunc(known, func(s wire.Space) bool { return s.Group == session })
	if at >= 0 {
		return known[at].IsDIS()
	}
	return n.afsp != nil && n.afsp.CarriesDIS(session)
}
