// Shedding by priority. This mirrors shed.go in package datapath.
#pragma once

#include "ports.h"

// has_room reports whether the link has room for a packet and, if so, adds the packet to its backlog.
// shedder.admit in shed.go explains the arithmetic.
static __always_inline bool has_room(struct shedder *s, __u64 size, __u8 priority)
{
	__u64 now = 16 * bpf_ktime_get_ns();
	__u64 cost = 2 * size * s->picos_per_byte / 125;
	__u64 usual = s->usual_cost ?: cost;
	__u64 level = s->level_of[priority] % MAX_LEVELS;
	__u64 levels = s->levels;
	__u64 step = s->queue * usual / (levels + 2);
	__u64 backlog = most(s->busy_until, now) - now;
	__u64 reserve = most(s->reserve_until[level], now);
	bool reserved = level < levels - 1 && reserve - now <= step + 3 * (levels - 1) * usual;
	if (reserved && backlog <= step * (levels + 1) + usual)
		s->reserve_until[level] = reserve + 3 * (levels - 1) * cost;
	else if (backlog > step * (level + 1))
		return false;
	s->busy_until = now + backlog + cost;
	s->usual_cost = (15 * usual + cost) / 16;
	return true;
}

// shed_copy takes the next pending port out of cpu->out, if it has no room.
static long shed_copy(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
	__u32 port = take_lowest(cpu->pending);
	__u8 priority = cpu->outcome != FORWARDED || cpu->fragment ? cpu->default_priority
			: cpu->has_priority_ports ? cpu->priority[port]
			: 0;
	if (!has_room(&job->shared->shedders[port], cpu->ip_size, priority)) {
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
