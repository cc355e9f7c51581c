package follow

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/activerouter/activerouter/internal/match/geo"
)

const (
	// These bound the radii of curvature of the WGS-84 ellipsoid, in metres.
	leastCurvature    = 6_335_000.0
	greatestCurvature = 6_400_000.0
	// Deeper than greatestDepth, in metres, a position says little of its latitude.
	greatestDepth = 5_000_000.0
	// A lead over widestLead, in metres, leaves nothing worth testing.
	widestLead = 10_000_000.0

	degreesPerRadian = 180 / math.Pi
	poleLat          = 90.0
	halfTurn         = 180.0
)

// A span is the values within a spread of its middle. The spread is infinite if nothing is known.
type span struct {
	middle, spread float64
}

var unknown = span{spread: math.Inf(1)}

// A site has the values that the placeholders may take while an entity is within its lead.
type site struct {
	values map[string]span
	// lead is how far the entity may be from the middle, and groundLead how far the point below it may be.
	lead, groundLead float64
	lonReach         float64
}

func siteOf(e *Entity, lonReach float64) *site {
	s := &site{lead: e.lead.radius, lonReach: lonReach, values: map[string]span{
		"exercise":    {middle: float64(e.key.exercise)},
		"site":        {middle: float64(e.key.id.Site)},
		"application": {middle: float64(e.key.id.Application)},
		"entity":      {middle: float64(e.key.id.Entity)},
	}}
	if e.class.isKnown {
		s.values["force"] = span{middle: float64(e.class.force)}
		s.values["kind"] = span{middle: float64(e.class.kind)}
		s.values["domain"] = span{middle: float64(e.class.domain)}
		s.values["country"] = span{middle: float64(e.class.country)}
		s.values["category"] = span{middle: float64(e.class.category)}
	}
	if s.lead < widestLead {
		s.addPosition(e.lead.centre)
	}
	return s
}

func (s *site) addPosition(centre vector) {
	for axis, name := range []string{"x", "y", "z"} {
		s.values[name] = span{middle: centre[axis], spread: s.lead}
	}
	at := geo.FromGeocentric(centre)
	depth := max(0, s.lead-at.Alt)
	if depth > greatestDepth || math.IsNaN(depth) {
		return
	}
	// Below the ground, a step moves the point above it by more than its own length.
	s.groundLead = s.lead * leastCurvature / (leastCurvature - depth)
	s.values["alt"] = span{middle: at.Alt, spread: s.lead}
	s.values["lat"] = span{middle: at.Lat, spread: s.groundLead / leastCurvature * degreesPerRadian}
	lon := span{middle: at.Lon, spread: halfTurn}
	if fromAxis := math.Hypot(centre[0], centre[1]); s.lead < fromAxis {
		lon.spread = math.Asin(s.lead/fromAxis) * degreesPerRadian
	}
	s.values["lon"] = lon
}

// valueOf also takes an operand that is a plain number, which has only an offset.
func (s *site) valueOf(p placeholder) span {
	value, isKnown := s.values[p.name]
	if !isKnown && p.name != "" {
		return unknown
	}
	value.middle += p.offset
	return value
}

// passing returns the text that makes a test let everything by, and failing the text that lets nothing by.
func (t *test) passing() string { return strconv.FormatBool(!t.isNegated) }
func (t *test) failing() string { return strconv.FormatBool(t.isNegated) }

// widen returns a test that lets by all that the written one would, for any place in the lead.
// So a test that is negated gets narrower.
func (s *site) widen(t *test) string {
	for _, p := range t.placeholders {
		if s.valueOf(p) == unknown {
			return t.passing()
		}
	}
	switch t.operator {
	case "":
		return s.fill(t)
	case "over", "within":
		return s.widenOnGround(t)
	case "near":
		return s.widenNear(t)
	}
	return s.widenComparison(t)
}

// fill is for a test whose placeholders are all exact.
func (s *site) fill(t *test) string {
	rest := t.placeholders
	return placeholderPattern.ReplaceAllStringFunc(t.text, func(string) string {
		value := s.valueOf(rest[0])
		rest = rest[1:]
		return format(value.middle)
	})
}

func format(number float64) string { return strconv.FormatFloat(number, 'f', -1, 64) }

// widenOnGround takes a call with a latitude, a longitude and a distance.
func (s *site) widenOnGround(t *test) string {
	lat, lon := t.operands[0].placeholder, t.operands[1].placeholder
	latitude, longitude := s.valueOf(lat), s.valueOf(lon)
	shift := (latitude.spread + longitude.spread) / degreesPerRadian * greatestCurvature
	if lat == (placeholder{name: "lat"}) && lon.name == "lon" {
		shift = s.groundLead
	}
	centre := []string{
		format(max(-poleLat, min(latitude.middle, poleLat))),
		format(math.Remainder(longitude.middle, 2*halfTurn)),
	}
	return s.callWithRadius(t, centre, shift)
}

// widenNear takes a call with some fields, as many numbers, and a distance.
func (s *site) widenNear(t *test) string {
	count := len(t.operands) / 2
	var arguments []string
	for _, field := range t.operands[:count] {
		arguments = append(arguments, field.text)
	}
	shift := 0.0
	followsOwnAxes := true
	for i, o := range t.operands[count : 2*count] {
		value := s.valueOf(o.placeholder)
		arguments = append(arguments, format(value.middle))
		shift = math.Hypot(shift, value.spread)
		followsOwnAxes = followsOwnAxes && o.name == "xyz"[i:i+1]
	}
	if followsOwnAxes {
		shift = s.lead
	}
	return s.callWithRadius(t, arguments, shift)
}

// callWithRadius finishes a call whose centre may be off by a shift.
func (s *site) callWithRadius(t *test, arguments []string, shift float64) string {
	written := s.valueOf(t.operands[len(t.operands)-1].placeholder)
	radius := math.Ceil(written.middle + written.spread + shift)
	if t.isNegated {
		radius = math.Floor(written.middle - written.spread - shift)
	}
	if radius < 0 {
		return "false"
	}
	return fmt.Sprintf("%s(%s, %s)", t.operator, strings.Join(arguments, ", "), format(radius))
}

var (
	mirrored = map[string]string{"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}
	opposite = map[string]string{"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
	// greatestAngles has the fields whose values are bounded.
	greatestAngles = map[string]float64{"lat": poleLat, "lon": halfTurn}
)

func (s *site) widenComparison(t *test) string {
	field, value, sign := t.operands[0], t.operands[1], t.operator
	if field.name != "" {
		field, value = value, field
		sign = mirrored[sign]
	}
	// No one range of longitudes holds both sides of the 180th meridian.
	lon := s.values["lon"]
	if value.name == "lon" && math.Abs(lon.middle)+lon.spread+s.lonReach >= halfTurn {
		return t.passing()
	}
	if t.isNegated {
		return "!" + compareWithSpan(field.text, opposite[sign], s.valueOf(value.placeholder))
	}
	return compareWithSpan(field.text, sign, s.valueOf(value.placeholder))
}

// compareWithSpan returns a test that holds if the comparison does for any value of a span.
func compareWithSpan(field, sign string, value span) string {
	low, high := value.middle-value.spread, value.middle+value.spread
	if greatest, isAngle := greatestAngles[field]; isAngle {
		low = max(-greatest, min(low, greatest))
		high = max(-greatest, min(high, greatest))
	}
	switch sign {
	case "<", "<=":
		return fmt.Sprintf("(%s <= %s)", field, format(high))
	case ">", ">=":
		return fmt.Sprintf("(%s >= %s)", field, format(low))
	case "==":
		return fmt.Sprintf("(%s >= %s && %[1]s <= %[3]s)", field, format(low), format(high))
	}
	return "true"
}
