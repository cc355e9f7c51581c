package inspect

import (
	"maps"
	"slices"

	"github.com/activerouter/activerouter/internal/hla/fom"
)

// A FOM lists a module's classes, by their full names, and its dimensions.
type FOM struct {
	ObjectClasses      []string    `json:"object_classes"`
	InteractionClasses []string    `json:"interaction_classes"`
	Dimensions         []Dimension `json:"dimensions"`
}

// A Dimension leaves out a bound or a default range that the module does not give.
type Dimension struct {
	Name       string   `json:"name"`
	UpperBound uint32   `json:"upper_bound,omitempty"`
	Default    []uint32 `json:"default,omitempty"`
}

func (s *Summary) readFOM(path string, text []byte) error {
	model, err := fom.Read(path, text)
	if err != nil {
		return err
	}
	s.Kind = "fom"
	s.FOM = &FOM{
		ObjectClasses:      listClasses(model.Objects),
		InteractionClasses: listClasses(model.Interactions),
		Dimensions:         listDimensions(model.Dimensions),
	}
	return nil
}

// listClasses never returns nil, so that JSON has a list.
func listClasses(classes map[string]fom.Class) []string {
	return append([]string{}, slices.Sorted(maps.Keys(classes))...)
}

func listDimensions(dimensions map[string]fom.Dimension) []Dimension {
	list := []Dimension{}
	for _, name := range slices.Sorted(maps.Keys(dimensions)) {
		d := dimensions[name]
		listed := Dimension{Name: name, UpperBound: d.UpperBound}
		if d.DefaultUpper > 0 {
			listed.Default = []uint32{d.DefaultLower, d.DefaultUpper}
		}
		list = append(list, listed)
	}
	return list
}
