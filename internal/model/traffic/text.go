package traffic

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/suggest"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/spaces"
)

// placeNames are the parts of a DIS position, and placeLimits their greatest sizes.
var (
	placeNames  = []string{"lat", "lon", "alt"}
	placeLimits = []float64{90, 360, 1e10}
)

// headerValues are the values that an Entity State must have in these fields.
var headerValues = map[string]string{"pdu": "entity_state", "family": "entity_information"}

// A draft is a payload that is being built from assignments.
type draft struct {
	record []byte
	fields []filter.Field
	// names starts with those of the fields.
	names []string
	isDIS bool
	place [3]float64
}

// Record builds a payload from assignments such as "x=15". In a DIS space it is an Entity State,
// which also takes lat, lon and alt, and names such as "force=opposing".
func Record(space *filter.Space, assignments []string) ([]byte, error) {
	d := newDraft(space)
	for _, assignment := range assignments {
		if err := d.assign(assignment); err != nil {
			return nil, err
		}
	}
	return d.record, nil
}

func newDraft(space *filter.Space) *draft {
	d := &draft{record: make([]byte, space.Size()), fields: Fields(space), isDIS: spaces.IsDIS(space)}
	if d.isDIS {
		state := dis.EntityState{Class: dis.Class{Exercise: 1, Kind: 1}, Site: 1, Application: 1, Entity: 1}
		d.record = state.Encode()
	}
	for _, f := range d.fields {
		d.names = append(d.names, f.Name)
	}
	if d.isDIS {
		d.names = append(d.names, placeNames...)
	}
	return d
}

func (d *draft) assign(assignment string) error {
	name, text, assigns := strings.Cut(assignment, "=")
	at := slices.Index(d.names, name)
	switch {
	case !assigns:
		return fmt.Errorf("%.64q is not FIELD=VALUE, such as %s=1", assignment, d.names[0])
	case d.isDIS && headerValues[name] != "":
		return checkHeaderValue(name, text)
	case at < 0:
		return fmt.Errorf("unknown field %.64q; %s", name, suggest.Hint(name, d.names))
	case at >= len(d.fields):
		return d.assignPlace(at-len(d.fields), text)
	case d.isDIS:
		text = inDigits(name, text)
	}
	return PutText(d.record, d.fields[at], text)
}

// inDigits replaces the name of a DIS field's value with its number.
func inDigits(field, text string) string {
	value, known := dis.NamesOf(field).Value(text)
	if !known {
		return text
	}
	return strconv.Itoa(int(value))
}

func checkHeaderValue(field, text string) error {
	if inDigits(field, text) == inDigits(field, headerValues[field]) {
		return nil
	}
	return fmt.Errorf("%s is %.40q, but only an Entity State can be made up; replay other PDUs from a capture",
		field, text)
}

// assignPlace sets one of lat, lon and alt, and so all of x, y and z.
func (d *draft) assignPlace(part int, text string) error {
	limit := placeLimits[part]
	value, err := strconv.ParseFloat(text, 64)
	if err != nil || !(math.Abs(value) <= limit) {
		return fmt.Errorf("%s is %.40q; it must be a number from %v to %v", placeNames[part], text, -limit, limit)
	}
	d.place[part] = value
	position := geo.Position{Lat: d.place[0], Lon: d.place[1], Alt: d.place[2]}
	for axis, metres := range position.Geocentric() {
		PutFloat(d.record, d.fields[axis], metres)
	}
	return nil
}
