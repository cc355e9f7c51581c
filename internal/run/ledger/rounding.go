package ledger

import (
	"math/bits"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// A filter on lat, lon, alt or over may be up to 100 m too generous, so the oracle leaves that strip undecided.
// There the compiled filter decides. A receiver then wants the same datagrams with filtering as without.

// admittedByRounding returns those of one word's undecided datagrams that the receiver's compiled filters admit.
func (b *batch) admittedByRounding(receiver *scenario.Receiver, word int, undecided uint64) (admitted uint64) {
	space := b.scenario.Spaces[b.space].Fields
	for ; undecided != 0; undecided &= undecided - 1 {
		bit := bits.TrailingZeros64(undecided)
		send := &b.scenario.Sends[b.ids[word*wordBits+bit]]
		for _, f := range receiver.Interests[receiver.InterestAt(send.At)].Filters {
			if anyTermAdmits(space, f.Terms, send.Payload()) {
				admitted |= 1 << bit
			}
		}
	}
	return admitted
}

// anyTermAdmits tests each record of a payload against each term, with no tree.
func anyTermAdmits(space *filter.Space, terms []wire.Term, payload []byte) bool {
	var keys filter.Keys
	var parsed wire.Parsed
	for len(payload) > 0 {
		record, rest, classified := space.Next(payload, &keys)
		if !classified {
			return true
		}
		for _, term := range terms {
			term.Parse(&parsed)
			if parsed.Box.Overlaps(&keys) && opcode.Admits(space, parsed.Program, record) {
				return true
			}
		}
		payload = rest
	}
	return false
}
