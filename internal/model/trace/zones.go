package trace

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // Windows and small containers have no database of zones.
	"unicode"
)

// zoneHours gives each abbreviation's hours east of Greenwich.
var zoneHours = map[string]float64{
	"UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3,
	"MSK": 3, "WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3, "PKT": 5, "IST": 5.5, "ICT": 7, "WIB": 7, "SGT": 8, "HKT": 8,
	"JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
	"BRT": -3, "ART": -3, "NST": -3.5, "NDT": -2.5, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5,
	"MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10,
}

// sharedZones are abbreviations that several places use. Alone in a file, one changes no interval. Each has the
// abbreviation, if any, whose company shows that zoneHours has the right place.
var sharedZones = map[string]string{"CST": "CDT", "AST": "ADT", "BST": "GMT", "IST": ""}

var (
	regionName = regexp.MustCompile(`[A-Z][A-Za-z]+(/[A-Z][\w+-]*)+`)
	offsetName = regexp.MustCompile(`^(?:UTC|GMT)([+-])(\d\d?)(?::?([0-5]\d))?$`)
)

// zones places times that name their zone, or whose column does.
type zones struct {
	// ofColumn is the zone that the header names, or is empty.
	ofColumn  string
	locations map[string]*time.Location
	// previous is the latest time placed. It decides the hour that comes twice when clocks go back.
	previous time.Time
	// repeated counts the times in such an hour.
	repeated int
}

// cutZone takes a zone's name from a time, as in "10:00 CET", "10:00+01:00[Europe/Zurich]" or "10:00:00 CET 2020".
func cutZone(text string) (rest, zone string) {
	if before, inside, bracketed := strings.Cut(text, "["); bracketed && strings.HasSuffix(inside, "]") {
		return strings.TrimSpace(before), strings.TrimSuffix(inside, "]")
	}
	space := strings.LastIndexByte(text, ' ')
	if space < 0 {
		return text, ""
	}
	before, last := text[:space], text[space+1:]
	if isZone(last) {
		return strings.TrimSpace(before), last
	}
	if space = strings.LastIndexByte(before, ' '); space >= 0 && isZone(before[space+1:]) {
		return before[:space] + " " + last, before[space+1:]
	}
	return text, ""
}

func isZone(word string) bool {
	if word == "" || !unicode.IsLetter(rune(word[0])) {
		return false
	}
	_, isAbbreviation := zoneHours[strings.ToUpper(word)]
	return isAbbreviation || strings.Contains(word, "/") || offsetName.MatchString(word)
}

// zoneInHeader finds a region in a name such as "Time (Europe/Zurich)".
func zoneInHeader(name string) string {
	region := regionName.FindString(name)
	if _, err := time.LoadLocation(region); err != nil {
		return ""
	}
	return region
}

func loadZone(name string) (*time.Location, error) {
	if hours, found := zoneHours[strings.ToUpper(name)]; found {
		return time.FixedZone(name, int(hours*time.Hour.Seconds())), nil
	}
	if parts := offsetName.FindStringSubmatch(name); parts != nil {
		hours, _ := strconv.Atoi(parts[1] + parts[2])
		minutes, _ := strconv.Atoi(parts[1] + "0" + parts[3])
		offset := time.Duration(hours)*time.Hour + time.Duration(minutes)*time.Minute
		return time.FixedZone(name, int(offset.Seconds())), nil
	}
	location, err := time.LoadLocation(name)
	if err != nil || regionName.FindString(name) != name {
		return nil, fmt.Errorf("the time zone %.40q is not known; write one such as Europe/Zurich or +01:00", name)
	}
	return location, nil
}

// locate loads each zone once.
func (z *zones) locate(name string) (*time.Location, error) {
	if location, found := z.locations[name]; found {
		return location, nil
	}
	for other := range z.locations {
		for _, pair := range [][2]string{{name, other}, {other, name}} {
			if partner, shared := sharedZones[pair[0]]; shared && partner != pair[1] {
				return nil, fmt.Errorf("several time zones are called %s; write an offset such as +01:00", pair[0])
			}
		}
	}
	location, err := loadZone(name)
	if err != nil {
		return nil, err
	}
	if z.locations == nil {
		z.locations = map[string]*time.Location{}
	}
	z.locations[name] = location
	return location, nil
}

// place turns what a zone's clocks showed, given as if in UTC, into the instant.
func (z *zones) place(shown time.Time, zone string) (time.Time, error) {
	const day = 24 * time.Hour
	location, err := z.locate(zone)
	if err != nil || shown.Year() == 0 { // A time with no date has no known offset.
		return shown, err
	}
	// The offsets of the day before and the day after are the only ones that can hold.
	var instants []time.Time
	for _, near := range []time.Duration{-day, day} {
		_, offset := shown.Add(near).In(location).Zone()
		instant := shown.Add(-time.Duration(offset) * time.Second)
		if _, actual := instant.In(location).Zone(); actual == offset {
			instants = append(instants, instant)
		}
	}
	if len(instants) == 0 {
		return shown, fmt.Errorf("the clocks of %s skipped %s; correct it", zone, shown.Format(time.DateTime))
	}
	z.previous = z.chooseInstant(instants[0], instants[len(instants)-1])
	return z.previous, nil
}

// chooseInstant takes the earlier, unless the rows have already passed it.
func (z *zones) chooseInstant(earlier, later time.Time) time.Time {
	const disorder = time.Minute
	if earlier.Equal(later) {
		return earlier
	}
	z.repeated++
	if z.previous.Sub(earlier) > disorder && z.previous.Sub(later) <= disorder {
		return later
	}
	return earlier
}
