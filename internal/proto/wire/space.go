package wire

import (
	"net/netip"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// A Space is a group and the layout of its payloads, as declared.
type Space struct {
	Name  string         `json:"name"`
	Group netip.AddrPort `json:"group"`
	// Dimensions is empty for the DIS layout.
	Dimensions []filter.Dimension `json:"dimensions,omitempty"`
	// AllSignal is the promise that every member has a filter. Files write it as "unsignalled: none".
	AllSignal bool `json:"all_signal,omitempty"`
	// AllPDUs makes every PDU of the DIS layout a record. Files write it as "pdus: all".
	AllPDUs bool `json:"all_pdus,omitempty"`
	// Fragments is "fragments: filter", which AllPDUs implies.
	Fragments bool `json:"filter_fragments,omitempty"`
}

// IsDIS reports whether the space has the DIS layout.
func (s *Space) IsDIS() bool { return len(s.Dimensions) == 0 }

// Build returns the space that filters are compiled for, and the Layout that describes it on the wire.
func (s *Space) Build() (*filter.Space, Layout, error) {
	space := s.disSpace()
	if !s.IsDIS() {
		var err error
		space, err = filter.NewSpace(s.Dimensions...)
		if err != nil {
			return nil, "", err
		}
	}
	return space, NewLayout(space, s.AllSignal).WithFragments(s.Fragments), nil
}

// disSpace returns the space of the DIS layout.
func (s *Space) disSpace() *filter.Space {
	if s.AllPDUs {
		return spaces.AllPDUs()
	}
	return filter.DIS()
}

// FieldNames lists the names that a filter can use.
func (s *Space) FieldNames() []string {
	dimensions := s.Dimensions
	if s.IsDIS() {
		dimensions = filter.DIS().Dimensions()
	}
	names := make([]string, len(dimensions))
	for i, d := range dimensions {
		names[i] = d.Name
	}
	return names
}
