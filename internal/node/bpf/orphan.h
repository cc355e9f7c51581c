// Forwarding with no daemon. standby_linux.go says how a program comes to outlive its daemon.
#pragma once

#include "rule.h"

// The standby filter gives this class to each packet. standby_linux.go has it too.
#define STANDBY_CLASS 0xaf5
// This value in a packet's control block says that a program ahead of the standby filter has dealt with the packet.
#define SEEN 0xaf5ee4ed

// pass_up lets the packet go on to the stack, and tells the standby filter to leave it alone.
static __always_inline int pass_up(struct __sk_buff *skb)
{
	skb->cb[0] = SEEN;
	return TC_ACT_UNSPEC;
}

// take_seen_mark reports whether pass_up has marked the packet, and removes the mark.
static __always_inline bool take_seen_mark(struct __sk_buff *skb)
{
	bool seen = skb->cb[0] == SEEN;
	skb->cb[0] = 0;
	return seen;
}

static __always_inline bool has_stopped(struct shared *shared)
{
	return bpf_jiffies64() >= shared->stops_at;
}

// yield_if_arrived_here marks a port as yielded if it is the one that the packet arrived on.
static long yield_if_arrived_here(__u32 number, struct job *job)
{
	if (job->shared->ports[number % MAX_PORTS].ifindex != job->ctx->ifindex)
		return GO_ON;
	job->cpu->pending[number / 64 % USED_WORDS] |= 1ULL << number % 64;
	return STOP;
}

// yield_port stops the flow on the port that the packet arrived on, since another router now sends it there.
static __always_inline void yield_port(struct job *job)
{
	struct cpu *cpu = job->cpu;
	for (int i = 0; i < USED_WORDS; i++)
		cpu->pending[i] = 0;
	// The callback gets a copy of the job, so that the job itself can stay in registers.
	struct job copy = {.ctx = job->ctx, .cpu = cpu, .shared = job->shared};
	bpf_loop(64 * USED_WORDS, yield_if_arrived_here, &copy, 0);
	for (int i = 0; i < USED_WORDS; i++)
		job->rule->yielded[i] |= cpu->pending[i];
}

// forget_old_yields clears what was yielded in an earlier silence, from which the daemon came back.
static __always_inline void forget_old_yields(struct job *job)
{
	struct rule *rule = job->rule;
	if (rule->yielded_in == job->shared->opens_at)
		return;
	for (int i = 0; i < USED_WORDS; i++)
		rule->yielded[i] = 0;
	rule->yielded_in = job->shared->opens_at;
}

// decide_alone amends the verdict of a packet that has a rule, so that nothing is left to the daemon.
// The filters' verdict stands only until the daemon is overdue, since they may be out of date by then.
static __always_inline void decide_alone(struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct rule *rule = job->rule;
	bool overdue = is_overdue(job->shared);
	forget_old_yields(job);
	if (job->ctx->ifindex != rule->in_ifindex) {
		if (overdue)
			yield_port(job);
		cpu->outcome = WRONG_PORT;
		return;
	}
	if (has_expired(job)) {
		cpu->outcome = TTL_EXPIRED;
		return;
	}
	if (!overdue && (cpu->outcome == FORWARDED || cpu->outcome == FILTERED))
		return;
	for (int i = 0; i < USED_WORDS; i++)
		cpu->out[i] = rule->out[i] & ~rule->yielded[i];
	cpu->default_priority = rule->default_priority;
	cpu->outcome = is_empty(cpu->out) ? NO_ROUTE : UNJUDGED;
}
