package impair

import (
	"testing"
	"time"

	"github.com/activerouter/activerouter/internal/model/network"
)

func TestWhenThePacketAfterAChangeArrives(t *testing.T) {
	const (
		ms = time.Millisecond
		// A packet of this size takes 1 ms at 1 Mbit, and 1 s at 1 kbit.
		size = 125
	)
	type quality = network.Quality
	for name, c := range map[string]struct {
		before, after quality
		want          time.Duration
	}{
		"a longer delay applies at once":  {quality{Delay: ms}, quality{Delay: 9 * ms}, 9 * ms},
		"a shorter delay keeps the order": {quality{Delay: 900 * ms}, quality{Delay: ms}, 900 * ms},
		"a long delay is overtaken":       {quality{Delay: time.Hour}, quality{Delay: ms}, ms},
		"a short queue keeps the order":   {quality{Rate: 1e5, Queue: 9}, quality{Rate: 1e6, Queue: 9}, 31 * ms},
		"a long queue is overtaken":       {quality{Rate: 1e3, Queue: 9}, quality{Rate: 1e6, Queue: 9}, ms},
		"a lifted rate frees the link":    {quality{Rate: 1e3, Queue: 9}, quality{}, 0},
		"a lower rate keeps a long queue": {quality{Rate: 1e3, Queue: 9}, quality{Rate: 500, Queue: 9}, 5000 * ms},
	} {
		line := Line{Quality: &c.before}
		for range 3 {
			line.Carry(0, size, false, false)
		}
		line.Change(0, &c.after)
		if got, fate := line.Carry(0, size, false, false); got != c.want || fate != Arrives {
			t.Errorf("%s: it arrives at %v with fate %d, want %v", name, got, fate, c.want)
		}
	}
}
