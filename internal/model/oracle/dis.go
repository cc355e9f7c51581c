package oracle

import (
	"math"
	"slices"

	"github.com/activerouter/activerouter/filter"
	"github.com/activerouter/activerouter/internal/match/geo"
)

// These index disDimensions. Each is the first of the fields that a PDU has or lacks together.
const (
	dimLocation   = 0
	dimGround     = 3
	dimLat        = 6
	dimLon        = 7
	dimVelocity   = 8
	dimAlt        = 11
	dimEntity     = 12
	dimSimulation = 13
	dimForce      = 15
	dimEntityType = 16
	dimHeader     = 20
)

// disDimensions has the fields of DIS, each with its offset from the start of its group.
// Those that tend to bound a filter most tightly come first, since Mark takes the first two that it can.
var disDimensions = []filter.Dimension{
	field("x", 0, filter.F64), field("y", 8, filter.F64), field("z", 16, filter.F64),
	field("ground_x", 0, filter.F64), field("ground_y", 0, filter.F64), field("ground_z", 0, filter.F64),
	field("lat", 0, filter.F64), field("lon", 0, filter.F64),
	field("vx", 0, filter.F32), field("vy", 4, filter.F32), field("vz", 8, filter.F32),
	field("alt", 0, filter.F64),
	field("entity", 0, filter.U16),
	field("site", 0, filter.U16), field("application", 2, filter.U16),
	field("force", 0, filter.U8),
	field("kind", 0, filter.U8), field("domain", 1, filter.U8),
	field("country", 2, filter.U16), field("category", 4, filter.U8),
	field("exercise", 1, filter.U8), field("pdu", 2, filter.U8), field("family", 3, filter.U8),
}

func field(name string, offset int, t filter.Type) filter.Dimension {
	return filter.Point(filter.Field{Name: name, Offset: offset, Type: t})
}

// geodeticDims are worked out from the position.
var geodeticDims = []int{dimGround, dimGround + 1, dimGround + 2, dimLat, dimLon, dimAlt}

// lacking is the offset of a group of fields that a PDU does not have.
const lacking = -1

// A shape says where a type of PDU has each group of fields.
type shape struct{ simulation, entity, force, entityType, velocity, location int }

var (
	headerOnly = shape{lacking, lacking, lacking, lacking, lacking, lacking}
	issuerOnly = shape{12, 16, lacking, lacking, lacking, lacking}
	// issuerSecond is for a PDU that first names the entity that it is addressed to.
	issuerSecond = shape{18, 22, lacking, lacking, lacking, lacking}
)

// shapes has each type of PDU that is not issuerOnly.
var shapes = map[byte]shape{
	0:  headerOnly,
	1:  {12, 16, 18, 20, 36, 48},                                                   // Entity State
	2:  {12, 16, lacking, lacking, 80, 40},                                         // Fire
	3:  {12, 16, lacking, lacking, 36, 48},                                         // Detonation
	4:  {12, 16, lacking, lacking, 32, lacking},                                    // Collision
	6:  issuerSecond,                                                               // Resupply Offer
	8:  headerOnly,                                                                 // Resupply Cancel
	9:  issuerSecond,                                                               // Repair Complete
	24: {12, 16, lacking, lacking, lacking, 48},                                    // Designator
	25: {12, 16, lacking, lacking, lacking, 32},                                    // Transmitter
	32: {14, 18, lacking, lacking, lacking, lacking},                               // Intercom Control
	33: {12, 16, 18, 20, 112, 88},                                                  // Aggregate State
	37: {12, 16, 20, 22, lacking, 32},                                              // Minefield State
	38: issuerSecond,                                                               // Minefield Query
	40: issuerSecond,                                                               // Minefield Response NACK
	43: {12, 16, 26, lacking, lacking, 32},                                         // Point Object State
	44: {12, 16, 26, lacking, lacking, lacking},                                    // Linear Object State
	45: {12, 16, 26, lacking, lacking, lacking},                                    // Areal Object State
	46: headerOnly, 47: headerOnly, 48: headerOnly, 49: headerOnly, 50: headerOnly, // Live Entity
	66: {12, 16, lacking, lacking, 32, lacking},           // Collision-Elastic
	67: {12, 16, lacking, lacking, 20, 32},                // Entity State Update
	72: {12, lacking, lacking, lacking, lacking, lacking}, // Attribute
}

// lastTypes has the last type of PDU that each version of DIS defines.
var lastTypes = map[byte]byte{4: 27, 5: 27, 6: 67, 7: 72}

func shapeOf(pdu []byte) shape {
	if pdu[typeAt] > lastTypes[pdu[0]] {
		return headerOnly
	}
	if s, isListed := shapes[pdu[typeAt]]; isListed {
		return s
	}
	return issuerOnly
}

// readPDUs returns nil for a datagram that cannot be classified.
func readPDUs(payload []byte, allPDUs bool, room *arena) (readings []reading) {
	for _, pdu := range splitBundle(payload, allPDUs) {
		r, isReadable := readPDU(pdu, allPDUs, room)
		if !isReadable {
			return nil
		}
		readings = append(readings, r)
	}
	return readings
}

func readPDU(pdu []byte, allPDUs bool, room *arena) (_ reading, isReadable bool) {
	r := room.newReading(pdu, len(disDimensions))
	s := shapeOf(pdu)
	for _, group := range []struct{ offset, firstDim, count int }{
		{s.location, dimLocation, 3},
		{s.velocity, dimVelocity, 3},
		{s.entity, dimEntity, 1},
		{s.simulation, dimSimulation, 2},
		{s.force, dimForce, 1},
		{s.entityType, dimEntityType, 4},
		{0, dimHeader, 3},
	} {
		for dim := group.firstDim; dim < group.firstDim+group.count; dim++ {
			if group.offset == lacking {
				r.lack(dim)
				continue
			}
			f := disDimensions[dim].Low
			f.Offset += group.offset
			v, isNumber := read(pdu, f)
			if !isNumber {
				return reading{}, false
			}
			r.lows[dim], r.highs[dim] = v, v
		}
	}
	location := [3]float64{r.lows[dimLocation].float, r.lows[dimLocation+1].float, r.lows[dimLocation+2].float}
	if allPDUs && location == [3]float64{} {
		r.lack(dimLocation, dimLocation+1, dimLocation+2)
	}
	r.deriveFrom(location)
	return r, true
}

// lack makes a reading cover every value of some fields.
func (r *reading) lack(dims ...int) {
	for _, dim := range dims {
		r.lacks |= 1 << dim
		r.wide |= 1 << dim
		r.lows[dim], r.highs[dim] = value{float: math.Inf(-1)}, value{float: math.Inf(1)}
		if t := disDimensions[dim].Low.Type; !t.Float() {
			r.lows[dim], r.highs[dim] = wholeValue(false, 0), wholeValue(false, 1<<(8*t.Size())-1)
		}
	}
}

// deriveFrom fills in the geodetic fields. A location has none if it is deep in the Earth, or very far from it.
func (r *reading) deriveFrom(location [3]float64) {
	// The first is a shade under half way, so that a router's rounding cannot put a point on its other side.
	const deepest, farthest = 0.499999, 1 << 28
	isFar := slices.ContainsFunc(location[:], func(metres float64) bool { return math.Abs(metres) >= farthest })
	if isFar || math.Hypot(math.Hypot(location[0], location[1])/majorAxis, location[2]/minorAxis) < deepest {
		r.lack(geodeticDims...)
		return
	}
	at := geo.FromGeocentric(location)
	ground := geo.Position{Lat: at.Lat, Lon: at.Lon}.Geocentric()
	for i, number := range [...]float64{ground[0], ground[1], ground[2], at.Lat, at.Lon, at.Alt} {
		r.lows[geodeticDims[i]], r.highs[geodeticDims[i]] = value{float: number}, value{float: number}
	}
}
