// The search of a filter tree. This mirrors search.go in package bvh.
#pragma once

#include "exact.h"
#include "ports.h"
#include "sketch.h"

// Most searches end within this many steps, and so need no callback.
#define STEPS_A_CALL 8
// These cover the sketches of a usual leaf with three axes, and the children of a usual inner node.
#define FETCHED_SKETCH_LINES 24
#define FETCHED_CHILD_LINES 6

// These are the parts of a box's tag, as in image.go. Its low byte is the port.
#define TAG_FILTER_SET_SHIFT 8
#define TAG_FILTER_SET_MASK 1023
#define TAG_PRIORITY_SHIFT 18
#define TAG_BORN_SHIFT 33
#define TAG_DIED_SHIFT 48

// is_sought reports whether a box is in force, and would tell something new.
static __always_inline bool is_sought(struct job *job, __u64 tag)
{
	__u32 version = job->cpu->state & NEVER;
	__u32 set = tag >> TAG_FILTER_SET_SHIFT & TAG_FILTER_SET_MASK;
	bool in_force = (tag >> TAG_BORN_SHIFT & NEVER) <= version && version < tag >> TAG_DIED_SHIFT;
	return in_force && has(job->cpu->pending, tag) && job->rule->filter_sets[set / 64] >> set % 64 & 1;
}

// match notes that a box holds the record.
static __always_inline void match(struct job *job, __u64 tag)
{
	struct cpu *cpu = job->cpu;
	__u8 port = tag;
	__u8 priority = tag >> TAG_PRIORITY_SHIFT;
	// If only one port is pending, it is the one. So the processor can run on while the tag is still being fetched.
	__u64 last = cpu->pending[0];
	if (USED_WORDS == 1 && !(last & last - 1) && !cpu->has_priority_ports) {
		cpu->refused[0] &= ~last;
		cpu->pending[0] = 0;
		return;
	}
	take_out(cpu->refused, port);
	if (!has(job->rule->priority_ports, port))
		take_out(cpu->pending, port);
	else if (priority > cpu->priority[port])
		cpu->priority[port] = priority;
}

// push keeps a node for later, if it has slots left.
static __always_inline void push(struct cpu *cpu, __u64 node, __u64 mask)
{
	__u32 depth = FRESH(cpu->depth);
	cpu->above[depth % MAX_DEPTH].node = node;
	cpu->above[depth % MAX_DEPTH].mask = mask;
	// This is 1 unless the mask is empty. A branch on that could not be predicted.
	__u64 any = mask | -mask;
	barrier_var(any);
	cpu->depth = depth + (any >> 63);
}

// pop goes back to the last node that was pushed. If there is none, it clears cpu->node: the record is done.
static __always_inline void pop(struct cpu *cpu)
{
	cpu->node = 0;
	if (FRESH(cpu->depth)) {
		__u32 depth = --cpu->depth % MAX_DEPTH;
		cpu->node = cpu->above[depth].node;
		cpu->mask = cpu->above[depth].mask;
	}
}

// A progress says how a step of the search ended. The search pauses for an exact check.
enum progress { SEARCHING, PAUSED, FINISHED };

// give_up ends the search with no answer, so the packet goes to every port of its route.
static __always_inline enum progress give_up(struct cpu *cpu)
{
	cpu->outcome = OVERWORKED;
	return FINISHED;
}

// visit_sketch tests the record against one sketch. If that leaves a doubt, it pauses the search for an exact check.
static __always_inline enum progress visit_sketch(struct job *job, __u32 address, __u32 slot)
{
	struct cpu *cpu = job->cpu;
	__u64 *sketch = words_at(job, address);
	if (!sketch)
		return give_up(cpu);
	__u64 tag = FRESH(sketch[0]);
	if (!is_sought(job, tag))
		return SEARCHING;
	cpu->doubted_slot = slot;
	switch (compare(job, tag, (struct side *)&sketch[1], address)) {
	case INSIDE:
		match(job, tag);
		return is_empty(cpu->pending) ? FINISHED : SEARCHING;
	case IN_DOUBT:
		cpu->doubted_leaf = cpu->node;
		cpu->doubted_tag = tag;
		return PAUSED;
	default:
		return SEARCHING;
	}
}

// step_in_leaf tries one box.
static __always_inline enum progress step_in_leaf(struct job *job, __u64 node, __u32 address, __u64 *tables)
{
	struct cpu *cpu = job->cpu;
	struct descriptor *table = job->table;
	__u64 mask = FRESH(cpu->mask);
	if (!mask) {
		mask = probe(job, node, tables, table->last_cell);
		if (table->fetches)
			fetch(tables, table->table_words, FETCHED_SKETCH_LINES);
	}
	enum progress progress = SEARCHING;
	cpu->mask = mask & mask - 1;
	if (mask) {
		__u32 slot = first_slot(mask);
		progress = visit_sketch(job, address + table->table_words + slot * (1 + table->axis_count), slot);
	}
	if (progress != FINISHED && !FRESH(cpu->mask))
		pop(cpu);
	return progress;
}

// step_down goes to one child of an inner node, whose tables have four times a leaf's cells.
static __always_inline enum progress step_down(struct job *job, __u64 node, __u32 address, __u64 *tables)
{
	struct cpu *cpu = job->cpu;
	struct descriptor *table = job->table;
	__u64 mask = FRESH(cpu->mask);
	if (!mask) {
		mask = probe(job, node, tables, 4 * table->last_cell + 3);
		if (table->fetches)
			fetch(tables, 4 * table->table_words, FETCHED_CHILD_LINES);
	}
	if (!mask) {
		pop(cpu);
		return SEARCHING;
	}
	push(cpu, node, mask & mask - 1);
	cpu->node = FRESH(job->window->words[(address + 4 * table->table_words + first_slot(mask)) % WINDOW_WORDS]);
	cpu->mask = 0;
	return cpu->depth < MAX_DEPTH ? SEARCHING : give_up(cpu);
}

// step tries one slot of a node. If cpu->mask is zero, the search has just entered the node and must probe it first.
static __always_inline enum progress step(struct job *job, __u64 node)
{
	struct cpu *cpu = job->cpu;
	__u32 address = cpu->base + address_of(node);
	if (!window_at(job, address))
		return FINISHED;
	__u64 *tables = words_at(job, address);
	if (unlikely(!tables || (int)--cpu->work < 0))
		return give_up(cpu);
	return kind_of(node) ? step_in_leaf(job, node, address, tables) : step_down(job, node, address, tables);
}

// search_on starts on the next record if the last is done, and goes a few steps further.
// It is given the window of the table's header.
__noinline int search_on(context *ctx, struct cpu *cpu, struct rule *rule, struct descriptor *table,
			 struct window *window)
{
	if (!cpu || !rule || !table || !window)
		return STOP;
	struct job *job = &(struct job){.ctx = ctx, .cpu = cpu, .rule = rule, .table = table, .window = window};
	cpu->window = cpu->base / WINDOW_WORDS;
	if (!FRESH(cpu->node)) {
		if (!next_record(job)) {
			cpu->outcome = UNJUDGED;
			return STOP;
		}
		if (cpu->single_only && cpu->rest < cpu->end + cpu->hidden) {
			cpu->outcome = BUNDLED;
			return STOP;
		}
		cpu->node = cpu->root;
		cpu->mask = 0;
	}
#pragma nounroll
	for (__u64 steps = 0; steps < STEPS_A_CALL; steps++) {
		barrier_var(steps); // the verifier loses track of a counter that is spilled in 32 bits
		__u64 node = FRESH(cpu->node);
		if (!node)
			break;
		enum progress progress = step(job, node);
		if (progress != SEARCHING)
			return progress == FINISHED ? STOP : GO_ON;
	}
	return FRESH(cpu->node) || cpu->rest < cpu->end ? GO_ON : STOP;
}

// resume makes the exact check that the search paused for, if any, and then searches on.
static long resume(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
	if (cpu->doubted_leaf) {
		if (check_exactly(job->ctx, cpu, job->table, job->window))
			match(job, cpu->doubted_tag);
		cpu->doubted_leaf = 0;
		if (is_empty(cpu->pending) || cpu->needs_retry || (!cpu->node && cpu->rest == cpu->end))
			return STOP;
	}
	return search_on(job->ctx, cpu, job->rule, job->table, job->window) == GO_ON ? GO_ON : STOP;
}

// finish_search runs a search that the first call of search_on did not end.
__noinline int finish_search(context *ctx, struct cpu *cpu, struct rule *rule, struct descriptor *table,
			     struct window *window)
{
	struct job job = {.ctx = ctx, .cpu = cpu, .rule = rule, .table = table, .window = window};
	if (cpu && rule && table && window)
		bpf_loop(2 * MAX_WORK, resume, &job, 0);
	return 0;
}

// search_table takes out of refused the pending ports that want a record of the
// payload, unless it sets an outcome that says why it could not tell.
static __always_inline void search_table(struct job *job, __u32 slot)
{
	struct cpu *cpu = job->cpu;
	__u64 *header = open_table(job, slot);
	if (!header) {
		cpu->outcome = UNJUDGED;
		return;
	}
	cpu->state = FRESH(header[STATE_WORD]);
	cpu->root = FRESH(header[ROOT_WORD]);
	cpu->outcome = FORWARDED;
	cpu->rest = cpu->payload;
	cpu->node = 0;
	cpu->doubted_leaf = 0;
	cpu->depth = 0;
	cpu->work = MAX_WORK;
	if (search_on(job->ctx, cpu, job->rule, job->table, job->window) == GO_ON)
		finish_search(job->ctx, cpu, job->rule, job->table, job->window);
	if ((FRESH(header[STATE_WORD]) ^ cpu->state) >> 32)
		cpu->needs_retry = true;
}
