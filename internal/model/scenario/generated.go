package scenario

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/files/yamlin"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/model/traffic"
	"github.com/activerouter/activerouter/internal/proto/packet"
	"github.com/activerouter/activerouter/internal/proto/seed"
)

const (
	// defaultGenerating is how long a sender generates for in a scenario with no duration.
	defaultGenerating = 10 * time.Second
	maxEntities       = 10_000_000
)

// A recipe says how to write a fleet's datagrams.
type recipe struct {
	area []traffic.Span
	size int
	// isNumbered says that the field entity holds each entity's number.
	isNumbered bool
	// launch returns the generator of one sender's first turns.
	launch func(fleet *traffic.Fleet, random *rand.Rand, sender, turns int) traffic.Generator
}

// readGenerator returns the source of a sender that starts at a time.
func (l *loader) readGenerator(v yamlin.Value, space *Space) func(start time.Duration) *source {
	m := v.Map(generatorKeys(v, space)...)
	fleet := traffic.Fleet{
		Entities: m.Get("entities").Int(1, 1, maxEntities),
		Rate:     m.Get("rate").Float(1, 1e-6, 1e9),
		Duration: m.Get("duration").Duration(defaultGenerating),
		Speed:    m.Get("speed").Float(10, 0, 1e18),
		Moving:   m.Get("moving").Share(1),
	}
	var how recipe
	if space.IsDIS() {
		how = readDISRecipe(m)
	} else {
		how = readFieldsRecipe(m, space)
	}
	fleet.Area = how.area
	lastsToTheEnd := l.Duration > 0 && !m.Get("duration").Present()
	var from *source
	return func(start time.Duration) *source {
		if lastsToTheEnd && fleet.Duration != max(0, l.Duration-start) {
			fleet.Duration = max(0, l.Duration-start)
			from = nil
		}
		if from == nil {
			from = l.generatedSource(v, fleet, how)
		}
		return from
	}
}

func (l *loader) generatedSource(v yamlin.Value, fleet traffic.Fleet, how recipe) *source {
	if fleet.Count() > traffic.MaxDatagrams {
		failTraffic(v)
		fleet.Duration = 0
	}
	return &source{
		count:    int(fleet.Count()),
		at:       fleet.At,
		speedup:  1,
		size:     func(int) int { return how.size },
		bytesOf:  func(count int) int64 { return int64(count) * int64(how.size) },
		memoryOf: fleet.CourseBytes,
		open: func(sender, count int) *payloads {
			random := seed.Stream(l.Seed, "sender", fmt.Sprint(sender))
			made := &payloads{generate: how.launch(&fleet, random, sender, count)}
			if how.isNumbered {
				made.entities = fleet.Entities
			}
			return made
		},
	}
}

// generatorKeys returns the keys that go with a space, and refuses those of the other kind of space.
func generatorKeys(v yamlin.Value, space *Space) []string {
	own := []string{"ranges", "width", "size"}
	others := []string{"around", "class"}
	if space.IsDIS() {
		own, others = others, own
	}
	for _, key := range others {
		if v.Peek(key).Present() {
			v.Peek(key).Fail("%s does not go with the space %q; "+
				"around and class are for layout: dis, and ranges, width and size for fields", key, space.Name)
		}
	}
	return slices.Concat([]string{"entities", "rate", "duration", "speed", "moving"}, own)
}

func readDISRecipe(m yamlin.Map) recipe {
	around := m.Get("around").Map("lat", "lon", "alt", "reach")
	centre := geo.Position{
		Lat: around.Get("lat").Float(0, -90, 90),
		Lon: around.Get("lon").Float(0, -360, 360),
		Alt: around.Get("alt").Float(0, -1e5, 1e9),
	}
	reach := around.Get("reach").Float(50_000, 0, 5e6)
	side := traffic.Span{Low: -reach, High: reach}
	class := readClass(m.Get("class"))
	launch := func(fleet *traffic.Fleet, random *rand.Rand, sender, turns int) traffic.Generator {
		return fleet.InDIS(random, turns, class, siteOf(sender), centre)
	}
	return recipe{area: []traffic.Span{side, side}, size: dis.EntityStateSize, isNumbered: true, launch: launch}
}

func readFieldsRecipe(m yamlin.Map, space *Space) recipe {
	area := readArea(m.Get("ranges"), space)
	width := m.Get("width").Float(0, 0, 1e300)
	dimensions := space.Fields.Dimensions()
	launch := func(fleet *traffic.Fleet, random *rand.Rand, _, turns int) traffic.Generator {
		return fleet.InFields(random, turns, dimensions, width)
	}
	isNumbered := slices.ContainsFunc(dimensions, func(d filter.Dimension) bool {
		return d.Name == traffic.EntityField && !d.IsExtent()
	})
	return recipe{area: area, size: readSize(m, space), isNumbered: isNumbered, launch: launch}
}

func readSize(m yamlin.Map, space *Space) int {
	return m.Get("size").Int(space.Fields.Size(), space.Fields.Size(), packet.MaxPayload)
}

func readClass(v yamlin.Value) dis.Class {
	m := v.Map("exercise", "force", "kind", "domain", "country", "category")
	small := func(key string, fallback int) uint8 { return uint8(m.Get(key).Int(fallback, 0, math.MaxUint8)) }
	return dis.Class{
		Exercise: small("exercise", 1), Force: small("force", 0), Kind: small("kind", 1), Domain: small("domain", 0),
		Category: small("category", 0), Country: uint16(m.Get("country").Int(0, 0, math.MaxUint16)),
	}
}

// readArea gives every dimension 0 to 100 if no range is given, and else 0 to those left out.
func readArea(v yamlin.Value, space *Space) []traffic.Span {
	var names []string
	for _, d := range space.Dimensions {
		names = append(names, d.Name)
	}
	m, area := v.Map(names...), make([]traffic.Span, len(names))
	for i, name := range names {
		switch ends := m.Get(name).OneOrList(); {
		case !v.Present():
			area[i].High = 100
		case len(ends) == 1 || len(ends) == 2:
			least, most := traffic.Limits(space.Dimensions[i].Low.Type)
			area[i].Low = ends[0].Float(0, least, most)
			area[i].High = ends[len(ends)-1].Float(0, area[i].Low, most)
		case m.Get(name).Present():
			m.Get(name).Fail("the range of %s must be [low, high], or one value", name)
		}
	}
	return area
}
