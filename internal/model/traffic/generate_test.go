package traffic_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/harness/testenv"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/model/traffic"
)

// A motion is where an entity is at one turn, and how it moves.
type motion struct {
	place, velocity []float64
}

// flyPlainly is the slow twin of a generator. It draws every entity, and works out every turn.
func flyPlainly(f traffic.Fleet, random *rand.Rand) []motion {
	turns := make([]motion, int(f.Count()))
	for entity := range f.Entities {
		var starts, headings []float64
		var length float64
		for _, span := range f.Area {
			heading := random.NormFloat64()
			if span.Low == span.High {
				heading = 0
			}
			length = math.Hypot(length, heading)
			headings = append(headings, heading)
			starts = append(starts, random.Float64()*(span.High-span.Low))
		}
		for turn := entity; turn < len(turns); turn += f.Entities {
			seconds := float64(turn) / (f.Rate * float64(f.Entities))
			for axis, span := range f.Area {
				velocity := headings[axis] * (f.Speed / length)
				if length == 0 || float64(entity) >= f.Moving*float64(f.Entities) {
					velocity = 0
				}
				var folded float64
				if span.High > span.Low {
					folded = math.Remainder(starts[axis]+velocity*seconds, 2*(span.High-span.Low))
				}
				if folded < 0 {
					velocity = -velocity
				}
				turns[turn].place = append(turns[turn].place, span.Low+math.Abs(folded))
				turns[turn].velocity = append(turns[turn].velocity, velocity)
			}
		}
	}
	return turns
}

func TestAnyTurnInAnyOrderIsWhatAPlainFlightSends(t *testing.T) {
	x := filter.Field{Name: "x", Type: filter.F64}
	y := filter.Field{Name: "y", Type: filter.F64, Offset: 8}
	dimensions := []filter.Dimension{{Name: "x", Low: x, High: x}, {Name: "y", Low: y, High: y}}
	centre := geo.Position{Lat: 47, Lon: 8, Alt: 900}
	for seed := range uint64(testenv.Seeds(100)) {
		stream := func() *rand.Rand { return rand.New(rand.NewPCG(seed, 1)) }
		random := rand.New(rand.NewPCG(seed, 2))
		fleet := traffic.Fleet{
			Entities: 1 + random.IntN(20),
			Rate:     0.1 + 3*random.Float64(),
			Duration: 4 * time.Second,
			Moving:   random.Float64(),
			Speed:    300 * random.Float64(),
			Area:     []traffic.Span{{Low: -100, High: 100}, {Low: 5, High: 5 + 50*float64(random.IntN(3))}},
		}
		plain := flyPlainly(fleet, stream())
		turns := 1 + random.IntN(len(plain))
		inFields := fleet.InFields(stream(), turns, dimensions, 0)
		inDIS := fleet.InDIS(stream(), turns, dis.Class{}, 3, centre)
		for _, turn := range random.Perm(turns) {
			m := plain[turn]
			want := make([]byte, 16)
			traffic.PutFloat(want, x, m.place[0])
			traffic.PutFloat(want, y, m.place[1])
			expectRecord(t, inFields, turn, want)

			position := centre.Moved(m.place[0], m.place[1])
			state := dis.EntityState{
				Time:     fleet.At(turn),
				Marking:  fmt.Sprint(turn%fleet.Entities + 1),
				Location: position.Geocentric(),
				Velocity: position.Velocity(m.velocity[0], m.velocity[1], 0),
			}
			state.Number(3, turn%fleet.Entities)
			expectRecord(t, inDIS, turn, state.Encode())
		}
	}
}

func expectRecord(t *testing.T, generate traffic.Generator, turn int, want []byte) {
	t.Helper()
	got := make([]byte, len(want))
	generate(got, turn)
	if !bytes.Equal(got, want) {
		t.Fatalf("turn %d is %x; want %x", turn, got, want)
	}
}
