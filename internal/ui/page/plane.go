package page

import (
	"math"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/vm"
)

// parts is how many an axis has.
const parts = 10_000

type point [2]float64

type axis struct {
	Name string  `json:"name"`
	From float64 `json:"from"`
	To   float64 `json:"to"`
}

// A shape is a polygon or, if Round, an ellipse between two corners.
type shape struct {
	Text    string  `json:"text"`
	Round   bool    `json:"round,omitempty"`
	Outline []int32 `json:"outline"`
}

// A plane is two dimensions through a space.
type plane interface {
	names() [2]string
	// aspect is the ratio of the axes' spans that keeps circles round in a square, or 0 if they are not alike.
	aspect() float64
	place(*record) point
	// outline takes the frame's corners for the sides that a term lacks.
	outline(term vm.Term, frame [2]point) (corners []point, round bool)
}

func finite(value float64) float64 {
	if math.IsNaN(value) {
		return 0
	}
	return max(-1e300, min(1e300, value))
}

func axesOf(p plane, places []point) (axes [2]axis) {
	const margin, width = 0.54, 1.25
	var middle, span point
	for i := range axes {
		least, most := 0.0, 0.0
		for j, at := range places {
			if j == 0 {
				least, most = finite(at[i]), finite(at[i])
			}
			least, most = min(least, finite(at[i])), max(most, finite(at[i]))
		}
		if middle[i], span[i] = (least+most)/2, max(most-least, math.Abs(most)/1e9); most == least {
			span[i] = max(1, span[i])
		}
	}
	if ratio := width * p.aspect(); ratio > 0 {
		span = point{max(span[0], span[1]*ratio), max(span[1], span[0]/ratio)}
	}
	for i, name := range p.names() {
		axes[i] = axis{Name: name, From: middle[i] - margin*span[i], To: middle[i] + margin*span[i]}
	}
	return axes
}

// frame lies a little outside the axes.
func (p *spacePlot) frame() (frame [2]point) {
	for i, a := range p.Axes {
		frame[0][i], frame[1][i] = a.From-(a.To-a.From)/20, a.To+(a.To-a.From)/20
	}
	return frame
}

func (p *spacePlot) scale(into []int32, at point) []int32 {
	for i, a := range p.Axes {
		into = append(into, int32(max(-1000, min(1000, finite((finite(at[i])-a.From)/(a.To-a.From))))*parts))
	}
	return into
}

// sides gives a box's in one dimension, in the field's own values.
func sides(space *filter.Space, box filter.Box, dim int) (low, high float64) {
	t, r := spaces.Dimensions(space)[dim].Low.Type, box.Range(dim)
	low, high = math.Inf(-1), math.Inf(1)
	if least, greatest := t.Keys(); r.Low > least && r.Low <= greatest {
		low = opcode.Value(t, r.Low)
	}
	if least, greatest := t.Keys(); r.High < greatest && r.High >= least {
		high = opcode.Value(t, r.High)
	}
	if !t.Float() { // so that one whole number has a width
		low, high = low-0.5, high+0.5
	}
	return low, high
}

// ballIn finds a distance test that reads all of some dimensions, and gives its centre in those.
func ballIn(space *filter.Space, term vm.Term, dims ...int) (centre []float64, radius float64) {
	for _, test := range opcode.Tests(space, term.Program) {
		centre = nil
		for _, dim := range dims {
			if at := slices.Index(test.Dims, dim); at >= 0 && !test.Inverted {
				centre = append(centre, test.Centre[at])
			}
		}
		if len(centre) == len(dims) {
			return centre, test.Radius
		}
	}
	return nil, 0
}

func rectangle(low, high point) []point {
	return []point{low, {high[0], low[1]}, high, {low[0], high[1]}}
}

// A slice is two of a space's fields. A space with one has the time for the other.
type slice struct {
	space *filter.Space
	dims  []int
}

// newSlice prefers dimensions in which traffic varies, and then those that filters bound most.
func newSlice(space *filter.Space, records []record, bounded [filter.MaxDimensions]int) slice {
	dims := make([]int, len(space.Dimensions()))
	for dim := range dims {
		if dims[dim] = dim; !slices.ContainsFunc(records, func(r record) bool { return r.keys.Low[dim] != records[0].keys.Low[dim] }) {
			bounded[dim] = -1
		}
	}
	slices.SortStableFunc(dims, func(a, b int) int { return bounded[b] - bounded[a] })
	if len(dims) > 1 && bounded[dims[1]] < 0 {
		dims = dims[:1]
	}
	return slice{space, slices.Sorted(slices.Values(dims[:min(2, len(dims))]))}
}

func (s slice) aspect() float64 { return 0 }

func (s slice) names() [2]string {
	names := [2]string{1: "time sent, s"}
	for i, dim := range s.dims {
		names[i] = s.space.Dimensions()[dim].Name
	}
	return names
}

func (s slice) place(r *record) point {
	at := point{1: r.seconds}
	for i, dim := range s.dims {
		t := s.space.Dimensions()[dim].Low.Type
		at[i] = opcode.Value(t, r.keys.Low[dim])/2 + opcode.Value(t, r.keys.High[dim])/2
	}
	return at
}

func (s slice) outline(term vm.Term, frame [2]point) ([]point, bool) {
	if c, r := ballIn(s.space, term, s.dims...); len(c) == 2 {
		return []point{{c[0] - r, c[1] - r}, {c[0] + r, c[1] + r}}, true
	}
	for i, dim := range s.dims {
		low, high := sides(s.space, term.Box, dim)
		if frame[0][i], frame[1][i] = max(frame[0][i], low), min(frame[1][i], high); frame[0][i] > frame[1][i] {
			return nil, false
		}
	}
	return rectangle(frame[0], frame[1]), false
}
