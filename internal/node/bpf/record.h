// Reading a record's fields. This mirrors package record, and scale.go in package bvh.
#pragma once

#include "pdu.h"

#define SIGN (1ULL << 63)
#define FIXED_POINT_BITS 62
#define MOST_DIS_AXES 23
#define LAST_COORDINATE 0xffffffff
// A record must start, and its fields must end, within so many bytes to be read with no call.
#define INLINE_REACH (1 << 14)

// Each number in this file lies at the top of its word, as number_in returns it.

static __always_inline __u64 number_of(struct job *job, struct field *field, enum end end)
{
	return number_in(load_before(job, job->cpu->record + field->ends[end]), field->unused_bits, field->little_endian);
}

// from_zero returns the place at a distance from the middle of a word, on the side of a number's sign.
static __always_inline __u64 from_zero(__u64 number, __u64 distance)
{
	__s64 negative = (__s64)number >> 63;
	barrier_var(negative); // a branch on the sign could not be predicted
	return SIGN + ((distance ^ negative) - negative);
}

static __always_inline __u64 integer_key(struct field *field, __u64 number)
{
	return shifted_right(number ^ field->sign, field->unused_bits);
}

// key_of makes a number sort as its value does.
static __always_inline __u64 key_of(struct field *field, __u64 number)
{
	if (!field->exponent_bits)
		return integer_key(field, number);
	return shifted_right(from_zero(number, number & ~SIGN), field->unused_bits);
}

// find_position turns a float into fixed point. It is false for one beyond the window, or a NaN.
static __always_inline bool find_position(struct field *field, __u64 number, __u64 *position)
{
	if (!field->exponent_bits) {
		*position = integer_key(field, number);
		return true;
	}
	__s64 shift = field->point_exponent - shifted_right(number << 1, field->exponent_shift);
	__u64 mantissa = SIGN | shifted_left(number, field->exponent_bits);
	*position = from_zero(number, likely(shift < 64) ? shifted_right(mantissa, shift) : 0);
	return shift >= 64 - FIXED_POINT_BITS;
}

static __always_inline __u64 coordinate_of(struct field *field, __u64 position)
{
	return shifted_right(position - field->origin, field->shift);
}

// place_anywhere finds the place of any number, and marks the record if it is a NaN.
static __always_inline void place_anywhere(struct cpu *cpu, struct field *field, __u64 number, struct place *place)
{
	__u64 position;
	if (!find_position(field, number, &position))
		position = from_zero(number, 1ULL << FIXED_POINT_BITS | (number & ~SIGN) >> 1);
	if (field->exponent_bits && number << 1 > shifted_left(~0ULL, field->exponent_shift))
		cpu->unreadable = true;
	place->position = position;
	place->coordinate = position < field->origin ? 0 : least(coordinate_of(field, position), LAST_COORDINATE);
}

static long read_any_field(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct field *field = &job->table->fields[index % MAX_DIMENSIONS];
	__u64 low = number_of(job, field, LOW);
	__u64 high = number_of(job, field, HIGH);
	place_anywhere(cpu, field, low, &cpu->places[index % MAX_DIMENSIONS][LOW]);
	place_anywhere(cpu, field, high, &cpu->places[index % MAX_DIMENSIONS][HIGH]);
	if (key_of(field, low) > key_of(field, high))
		cpu->unreadable = true;
	return GO_ON;
}

// read_any_record finds a record's places, whatever its fields hold. It is false if the record is unreadable.
__noinline int read_any_record(context *ctx, struct cpu *cpu, struct descriptor *table)
{
	if (!cpu || !table)
		return false;
	struct job job = {.ctx = ctx, .cpu = cpu, .table = table};
	cpu->unreadable = false;
	bpf_loop(table->field_count, read_any_field, &job, 0);
	return !cpu->unreadable;
}

// place_end finds the place of one end of a field, from the 8 bytes before the record.
// It is false for an unusual value.
static __always_inline bool place_end(void *before, void *frame_end, struct field *field, enum end end,
				      struct place *place)
{
	__u64 offset = field->ends[end];
	barrier_var(offset);
	__u64 *bytes = before + offset % INLINE_REACH;
	if (unlikely((void *)(bytes + 1) > frame_end))
		return false;
	__u64 number = number_in(*bytes, field->unused_bits, field->little_endian);
	if (unlikely(!find_position(field, number, &place->position)))
		return false;
	place->coordinate = coordinate_of(field, place->position);
	return likely(!((__u64)place->coordinate >> 32));
}

// read_usual_record does what read_any_record does, with no call. It is false if it meets anything unusual.
static __always_inline bool read_usual_record(struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct descriptor *table = job->table;
	__u64 from = cpu->record - 8;
	barrier_var(from);
	if (unlikely(!table->inline_fields || from >= INLINE_REACH))
		return false;
	void *before = frame_start(job) + from;
	void *end = frame_end(job);
#pragma unroll
	for (int axis = 0; axis < INLINE_AXES; axis++) {
		if (FRESH(table->axis_count) == axis)
			break;
		struct field *field = &table->fields[axis];
		struct place place;
		if (!place_end(before, end, field, LOW, &place))
			return false;
		cpu->places[axis][LOW] = place;
		if (FRESH(field->ends[HIGH]) != FRESH(field->ends[LOW])) {
			if (!place_end(before, end, field, HIGH, &place))
				return false;
			// Two floats at one position may still be the wrong way round.
			if (place.position < cpu->places[axis][LOW].position + !!field->exponent_bits)
				return false;
		}
		cpu->places[axis][HIGH] = place;
	}
#pragma unroll
	for (int i = 0; i < INLINE_AXES; i++) {
		if (FRESH(table->check_count) == i)
			break;
		struct nan_check *check = &table->checks[i];
		__u64 *bytes = before + check->end % INLINE_REACH;
		if (unlikely((void *)(bytes + 1) > end || !(~*bytes & check->exponent)))
			return false;
	}
	return true;
}

// is_nowhere reports whether a missing field is one of a position that is missing altogether.
static __always_inline bool is_nowhere(struct cpu *cpu, struct field *field)
{
	return field->part >= POSITION && (field->part != LON || is_missing(cpu, GROUND_X));
}

// last_missing_key returns the highest key that a missing field is searched for at.
// If only the longitude is missing, its range stops short of the stand-ins.
static __always_inline __u64 last_missing_key(struct cpu *cpu, struct field *field)
{
	return shifted_right(~0ULL, field->unused_bits) - (field->part == LON && !is_missing(cpu, GROUND_X));
}

// place_missing gives a field that the record lacks its places. With no position, a record lies where the
// stand-ins of package record are. Any other missing field covers its whole range.
static __always_inline void place_missing(struct cpu *cpu, struct field *field, struct place *ends)
{
	ends[HIGH].position = field->exponent_bits ? ~0ULL : last_missing_key(cpu, field);
	ends[HIGH].coordinate = least(ends[HIGH].position, LAST_COORDINATE);
	ends[LOW] = is_nowhere(cpu, field) ? ends[HIGH] : (struct place){};
}

// place_field finds the places along one axis of a PDU that has been read.
static __always_inline void place_field(struct job *job, struct field *field, struct place *ends)
{
	struct cpu *cpu = job->cpu;
	if (unlikely(is_missing(cpu, field->part))) {
		place_missing(cpu, field, ends);
		return;
	}
	__u64 number = number_in(load_part(job, field->part, field->ends[LOW]), field->unused_bits, false);
	place_anywhere(cpu, field, number, &ends[LOW]);
	ends[HIGH] = ends[LOW];
}

// place_fields finds a PDU's places along every axis.
__noinline int place_fields(context *ctx, struct cpu *cpu, struct descriptor *table)
{
	if (!cpu || !table)
		return false;
	struct job job = {.ctx = ctx, .cpu = cpu, .table = table};
#pragma nounroll
	for (__u64 axis = 0; axis < MOST_DIS_AXES && axis < FRESH(table->axis_count); axis++) {
		barrier_var(axis);
		place_field(&job, &table->fields[axis % MAX_DIMENSIONS], cpu->places[axis % MAX_DIMENSIONS]);
	}
	return true;
}

// place_ground is place_fields for a tree whose axes are just those of the ground point, as they are with over.
static __always_inline void place_ground(struct cpu *cpu)
{
#pragma unroll
	for (int axis = 0; axis < 3; axis++) {
		__u64 key = cpu->derived[axis] + (1ULL << 31);
		cpu->places[axis][LOW] = cpu->places[axis][HIGH] = (struct place){.position = key, .coordinate = key};
	}
}

// next_pdu is next_record for a PDU whose fields may be elsewhere, derived or missing, or that is in a fragment.
__noinline int next_pdu(context *ctx, struct cpu *cpu, struct descriptor *table)
{
	if (!cpu || !table)
		return false;
	struct job *job = &(struct job){.ctx = ctx, .cpu = cpu, .table = table};
	if (!split_pdu(job))
		return false;
	if (!is_missing(cpu, VELOCITY) && !velocity_is_readable(job))
		return false;
	if (!is_missing(cpu, POSITION) && !read_position(job, table->parts))
		return false;
	cpu->derived_parts = table->parts;
	if (FRESH(table->parts) != GROUND_PARTS || is_missing(cpu, GROUND_X))
		return place_fields(ctx, cpu, table);
	place_ground(cpu);
	return true;
}

// next_record reads the record at cpu->rest. It is false if that is unreadable.
static __always_inline bool next_record(struct job *job)
{
	struct cpu *cpu = job->cpu;
	cpu->record = cpu->rest;
	cpu->hashed = false;
	if (job->table->dis) {
		if (job->table->needs_reading | cpu->hidden)
			return next_pdu(job->ctx, cpu, job->table);
		if (!next_entity_state(job))
			return false;
	} else {
		cpu->record_size = cpu->end - cpu->rest;
		cpu->rest = cpu->end;
		if (cpu->record_size < job->table->record_size)
			return false;
	}
	return likely(read_usual_record(job)) || read_any_record(job->ctx, cpu, job->table);
}
