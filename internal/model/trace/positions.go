package trace

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/internal/match/geo"
)

// The bounds of a position. A longitude may count from 0 to 360.
const mostLatitude, mostLongitude = 90, 360

// unknownLatitude is what AIS sends for no position. Its longitude of 181 is not enough, since that is also 179° W.
const unknownLatitude = 91

// These words in a name speak of a position.
var (
	latitudeWords  = []string{"lat", "latitude", "latitud", "breitengrad"}
	longitudeWords = []string{"lon", "long", "lng", "longitude", "longitud", "längengrad"}
	pairWords      = []string{
		"position", "pos", "location", "coordinates", "coords", "geometry", "geom", "wkt", "point", "gps",
		"latlon", "latlng", "latlong", "lonlat",
	}
	gridWords = []string{"easting", "northing", "utm", "mgrs", "geohash", "ecef", "geometry", "geom", "wkt"}
	// qualityWords make a name that of something about a position.
	qualityWords = []string{"error", "err", "accuracy", "acc", "accel", "std", "sd", "sigma", "delta", "speed", "ms"}
)

// namedForAngle lists the columns whose names have one of some words.
func (t *table) namedForAngle(words []string) []int {
	return t.columnsWhere(func(column int) bool { return t.hasWord(column, words) && !t.hasWord(column, qualityWords) })
}

// holdingAngles lists the columns that are named for an angle, and hold such angles.
func (t *table) holdingAngles(words []string, letters string, limit float64) []int {
	reading := angle{letters: letters}
	isAngle := func(text string) bool {
		degrees := reading.written(strings.ToUpper(tidy(text)))
		return math.Abs(degrees) <= limit || degrees == unknownLatitude
	}
	return slices.DeleteFunc(t.namedForAngle(words), func(column int) bool { return !t.holds(column, isAngle) })
}

// choosePosition fills in the columns that no usual name gave. One column may hold both angles.
func (r *reader) choosePosition(latColumn, lonColumn int) (int, int) {
	if latColumn >= 0 && lonColumn >= 0 {
		return latColumn, lonColumn
	}
	latitudes, longitudes := []int{latColumn}, []int{lonColumn}
	if latColumn < 0 {
		latitudes = r.holdingAngles(latitudeWords, "NS", mostLatitude)
	}
	if lonColumn < 0 {
		longitudes = r.holdingAngles(longitudeWords, "EW", mostLongitude)
	}
	if len(latitudes) == 0 {
		latitudes = r.namedAlike(longitudes, latitudeWords)
	}
	if len(longitudes) == 0 {
		longitudes = r.namedAlike(latitudes, longitudeWords)
	}
	if len(latitudes) > 0 && len(longitudes) > 0 {
		return r.pairAngles(latitudes, longitudes)
	}
	if both := firstOf(r.columnsWhere(r.holdsPairs)); both >= 0 {
		return both, both
	}
	return latColumn, lonColumn
}

// namedAlike finds the other half of a position by its name alone, so that its bad values are reported.
func (t *table) namedAlike(found []int, words []string) []int {
	if len(found) == 0 {
		return nil
	}
	isUnlike := func(column int) bool { return column == found[0] || !t.hasWord(column, t.words[found[0]]) }
	return slices.DeleteFunc(t.namedForAngle(words), isUnlike)
}

// pairAngles takes the first latitude, and the longitude that is named most like it.
func (r *reader) pairAngles(latitudes, longitudes []int) (latColumn, lonColumn int) {
	latColumn = latitudes[0]
	lonColumn = prefer(longitudes, func(column int) bool { return r.hasWord(column, r.words[latColumn]) })[0]
	if len(latitudes) > 1 || len(longitudes) > 1 {
		r.note(fmt.Sprintf("it has several positions, and %.64q and %.64q are read; "+
			"set columns: {lat: NAME, lon: NAME} to choose", r.name(latColumn), r.name(lonColumn)))
	}
	return latColumn, lonColumn
}

func (t *table) holdsPairs(column int) bool {
	isNamed := t.hasWord(column, pairWords) || t.hasWord(column, latitudeWords)
	return t.holds(column, func(text string) bool { return isPair(text) && (isNamed || isWKT(text)) })
}

func isWKT(text string) bool { return strings.Contains(strings.ToUpper(text), "POINT") }

// isPair reports whether a cell has two angles, and is not one number with a decimal comma.
func isPair(text string) bool {
	first, second := splitPair(text)
	return isDegrees(first) && isDegrees(second) && !isNumber(text) && markOf(text) != comma
}

func isDegrees(text string) bool {
	value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return err == nil && math.Abs(value) <= mostLongitude
}

// splitPair parts a cell such as "50.1,8.2", "(50,1; 8,2)" or "POINT (8.2 50.1)". Any other cell is given twice.
func splitPair(text string) (first, second string) {
	inside := text
	if open := strings.IndexAny(text, "(["); open >= 0 {
		inside = strings.TrimRight(text[open+1:], ")]")
	}
	for _, separator := range []string{";", ", ", " ", ","} {
		if parts := strings.Split(strings.TrimSpace(inside), separator); len(parts) == 2 {
			return strings.TrimSpace(parts[0]), strings.TrimSpace(parts[1])
		}
	}
	return text, text
}

// isLongitudeFirst tells the order within a column of pairs.
func (r *reader) isLongitudeFirst(column int) bool {
	name := strings.ToLower(r.name(column))
	latAt, lonAt := strings.Index(name, "lat"), max(strings.Index(name, "lon"), strings.Index(name, "lng"))
	if latAt >= 0 && lonAt >= 0 {
		return lonAt < latAt
	}
	startsWithLongitude := func(text string) bool {
		first, _ := splitPair(text)
		value, _ := strconv.ParseFloat(first, 64)
		return isWKT(text) || math.Abs(value) > unknownLatitude
	}
	if slices.ContainsFunc(r.values(column), startsWithLongitude) {
		return true
	}
	r.note(fmt.Sprintf("the column %.64q is read as latitude and then longitude; "+
		"if it is the other way round, name it lon_lat", r.name(column)))
	return false
}

// A locator reads the position in each row.
type locator struct {
	latitudes, longitudes angle
	longitudeFirst        bool
}

func (r *reader) newLocator(latColumn, lonColumn int) *locator {
	return &locator{
		latitudes:      r.newAngle(latColumn, "latitude", "NS", mostLatitude),
		longitudes:     r.newAngle(lonColumn, "longitude", "EW", mostLongitude),
		longitudeFirst: latColumn == lonColumn && r.isLongitudeFirst(latColumn),
	}
}

// locate reads a row's position, with no altitude. known is false if the row says that it has none.
func (r *reader) locate(cells row, l *locator) (_ geo.Position, known bool, _ error) {
	latText, lonText := cells.text(l.latitudes.column), cells.text(l.longitudes.column)
	if l.latitudes.column == l.longitudes.column {
		latText, lonText = splitPair(latText)
		if latText == lonText && latText == cells.text(l.latitudes.column) && !isAbsent(latText) {
			return geo.Position{}, false, fmt.Errorf("the position is %.40q; it must be two numbers", latText)
		}
	}
	if l.longitudeFirst {
		latText, lonText = lonText, latText
	}
	north, latErr := r.degrees(cells, latText, &l.latitudes)
	east, lonErr := r.degrees(cells, lonText, &l.longitudes)
	return geo.Position{Lat: north, Lon: east}, !math.IsNaN(north + east), cmp.Or(latErr, lonErr)
}

// noteUnreadPositions warns of columns that may be positions, in a trace that is read without any.
func (r *reader) noteUnreadPositions() {
	const leastDecimals = 4
	isPreciseAngle := func(text string) bool {
		_, decimals, _ := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
		return isDegrees(text) && len(decimals) >= leastDecimals
	}
	words := slices.Concat(latitudeWords, longitudeWords, gridWords)
	suspects := r.columnsWhere(func(column int) bool { return r.hasWord(column, words) || r.holds(column, isPair) })
	if len(suspects) == 0 {
		suspects = r.columnsWhere(func(column int) bool { return r.holds(column, isPreciseAngle) })
		if len(suspects) < 2 {
			return
		}
	}
	r.note(fmt.Sprintf("no positions are read, though %.200q may hold them; "+
		"if those are in degrees, set columns: {lat: NAME, lon: NAME}", r.listNames(suspects)))
}
