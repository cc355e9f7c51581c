package trace

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/activerouter/activerouter/internal/files/bulk"
	"github.com/activerouter/activerouter/internal/files/input"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

// soleEntity is the name for the entity of a trace that names none.
const soleEntity = "1"

// A collector gathers the fixes of a trace. Altitudes and speeds are in the file's units until it finishes.
type collector struct {
	*reader
	at      roles
	locator *locator
	// altitudeUnit and speedUnit are empty if nothing states them.
	altitudeUnit, speedUnit string

	fixes []fix
	// names are in the file's order, and entities gives the place of each.
	names    []string
	entities map[string]int
	// unplaced counts the rows with no position.
	unplaced int
}

func (r *reader) newCollector(at roles) *collector {
	return &collector{
		reader:       r,
		at:           at,
		locator:      r.newLocator(at[lat], at[lon]),
		altitudeUnit: r.unitOf(alt, at[alt], r.Options.AltitudeUnit, "altitude_unit"),
		speedUnit:    r.unitOf(speed, at[speed], r.Options.SpeedUnit, "speed_unit"),
		fixes:        bulk.Make[fix](0, r.mostRows()),
		entities:     map[string]int{},
	}
}

// addRow checks every cell, even in a row that it leaves out.
func (c *collector) addRow(cells row) error {
	position, placed, positionErr := c.locate(cells, c.locator)
	// A receiver with no fix may have no time either. A stray line of text has too few cells to be such a row.
	lacksFix := !placed && positionErr == nil && len(cells.cells) > max(c.at[lat], c.at[lon])
	if lacksFix && isAbsent(cells.text(c.at[when])) {
		c.unplaced++
		return nil
	}
	since, timeErr := c.times.read(cells)
	up, altErr := c.optional(cells, alt, "altitude", c.altitudeUnit)
	pace, speedErr := c.optional(cells, speed, "speed", c.speedUnit)
	if err := cmp.Or(timeErr, positionErr, altErr, speedErr); err != nil {
		return err
	}
	if !placed {
		c.unplaced++
		return nil
	}
	if !math.IsNaN(up) {
		position.Alt = up
	}
	entity, err := c.entityOf(cells)
	c.fixes = append(c.fixes, fix{at: since, entity: entity, position: position, speed: pace})
	return err
}

func (c *collector) entityOf(cells row) (int, error) {
	name := soleEntity
	if c.at[id] >= 0 {
		name = plainID(cells.text(c.at[id]))
	}
	if name == "" {
		return 0, fmt.Errorf("the %s cell is empty; every row needs its entity, "+
			"from the column that columns: {id: NAME} names", c.name(c.at[id]))
	}
	entity, known := c.entities[name]
	if !known {
		entity = len(c.names)
		c.names = append(c.names, strings.Clone(name))
		c.entities[c.names[entity]] = entity
	}
	return entity, nil
}

func (c *collector) finish() (*Tracks, error) {
	if c.unplaced > 0 && len(c.fixes) == 0 {
		return nil, input.Errorf(c.file, c.headerLine,
			"no row has a position; if other columns hold them, name those with columns: {lat: NAME, lon: NAME}")
	}
	if c.unplaced > 0 {
		c.note(fmt.Sprintf("%d rows have no position, and are left out", c.unplaced))
	}
	isForeign := func(letter rune) bool { return letter > unicode.MaxASCII }
	if c.encoding.Guessed && strings.ContainsFunc(strings.Join(c.names, ""), isForeign) {
		c.Notes = append(c.Notes, input.Doubt(c.file,
			"add encoding: windows-1251, or the file's own code page, to the trace"))
	}
	t := &Tracks{fixes: traffic.InTimeOrder(c.fixes, func(f *fix) time.Duration { return f.at })}
	if len(t.fixes) > 0 {
		c.Seconds = (t.fixes[len(t.fixes)-1].at - t.fixes[0].at).Seconds()
	}
	t.numberEntities(c.names)
	moves := studyMotion(t.fixes)
	if err := c.checkEntities(c.at[id], t, moves); err != nil {
		return nil, err
	}
	c.Reading.AltitudeUnit = cmp.Or(c.altitudeUnit, "m")
	c.Reading.SpeedUnit = c.settleSpeedUnit(c.speedUnit, moves)
	t.applyUnits(altitudeUnits[c.Reading.AltitudeUnit], speedUnits[c.Reading.SpeedUnit])
	t.measure()
	t.LikeFeet = c.altitudeUnit == "" && c.doubtMetres(t.Ranges["alt"][1], moves)
	t.Reading = c.Reading
	return t, nil
}

// optional gives NaN for a cell that has no value. The column's unit may follow the number.
func (c *collector) optional(cells row, role int, what, unitName string) (float64, error) {
	const limit = 1e10
	written := cells.text(c.at[role])
	if isAbsent(written) || strings.EqualFold(written, "ground") {
		return math.NaN(), nil
	}
	number, suffix := cutUnit(written)
	if suffix == "" || unitName == "" || unitSpelled(suffix, roleUnits[role]) != unitName {
		number = written
	}
	digits, err := c.numbers.readText(number, c.at[role], false)
	if err != nil || digits == "" {
		return math.NaN(), err
	}
	if value, err := strconv.ParseFloat(digits, 64); err == nil && math.Abs(value) <= limit {
		return value, nil
	}
	return 0, fmt.Errorf("the %s is %.40q; it must be a number from %v to %v", what, written, -limit, limit)
}
