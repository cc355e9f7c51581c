package scenario

import (
	"iter"

	"github.com/activerouter/activerouter/ddm"
	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/wire"
)

// steps is the upper bound of each dimension that a scale makes.
const steps = 1 << 24

// A scale maps a space onto DDM's dimensions, in order, so that what overlaps in one overlaps in the other.
type scale struct {
	fields     []filter.Dimension
	dimensions []ddm.Dimension
	// traffic is the box round all that is sent.
	traffic filter.Box
}

// records yields the datagrams that a pool may carry: those of one record that a filter can classify.
func (p *pool) records() iter.Seq2[int, *filter.Keys] {
	return func(yield func(int, *filter.Keys) bool) {
		var keys filter.Keys
		var room []byte
		for id, send := range p.Sends {
			if p.Senders[send.Sender].Space != p.space || send.Size() > packet.MaxUnfragmented {
				continue
			}
			_, rest, classified := p.Spaces[p.space].Fields.Next(send.PayloadIn(&room), &keys)
			if classified && len(rest) == 0 && !yield(id, &keys) {
				return
			}
		}
	}
}

func (p *pool) newScale() *scale {
	s := &scale{fields: p.Spaces[p.space].Fields.Dimensions()}
	for dim := range s.fields {
		s.dimensions = append(s.dimensions, ddm.Dimension{ID: dim, UpperBound: steps, DefaultUpper: steps})
	}
	for _, keys := range p.records() {
		s.traffic = s.widen(s.traffic, keys)
	}
	return s
}

func (s *scale) boxOf(keys *filter.Keys) filter.Box {
	box := make(filter.Box, len(s.fields))
	for dim := range box {
		box[dim] = filter.Range{Dim: dim, Low: keys.Low[dim], High: keys.High[dim]}
	}
	return box
}

// widen takes a record into a hull, which is nil at first.
func (s *scale) widen(hull filter.Box, keys *filter.Keys) filter.Box {
	if hull == nil {
		return s.boxOf(keys)
	}
	for dim := range hull {
		hull[dim].Low, hull[dim].High = min(hull[dim].Low, keys.Low[dim]), max(hull[dim].High, keys.High[dim])
	}
	return hull
}

// number rises with a key, in proportion to the field's value.
func number(t filter.Type, key uint64) float64 {
	const huge = 1e300
	return max(-huge, min(huge, opcode.Value(t, key)))
}

// region is for a box that lies within the traffic's.
func (s *scale) region(box filter.Box) ddm.Region {
	ranges := make([]ddm.Range, len(box))
	for i, r := range box {
		t := s.fields[r.Dim].Low.Type
		least, most := number(t, s.traffic[r.Dim].Low), number(t, s.traffic[r.Dim].High)
		step := func(key uint64) uint32 {
			if least == most {
				return 0
			}
			return uint32((number(t, key) - least) / (most - least) * (steps - 1))
		}
		ranges[i] = ddm.Range{Dimension: r.Dim, Lower: step(r.Low), Upper: step(r.High) + 1}
	}
	region, _ := ddm.NewRegion(s.dimensions, ranges...) // every step is within bounds
	return region
}

// regionsOf leaves out the boxes that no traffic comes near.
func (s *scale) regionsOf(interest *Interest) (regions []ddm.Region) {
	if interest.Joined && len(interest.Filters) == 0 {
		return []ddm.Region{ddm.DefaultRegion()}
	}
	var parsed wire.Parsed
	for _, term := range interest.Terms() {
		term.Parse(&parsed)
		if box, meets := parsed.Box.Intersect(s.traffic); meets && s.traffic != nil {
			regions = append(regions, s.region(box))
		}
	}
	return regions
}
