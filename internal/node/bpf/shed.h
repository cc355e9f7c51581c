// Shedding by priority. This mirrors shed.go, shaping.go and shed_fragments.go in package datapath,
// which explain the arithmetic. The daemon's forwarder keeps its accounts in the same memory.
#pragma once

#include "rule.h"

#define TICKS_PER_NANOSECOND 16
#define AVERAGED_PACKETS 16
#define IP_HEADER 20
#define FRAGMENT_UNIT 8
#define LEAST_FRAGMENT_BODY 552

// These are the kinds of fate, and the places of a fate's parts in its word.
enum { FATE_ADMITTED, FATE_SHED, FATE_UNWANTED };
#define FATE_TAG_SHIFT 32
#define FATE_KIND_SHIFT 24
#define FATE_PRIORITY_SHIFT 16

// size_on_link returns how many bytes the link carries for a packet, which it may have to carry in fragments.
static __always_inline __u64 size_on_link(struct shaping *s, __u64 size)
{
	if (size <= s->mtu || s->mtu < IP_HEADER + FRAGMENT_UNIT)
		return size + s->overhead;
	__u64 per_fragment = (s->mtu - IP_HEADER) / FRAGMENT_UNIT * FRAGMENT_UNIT;
	return size + s->overhead + (size - IP_HEADER - 1) / per_fragment * (IP_HEADER + s->overhead);
}

// datagram_size_on_link is size_on_link for a first fragment and the hidden bytes that follow it.
static __always_inline __u64 datagram_size_on_link(struct shaping *s, __u64 size, __u64 hidden)
{
	__u64 body = most(size - IP_HEADER, LEAST_FRAGMENT_BODY);
	__u64 total = size_on_link(s, size) + hidden / body * size_on_link(s, IP_HEADER + body);
	return hidden % body ? total + size_on_link(s, IP_HEADER + hidden % body) : total;
}

// admit reports whether the link has room for so many bytes and, if so, adds them to its backlog.
__noinline int admit(struct shared *shared, __u32 port, __u64 bytes, __u32 priority)
{
	if (!shared)
		return true;
	struct shaping *s = &shared->shedders[port % MAX_PORTS].shaping;
	struct account *account = &shared->shedders[port % MAX_PORTS].account;
	__u64 now = TICKS_PER_NANOSECOND * bpf_ktime_get_ns();
	__u64 cost = 2 * bytes * s->picos_per_byte / 125;
	__u64 usual = account->usual_cost ?: cost;
	__u64 backlog = most(account->busy_until, now) - now;

	__u64 level = s->level_of[priority % 256] % MAX_LEVELS;
	__u64 lower_levels = s->levels - 1;
	__u64 levels = most(s->levels, 2);
	__u64 step = s->queue * usual / (levels + 2);
	__u64 top = least(step * levels, s->longest_backlog);
	step = least(step, s->longest_step);
	__u64 limit = level < lower_levels ? step * (level + 1) : top;

	__u64 slowdown = s->reserved_one_in * lower_levels;
	__u64 reserve = most(account->reserve_until[level], now);
	bool has_reserve = level < lower_levels && reserve - now <= step + slowdown * usual;
	if (has_reserve && backlog <= top + step + usual)
		account->reserve_until[level] = reserve + slowdown * cost;
	else if (backlog > limit)
		return false;
	account->busy_until = now + backlog + cost;
	account->usual_cost = ((AVERAGED_PACKETS - 1) * usual + cost) / AVERAGED_PACKETS;
	return true;
}

// fate_tag marks a slot as that of the fragment's datagram, and also chooses the slot.
static __always_inline __u32 fate_tag(struct cpu *cpu)
{
	return (bpf_be64_to_cpu(*(__u64 *)cpu->key.source) * GOLDEN >> FATE_TAG_SHIFT) + cpu->piece.id;
}

// admit_first_fragment is admit for the whole of a fragment's datagram.
static __always_inline bool admit_first_fragment(struct job *job, __u32 port, __u8 priority)
{
	struct cpu *cpu = job->cpu;
	struct shedder *s = &job->shared->shedders[port];
	__u64 hidden = cpu->piece.hidden;
	bool admitted = admit(job->shared, port, datagram_size_on_link(&s->shaping, cpu->ip_size, hidden), priority);
	__u64 tag = fate_tag(cpu);
	__u64 decision = (admitted ? FATE_ADMITTED : FATE_SHED) << FATE_KIND_SHIFT | priority << FATE_PRIORITY_SHIFT;
	s->account.fates[tag % FATE_SLOTS] = tag << FATE_TAG_SHIFT | decision | hidden;
	return admitted;
}

// admit_later_fragment reports whether a later fragment goes, and sets its priority.
static __always_inline bool admit_later_fragment(struct job *job, __u32 port, __u8 *priority)
{
	struct cpu *cpu = job->cpu;
	struct shedder *s = &job->shared->shedders[port];
	__u32 tag = fate_tag(cpu);
	__u32 body = cpu->piece.end - cpu->piece.start;
	__u64 fate = FRESH(s->account.fates[tag % FATE_SLOTS]);
	*priority = TOP_PRIORITY;
	if (fate >> FATE_TAG_SHIFT == tag && (__u16)fate >= body) {
		s->account.fates[tag % FATE_SLOTS] = fate - body;
		*priority = fate >> FATE_PRIORITY_SHIFT;
		__u8 kind = fate >> FATE_KIND_SHIFT;
		if (kind != FATE_UNWANTED)
			return kind == FATE_ADMITTED;
	}
	return admit(job->shared, port, size_on_link(&s->shaping, cpu->ip_size), *priority);
}

// shed_copy takes the next pending port out of cpu->out, if it has no room.
static long shed_copy(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
	__u32 port = take_lowest(cpu->pending);
	struct shaping *shaping = &job->shared->shedders[port].shaping;
	__u8 priority = cpu->outcome != FORWARDED ? cpu->default_priority
			: cpu->has_priority_ports ? cpu->priority[port]
			: 0;
	bool admitted;
	bool is_modelled = !shaping->overhead;
	if (!cpu->fragment || is_modelled) {
		if (cpu->fragment)
			priority = TOP_PRIORITY;
		admitted = admit(job->shared, port, size_on_link(shaping, cpu->ip_size), priority);
	} else if (!cpu->piece.start) {
		if (cpu->outcome != FORWARDED)
			priority = cpu->piece.default_priority;
		admitted = admit_first_fragment(job, port, priority);
	} else {
		admitted = admit_later_fragment(job, port, &priority);
	}
	if (!admitted) {
		cpu->out[port / 64] &= ~(1ULL << port % 64);
		cpu->counts.shed_by_priority[priority]++;
		cpu->counts.shed_by_port[port]++;
	}
	return is_empty(cpu->pending) ? STOP : GO_ON;
}

// shed takes out of cpu->out the pending ports that have no room.
__noinline int shed(struct cpu *cpu, struct shared *shared)
{
	if (!cpu || !shared)
		return 0;
	struct job job = {.cpu = cpu, .shared = shared};
	bpf_loop(MAX_PORTS, shed_copy, &job, 0);
	if (is_empty(cpu->out))
		cpu->outcome = SHED;
	return 0;
}
