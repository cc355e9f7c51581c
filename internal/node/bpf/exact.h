// The exact check of a box whose sketch left a doubt: its own bounds, and then its program.
#pragma once

#include "node.h"
#include "program.h"
#include "record.h"

#define TAG_PROGRAM_SHIFT 26

// key_at returns the key at one end of a field that the record has.
static __always_inline __u64 key_at(struct job *job, struct field *field, enum end end)
{
	__u64 bytes = load_part(job, field->part, field->ends[end]);
	return key_of(field, number_in(bytes, field->unused_bits, field->little_endian));
}

// check_bounds clears cpu->admitted if the record misses the box along one axis.
static long check_bounds(__u32 axis, struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct field *field = &job->table->fields[axis % MAX_DIMENSIONS];
	__u64 first, last;
	if (job->table->wide) {
		first = word(job->window, cpu->box + 1 + 2 * axis);
		last = word(job->window, cpu->box + 2 + 2 * axis);
	} else {
		first = (__u32)word(job->window, cpu->box + 1 + axis);
		last = word(job->window, cpu->box + 1 + axis) >> 32;
	}
	if (unlikely(is_missing(cpu, field->part))) {
		__u64 high = last_missing_key(cpu, field);
		if (high >= first && (high <= last || !is_nowhere(cpu, field)))
			return GO_ON;
	} else if (key_at(job, field, HIGH) >= first && key_at(job, field, LOW) <= last) {
		return GO_ON;
	}
	cpu->admitted = false;
	return STOP;
}

// find_doubted_box sets cpu->box, and moves to its window.
static __always_inline bool find_doubted_box(struct job *job)
{
	struct cpu *cpu = job->cpu;
	__u32 leaf = cpu->base + address_of(cpu->doubted_leaf);
	if (!window_at(job, leaf))
		return false;
	__u32 room = job->table->box_words + PROGRAM_UNIT * (kind_of(cpu->doubted_leaf) - 1);
	cpu->box = cpu->base + word(job->window, leaf - job->table->prefix_words) + cpu->doubted_slot * room;
	return window_at(job, cpu->box);
}

// check_exactly reports whether the box in doubt holds the record. It is given the window of the table's header.
__noinline int check_exactly(context *ctx, struct cpu *cpu, struct descriptor *table, struct window *window)
{
	if (!cpu || !table || !window)
		return true;
	struct job job = {.ctx = ctx, .cpu = cpu, .table = table, .window = window};
	cpu->window = cpu->base / WINDOW_WORDS;
	cpu->checked_exactly = true;
	if (!table->needs_reading) {
		// The record has each field in its place, and nothing has been derived.
		*(__u64 *)cpu->moved = 0;
		cpu->missing = 0;
		cpu->derived_parts = 0;
	}
	if (!find_doubted_box(&job))
		return true;
	cpu->program = cpu->box + table->box_words;
	cpu->program_end = cpu->program + (word(job.window, cpu->box) >> TAG_PROGRAM_SHIFT & 127);
	cpu->admitted = true;
	// A program comes first, since a doubt about a box that has one is nearly always about the program.
	if (cpu->program < cpu->program_end)
		bpf_loop(MAX_PROGRAM_WORDS, run_test, &job, 0);
	if (FRESH(cpu->admitted))
		bpf_loop(table->axis_count, check_bounds, &job, 0);
	return cpu->admitted;
}
