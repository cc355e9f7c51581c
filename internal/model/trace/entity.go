package trace

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"
	"strings"
	"sync"
)

// entityNames are the stems of a column's name, the likeliest first: a vehicle, anything, one journey, and
// then a mere name.
var entityNames = [][]string{
	{
		"icao24", "mmsi", "entity", "vehicle", "veh", "vessel", "ship", "aircraft", "taxi", "cab", "bus", "car", "truck", "train", "tram", "boat", "bike", "drone",
		"object", "device", "platform", "asset", "animal", "individual", "icao", "hex", "modes", "vin", "registration", "tail", "plate", "imo",
	},
	{"", "u", "unit"},
	{"track", "trip", "flight", "journey", "voyage", "ride", "callsign"},
	{"name", "label"},
}

// carrierNames are stems for whoever or whatever carries a receiver. They come last, and need a number word.
var carrierNames = []string{
	"user", "person", "participant", "subject", "agent", "node", "bird", "buoy", "trajectory", "traj", "tracker", "tag",
}

// numberWords follow a stem in the name of a column that numbers things.
var numberWords = []string{
	"id", "identifier", "no", "nr", "num", "number", "ref", "code", "key", "address", "localidentifier",
}

// registeredNames are those of numbers that belong to one vehicle each, and never count rows.
var registeredNames = []string{"mmsi", "icao24"}

// placeholders stand where an entity has no such number or name.
var placeholders = []string{"unknown", "undefined", "unavailable", "notavailable", "imo0000000"}

// mostEntityColumns bounds the passes over a file.
const mostEntityColumns = 16

// entityRanks gives the place of each plain name. A lower one is likelier.
var entityRanks = sync.OnceValue(func() map[string]int {
	ranks := map[string]int{}
	add := func(name string, rank int) { ranks[name] = cmp.Or(ranks[name], rank) }
	lastNumber := len(entityNames[0]) + len(entityNames[1])
	for i, stem := range slices.Concat(entityNames...) {
		place := i + 1
		add(stem+"id", 2*place)
		if len(stem) <= 1 {
			continue
		}
		add(stem, 2*place)
		for _, word := range numberWords {
			add(stem+word, 2*place)
		}
		// A vehicle's name may be missing or shared, so it comes after its number, but before a trip's.
		add(stem+"name", 2*max(place, lastNumber)+1)
		add(stem+"label", 2*max(place, lastNumber)+1)
	}
	last := 2 * len(slices.Concat(entityNames...))
	for i, stem := range carrierNames {
		for _, word := range numberWords {
			add(stem+word, last+2+i)
		}
	}
	return ranks
})

// entityColumns lists those that could name the entity, the likeliest first.
func entityColumns(t *table) []int {
	rank := func(column int) int { return entityRanks()[t.plainNames[column]] }
	columns := t.columnsWhere(func(column int) bool { return rank(column) > 0 })
	slices.SortStableFunc(columns, func(a, b int) int { return cmp.Compare(rank(a), rank(b)) })
	return columns[:min(len(columns), mostEntityColumns)]
}

// plainID undoes what a spreadsheet does to an id that looks like a number, as in 367,000,140 or 367000140.0.
func plainID(id string) string {
	if id == "" || id[0] > '9' || isDigits(id) {
		return id
	}
	whole := tidy(id)
	for _, fraction := range [...]string{".0", ",0", ".00", ",00"} {
		whole = strings.TrimSuffix(whole, fraction)
	}
	for _, mark := range [...]string{",", "."} {
		if isGrouped(whole, mark) {
			return strings.ReplaceAll(whole, mark, "")
		}
	}
	if isDigits(whole) {
		return whole
	}
	return id
}

func isPlaceholder(text string) bool {
	return isAbsent(text) || slices.Contains(placeholders, plain(text))
}

func (t *table) isRegistered(column int) bool {
	return slices.Contains(registeredNames, t.plainNames[column])
}

// chooseEntity passes over a column whose values never repeat, since it numbers rows, and over one that has only
// placeholders. It is -1 for a trace of one entity.
func (r *reader) chooseEntity() int {
	columns := slices.DeleteFunc(entityColumns(r.table), r.isBlank)
	switch len(columns) {
	case 0:
		return r.guessEntity()
	case 1:
		return columns[0]
	}
	columns = prefer(columns, r.hasNames)
	for _, column := range columns {
		if r.isRegistered(column) || r.hasRepeats(column) {
			return column
		}
	}
	return columns[0]
}

// guessEntity takes any column whose name speaks of an id, and whose values repeat.
func (r *reader) guessEntity() int {
	words := slices.Concat([]string{"id", "identifier"}, registeredNames, carrierNames)
	columns := r.columnsWhere(func(column int) bool { return r.hasWord(column, words) })
	for _, column := range columns[:min(len(columns), mostEntityColumns)] {
		if r.hasRepeats(column) {
			r.note(fmt.Sprintf("the column %.64q is taken for the entity; set columns: {id: NAME} to choose",
				r.name(column)))
			return column
		}
	}
	return -1
}

// isBlank reports whether a trace has rows, and nothing at all in a column.
func (t *table) isBlank(column int) (blank bool) {
	t.scan(func(r row) bool {
		blank = r.text(column) == ""
		return blank
	})
	return blank
}

// hasNames reports whether a column has anything but placeholders.
func (t *table) hasNames(column int) (found bool) {
	t.scan(func(r row) bool {
		found = !isPlaceholder(r.text(column))
		return !found
	})
	return found
}

// hasRepeats reports whether a column has some value twice, other than a placeholder.
func (t *table) hasRepeats(column int) (found bool) {
	seed := maphash.MakeSeed()
	seen := map[uint64]bool{}
	t.scan(func(r row) bool {
		if name := r.text(column); !isPlaceholder(name) {
			hash := maphash.String(seed, name)
			found = seen[hash]
			seen[hash] = true
		}
		return !found
	})
	return found
}

// checkEntities holds the choice of the entity's column against the motion.
func (r *reader) checkEntities(column int, t *Tracks, m motion) error {
	// Fewer rows than this show nothing about a column that is named for entities.
	const enoughRows = 10
	const fix = "set columns: {id: NAME} to choose"
	switch {
	case column < 0 && m.mixesEntities():
		return r.missing("id, and the positions are those of several entities",
			"add such a column, or name it in the trace with columns: {id: NAME}")
	case column < 0:
		r.note("no column names an entity, so all rows are taken for one; " + fix)
	case r.isGiven(id):
	case t.Rows() > 1 && !r.hasNames(column):
		r.note(fmt.Sprintf("the column %.64q has only placeholders, which are taken for entities; %s",
			r.name(column), fix))
	case t.Rows() < enoughRows:
	case m.mixesEntities():
		r.note(fmt.Sprintf("by the column %.64q, entities jump too far to be one each; %s", r.name(column), fix))
	case len(t.Entities) == t.Rows() && r.Seconds > 0 && !r.isRegistered(column):
		r.note(fmt.Sprintf("by the column %.64q, each row is an entity of its own; %s", r.name(column), fix))
	}
	return nil
}
