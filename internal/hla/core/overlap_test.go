package core

import (
	"math/rand/v2"
	"testing"

	"github.com/activerouter/activerouter/ddm"
)

func TestRegionsInUseOverlapAsDDMRegionsDo(t *testing.T) {
	const bound = 6
	random := rand.New(rand.NewPCG(1, 1))
	dimensions := []ddm.Dimension{
		{ID: 1, UpperBound: bound},
		{ID: 2, UpperBound: bound, DefaultUpper: bound},
		{ID: 3, UpperBound: bound, DefaultLower: 2, DefaultUpper: 4},
	}
	draw := func() (fast regionInUse, slow ddm.Region) {
		for _, i := range random.Perm(len(dimensions))[:random.IntN(len(dimensions)+1)] {
			fast.available = append(fast.available, dimensions[i])
			if random.IntN(2) == 0 {
				lower := random.Uint32N(bound)
				upper := lower + 1 + random.Uint32N(bound-lower)
				fast.ranges = append(fast.ranges, ddm.Range{Dimension: dimensions[i].ID, Lower: lower, Upper: upper})
			}
		}
		slow, err := ddm.NewRegion(fast.available, fast.ranges...)
		if err != nil {
			t.Fatal(err)
		}
		return fast, slow
	}
	for range 20_000 {
		a, slowA := draw()
		b, slowB := draw()
		if a.overlaps(b) != slowA.Overlaps(slowB) || a.overlapsDefault() != slowA.Overlaps(ddm.DefaultRegion()) {
			t.Fatalf("%+v overlaps %+v: %v, and the default region: %v", a, b, a.overlaps(b), a.overlapsDefault())
		}
	}
}
