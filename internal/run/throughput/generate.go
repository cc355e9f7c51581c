package throughput

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/dis"
	"github.com/activerouter/activerouter/internal/match/geo"
	"github.com/activerouter/activerouter/internal/match/opcode"
	"github.com/activerouter/activerouter/internal/match/spaces"
	"github.com/activerouter/activerouter/internal/proto/seed"
	"github.com/activerouter/activerouter/vm"
)

// poolSize is the number of generated payloads that a stream repeats.
const poolSize = 4096

// A synthesizer makes payloads for a space. The same options always give the same payloads.
type synthesizer struct {
	*interest
	dimensions []filter.Dimension
	random     *rand.Rand
	made       int
	// terms has each expression that has been compiled.
	terms map[string][]vm.Term
}

func newSynthesizer(wants *interest) *synthesizer {
	return &synthesizer{
		interest:   wants,
		dimensions: spaces.Dimensions(wants.layout),
		random:     seed.Stream(0, "throughput"),
		terms:      map[string][]vm.Term{},
	}
}

// candidates returns payloads that are aimed inside the filters, beside them and away from them. Chance alone would
// seldom hit a small filter. Which of them are wanted is left to the oracle.
func (s *synthesizer) candidates() [][]byte {
	var payloads [][]byte
	for len(payloads) < 2*poolSize {
		if len(s.alternatives) == 0 {
			payloads = append(payloads, s.record())
			continue
		}
		alternative := s.alternatives[s.random.IntN(len(s.alternatives))]
		box := s.boxOf(alternative)
		beside := s.recordIn(s.boxBeside(box))
		// The line break ends any comment in the alternative.
		away := s.recordIn(s.boxOf("!(" + alternative + "\n)"))
		payloads = append(payloads, s.recordIn(box), s.recordIn(box), beside, away)
	}
	return payloads
}

// enlarge returns a copy of a payload with the same values, in a size that sizesFor allows.
func (s *synthesizer) enlarge(payload []byte, size int) []byte {
	if s.space.IsDIS() {
		return dis.WithParameters(payload, (size-dis.EntityStateSize)/dis.ParameterSize)
	}
	return slices.Concat(payload, make([]byte, size-len(payload)))
}

// mix draws a pool from classified candidates, in a random order. Half of it is wanted if there are both kinds.
func (s *synthesizer) mix(candidates []datagram) []datagram {
	wanted := slices.DeleteFunc(slices.Clone(candidates), func(d datagram) bool { return !d.wanted })
	unwanted := slices.DeleteFunc(slices.Clone(candidates), func(d datagram) bool { return d.wanted })
	if len(wanted) == 0 || len(unwanted) == 0 {
		return slices.Clone(candidates[:poolSize])
	}
	var pool []datagram
	for i := range poolSize / 2 {
		pool = append(pool, wanted[i%len(wanted)], unwanted[i%len(unwanted)])
	}
	s.random.Shuffle(len(pool), func(i, j int) { pool[i], pool[j] = pool[j], pool[i] })
	return pool
}

// boxOf picks one box of an expression. It is the whole space if there is none to aim at.
func (s *synthesizer) boxOf(expression string) filter.Box {
	terms, known := s.terms[expression]
	if !known {
		// A negation can multiply past the compiler's limits, and then gives no terms.
		terms, _ = vm.Compile(s.layout, expression)
		s.terms[expression] = terms
	}
	if len(terms) == 0 {
		return nil
	}
	return terms[s.random.IntN(len(terms))].Box
}

// record returns a payload of the least size, with random values.
func (s *synthesizer) record() []byte {
	s.made++
	if s.space.IsDIS() {
		return s.entityState()
	}
	record := make([]byte, max(s.layout.Size(), minEthernetFrame-headersSize))
	for i := range record {
		record[i] = byte(s.random.Uint32())
	}
	for _, d := range s.dimensions {
		const floatSpread = 1e6
		key := s.keyBetween(d.Low.Type.Keys())
		if d.Low.Type.Float() {
			key = keyOf(d.Low.Type, floatSpread*(2*s.random.Float64()-1))
		}
		putKey(record, d, key)
	}
	return record
}

// entityState returns an aircraft in flight, somewhere over the world.
func (s *synthesizer) entityState() []byte {
	const platform, air = 1, 2
	at := geo.Position{Lat: 160*s.random.Float64() - 80, Lon: 360*s.random.Float64() - 180, Alt: 1e4 * s.random.Float64()}
	state := dis.EntityState{
		Class:    dis.Class{Exercise: 1, Force: uint8(1 + s.random.IntN(3)), Kind: platform, Domain: air},
		Location: at.Geocentric(),
		Velocity: at.Velocity(100*s.random.NormFloat64(), 100*s.random.NormFloat64(), 0),
		Marking:  "THROUGHPUT",
	}
	state.Number(1, s.made)
	return state.Encode()
}

func (s *synthesizer) recordIn(box filter.Box) []byte {
	record := s.record()
	for _, side := range box {
		// The other dimensions of DIS follow from the position, or from being an Entity State.
		if side.Dim < len(s.layout.Dimensions()) {
			d := s.dimensions[side.Dim]
			putKey(record, d, s.keyIn(d.Low.Type, side))
		}
	}
	if s.space.IsDIS() {
		s.aimPosition(box, record)
	}
	return record
}

// keyIn picks from the middle half of a range, so that a point in the box round a sphere is in the sphere too.
func (s *synthesizer) keyIn(t filter.Type, side filter.Range) uint64 {
	least, greatest := t.Keys()
	low := max(side.Low, least)
	high := min(side.High, greatest)
	if !t.Float() {
		quarter := (high - low) / 4
		return s.keyBetween(low+quarter, high-quarter)
	}
	from := opcode.Value(t, low)
	to := opcode.Value(t, high)
	// A range with an open end is entered by a little.
	switch {
	case math.IsInf(from, -1) && math.IsInf(to, 1):
		from, to = -1, 1
	case math.IsInf(from, -1):
		from = to - 1 - math.Abs(to)/100
	case math.IsInf(to, 1):
		to = from + 1 + math.Abs(from)/100
	}
	share := 0.25 + s.random.Float64()/2
	return min(max(keyOf(t, from*(1-share)+to*share), low), high)
}

// boxBeside returns a box just past one side of another, where a device must look hardest to refuse a record.
func (s *synthesizer) boxBeside(box filter.Box) filter.Box {
	if len(box) == 0 {
		return box
	}
	chosen := s.random.IntN(len(box))
	side := box[chosen]
	d := s.dimensions[side.Dim]
	least, greatest := d.Low.Type.Keys()
	width := min(side.High, greatest) - max(side.Low, least)
	var beside filter.Range
	switch {
	case side.High < greatest:
		beside = filter.Range{Low: side.High + 1, High: side.High + 1 + min(width, greatest-side.High-1)}
	case side.Low > least:
		beside = filter.Range{Low: side.Low - 1 - min(width, side.Low-least-1), High: side.Low - 1}
	default:
		return box
	}
	beside.Dim = side.Dim
	moved := slices.Clone(box)
	moved[chosen] = beside
	return moved
}

func (s *synthesizer) keyBetween(low, high uint64) uint64 {
	if high-low == math.MaxUint64 {
		return s.random.Uint64()
	}
	return low + s.random.Uint64N(high-low+1)
}

// keyOf returns the key of the nearest value that a floating-point type holds.
func keyOf(t filter.Type, value float64) uint64 {
	bits := math.Float64bits(value)
	if t == filter.F32 {
		bits = uint64(math.Float32bits(float32(value)))
	}
	key, _ := t.Key(bits)
	return key
}

// putKey gives a dimension one value. That of an extent goes in both its ends.
func putKey(record []byte, d filter.Dimension, key uint64) {
	for _, field := range []filter.Field{d.Low, d.High} {
		size := field.Type.Size()
		value := binary.BigEndian.AppendUint64(nil, field.Type.Bits(key))[8-size:]
		if field.LittleEndian {
			slices.Reverse(value)
		}
		copy(record[field.Offset:], value)
	}
}
