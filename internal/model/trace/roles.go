package trace

import (
	"fmt"
	"slices"
)

// TrackColumns are the roles that a column can have in a trace of positions.
var TrackColumns = []string{"id", "time", "lat", "lon", "alt", "speed"}

// The places of the roles.
const (
	id = iota
	when
	lat
	lon
	alt
	speed
)

// roles has the column for each role, or -1.
type roles [speed + 1]int

// The usual names for each role but the entity, the likeliest first.
var usualNames = [...][]string{
	when: {
		"time", "timestamp", "base_date_time", "date_time", "time_utc", "timestamp_utc", "utc", "epoch", "unix_time",
		"utc_time", "gps_time", "event_time", "position_time", "recorded_at", "ts", "t", "date",
	},
	lat:   {"lat", "latitude", "lat_deg", "latitude_deg"},
	lon:   {"lon", "longitude", "lng", "long", "lon_deg", "longitude_deg"},
	alt:   {"alt", "altitude", "geo_altitude", "baro_altitude", "elevation", "height"},
	speed: {"sog", "ground_speed", "speed", "gs", "velocity"},
}

// roleUnits has the units that may end a name.
var roleUnits = [...]map[string]unit{when: timeUnits, alt: altitudeUnits, speed: speedUnits}

// altitudeWords are those by which a name speaks of an altitude.
var altitudeWords = []string{"alt", "altitude", "elevation", "ele", "height"}

func (o *Options) isGiven(role int) bool {
	_, given := o.Columns[TrackColumns[role]]
	return given
}

func (o *Options) roleFinder(role int) finder {
	if role == id && !o.isGiven(id) {
		return func(t *table) int { return firstOf(entityColumns(t)) }
	}
	return o.finder(TrackColumns[role], usualNames[role], roleUnits[role])
}

// headerFinders tell the header of a trace of positions from its titles.
func (o *Options) headerFinders() []finder {
	orByWord := func(role int, words []string) finder {
		return func(t *table) int {
			if column := o.roleFinder(role)(t); column >= 0 || o.isGiven(role) {
				return column
			}
			return firstOf(t.namedForAngle(words))
		}
	}
	return []finder{o.roleFinder(id), o.roleFinder(when), orByWord(lat, latitudeWords), orByWord(lon, longitudeWords)}
}

// chooseRoles takes the columns that the options name, then those with usual names, and then goes by the values.
func (r *reader) chooseRoles() (at roles, err error) {
	for role := range at {
		at[role] = r.roleFinder(role)(r.table)
		if at[role] < 0 && r.isGiven(role) && (r.isGiven(lat) || r.isGiven(lon)) {
			return at, r.missingRole(role)
		}
	}
	at[lat], at[lon] = r.choosePosition(at[lat], at[lon])
	if at[lat] < 0 && at[lon] < 0 {
		return at, marked{r.missingRole(lat), ErrNoPositions}
	}
	at[when], err = r.chooseTime()
	if err != nil {
		return at, err
	}
	for role, column := range at {
		isNeeded := role == when || role == lat || role == lon || r.isGiven(role)
		if column < 0 && isNeeded {
			return at, r.missingRole(role)
		}
	}
	if !r.isGiven(id) {
		at[id] = r.chooseEntity()
	}
	if !r.isGiven(alt) {
		at[alt] = r.chooseAltitude(at[alt])
	}
	return at, nil
}

func (r *reader) missingRole(role int) error {
	name := TrackColumns[role]
	return r.missing(name, fmt.Sprintf("name it in the trace with columns: {%s: NAME}", name))
}

// chooseAltitude passes over a column with no values. A name that is not a usual one is only pointed out, since it
// may be a depth, a target or a mast's height.
func (r *reader) chooseAltitude(named int) int {
	if named >= 0 && !r.isEmpty(named) {
		return named
	}
	for _, name := range usualNames[alt] {
		if column := r.withUnit([]string{name}, altitudeUnits); column >= 0 && r.holds(column, isNumber) {
			return column
		}
	}
	others := r.namedForAngle(altitudeWords)
	others = slices.DeleteFunc(others, func(column int) bool { return !r.holds(column, isNumber) })
	if len(others) > 0 {
		r.note(fmt.Sprintf("every altitude is 0, though %.200q may hold them; set columns: {alt: NAME} to read one",
			r.listNames(others)))
	}
	return named
}
