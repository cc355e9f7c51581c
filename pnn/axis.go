package pnn

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// An axis maps one dimension's keys to lengths, with the bulk of the boxes from 0 to 1.
type axis struct {
	dim          int
	kind         filter.Type
	origin, unit float64
	// least and most are the values at which a side counts as unbounded.
	least, most float64
	// grain is the width of a single value.
	grain float64
}

// valueOf keeps clear of infinity, so that values can be subtracted.
func valueOf(t filter.Type, key uint64) float64 {
	const huge = 1e300
	least, greatest := t.Keys()
	return min(max(opcode.Value(t, min(max(key, least), greatest)), -huge), huge)
}

// axesOf returns an axis for each dimension that some box bounds.
func axesOf(space *filter.Space, boxes []filter.Box) []axis {
	const sampleSize = 1024
	var bounds [filter.MaxDimensions][]uint64
	var seen [filter.MaxDimensions]int
	// A stride could fall in step with a pattern in the input. The seed is fixed, so results repeat.
	random := rand.New(rand.NewPCG(1, 1))
	for _, box := range boxes {
		for _, r := range box {
			for _, bound := range [...]uint64{r.Low, r.High} {
				if bound == 0 || bound == filter.Unbounded {
					continue
				}
				if seen[r.Dim]++; seen[r.Dim] <= sampleSize {
					bounds[r.Dim] = append(bounds[r.Dim], bound)
				} else if at := random.IntN(seen[r.Dim]); at < sampleSize {
					bounds[r.Dim][at] = bound
				}
			}
		}
	}
	var axes []axis
	for dim, d := range spaces.Dimensions(space) {
		if len(bounds[dim]) > 0 {
			axes = append(axes, newAxis(dim, d.Low.Type, bounds[dim]))
		}
	}
	return axes
}

func newAxis(dim int, t filter.Type, bounds []uint64) axis {
	slices.Sort(bounds)
	at := func(quarters int) float64 { return valueOf(t, bounds[quarters*(len(bounds)-1)/4]) }
	low, high := at(0), at(4)
	// A bound such as 1e300 means "no limit", and must not flatten the rest.
	const outlier = 1e6
	if spread := at(3) - at(1); spread > 0 {
		low, high = at(1), at(3)
		for _, bound := range bounds {
			if value := valueOf(t, bound); math.Abs(value-at(2)) <= outlier*spread {
				low, high = min(low, value), max(high, value)
			}
		}
	}
	a := axis{dim: dim, kind: t, origin: low, unit: high - low, grain: 1e-9}
	if a.unit == 0 {
		a.unit = max(1, math.Abs(low)*1e-6)
	}
	if !t.Float() {
		a.grain = max(1/a.unit, 1e-12)
	}
	a.least, a.most = max(low-a.unit, valueOf(t, 0)), min(high+a.unit, valueOf(t, filter.Unbounded))
	return a
}

func (a *axis) place(key uint64) float64 {
	return (min(max(valueOf(a.kind, key), a.least), a.most) - a.origin) / a.unit
}
