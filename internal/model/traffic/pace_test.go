package traffic

import (
	"testing"
	"time"
)

func TestASenderFallsBehindOnlyIfItIsBothSlowAndLate(t *testing.T) {
	const ms = time.Millisecond
	for _, c := range []struct {
		pace           Pace
		asked, reached float64
		behind         bool
	}{
		{Pace{1001, 1000 * ms, 2000 * ms}, 1000, 500, true},
		{Pace{1001, 125 * ms, 250 * ms}, 8000, 4000, false},
		{Pace{421, 20000 * ms, 21000 * ms}, 21, 20, false},
	} {
		if p := c.pace; p.Asked() != c.asked || p.Reached() != c.reached || p.FellBehind() != c.behind {
			t.Errorf("%+v: got %v, %v and %v", c, p.Asked(), p.Reached(), p.FellBehind())
		}
	}
}
