package scenario

import (
	"slices"

	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/proto/packet"
)

// MaxUnfragmented returns the size of the largest payload that may reach a router whole, and so be classified.
func (s *Scenario) MaxUnfragmented() int { return packet.MaxUnfragmented + s.jumboRoom }

// applyMTUs refuses the MTUs that a run could not honour, and tells the filters how large a whole datagram can be.
func (l *loader) applyMTUs(root yamlin.Map) {
	l.markFragmentFilters()
	least, greatest := l.Network.MTURange()
	if least == greatest {
		return
	}
	hasSRM := slices.ContainsFunc(l.Spaces, func(space Space) bool { return space.SRM != nil })
	if hasSRM && least < packet.MTU {
		root.Get("topology").Fail("srm needs an mtu of at least %d; raise the mtu of %d", packet.MTU, least)
	}
	fits := least - packet.HeaderSize - packet.UDPHeaderSize
	isTooLarge := func(send Send) bool { return send.Size() > fits }
	if l.Routing != Dense && slices.ContainsFunc(l.Sends, isTooLarge) {
		root.Get("topology").Fail("routing: %s cannot fragment by a link's mtu, and a payload is over %d bytes; "+
			"set routing: dense, or remove mtu", l.Routing, fits)
	}
	l.jumboRoom = greatest - packet.MTU
	for _, receiver := range l.Receivers {
		for _, interest := range receiver.Interests {
			for _, f := range interest.Filters {
				f.jumboRoom = l.jumboRoom
			}
		}
	}
}

// markFragmentFilters tells each filter if its space classifies datagrams that travel in fragments.
func (l *loader) markFragmentFilters() {
	for _, receiver := range l.Receivers {
		if !l.Spaces[receiver.Space].Layout.FiltersFragments() {
			continue
		}
		for _, interest := range receiver.Interests {
			for _, f := range interest.Filters {
				f.filtersFragments = true
			}
		}
	}
}
