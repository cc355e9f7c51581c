// The fields that are derived from a position. This mirrors fixed.go in package geo, bit for bit.
#pragma once

#include "types.h"

#define POINT_BITS 24
#define GROUND_BITS 4
#define QUARTER_BITS 2
#define RATIO_BITS 30
#define ONE (1LL << RATIO_BITS)
#define SQUARE_SHIFT 24
#define PER_EQUATORIAL_SQUARE 1857342445
#define PER_POLAR_SQUARE 1869859998
#define SECOND_ECCENTRICITY 7236480
#define TOO_FAR_BITS 27
#define MOST_GROUND_STEPS 12
#define SETTLED_BELOW (ONE / 128)
#define RIGHT_ANGLE 900000000LL
#define FRACTION_BITS 52
#define EXPONENT_BIAS 1023

#define DERIVED(cpu, part) (cpu)->derived[(part) - GROUND_X]

static __always_inline __s64 times(__s64 value, __s64 ratio)
{
	return value * ratio >> RATIO_BITS;
}

static __always_inline __u64 magnitude(__s64 value)
{
	__s64 negative = value >> 63;
	barrier_var(negative); // a branch on the sign could not be predicted
	return (value ^ negative) - negative;
}

// to_fixed turns the bits of a float64 into fixed point. It is false for one of 2^28 or more, or a NaN.
static __always_inline bool to_fixed(__u64 bits, __s64 *fixed)
{
	__s64 shift = EXPONENT_BIAS + FRACTION_BITS - POINT_BITS - (bits << 1 >> (FRACTION_BITS + 1));
	__u64 mantissa = 1ULL << FRACTION_BITS | bits << (64 - FRACTION_BITS) >> (64 - FRACTION_BITS);
	if (unlikely((__u64)shift - 1 >= 63)) {
		*fixed = (__s64)bits >> 63;
		return shift > 0;
	}
	*fixed = shifted_right(mantissa, shift) ^ (__s64)bits >> 63;
	return true;
}

// step_to_ground improves the ground point, given the latest. It reports whether that is now good enough.
// It sets cpu->scale to zero for a point that is too deep.
static __always_inline bool step_to_ground(struct cpu *cpu, __s64 x, __s64 y, __s64 z, __s64 scale)
{
	__s64 excess = ONE, polar = 0;
	if (likely(!((magnitude(x) | magnitude(y) | magnitude(z)) >> TOO_FAR_BITS))) {
		polar = times(z * z >> SQUARE_SHIFT, PER_POLAR_SQUARE);
		excess = times((x * x + y * y) >> SQUARE_SHIFT, PER_EQUATORIAL_SQUARE) + polar - ONE;
	}
	if (unlikely(excess < -ONE * 3 / 4)) {
		cpu->scale = 0;
		return false;
	}
	if (unlikely(excess > ONE / 2)) {
		scale >>= 1;
	} else {
		__s64 shrink = (excess >> 1) - times(times(excess, excess), ONE * 3 / 8 - (excess * 5 >> 4));
		scale -= times(shrink, scale - times(times(scale, scale), times(SECOND_ECCENTRICITY, polar)));
	}
	__s64 stretch = times(SECOND_ECCENTRICITY, ONE - scale);
	__s64 polar_scale = scale - times(scale, stretch - times(stretch, stretch));
	cpu->scale = scale;
	DERIVED(cpu, GROUND_X) = times(FRESH(cpu->point[0]) >> (POINT_BITS - GROUND_BITS), scale);
	DERIVED(cpu, GROUND_Y) = times(FRESH(cpu->point[1]) >> (POINT_BITS - GROUND_BITS), scale);
	DERIVED(cpu, GROUND_Z) = times(FRESH(cpu->point[2]) >> (POINT_BITS - GROUND_BITS), polar_scale);
	return excess > -SETTLED_BELOW && excess < SETTLED_BELOW;
}

// reach_ground takes the steps after the first, for a point that is far from the surface.
__noinline int reach_ground(struct cpu *cpu)
{
	if (!cpu)
		return false;
#pragma nounroll
	for (__u64 steps = 1; steps < MOST_GROUND_STEPS; steps++) {
		barrier_var(steps);
		if (!FRESH(cpu->scale))
			break;
		if (step_to_ground(cpu, FRESH(DERIVED(cpu, GROUND_X)), FRESH(DERIVED(cpu, GROUND_Y)),
				   FRESH(DERIVED(cpu, GROUND_Z)), FRESH(cpu->scale)))
			return true;
	}
	return false;
}

// find_ground derives the ground point from the bits of a position. It is false if there is none.
static __always_inline bool find_ground(struct cpu *cpu, __u64 x, __u64 y, __u64 z)
{
	__s64 *point = cpu->point;
	if (!to_fixed(x, &point[0]) || !to_fixed(y, &point[1]) || !to_fixed(z, &point[2]))
		return false;
	int shift = POINT_BITS - GROUND_BITS;
	return likely(step_to_ground(cpu, FRESH(point[0]) >> shift, FRESH(point[1]) >> shift, FRESH(point[2]) >> shift,
				     ONE)) ||
	       reach_ground(cpu);
}

// length_of returns the hypotenuse.
__noinline __s64 length_of(__s64 a, __s64 b)
{
	__u64 longer = most(magnitude(a), magnitude(b)), shorter = least(magnitude(a), magnitude(b));
	if (!longer)
		return 0;
	__u64 square = longer * longer + shorter * shorter, root = longer + (shorter * 3 >> 3);
	for (int i = 0; i < 3; i++)
		root = (root + square / root) >> 1;
	return root;
}

// angle_of is atan2.
__noinline __s64 angle_of(__s64 y, __s64 x)
{
	__u64 longer = most(magnitude(x), magnitude(y)), shorter = least(magnitude(x), magnitude(y));
#pragma unroll
	for (int shift = 12; shift >= 3; shift /= 2) {
		if (longer >> (RATIO_BITS + shift)) {
			longer >>= shift;
			shorter >>= shift;
		}
	}
	__s64 tangent = (shorter << RATIO_BITS) / longer;
	__s64 square = times(tangent, tangent);
	const __s64 terms[] = {1642226, -9262285, 24585398, -43137786, 61055895, -81410997, 114554608, -190984854,
			       572957795};
	__s64 angle = 0;
#pragma unroll
	for (int i = 0; i < sizeof(terms) / sizeof(terms[0]); i++)
		angle = times(angle, square) + terms[i];
	angle = times(angle, tangent);
	if (magnitude(y) > magnitude(x))
		angle = RIGHT_ANGLE - angle;
	if (x < 0)
		angle = 2 * RIGHT_ANGLE - angle;
	return y < 0 ? -angle : angle;
}

// above_ground returns how far the point is from its ground point along one axis, in quarter metres.
static __always_inline __s64 above_ground(struct cpu *cpu, int axis)
{
	return (cpu->point[axis] >> (POINT_BITS - QUARTER_BITS)) - (cpu->derived[axis] >> (GROUND_BITS - QUARTER_BITS));
}

// find_geodetic derives those of the latitude, the longitude and the altitude that are among some parts.
__noinline int find_geodetic(struct cpu *cpu, __u32 parts)
{
	if (!cpu)
		return 0;
	if (parts & 1 << LAT) {
		__s64 from_axis = length_of(DERIVED(cpu, GROUND_X), DERIVED(cpu, GROUND_Y));
		__s64 z = DERIVED(cpu, GROUND_Z);
		DERIVED(cpu, LAT) = angle_of(z + times(z, SECOND_ECCENTRICITY), from_axis);
	}
	if (parts & 1 << LON) {
		if ((magnitude(cpu->point[0]) | magnitude(cpu->point[1])) >> POINT_BITS)
			DERIVED(cpu, LON) = angle_of(cpu->point[1], cpu->point[0]);
		else
			cpu->missing |= 1 << LON;
	}
	if (parts & 1 << ALT) {
		__s64 level = length_of(above_ground(cpu, 0), above_ground(cpu, 1));
		__s64 height = (length_of(level, above_ground(cpu, 2)) + (1 << QUARTER_BITS) / 2) >> QUARTER_BITS;
		DERIVED(cpu, ALT) = cpu->scale > ONE ? -height : height;
	}
	return 0;
}
