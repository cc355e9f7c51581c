package page

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/vm"
)

const sampleSize = 1024

// marks has a bit for each record of a sample.
type marks [sampleSize / 64]uint64

func (m *marks) set(record int) { m[record/64] |= 1 << (record % 64) }

func (m marks) or(other marks) marks {
	for i := range m {
		m[i] |= other[i]
	}
	return m
}

func (m marks) and(other marks) marks {
	for i := range m {
		m[i] &= other[i]
	}
	return m
}

func (m marks) bytes() (b []byte) {
	for _, word := range m {
		b = binary.LittleEndian.AppendUint64(b, word)
	}
	return b
}

type record struct {
	keys    filter.Keys
	bytes   []byte
	seconds float64
}

// A spacePlot is a sample of one space's traffic on a plane, and the shapes of filters there.
type spacePlot struct {
	Name string  `json:"name"`
	Axes [2]axis `json:"axes"`
	// Points are x and y in turn, in parts of the axes.
	Points []int32 `json:"points"`
	Shapes []shape `json:"shapes"`

	scenario *scenario.Scenario
	space    int
	fields   *filter.Space
	records  []record
	members  []member
	// sentBy goes by host, and sentFrom by its address.
	sentBy    map[int]marks
	sentFrom  map[netip.Addr]marks
	previewed int
	plane     plane
	admits    map[wire.Term]marks
	shapes    map[wire.Term]int
}

func newPlot(s *scenario.Scenario, space int) *spacePlot {
	p := &spacePlot{
		Name: s.Spaces[space].Name, Points: []int32{}, Shapes: []shape{}, scenario: s, space: space, fields: s.Spaces[space].Fields,
		sentBy: map[int]marks{}, sentFrom: map[netip.Addr]marks{}, admits: map[wire.Term]marks{}, shapes: map[wire.Term]int{},
	}
	// Entities report in turn, so every nth datagram could be the same one's.
	random, left, wanted := seed.Stream(s.Seed, "page"), s.Spaces[space].Sends, sampleSize
	for _, send := range s.Sends {
		if sender := &s.Senders[send.Sender]; sender.Space == space {
			if random.IntN(left) < wanted {
				p.take(sender.Host, &send)
				wanted--
			}
			left--
		}
	}
	p.findMembers()
	if spaces.IsDIS(p.fields) {
		p.plane = newGround(p.records)
	} else {
		p.plane = newSlice(p.fields, p.records, p.bounded())
	}
	places := make([]point, len(p.records))
	for i := range p.records {
		places[i] = p.plane.place(&p.records[i])
	}
	p.Axes = axesOf(p.plane, places)
	for _, at := range places {
		p.Points = p.scale(p.Points, at)
	}
	return p
}

func (p *spacePlot) take(host int, send *scenario.Send) {
	r := record{seconds: send.At.Seconds()}
	first, _, classified := p.fields.Next(send.Payload(), &r.keys)
	r.bytes = first
	// A PDU with no position has no place on the map.
	isPlaceless := spaces.IsDIS(p.fields) && r.keys.Low[0] != r.keys.High[0]
	if classified && !isPlaceless {
		sent := p.sentBy[host]
		sent.set(len(p.records))
		p.sentBy[host], p.sentFrom[p.scenario.Network.Address(network.Interface{Node: host})], p.records = sent, sent, append(p.records, r)
	}
}

// bounded counts, for each dimension, the boxes that have a range there.
func (p *spacePlot) bounded() (counts [filter.MaxDimensions]int) {
	var parsed wire.Parsed
	for _, m := range p.members {
		for _, term := range m.terms[:min(len(m.terms), mostShapes)] {
			term.Parse(&parsed)
			for _, bound := range parsed.Box {
				counts[bound.Dim]++
			}
		}
	}
	return counts
}

func (p *spacePlot) admitted(terms []wire.Term, open bool) (all marks) {
	const mostKept = 100_000
	if open {
		return marks(slices.Repeat([]uint64{1<<64 - 1}, len(all)))
	}
	var parsed wire.Parsed
	for _, term := range terms {
		own, known := p.admits[term]
		if !known {
			term.Parse(&parsed)
			for i := range p.records {
				r := &p.records[i]
				if parsed.Box.Overlaps(&r.keys) && opcode.Admits(p.fields, parsed.Program, r.bytes) {
					own.set(i)
				}
			}
			if len(p.admits) < mostKept {
				p.admits[term] = own
			}
		}
		all = all.or(own)
	}
	return all
}

func (p *spacePlot) shapeOf(term wire.Term) int {
	if _, known := p.shapes[term]; !known {
		var parsed wire.Parsed
		term.Parse(&parsed)
		s := shape{Text: fmt.Sprintf("%.300s", vm.Describe(p.fields, parsed.Term)), Outline: []int32{}}
		var corners []point
		// One that bounds neither axis has nothing to show.
		if corners, s.Round = p.plane.outline(parsed.Term, p.frame()); slices.Equal(corners, rectangle(p.frame()[0], p.frame()[1])) {
			corners = nil
		}
		for _, at := range corners {
			s.Outline = p.scale(s.Outline, at)
		}
		p.shapes[term], p.Shapes = len(p.Shapes), append(p.Shapes, s)
	}
	return p.shapes[term]
}
