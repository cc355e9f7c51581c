// Forwarding with no daemon. outlive_linux.go says how a program comes to outlive its daemon.
#pragma once

#include "rule.h"

// A program marks a packet with this number, plus the interface's index, to tell an orphan behind it to keep off.
#define SEEN 0xaf5ee4ed

// lifeline has one socket of the daemon's. The kernel takes the socket out when it is closed, as it is at any exit.
struct {
	__uint(type, BPF_MAP_TYPE_SOCKMAP);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u64);
} lifeline SEC(".maps");

// daemon_is_gone is for a packet that would go up to the daemon. It is too slow for every packet.
static __always_inline bool daemon_is_gone(struct shared *shared)
{
	if (!shared->has_lifeline)
		return false;
	__u32 first = 0;
	struct bpf_sock *socket = bpf_map_lookup_elem(&lifeline, &first);
	if (!socket)
		return true;
	bpf_sk_release(socket);
	return false;
}

// seen_mark differs between interfaces, since the packet may go on to a macvlan that is a port too.
static __always_inline __u32 seen_mark(struct __sk_buff *skb)
{
	return SEEN + skb->ifindex;
}

// was_seen reports whether a later daemon's program, ahead of this one, has dealt with the packet.
static __always_inline bool was_seen(struct __sk_buff *skb)
{
	return skb->cb[0] == seen_mark(skb);
}

// pass_up lets the packet go on to the stack. It leaves a mark only if there may be an orphan to read and remove it.
static __always_inline int pass_up(struct job *job)
{
	job->ctx->cb[0] = job->shared->is_taking_over ? seen_mark(job->ctx) : 0;
	return TC_ACT_UNSPEC;
}

// A port_search looks for the port that has an interface.
struct port_search {
	struct shared *shared;
	__u32 ifindex;
	bool is_found;
};

static long match_port(__u32 number, struct port_search *search)
{
	struct shared *shared = search->shared;
	__u32 port = number % MAX_PORTS;
	if (shared->ports[port].ifindex != search->ifindex || shared->is_detached[port])
		return GO_ON;
	search->is_found = true;
	return STOP;
}

// arrived_on_a_port is false on an interface that has taken the program with it to another network namespace.
// The daemon cannot detach it there.
static __always_inline bool arrived_on_a_port(struct job *job)
{
	struct port_search search = {.shared = job->shared, .ifindex = job->ctx->ifindex};
	bpf_loop(64 * USED_WORDS, match_port, &search, 0);
	return search.is_found;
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
