package follow

import (
	"encoding/binary"
	"math"

	"github.com/activerouter/activerouter/internal/match/dis"
)

// These are the offsets that both kinds of report share, and those that only an Entity State has.
const (
	exerciseAt = 1
	idAt       = 12

	forceAt        = 18
	kindAt         = 20
	domainAt       = 21
	countryAt      = 22
	categoryAt     = 24
	algorithmAt    = 88
	accelerationAt = 104
)

const (
	oldestVersion = 4
	typeUpdate    = 67
	updateSize    = 72
	// deactivatedBit is the state bit of an entity's appearance.
	deactivatedBit = 1 << 23
	// Dead-reckoning algorithms 6 to 9 give the velocity along the entity's own axes.
	firstBodyAlgorithm = 6
	lastBodyAlgorithm  = 9
	// farthest is the most metres from the Earth's centre at which a position is believed.
	farthest = 1e12
)

// motionOffsets say where one kind of report has its motion.
type motionOffsets struct {
	velocity, position, appearance int
}

var (
	inEntityState = motionOffsets{velocity: 36, position: 48, appearance: 84}
	inUpdate      = motionOffsets{velocity: 20, position: 32, appearance: 68}
)

// A key tells entities apart. Two exercises may use one ID.
type key struct {
	exercise uint8
	id       ID
}

// A class is what an Entity State says of the sort of entity. It is not known from an update alone.
type class struct {
	isKnown                       bool
	force, kind, domain, category uint8
	country                       uint16
}

// A report is an Entity State, or an Entity State Update.
type report struct {
	key           key
	position      vector
	velocity      vector
	isDeactivated bool

	// An update has none of the rest.
	class        class
	acceleration float64
	hasBodyAxes  bool
}

// readReport returns false for any other PDU.
func readReport(pdu []byte) (report, bool) {
	switch {
	case pdu[0] < oldestVersion:
		return report{}, false
	case dis.IsEntityState(pdu):
		return readEntityState(pdu), true
	case dis.Type(pdu) == typeUpdate && len(pdu) >= updateSize:
		return readMotion(pdu, inUpdate), true
	}
	return report{}, false
}

func readEntityState(pdu []byte) report {
	r := readMotion(pdu, inEntityState)
	r.class = class{
		isKnown:  true,
		force:    pdu[forceAt],
		kind:     pdu[kindAt],
		domain:   pdu[domainAt],
		category: pdu[categoryAt],
		country:  binary.BigEndian.Uint16(pdu[countryAt:]),
	}
	r.acceleration = readRate(pdu[accelerationAt:]).length()
	r.hasBodyAxes = pdu[algorithmAt] >= firstBodyAlgorithm && pdu[algorithmAt] <= lastBodyAlgorithm
	return r
}

func readMotion(pdu []byte, at motionOffsets) report {
	id := ID{
		Site:        binary.BigEndian.Uint16(pdu[idAt:]),
		Application: binary.BigEndian.Uint16(pdu[idAt+2:]),
		Entity:      binary.BigEndian.Uint16(pdu[idAt+4:]),
	}
	r := report{
		key:           key{exercise: pdu[exerciseAt], id: id},
		velocity:      readRate(pdu[at.velocity:]),
		isDeactivated: binary.BigEndian.Uint32(pdu[at.appearance:])&deactivatedBit != 0,
	}
	for axis := range r.position {
		r.position[axis] = math.Float64frombits(binary.BigEndian.Uint64(pdu[at.position+8*axis:]))
	}
	return r
}

// readRate reads a velocity or an acceleration. One that is not finite counts as zero.
func readRate(b []byte) vector {
	var rate vector
	for axis := range rate {
		rate[axis] = float64(math.Float32frombits(binary.BigEndian.Uint32(b[4*axis:])))
	}
	if math.IsNaN(rate.length()) || math.IsInf(rate.length(), 0) {
		return vector{}
	}
	return rate
}

// hasPosition is false for zeros, and for a NaN.
func (r *report) hasPosition() bool { return r.position != vector{} && r.position.length() < farthest }
