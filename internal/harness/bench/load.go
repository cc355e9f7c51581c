package bench

import (
	"net/netip"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/workload"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// Within is the workload of DIS traffic, and filters that are each one sphere.
const Within workload.Kind = "within"

// The kinds of field that a workload of boxes can have.
const (
	Integers = "u32"
	Floats   = "f64le"
)

// differentPayloads is how many a sender goes through in turn.
const differentPayloads = 1 << 15

const spaceName = "bench"

var benchGroup = netip.MustParseAddrPort("239.1.1.1:4000")

// A Setting says what a router holds, and what it is offered.
type Setting struct {
	Workload   workload.Kind `json:"workload"`
	Dimensions int           `json:"dimensions"`
	// Boxes is how many each port has. Every port has the same ones.
	Boxes int `json:"boxes"`
	Ports int `json:"ports"`
	Size  int `json:"size"`
	// HitPercent is the share of packets that are wanted.
	HitPercent int `json:"hit_percent"`
	// LastOnly makes every wanted packet miss each box but the last.
	LastOnly bool `json:"last_only,omitempty"`
	// Trace is the file of positions for Within. With none, they are made up.
	Trace string `json:"trace,omitempty"`
	// Attribute makes an Attribute PDU follow each Entity State.
	Attribute bool `json:"attribute,omitempty"`
	// Over makes the filters of Within circles on the ground, in a space with "pdus: all".
	Over bool `json:"over,omitempty"`
	// Fields is Integers or Floats. It is empty for Within.
	Fields string `json:"fields,omitempty"`
}

// A load is a filter, and payloads inside and outside it.
type load struct {
	Setting
	space      wire.Space
	expression string
	// boxes is nil for Within.
	boxes        []filter.Box
	hits, misses [][]byte
	// offered mixes those, and wanted says which of them are hits.
	offered [][]byte
	wanted  []bool
}

func newLoad(s Setting) (l *load, err error) {
	l = &load{Setting: s, space: wire.Space{Name: spaceName, Group: benchGroup}}
	const checkingWork = 1 << 27
	misses := max(256, min(differentPayloads, checkingWork/s.Boxes))
	if s.Workload == Within {
		err = l.makeSpheres(differentPayloads, misses)
	} else {
		err = l.makeBoxes(differentPayloads, misses)
	}
	if err != nil {
		return nil, err
	}
	for i, hit := range l.hits {
		wanted := i*s.HitPercent/100 != (i+1)*s.HitPercent/100
		if !wanted {
			hit = l.misses[i%len(l.misses)]
		}
		l.offered, l.wanted = append(l.offered, hit), append(l.wanted, wanted)
	}
	return l, nil
}

func (l *load) makeBoxes(hits, misses int) error {
	w, err := workload.New(l.Workload, l.Dimensions, l.Boxes, 1)
	if err != nil {
		return err
	}
	l.space.Dimensions, l.expression, l.boxes, l.Boxes = w.Space.Dimensions(), w.Expression(), w.Boxes, len(w.Boxes)
	hit := w.Hit
	if l.LastOnly {
		hit = w.LastHit
	}
	inFields := func(payload []byte) []byte { return payload }
	if l.Fields == Floats {
		floats := workload.Floats{Workload: w}
		l.space.Dimensions, l.expression, inFields = floats.Dimensions(), floats.Expression(), floats.Payload
	}
	for range hits {
		l.hits = append(l.hits, inFields(hit(l.Size)))
	}
	for range misses {
		l.misses = append(l.misses, inFields(w.Miss(l.Size)))
	}
	l.Size = len(l.hits[0])
	return nil
}
