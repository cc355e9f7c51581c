package trace

import (
	"slices"
	"time"

	"github.com/activerouter/activerouter/internal/match/geo"
)

// Tracks are the rows of a trace of positions, in time order.
type Tracks struct {
	Reading
	// Entities are in order of first appearance.
	Entities []string

	// Ranges have the least and the most of lat, lon and alt, in degrees and metres.
	Ranges map[string][2]float64
	// LikeFeet says that altitudes with no unit are too high for metres.
	LikeFeet bool

	fixes []fix
}

type fix struct {
	at       time.Duration
	entity   int
	position geo.Position
	// speed is NaN if the trace gives none.
	speed float64
}

// Rows is the number of rows.
func (t *Tracks) Rows() int { return len(t.fixes) }

// ReadTracks takes the bytes of a trace of entities' positions.
func ReadTracks(file string, data []byte, options Options) (_ *Tracks, err error) {
	defer func() { err = blameFormat(file, data, err) }()
	r, err := open(file, data, options, options.headerFinders())
	if err != nil {
		return nil, err
	}
	at, err := r.chooseRoles()
	if err != nil {
		return nil, err
	}
	for role, name := range TrackColumns {
		r.choose(name, at[role])
	}
	c := r.newCollector(at)
	if err := r.read(at[when], at[lat:], c.addRow); err != nil {
		return nil, err
	}
	return c.finish()
}

// numberEntities numbers them again, in order of first appearance in time.
func (t *Tracks) numberEntities(names []string) {
	renumbered := slices.Repeat([]int{-1}, len(names))
	for i, f := range t.fixes {
		if renumbered[f.entity] < 0 {
			renumbered[f.entity] = len(t.Entities)
			t.Entities = append(t.Entities, names[f.entity])
		}
		t.fixes[i].entity = renumbered[f.entity]
	}
}

func (t *Tracks) applyUnits(ofAltitude, ofSpeed unit) {
	for i := range t.fixes {
		t.fixes[i].position.Alt *= ofAltitude.size
		t.fixes[i].speed *= ofSpeed.size
	}
}

func (t *Tracks) measure() {
	if t.Ranges = map[string][2]float64{}; len(t.fixes) == 0 {
		return
	}
	least, most := t.fixes[0].position, t.fixes[0].position
	for _, f := range t.fixes {
		least = geo.Position{Lat: min(least.Lat, f.position.Lat), Lon: min(least.Lon, f.position.Lon), Alt: min(least.Alt, f.position.Alt)}
		most = geo.Position{Lat: max(most.Lat, f.position.Lat), Lon: max(most.Lon, f.position.Lon), Alt: max(most.Alt, f.position.Alt)}
	}
	t.Ranges = map[string][2]float64{"lat": {least.Lat, most.Lat}, "lon": {least.Lon, most.Lon}, "alt": {least.Alt, most.Alt}}
}
