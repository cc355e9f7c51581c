// Walking PDUs of any type, and reading fields that may be elsewhere, derived or missing.
// This mirrors walk.go and reading.go in package record.
#pragma once

#include "dis.h"
#include "geo.h"

#define BUNDLE_ALIGNMENT 8
// A field is named by its offset in an Entity State, or by one from DERIVED_AT on.
#define SIMULATION_AT 12
#define ENTITY_AT 16
#define FORCE_AT 18
#define ENTITY_TYPE_AT 20
#define VELOCITY_AT 36
#define POSITION_AT 48
#define DERIVED_AT 0xffe4
#define DERIVED_SIZE 4
// These are the bits of an infinity, without its sign. Any more is a NaN.
#define INFINITY_64 (0x7ffULL << 53)
#define INFINITY_32 (0xffU << 24)

// part_at returns the part of the DIS field that an offset names. It is global, so that its branches are verified once.
__noinline int part_at(__u32 offset)
{
	if (offset >= DERIVED_AT)
		return GROUND_X + (offset - DERIVED_AT) / DERIVED_SIZE;
	if (offset >= VELOCITY_AT)
		return offset >= POSITION_AT ? POSITION : VELOCITY;
	if (offset >= FORCE_AT)
		return offset >= ENTITY_TYPE_AT ? ENTITY_TYPE : FORCE;
	if (offset >= SIMULATION_AT)
		return offset >= ENTITY_AT ? ENTITY : SIMULATION;
	return FIXED;
}

static __always_inline bool is_missing(struct cpu *cpu, __u32 part)
{
	return FRESH(cpu->missing) >> part % PARTS_ROOM & 1;
}

// load_part is load_before for a field of a part that the record has.
static __always_inline __u64 load_part(struct job *job, __u32 part, __u32 end)
{
	struct cpu *cpu = job->cpu;
	if (part >= GROUND_X)
		return bpf_cpu_to_be64(cpu->derived[(part - GROUND_X) % DERIVED_ROOM]);
	return load_before(job, cpu->record + cpu->moved[part % MOVED_ROOM] + end);
}

// words_of returns so many bytes from the start of a stored part, or NULL if they are out of reach.
static __always_inline __u64 *words_of(struct job *job, enum part part, __u32 at, __u32 size)
{
	__u64 from = job->cpu->record + job->cpu->moved[part] + at;
	barrier_var(from);
	if (likely(from <= FURTHEST_READ - size)) {
		void *bytes = frame_start(job) + from;
		if (likely(bytes + size <= frame_end(job)))
			return bytes;
	}
	job->cpu->out_of_reach = true;
	return NULL;
}

// read_position checks the position, and derives some parts from it. It is false for a NaN.
static __always_inline bool read_position(struct job *job, __u32 parts)
{
	struct cpu *cpu = job->cpu;
	__u64 *words = words_of(job, POSITION, POSITION_AT, 3 * sizeof(__u64));
	if (!words)
		return false;
	__u64 x = bpf_be64_to_cpu(words[0]), y = bpf_be64_to_cpu(words[1]), z = bpf_be64_to_cpu(words[2]);
	if (unlikely(x << 1 > INFINITY_64 || y << 1 > INFINITY_64 || z << 1 > INFINITY_64))
		return false;
	if (unlikely(!((x | y | z) << 1)) && job->table->all_pdus)
		cpu->missing |= 1 << POSITION | DERIVED_PARTS;
	else if (parts & DERIVED_PARTS && unlikely(!find_ground(cpu, x, y, z)))
		cpu->missing |= DERIVED_PARTS;
	else if (parts >> LAT)
		find_geodetic(cpu, parts);
	return true;
}

// derive_for_program derives a part that a program tests, and that the tree has no axis for.
__noinline int derive_for_program(context *ctx, struct cpu *cpu, struct descriptor *table, __u32 part)
{
	if (!cpu || !table)
		return 0;
	struct job job = {.ctx = ctx, .cpu = cpu, .table = table};
	read_position(&job, 1 << part % PARTS_ROOM);
	cpu->derived_parts |= GROUND_PARTS | 1 << part % PARTS_ROOM;
	return 0;
}

static __always_inline bool velocity_is_readable(struct job *job)
{
	__u32 *words = (__u32 *)words_of(job, VELOCITY, VELOCITY_AT, 3 * sizeof(__u32));
	return words && bpf_ntohl(words[0]) << 1 <= INFINITY_32 && bpf_ntohl(words[1]) << 1 <= INFINITY_32 &&
	       bpf_ntohl(words[2]) << 1 <= INFINITY_32;
}

// pass_pdu moves cpu->rest past a PDU and its padding. That may take it past cpu->end, into the hidden bytes.
static __always_inline void pass_pdu(struct job *job, __u32 size)
{
	struct cpu *cpu = job->cpu;
	cpu->rest += size;
	if (likely(size % BUNDLE_ALIGNMENT == 0) || !job->table->all_pdus)
		return;
	__u32 padded = cpu->rest + -size % BUNDLE_ALIGNMENT;
	if (padded >= cpu->end + cpu->hidden)
		cpu->rest = cpu->end + cpu->hidden;
	else if (cpu->rest < cpu->end && !(__u8)read_before(job, cpu->rest + 1))
		cpu->rest = padded;
}

static __always_inline long pass_attribute(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
	if (cpu->rest >= cpu->end)
		return STOP;
	int size = pdu_size(job, ATTRIBUTE);
	if (size < PDU_HEADER || cpu->rest + size > cpu->end + cpu->hidden)
		return STOP;
	pass_pdu(job, size);
	return GO_ON;
}

// pass_trailer passes over Attribute PDUs, and zeros at the end. It is false if what follows them is hidden.
__noinline int pass_trailer(context *ctx, struct cpu *cpu, struct descriptor *table)
{
	if (!cpu || !table)
		return false;
	struct job job = {.ctx = ctx, .cpu = cpu, .table = table};
	// Simulators send one Attribute PDU or none, so only more than that takes a loop.
	if (pass_attribute(0, &job) == GO_ON && FRESH(cpu->rest) < cpu->end)
		bpf_loop(MAX_PAYLOAD / PDU_HEADER, pass_attribute, &job, 0);
	if (FRESH(cpu->rest) >= cpu->end)
		return cpu->rest == cpu->end + cpu->hidden;
	if (!cpu->hidden)
		bpf_loop(MAX_PAYLOAD / 8 + 1, skip_padding, &job, 0);
	return true;
}

// find_format returns the format of the PDU at cpu->rest, or NULL if that is not a record of the table.
static __always_inline struct format *find_format(struct job *job)
{
	struct cpu *cpu = job->cpu;
	if (cpu->end - cpu->rest < PDU_HEADER)
		return NULL;
	__u64 header = read_before(job, cpu->rest + 8);
	__u64 type = (__u8)(header >> 40);
	// Versions 4 to 7 are those with 1 in their top six bits.
	if (header >> 58 != 1)
		return NULL;
	struct format *formats = job->table->formats;
	if (likely(type == ENTITY_STATE))
		return &formats[ENTITY_STATE];
	if (!job->table->all_pdus)
		return NULL;
	barrier_var(type);
	return type < PDU_TYPES && header >> 56 >= formats[type].since ? &formats[type] : &formats[0];
}

// split_pdu makes the PDU at cpu->rest the record, and moves cpu->rest to the next. It is false if it cannot.
static __always_inline bool split_pdu(struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct format *format = find_format(job);
	if (!format || cpu->end - cpu->rest < format->reach)
		return false;
	*(__u64 *)cpu->moved = *(__u64 *)format->moved;
	cpu->missing = format->lacks;
	__u32 size = (__u16)read_before(job, cpu->rest + 10);
	if (unlikely(!size) && format->least_size == ENTITY_STATE_SIZE)
		size = ENTITY_STATE_SIZE + PARAMETER_SIZE * (__u8)read_before(job, cpu->rest + PARAMETER_COUNT_AT + 1);
	if (size < format->least_size || cpu->rest + size > cpu->end + cpu->hidden)
		return false;
	cpu->record_size = size;
	pass_pdu(job, size);
	if (FRESH(cpu->rest) != cpu->end + cpu->hidden && !pass_trailer(job->ctx, cpu, job->table))
		return false;
	if (FRESH(cpu->rest) > cpu->end)
		cpu->rest = cpu->end;
	return true;
}
