package geo

// This file converts in integers alone, so that every router gets the same answer.
// internal/node/bpf/geo.h does the same, bit for bit.

// These are the units of the results.
const (
	// GroundPerMetre is for the coordinates of a ground point.
	GroundPerMetre = 16
	// AnglePerDegree is for latitude and longitude. Altitude is in whole metres.
	AnglePerDegree = 10_000_000
)

// These bound the errors of the results.
const (
	// GroundError is how many metres a ground point may be from the true one.
	GroundError = 4
	// AltError is in metres.
	AltError = 5
	// AngleError is in the units of AnglePerDegree, and is about 4 m on the ground.
	AngleError = 360
)

const (
	// A Point has pointBits below the metre, and a ground point has groundBits.
	pointBits  = 24
	groundBits = 4
	// A ratio has ratioBits below its unit.
	ratioBits = 30
	one       = 1 << ratioBits
	// squareShift is how many low bits a square loses, so that it can be multiplied by a ratio.
	squareShift = 24

	// These are 2^84 over the square of each radius of the ellipsoid, in the units of a ground point.
	perEquatorialSquare = 1857342445
	perPolarSquare      = 1869859998
	// secondEccentricity is a²/b² - 1, as a ratio.
	secondEccentricity = 7236480

	// A coordinate of 2^tooFarBits has a square that is too large to scale.
	tooFarBits = 27
	// mostSteps is more than any Point needs to reach the ground.
	mostSteps = 12
)

// A Point is a geocentric position in fixed point.
type Point [3]int64

// PointOf takes the bits of three float64 coordinates. It reports false unless each is within 2^28 m of zero.
func PointOf(x, y, z uint64) (p Point, inRange bool) {
	xFixed, xShift := fixedOf(x)
	yFixed, yShift := fixedOf(y)
	zFixed, zShift := fixedOf(z)
	return Point{xFixed, yFixed, zFixed}, min(xShift, yShift, zShift) > 0
}

// fixedOf returns a float64 in fixed point, which is valid if its mantissa was shifted right.
// A negative number stays negative however small it is, which keeps it on its side of the 180th meridian.
func fixedOf(bits uint64) (fixed, shift int64) {
	const fractionBits, exponentMask, bias = 52, 0x7ff, 1023
	shift = bias + fractionBits - pointBits - int64(bits>>fractionBits&exponentMask)
	mantissa := 1<<fractionBits | bits&(1<<fractionBits-1)
	return int64(mantissa>>(min(shift, 63)&63)) ^ int64(bits)>>63, shift
}

// A Ground is the foot of the ellipsoid's normal through a Point.
type Ground struct {
	X, Y, Z int64
	// scale is the ratio of the foot's distance from the axis to the point's.
	scale int64
}

// Ground reports false for a point that is nearer to the Earth's centre than to its surface.
//
// The foot is (kx, ky, kz/(1 + e'²(1-k))) for the one k that puts it on the ellipsoid. Each step improves k.
// One step is enough within 24 km of the surface.
func (p *Point) Ground() (_ Ground, found bool) {
	const settledBelow = one / 128
	x, y, z := p[0]>>(pointBits-groundBits), p[1]>>(pointBits-groundBits), p[2]>>(pointBits-groundBits)
	// These are not fields of the result, so that they stay in registers.
	footX, footY, footZ, scale := x, y, z, int64(one)
	for range mostSteps {
		excess, polar := int64(one), int64(0)
		if (abs(footX)|abs(footY)|abs(footZ))>>tooFarBits == 0 {
			polar = times(footZ*footZ>>squareShift, perPolarSquare)
			excess = times((footX*footX+footY*footY)>>squareShift, perEquatorialSquare) + polar - one
		}
		if excess < -one*3/4 {
			break
		}
		scale = improveScale(scale, excess, polar)
		stretch := times(secondEccentricity, one-scale)
		footX = times(x, scale)
		footY = times(y, scale)
		footZ = times(z, scale-times(scale, stretch-times(stretch, stretch)))
		if abs(excess) < settledBelow {
			return Ground{X: footX, Y: footY, Z: footZ, scale: scale}, true
		}
	}
	return Ground{}, false
}

// improveScale takes one step. excess is by how much the ellipsoid's equation is above 1, and polar is its term in z.
func improveScale(scale, excess, polar int64) int64 {
	if excess > one/2 {
		return scale >> 1
	}
	// This is the start of the series for 1 - 1/sqrt(1 + excess).
	shrink := excess>>1 - times(times(excess, excess), one*3/8-excess*5>>4)
	// The polar coordinate shrinks faster than the others.
	slope := scale - times(times(scale, scale), times(secondEccentricity, polar))
	return scale - times(shrink, slope)
}

// Lat returns the geodetic latitude.
func (g *Ground) Lat() int64 {
	return angleOf(g.Z+times(g.Z, secondEccentricity), length(g.X, g.Y))
}

// Lon returns the longitude, which has the sign of y. It reports false if x and y are both under a metre.
func (p *Point) Lon() (lon int64, found bool) {
	if (abs(p[0])|abs(p[1]))>>pointBits == 0 {
		return 0, false
	}
	return angleOf(p[1], p[0]), true
}

// Alt returns the height of a point above its ground point.
func (p *Point) Alt(g *Ground) int64 {
	// Quarter metres are as fine as the squares allow.
	const quarterBits = 2
	const fromPoint, fromGround = pointBits - quarterBits, groundBits - quarterBits
	level := length(p[0]>>fromPoint-g.X>>fromGround, p[1]>>fromPoint-g.Y>>fromGround)
	height := (length(level, p[2]>>fromPoint-g.Z>>fromGround) + 1<<quarterBits/2) >> quarterBits
	if g.scale > one {
		return -height
	}
	return height
}

// length returns the hypotenuse, by Newton's method from a guess that is within 7%.
func length(a, b int64) int64 {
	long, short := uint64(max(abs(a), abs(b))), uint64(min(abs(a), abs(b)))
	if long == 0 {
		return 0
	}
	square, root := long*long+short*short, long+short*3>>3
	for range 3 {
		root = (root + square/root) >> 1
	}
	return int64(root)
}

// arctangentTerms has the coefficients of a polynomial in t² for atan(t)/t from 0 to 1, highest first.
// They are in the units of AnglePerDegree.
var arctangentTerms = [...]int64{
	1642226, -9262285, 24585398, -43137786, 61055895, -81410997, 114554608, -190984854, 572957795,
}

// angleOf is atan2, for sides under 2^52 that are not both zero.
func angleOf(y, x int64) int64 {
	const rightAngle = 90 * AnglePerDegree
	long, short := uint64(max(abs(x), abs(y))), uint64(min(abs(x), abs(y)))
	// Large sides lose low bits, to make room for the division.
	for shift := 12; shift >= 3; shift /= 2 {
		if long>>(ratioBits+shift) != 0 {
			long >>= shift
			short >>= shift
		}
	}
	tangent := int64(short << ratioBits / long)
	square := times(tangent, tangent)
	var angle int64
	for _, term := range arctangentTerms {
		angle = times(angle, square) + term
	}
	angle = times(angle, tangent)
	if abs(y) > abs(x) {
		angle = rightAngle - angle
	}
	if x < 0 {
		angle = 2*rightAngle - angle
	}
	if y < 0 {
		return -angle
	}
	return angle
}

// times multiplies by a ratio.
func times(value, ratio int64) int64 { return value * ratio >> ratioBits }

func abs(value int64) int64 { return max(value, -value) }
