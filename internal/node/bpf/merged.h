// Counting a merged packet, which stands for several UDP datagrams, when the kernel deals with it whole.
#pragma once

#include "rule.h"

// count_segments_sent adds the later segments to the count of the lowest port in cpu->pending, and takes that out.
static long count_segments_sent(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct traffic *sent = &cpu->counts.sent[take_lowest(cpu->pending)];
	sent->packets += cpu->later_segments;
	// Each segment will have headers of its own.
	sent->bytes += cpu->later_segments * (cpu->payload - ETH_HLEN);
	return is_empty(cpu->pending) ? STOP : GO_ON;
}

// count_later_segments counts every segment but the first, which is counted as any packet is.
static __always_inline void count_later_segments(struct job *job)
{
	struct cpu *cpu = job->cpu;
	__u64 outcome = FRESH(cpu->outcome);
	barrier_var(outcome);
	if (outcome >= COUNTERS || !cpu->key.udp_port || cpu->end == cpu->payload)
		return;
	cpu->later_segments = (cpu->end - cpu->payload - 1) / job->ctx->gso_size;
	cpu->counts.outcomes[outcome] += cpu->later_segments;
	if (outcome >= UNJUDGED)
		cpu->counts.outcomes[FORWARDED] += cpu->later_segments;
	if (!is_sent(outcome))
		return;
	for (int i = 0; i < USED_WORDS; i++)
		cpu->pending[i] = cpu->out[i];
	// The callback gets a copy of the job, so that the job itself can stay in registers.
	struct job copy = {.cpu = cpu};
	bpf_loop(MAX_PORTS, count_segments_sent, &copy, 0);
}
