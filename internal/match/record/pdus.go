package record

// A Part is some fields of a DIS record that lie together, and that a PDU has or lacks together.
type Part uint8

// These are the parts. Each one from GroundX on is a single field, which is derived from the position.
const (
	// Fixed is a PDU's header, and every field of a space that is not DIS.
	Fixed Part = iota
	// Simulation is the site and application of the issuing entity, and Entity is its number.
	Simulation
	Entity
	Force
	EntityType
	Velocity
	Position
	GroundX
	GroundY
	GroundZ
	Lat
	Lon
	Alt
	partCount
)

// A PartSet has a bit for each Part.
type PartSet uint16

const (
	// GroundParts are the coordinates of the ground point.
	GroundParts PartSet = 1<<GroundX | 1<<GroundY | 1<<GroundZ
	// DerivedParts are all that is derived from the position.
	DerivedParts PartSet = 1<<partCount - 1<<GroundX
)

// Has reports whether a part is in the set.
func (s PartSet) Has(part Part) bool { return s>>(part%16)&1 != 0 }

const (
	// DerivedAt is the offset that names the first derived field. No payload reaches so far.
	DerivedAt = 0xffe4
	// DerivedSize is the size of each derived field.
	DerivedSize = 4
)

// PartAt returns the part of the DIS field that an offset names. A field is named by its offset in an Entity State.
func PartAt(offset int) Part {
	if offset >= DerivedAt {
		return GroundX + Part((offset-DerivedAt)/DerivedSize)
	}
	part := Position
	for offset < int(entityState.At[part]) {
		part--
	}
	return part
}

// A Format says where the parts are in one type of PDU.
type Format struct {
	// At has the offset of each part. Zero says that the type lacks it, except for Fixed.
	At [GroundX]uint8
	// Since is the first version of DIS to define the type.
	Since uint8
	// Reach is where the last part ends.
	Reach uint8
	// LeastSize is the least length that a PDU may state.
	LeastSize uint8
	// Lacks has the parts that the type lacks.
	Lacks PartSet
}

// offsets has those of a type's parts. The issuer is a whole entity identifier.
type offsets struct{ issuer, force, entityType, velocity, position uint8 }

// Formats has the format of each type up to the last that DIS defines. Type 0 has a header alone.
var Formats = listFormats()

var (
	headerAlone = &Formats[0]
	entityState = &Formats[typeEntityState]
)

func listFormats() (formats [typeAttribute + 1]Format) {
	const firstOfVersion6, firstOfVersion7, entityNumberAt = 28, 68, 4
	partSizes := [GroundX]uint8{pduHeaderSize, 4, 2, 1, 5, 12, 24}
	for pduType := range formats {
		f, o := &formats[pduType], offsetsOf(pduType)
		f.At = [GroundX]uint8{0, o.issuer, 0, o.force, o.entityType, o.velocity, o.position}
		// An Attribute PDU names only the simulation that issued it.
		if o.issuer != 0 && pduType != typeAttribute {
			f.At[Entity] = o.issuer + entityNumberAt
		}
		for part, at := range f.At {
			if at == 0 && Part(part) != Fixed {
				f.Lacks |= 1 << part
			} else {
				f.Reach = max(f.Reach, at+partSizes[part])
			}
		}
		if f.Lacks.Has(Position) {
			f.Lacks |= DerivedParts
		}
		f.LeastSize = f.Reach
		if pduType == typeEntityState {
			f.LeastSize = EntityStateSize
		}
		switch {
		case pduType >= firstOfVersion7:
			f.Since = 7
		case pduType >= firstOfVersion6:
			f.Since = 6
		}
	}
	return formats
}

// offsetsOf gives only what is the issuer's own, or is in world coordinates.
// So a munition's type and a position relative to an entity are left out.
func offsetsOf(pduType int) offsets {
	switch pduType {
	case 0:
		return offsets{}
	case typeEntityState:
		return offsets{issuer: 12, force: 18, entityType: 20, velocity: 36, position: 48}
	case 2: // Fire
		return offsets{issuer: 12, position: 40, velocity: 80}
	case 3: // Detonation
		return offsets{issuer: 12, velocity: 36, position: 48}
	case 4, 66: // Collision, Collision-Elastic
		return offsets{issuer: 12, velocity: 32}
	case 6, 9, 38, 40: // Resupply Offer, Repair Complete, Minefield Query and Response NACK name their issuer second.
		return offsets{issuer: 18}
	case 8: // Either party may issue a Resupply Cancel.
		return offsets{}
	case 24: // Designator
		return offsets{issuer: 12, position: 48}
	case 25: // Transmitter
		return offsets{issuer: 12, position: 32}
	case 32: // Intercom Control
		return offsets{issuer: 14}
	case 33: // Aggregate State
		return offsets{issuer: 12, force: 18, entityType: 20, position: 88, velocity: 112}
	case 37: // Minefield State
		return offsets{issuer: 12, force: 20, entityType: 22, position: 32}
	case 43: // Point Object State
		return offsets{issuer: 12, force: 26, position: 32}
	case 44, 45: // Linear and Areal Object State have many positions.
		return offsets{issuer: 12, force: 26}
	case 46, 47, 48, 49, 50: // The Live Entity PDUs have shorter identifiers, and relative positions.
		return offsets{}
	case 67: // Entity State Update
		return offsets{issuer: 12, velocity: 20, position: 32}
	}
	return offsets{issuer: 12}
}

// Moved returns how much later a stored part is than in an Entity State.
func (f *Format) Moved(part Part) int { return int(f.At[part]) - int(entityState.At[part]) }

// FormatOf returns the format of a PDU that has a whole header.
// A type that the PDU's version does not define has a header alone.
func FormatOf(pdu []byte) *Format {
	pduType := int(pdu[pduTypeAt])
	if pduType >= len(Formats) || pdu[versionAt] < Formats[pduType].Since {
		return headerAlone
	}
	return &Formats[pduType]
}

// A Space is a *filter.Space. That package imports this one, so it cannot be named here.
type Space interface{ Size() int }

// AllPDUsSpace is how package filter gives that space to package spaces, without making it public.
var AllPDUsSpace Space
