package hlanet

import (
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/hla/core"
	"github.com/activerouter/activerouter/vm"
)

// headerSpace is the same in every group.
var headerSpace = func() *filter.Space {
	space, err := filter.NewSpace(core.HeaderSpace(netip.AddrPort{}).Dimensions...)
	if err != nil {
		panic(err)
	}
	return space
}()

// putInForce gives the routers a host's interest.
func (h *Host) putInForce(interest core.Interest) {
	changed := interest.Filter != h.InForce.Filter
	h.InForce = interest
	if !changed {
		return
	}
	h.terms = nil
	if interest.Filter == "" {
		return
	}
	terms, err := vm.Compile(headerSpace, interest.Filter)
	if err != nil {
		panic(err)
	}
	h.terms = terms
}

// filterPasses classifies a datagram as the host's routers would.
func (h *Host) filterPasses(datagram []byte) bool {
	var keys filter.Keys
	record, _, classified := headerSpace.Next(datagram, &keys)
	return !classified || slices.ContainsFunc(h.terms, func(term vm.Term) bool {
		return term.Box.Overlaps(&keys) && (len(term.Program) == 0 || term.Program.Admits(record))
	})
}
