package reduce_test

import (
	"testing"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/reduce"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

// A PDU with no force arrives for one force, and matches another. So it still needs the test of its exercise.
func TestAMissingFieldMatchesRangesThatDoNotMeet(t *testing.T) {
	const exercise, force = 6, 7
	inForce := func(value uint64) filter.Range { return filter.Range{Dim: force, Low: value, High: value} }
	wanted := wire.EncodeTerms([]vm.Term{{Box: filter.Box{{Dim: exercise, Low: 1, High: 1}, inForce(1)}}}, 0)
	arriving := wire.EncodeTerms([]vm.Term{{Box: filter.Box{inForce(2)}}}, 0)
	reduced := reduce.Terms(spaces.AllPDUs(), wanted, arriving, nil)
	if len(reduced) != 1 || reduced[0].Box.Range(exercise).High != 1 {
		t.Errorf("reduced to %+v", reduced)
	}
}
