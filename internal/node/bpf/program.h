// The interpreter of residual programs. This mirrors run.go in package opcode, bit for bit.
#pragma once

#include "pdu.h"

#define OP_SAMPLE 2
#define INVERTED (1 << 8)
#define LITTLE_ENDIAN_FIELD (1 << 24)
#define CENTRE_NEGATIVE (1 << 25)
#define CENTRE_ROUNDED (1 << 26)
#define MAX_SCALE 1100
#define MAX_PROGRAM_WORDS 64
#define MAX_COORDINATES 3
#define FAR (1ULL << 31)
#define GOLDEN 0x9e3779b97f4a7c15ULL

// These have the numbers of filter.Type.
enum type { U8 = 1, U16, U32, U64, I8, I16, I32, I64, F32, F64 };

static __always_inline __u32 size_of(__u32 type)
{
	return 0x84842184210ULL >> (type & 15) * 4 & 15;
}

// fixed_distance returns how far a field is from the centre, in fixed point.
// It is global, so that the verifier follows its branches once.
__noinline __u64 fixed_distance(__u64 bits, __u64 operand, __u64 centre, __u64 head)
{
	__u32 type = operand >> 16 & 0xff, unused = 64 - 8 * size_of(type) & 63;
	bool negative = type > U64 && bits << unused >> 63;
	__u64 mantissa = bits;
	__s64 power = (__s16)(head >> 16);
	if (type >= F32) {
		__u32 fraction = type == F32 ? 23 : 52, bias = type == F32 ? 127 : 1023;
		__s64 exponent = bits >> fraction & (2 * bias + 1);
		mantissa = bits & ((1ULL << fraction) - 1);
		if (exponent == 2 * bias + 1) {
			mantissa = 1;
			power += 2 * MAX_SCALE;
		} else {
			mantissa |= (__u64)(exponent != 0) << fraction;
			power += (exponent ?: 1) - bias - fraction;
		}
	} else if (negative) {
		mantissa = -bits << unused >> unused;
	}

	__u64 value = 0, doubt = !!(operand & CENTRE_ROUNDED);
	if (power <= -64) {
		doubt += mantissa != 0;
	} else if (power < 0) {
		value = mantissa >> -power;
		doubt += value << -power != mantissa;
	} else if (mantissa != 0) {
		value = power >= 64 || mantissa << power >> power != mantissa ? ~0ULL : mantissa << power;
	}

	__u64 distance = value > centre ? value - centre : centre - value;
	if (negative != !!(operand & CENTRE_NEGATIVE))
		distance = least(value, FAR) + least(centre, FAR);
	distance = least(distance, FAR);
	return head & INVERTED ? distance + doubt : distance - least(distance, doubt);
}

// An Entity State takes one call to hash.
#define HASH_WORDS_A_CALL 18

static long hash_words(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
#pragma nounroll
	for (__u64 i = 0; i < HASH_WORDS_A_CALL; i++) {
		barrier_var(i);
		__u32 from = cpu->record + 8 * (HASH_WORDS_A_CALL * index + i);
		__u32 end = cpu->record + FRESH(cpu->record_size);
		if (from >= end)
			return STOP;
		__u64 hash = (FRESH(cpu->hash) ^ read_word(job, from, end)) * GOLDEN;
		cpu->hash = hash ^ hash >> 32;
	}
	return GO_ON;
}

// record_hash is worked out once for a record, however many boxes sample it.
static __always_inline __u32 record_hash(struct job *job)
{
	struct cpu *cpu = job->cpu;
	if (!cpu->hashed) {
		cpu->hashed = true;
		cpu->hash = cpu->record_size;
		bpf_loop((cpu->record_size - 1) / (8 * HASH_WORDS_A_CALL) + 1, hash_words, job, 0);
	}
	return cpu->hash * GOLDEN >> 32;
}

static __always_inline __u64 program_word(struct job *job, __u32 index)
{
	return word(job->window, job->cpu->program + index);
}

// distance_along returns the record's distance from the centre, along one coordinate of a distance test.
// It sets cpu->untestable if the record lacks that.
static __always_inline __u64 distance_along(struct job *job, __u32 coordinate)
{
	struct cpu *cpu = job->cpu;
	__u32 part = job->table->dis ? part_at((__u16)program_word(job, 2 + 2 * coordinate)) : FIXED;
	if (unlikely((DERIVED_PARTS & ~cpu->derived_parts & ~cpu->missing) >> part % PARTS_ROOM & 1))
		derive_for_program(job->ctx, cpu, job->table, part);
	if (unlikely(is_missing(cpu, part))) {
		cpu->untestable = true;
		return FRESH(cpu->row);
	}
	__u64 operand = program_word(job, 2 + 2 * coordinate);
	__u32 size = size_of(operand >> 16);
	__u32 unused = 64 - 8 * size & 63;
	__u64 bits = number_in(load_part(job, part, (operand & 0xffff) + size), unused,
			       operand & LITTLE_ENDIAN_FIELD) >> unused;
	return fixed_distance(bits, operand, program_word(job, 3 + 2 * coordinate), program_word(job, 0));
}

// is_cut reports whether the record goes on into later fragments.
static __always_inline bool is_cut(struct job *job)
{
	struct cpu *cpu = job->cpu;
	return cpu->hidden && (!job->table->dis || cpu->record + cpu->record_size > cpu->end);
}

// run_test runs the test at cpu->program, and goes on until one fails or cpu->program_end is reached.
static long run_test(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
	__u64 head = program_word(job, 0);
	bool holds;
	cpu->untestable = false;
	if ((head & 0xff) == OP_SAMPLE) {
		cpu->untestable = is_cut(job);
		holds = FRESH(cpu->untestable) || record_hash(job) <= head >> 32;
		cpu->program++;
	} else {
		__u32 coordinates = head >> 12 & 15;
		__u64 squares = 0;
#pragma nounroll
		for (__u64 i = 0; i < MAX_COORDINATES && i < coordinates; i++) {
			barrier_var(i);
			__u64 distance = distance_along(job, i);
			squares += distance * distance;
		}
		holds = squares <= program_word(job, 1);
		cpu->program += 2 + 2 * coordinates;
	}
	cpu->admitted = FRESH(cpu->untestable) || holds != !!(head & INVERTED);
	return cpu->admitted && cpu->program < cpu->program_end ? GO_ON : STOP;
}
