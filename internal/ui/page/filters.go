package page

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/model/network"
	"github.com/activerouter/activerouter/internal/model/scenario"
	"github.com/activerouter/activerouter/internal/proto/signal"
	"github.com/activerouter/activerouter/internal/proto/wire"
	"github.com/activerouter/activerouter/internal/run/ledger"
	"github.com/activerouter/activerouter/pnn"
	"github.com/activerouter/activerouter/vm"
)

const (
	mostSpaces = 16
	// mostShapes is for one filter of one view.
	mostShapes = 300
	// previewBudget is tried on a run that had none.
	previewBudget = 4
	// mostPreviewed is how many boxes of one space it is tried on, which takes about a second.
	mostPreviewed = 500_000
)

// A view is one link's filter in one space.
type view struct {
	Space int `json:"space"`
	// Offered marks the sampled records whose senders' trees have the link.
	Offered    []byte     `json:"offered"`
	Exact      selection  `json:"exact"`
	Simplified *selection `json:"simplified"`
}

// A selection is a filter: its count of boxes, the shapes of the first few, and the records that it admits.
type selection struct {
	Open   bool   `json:"open,omitempty"`
	Boxes  int    `json:"boxes"`
	Shapes []int  `json:"shapes"`
	Admits []byte `json:"admits"`
}

func (d *drawing) addFilters(s *scenario.Scenario, detail *ledger.Detail, room int) {
	if d.Simplified = fmt.Sprintf("as a budget of %d would hold it", previewBudget); s.Simplifies() {
		d.Simplified = "as its router held it"
	}
	var spaces []int
	for index, space := range s.Spaces {
		if space.Sends > 0 {
			spaces = append(spaces, index)
		}
	}
	slices.SortStableFunc(spaces, func(a, b int) int { return s.Spaces[b].Sends - s.Spaces[a].Sends })
	if len(spaces) > mostSpaces {
		d.Notes, spaces = append(d.Notes, fmt.Sprintf("filters are drawn for the %d busiest spaces, of %d", mostSpaces, len(spaces))), spaces[:mostSpaces]
	}
	leftOut := 0
	for i, space := range spaces {
		p := newPlot(s, space)
		wants := p.wants()
		var ends []int
		for number, w := range wants {
			if w != nil {
				ends = append(ends, number)
			}
		}
		slices.SortStableFunc(ends, func(a, b int) int { return cmp.Compare(d.Links[b].Bytes, d.Links[a].Bytes) })
		drawn := min(len(ends), room/(len(spaces)-i))
		for _, number := range ends[:drawn] {
			end := s.Network.Interfaces[number]
			d.Links[number].Views = append(d.Links[number].Views, p.view(len(d.Spaces), end, wants[number], detail.InstalledFilters[end.Node]))
		}
		for _, number := range ends[drawn:] {
			d.Links[number].LeftOut = true
		}
		d.Spaces, room, leftOut = append(d.Spaces, p), room-drawn, leftOut+len(ends)-drawn
	}
	if leftOut > 0 {
		d.Notes = append(d.Notes, fmt.Sprintf("to keep the page small, %d filters of the quietest links are not drawn", leftOut))
	}
}

func (p *spacePlot) view(space int, end network.Interface, w *want, held []signal.InstalledFilter) view {
	s := p.scenario
	terms, open := p.asked(w)
	v := view{Space: space, Offered: w.offered.bytes(), Exact: p.selection(terms, open, w.admitted)}
	switch {
	case !s.Signals() || s.Network.Nodes[end.Node].Role != network.Router:
		v.Simplified = new(p.selection(nil, true, w.offered))
	case s.Simplifies():
		v.Simplified = new(p.held(end.Port, held))
	case !open && len(terms) > previewBudget && p.previewed < mostPreviewed && slices.ContainsFunc(s.Network.LinkAt(end).Interfaces, func(far network.Interface) bool {
		return far != end && s.Network.Nodes[far.Node].Role != network.Host
	}):
		p.previewed += len(terms)
		if covering, err := p.preview(terms); err == nil {
			v.Simplified = new(p.selection(covering, false, p.admitted(covering, false).and(w.offered)))
		}
	}
	return v
}

func (p *spacePlot) held(port int, holdings []signal.InstalledFilter) selection {
	var all []wire.Term
	var admitted marks
	open := false
	for _, h := range holdings {
		if h.Port != port || h.Session != p.scenario.Spaces[p.space].Group {
			continue
		}
		var terms []wire.Term
		for _, term := range h.Terms {
			terms = append(terms, wire.Term(term))
		}
		all, open = append(all, terms...), open || h.Open
		passed := p.admitted(terms, h.Open)
		for _, address := range h.Senders {
			admitted = admitted.or(passed.and(p.sentFrom[address]))
		}
	}
	return p.selection(distinct(all), open, admitted)
}

func (p *spacePlot) preview(terms []wire.Term) (covering []wire.Term, _ error) {
	boxes := make([]filter.Box, len(terms))
	for i, term := range terms {
		var parsed wire.Parsed
		term.Parse(&parsed)
		boxes[i] = parsed.Box
	}
	result, err := pnn.Simplify(p.fields, boxes, previewBudget, pnn.Options{})
	// As in a router, only a box that stands for itself keeps its program.
	covering = make([]wire.Term, len(result.Boxes))
	for i, holder := range result.Holder {
		if covering[holder] == "" {
			covering[holder] = terms[i]
		} else {
			covering[holder] = (&wire.Parsed{Term: vm.Term{Box: result.Boxes[holder]}}).Encode()
		}
	}
	return covering, err
}

func (p *spacePlot) selection(terms []wire.Term, open bool, admitted marks) selection {
	s := selection{Open: open, Boxes: len(terms), Shapes: []int{}, Admits: admitted.bytes()}
	for i := range min(len(terms), mostShapes) {
		s.Shapes = append(s.Shapes, p.shapeOf(terms[i*len(terms)/min(len(terms), mostShapes)]))
	}
	return s
}
