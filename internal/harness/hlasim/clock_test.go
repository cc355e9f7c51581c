package hlasim

import (
	"testing"

	"github.com/activerouter/activerouter/internal/hla/timing"
)

// A planted fault seldom shows this violation first, since each host sorts its own queues.
func TestAFallingTimestampIsFound(t *testing.T) {
	a := &actor{simulation: &simulation{Result: Result{Counts: map[string]int{}}}}
	a.clock = clock{constrained: true, mode: timing.Advance, requested: 9}
	a.checkInOrder(5)
	a.checkInOrder(5)
	if a.Violation != "" {
		t.Fatalf("equal timestamps gave %s", a.Violation)
	}
	a.checkInOrder(4)
	if a.Violation != OutOfOrder {
		t.Errorf("a falling timestamp gave %q", a.Violation)
	}
}
