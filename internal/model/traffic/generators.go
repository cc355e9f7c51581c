package traffic

import (
	"math/rand/v2"
	"strconv"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
)

// EntityField names the field that holds a generated entity's number, from 1.
const EntityField = "entity"

// A Generator writes the record of any turn of a fleet at the start of some zero bytes.
// It keeps nothing between calls, so it is safe for concurrent use.
type Generator func(zeros []byte, turn int)

// InFields generates the first turns of a fleet whose area has a span for each dimension. An extent is width long.
func (f *Fleet) InFields(random *rand.Rand, turns int, dimensions []filter.Dimension, width float64) Generator {
	flying := f.launch(random, turns)
	return func(zeros []byte, turn int) {
		entity := turn % flying.Entities
		seconds := flying.secondsAt(turn)
		for axis := range dimensions {
			d := &dimensions[axis]
			place := float64(entity + 1)
			if d.Name != EntityField {
				place, _ = flying.locate(entity, axis, seconds)
			}
			if d.IsExtent() {
				PutFloat(zeros, d.High, place+width)
			}
			PutFloat(zeros, d.Low, place)
		}
	}
}

// InDIS generates the first turns of a fleet whose area is in metres east and north of a centre.
func (f *Fleet) InDIS(random *rand.Rand, turns int, class dis.Class, site uint16, centre geo.Position) Generator {
	flying := f.launch(random, turns)
	origin := centre.Geocentric()
	return func(zeros []byte, turn int) {
		entity := turn % flying.Entities
		seconds := flying.secondsAt(turn)
		east, eastward := flying.locate(entity, 0, seconds)
		north, northward := flying.locate(entity, 1, seconds)

		// This is centre.Moved, without the work that is the same for every turn.
		step := centre.Velocity(east, north, 0)
		position := geo.FromGeocentric([3]float64{origin[0] + step[0], origin[1] + step[1], origin[2] + step[2]})
		position.Alt = centre.Alt

		state := dis.EntityState{
			Class:    class,
			Time:     flying.At(turn),
			Marking:  strconv.Itoa(entity + 1),
			Location: position.Geocentric(),
			Velocity: position.Velocity(eastward, northward, 0),
		}
		state.Number(site, entity)
		state.EncodeInto((*[dis.EntityStateSize]byte)(zeros))
	}
}
