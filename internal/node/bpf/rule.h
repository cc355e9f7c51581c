// From a packet to its verdict. This mirrors classify.go in package datapath.
// It changes nothing but the processor's own state, so XDP can leave any packet to TC.
#pragma once

#include "tree.h"

#define MAX_RULES 400000
// Each processor counts a rule's packets by itself.
// The counts lie in groups, and those in blocks that are made as needed.
#define GROUP_COUNTS 64
#define BLOCK_GROUPS 64
#define BLOCK_COUNTS (BLOCK_GROUPS * GROUP_COUNTS)

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_RULES);
	__type(key, struct key);
	__type(value, struct rule);
} rules SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY_OF_MAPS);
	__uint(max_entries, MAX_RULES / BLOCK_COUNTS + 1);
	__type(key, __u32);
	__array(
		values, struct {
			__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
			__uint(max_entries, BLOCK_GROUPS);
			__uint(key_size, 4);
			__uint(value_size, 8 * GROUP_COUNTS);
		});
} rule_counts SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(map_flags, BPF_F_MMAPABLE);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct shared);
} shareds SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct cpu);
} cpus SEC(".maps");

// These put whole types in the object file, for the Go side and for the verifier.
const struct window *window_type __attribute__((unused));
const struct descriptor *descriptor_type __attribute__((unused));

char licence[] SEC("license") = "Apache-2.0";

// An arrival has the facts about a packet that TC and XDP each find in their own way.
struct arrival {
	__u32 ifindex;
	// several says that, with segmentation offload, the packet stands for several datagrams.
	bool several;
};

// find_state gives the job this processor's state, and the shared memory.
static __always_inline bool find_state(struct job *job)
{
	__u32 zero = 0;
	job->cpu = bpf_map_lookup_elem(&cpus, &zero);
	job->shared = bpf_map_lookup_elem(&shareds, &zero);
	return job->cpu && job->shared;
}

// is_overdue reports whether the daemon has been silent for so long that its filters may be out of date.
// The verifier turns the call into a load.
static __always_inline bool is_overdue(struct shared *shared)
{
	return bpf_jiffies64() >= shared->opens_at;
}

// search_reduced searches the reduced table, which has only the tests that upstream has not made.
// It then leaves pending the ports that need the full table.
static __always_inline void search_reduced(struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct rule *rule = job->rule;
	__u8 in = rule->in;
	__u64 guard = (__u64)(rule->flags & GUARDED) << in % 64;
	for (int i = 0; i < USED_WORDS; i++)
		cpu->pending[i] = rule->reduced_ports[i];
	cpu->pending[in / 64] |= guard;
	cpu->refused[in / 64] |= guard;
	cpu->single_only = true;
	search_table(job, rule->reduced);
	__u64 settled = cpu->outcome == BUNDLED ? 0 : ~0ULL;
	// A box for the incoming port says that the record is outside its sender's region.
	if (cpu->outcome == FORWARDED && guard & ~cpu->refused[in / 64])
		cpu->outcome = HELD;
	else if (cpu->outcome == BUNDLED)
		cpu->outcome = FORWARDED;
	for (int i = 0; i < USED_WORDS; i++)
		cpu->pending[i] = (rule->filtered[i] | rule->priority_ports[i]) & ~(rule->reduced_ports[i] & settled);
}

// apply_filters takes out of cpu->out the ports that do not want the packet.
// This is where the filters drop a datagram.
static __always_inline void apply_filters(struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct rule *rule = job->rule;
	for (int i = 0; i < USED_WORDS; i++)
		cpu->pending[i] = rule->filtered[i] | rule->priority_ports[i];
	cpu->outcome = FORWARDED;
	if (rule->reduced)
		search_reduced(job);
	cpu->single_only = false;
	if (FRESH(cpu->outcome) == FORWARDED && !is_empty(cpu->pending))
		search_table(job, rule->table);
	if (cpu->outcome != FORWARDED)
		return;
	for (int i = 0; i < USED_WORDS; i++)
		cpu->out[i] &= ~cpu->refused[i];
	if (is_empty(cpu->out))
		cpu->outcome = rule->flags & SAMPLE_UNWANTED && !cpu->fragment ? FOR_DAEMON : FILTERED;
}

// near_place is the hash of a key. rules_linux.go has it too.
static __always_inline __u32 near_place(__u64 addresses, __u64 udp_port)
{
	return ((addresses ^ addresses >> 29) + udp_port) * GOLDEN >> (64 - NEAR_RULE_BITS);
}

// flow_ordered_until returns where the time is kept for the packet's flow. Flows with the same hash share it.
static __always_inline __u64 *flow_ordered_until(struct job *job)
{
	return &job->shared->flow_ordered_until[near_place(*(__u64 *)job->cpu->key.source, 0)];
}

// must_wait_its_turn reports whether the daemon may still have earlier packets of this one's flow.
static __always_inline bool must_wait_its_turn(struct job *job)
{
	if (likely(job->shared->punted == job->shared->released))
		return false;
	__u64 now = bpf_ktime_get_ns();
	return now < job->rule->ordered_until || now < *flow_ordered_until(job);
}

static __always_inline bool has_expired(struct job *job)
{
	__u8 ttl = job->cpu->ttl;
	return unlikely(ttl <= 1) && (ttl == 0 || !(job->rule->flags & CARRIES_TTL_1));
}

// route_outcome returns FORWARDED if the route lets the packet go on to the filters, and otherwise why it does not.
static __always_inline enum outcome route_outcome(struct job *job, __u32 ifindex)
{
	struct rule *rule = job->rule;
	if (ifindex != rule->in_ifindex)
		return WRONG_PORT;
	if (must_wait_its_turn(job))
		return FOR_DAEMON;
	if (has_expired(job))
		return TTL_EXPIRED;
	if (is_empty(rule->out))
		return NO_ROUTE;
	return rule->flags & HOLD ? HELD : FORWARDED;
}

// apply_rule sets cpu->outcome and cpu->out for a packet that has a rule.
static __always_inline void apply_rule(struct job *job, struct arrival arrival)
{
	struct cpu *cpu = job->cpu;
	struct rule *rule = job->rule;
	enum outcome outcome = route_outcome(job, arrival.ifindex);
	if (unlikely(outcome != FORWARDED)) {
		cpu->outcome = outcome;
		return;
	}
	for (int i = 0; i < USED_WORDS; i++) {
		cpu->out[i] = rule->out[i];
		cpu->refused[i] = rule->filtered[i];
	}
	cpu->default_priority = rule->default_priority;
	cpu->has_priority_ports = !is_empty(rule->priority_ports);
	if (unlikely(cpu->has_priority_ports))
		__builtin_memset(__builtin_assume_aligned(cpu->priority, 8), 0, sizeof(cpu->priority));
	if (is_empty(cpu->refused) && !cpu->has_priority_ports && !rule->reduced)
		cpu->outcome = cpu->fragment ? UNJUDGED : FORWARDED;
	else if (unlikely(arrival.several))
		cpu->outcome = rule->flags & GUARDED || job->shared->daemon_segments ? HELD : UNJUDGED;
	else
		apply_filters(job);
}

// find_rule returns the rule for the packet's UDP port, or else the rule for its whole flow, or else NULL.
static __always_inline struct rule *find_rule(struct job *job)
{
	struct cpu *cpu = job->cpu;
	__u64 addresses = *(__u64 *)cpu->key.source;
	struct near_rule *near = &job->shared->near_rules[near_place(addresses, cpu->key.udp_port)];
	if (unlikely(near->addresses != addresses || near->udp_port != cpu->key.udp_port))
		near++;
	if (likely(near->addresses == addresses && near->udp_port == cpu->key.udp_port))
		return &near->rule;
	struct rule *rule = bpf_map_lookup_elem(&rules, &cpu->key);
	if (likely(rule) || !cpu->key.udp_port)
		return rule;
	struct key any_port = cpu->key;
	any_port.udp_port = 0;
	return bpf_map_lookup_elem(&rules, &any_port);
}

// classify sets job->rule and, if there is one, cpu->outcome and cpu->out. It is false if they cannot be trusted.
// That is so if bytes were out of reach, if boxes were moved meanwhile, or if a rule changed:
// an old rule with a new table could refuse what both the old and the new state want.
static __always_inline bool classify(struct job *job, struct arrival arrival)
{
	struct cpu *cpu = job->cpu;
	__u64 changes = FRESH(job->shared->rule_changes);
	cpu->needs_retry = false;
	cpu->out_of_reach = false;
	cpu->checked_exactly = false;
	job->rule = find_rule(job);
	if (!job->rule)
		return true;
	apply_rule(job, arrival);
	return changes == FRESH(job->shared->rule_changes) && !cpu->needs_retry && !cpu->out_of_reach;
}

// is_notable reports whether PIM may answer such a drop with an assert or a prune.
static __always_inline bool is_notable(enum outcome outcome)
{
	return outcome == NO_ROUTE || outcome == WRONG_PORT || outcome == TTL_EXPIRED;
}

static __always_inline bool is_sent(enum outcome outcome)
{
	return outcome == FORWARDED || outcome == UNJUDGED || outcome == OVERWORKED;
}

// find_shaped leaves pending the outgoing ports that shed by priority. It reports whether there are any.
static __always_inline bool find_shaped(struct job *job)
{
	for (int i = 0; i < USED_WORDS; i++)
		job->cpu->pending[i] = job->cpu->out[i] & job->shared->shaped[i];
	return !is_empty(job->cpu->pending);
}

static __always_inline void count_for_rule(struct rule *rule)
{
	__u32 block = rule->counter / BLOCK_COUNTS;
	__u32 group = rule->counter / GROUP_COUNTS % BLOCK_GROUPS;
	void *groups = bpf_map_lookup_elem(&rule_counts, &block);
	__u64 *counts = groups ? bpf_map_lookup_elem(groups, &group) : NULL;
	if (counts)
		counts[rule->counter % GROUP_COUNTS]++;
}

// count_outcome counts a packet that has met a rule, and that the daemon will not see.
static __always_inline void count_outcome(struct job *job)
{
	struct cpu *cpu = job->cpu;
	__u64 outcome = FRESH(cpu->outcome);
	barrier_var(outcome);
	if (outcome >= COUNTERS)
		return;
	cpu->counts.outcomes[outcome]++;
	if (outcome >= UNJUDGED)
		cpu->counts.outcomes[FORWARDED]++;
	cpu->counts.exact_checks += cpu->checked_exactly;
	if (outcome != WRONG_PORT)
		count_for_rule(job->rule);
}

static __always_inline void count_sent(struct cpu *cpu, __u32 port)
{
	cpu->counts.sent[port].packets++;
	cpu->counts.sent[port].bytes += cpu->ip_size;
}
