//go:build ignore

// The program that runs on each port's ingress. Control messages, and packets
// that need the control plane, go on up to the daemon's packet sockets.

#include <linux/if_packet.h>
#include <linux/pkt_cls.h>

typedef struct __sk_buff context;

#include "checksum.h"
#include "fragments.h"
#include "local.h"
#include "merged.h"
#include "mtu.h"
#include "orphan.h"
#include "rule.h"
#include "shed.h"
#include "tunnel.h"

#define MAX_TRIES 4
#define HANDOVER_TIME (50 * MILLISECOND)
#define QUIET_TIME (100 * MILLISECOND)

// make_linear makes the start of the frame linear, which it nearly always is already.
static __always_inline void make_linear(struct job *job, __u32 size)
{
	if (unlikely(frame_start(job) + size > frame_end(job)) && frame_end(job) - frame_start(job) < job->ctx->len)
		bpf_skb_pull_data(job->ctx, least(size, job->ctx->len));
}

// classify_with_retries classifies the packet again while the result cannot be trusted.
// It returns false if the packet has no rule or the tries run out, and the daemon must then take it.
static __always_inline bool classify_with_retries(struct job *job)
{
	struct __sk_buff *skb = job->ctx;
#pragma nounroll
	for (__u64 tries = 0; tries < MAX_TRIES; tries++) {
		barrier_var(tries);
		if (likely(classify(job, (struct arrival){.ifindex = skb->ifindex, .several = skb->gso_size})))
			return job->rule;
		if (job->cpu->out_of_reach)
			bpf_skb_pull_data(skb, skb->len);
	}
	return false;
}

// daemon_takes reports whether the packet must go up to the daemon.
// It also sets the times in the rule that decide whether later packets follow.
static __always_inline bool daemon_takes(struct job *job)
{
	enum outcome outcome = job->cpu->outcome;
	if (outcome == HELD)
		job->rule->ordered_until = bpf_ktime_get_ns() + HANDOVER_TIME;
	if (!is_notable(outcome))
		return outcome > COUNTERS;
	// PIM needs to see such a packet only now and then.
	__u64 now = bpf_ktime_get_ns();
	if (now < job->rule->quiet_until)
		return false;
	job->rule->quiet_until = now + QUIET_TIME;
	return true;
}

// needs_cutting reports whether the packet is to be sent, and is too large for one of its ports.
static __always_inline bool needs_cutting(struct job *job)
{
	return job->cpu->ip_size > job->shared->least_mtu && is_sent(job->cpu->outcome) && exceeds_an_mtu(job);
}

// hand_up leaves the packet to the daemon, which also counts it. It returns the action for TC.
static __always_inline int hand_up(struct job *job)
{
	__sync_fetch_and_add(&job->shared->punted, 1);
	// The packet may have been routed on another interface, of which this one is a macvlan.
	if (job->ctx->queue_mapping == ROUTED_QUEUE)
		job->ctx->queue_mapping = 0;
	return pass_up(job);
}

// hand_up_to_cut leaves the daemon to send every copy, even those that fit.
// The flow's next packets follow this one, so as not to overtake it.
static __always_inline int hand_up_to_cut(struct job *job)
{
	*flow_ordered_until(job) = bpf_ktime_get_ns() + HANDOVER_TIME;
	return hand_up(job);
}

// send_copy sends a clone to the next outgoing port.
// It leaves the last port for the packet itself, which saves a clone.
static __always_inline long send_copy(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
	__u32 number = take_lowest(cpu->out);
	struct port *port = &job->shared->ports[number];
	// The kernel makes the frame writable at the start, and again after each clone.
	set_source_mac(job, port);
	bool last = is_empty(cpu->out);
	if (!last && bpf_clone_redirect(job->ctx, port->ifindex, 0)) {
		cpu->counts.outcomes[QUEUE_FULL]++;
		return GO_ON;
	}
	count_sent(cpu, number);
	cpu->last_ifindex = port->ifindex;
	return last ? STOP : GO_ON;
}

// send_copies sends the packet to every port in cpu->out, and returns the action for TC.
static __always_inline int send_copies(struct job *job)
{
	struct iphdr *ip = ip_header(job);
	if (!ip)
		return TC_ACT_SHOT;
	decrement_ttl(ip);
	if (send_copy(0, job) == GO_ON) {
		// The callback gets a copy of the job, so that the job itself can stay in registers.
		struct job rest = {.ctx = job->ctx, .cpu = job->cpu, .shared = job->shared};
		bpf_loop(MAX_PORTS, send_copy, &rest, 0);
	}
	return bpf_redirect(job->cpu->last_ifindex, 0);
}

// finish_rare_packet does the rest for a packet that is merged, is larger than some port's MTU, is for this machine
// too, may need the daemon, or has none behind it. It returns the action for TC.
__noinline int finish_rare_packet(struct __sk_buff *skb, struct cpu *cpu, struct shared *shared, struct rule *rule)
{
	if (!cpu || !shared || !rule)
		return TC_ACT_UNSPEC;
	struct job job = {.ctx = skb, .cpu = cpu, .shared = shared, .rule = rule};
	if (cpu->outcome == WRONG_PORT && !arrived_on_a_port(&job))
		return TC_ACT_UNSPEC;
	if (has_stopped(shared))
		return hand_up(&job);
	bool is_late = is_overdue(shared);
	bool is_for_daemon = !is_late && daemon_takes(&job);
	if (is_for_daemon && !daemon_is_gone(shared))
		return hand_up(&job);
	if (is_late || is_for_daemon)
		decide_alone(&job);
	bool is_too_large = needs_cutting(&job);
	bool may_cut = is_too_large && (cpu->ip_size <= shared->largest_cut || daemon_is_gone(shared));
	bool is_saved = may_cut && save_packet(skb, cpu);
	if (is_too_large && !is_saved && !daemon_is_gone(shared))
		return hand_up_to_cut(&job);
	if (find_shaped(&job) && is_sent(cpu->outcome))
		shed(cpu, shared);
	count_outcome(&job);
	if (skb->gso_size)
		count_later_segments(&job);
	// A socket may have joined since the daemon fell silent.
	bool is_kept = rule->flags & JOINED_HERE || is_overdue(shared);
	if (is_saved && is_sent(cpu->outcome) && !send_fragments(skb, cpu, shared, is_kept))
		return TC_ACT_SHOT;
	if (is_kept)
		return send_and_keep(&job);
	return is_sent(cpu->outcome) ? send_copies(&job) : TC_ACT_SHOT;
}

// is_rare reports whether a packet that has a rule needs finish_rare_packet.
static __always_inline bool is_rare(struct job *job)
{
	enum outcome outcome = job->cpu->outcome;
	if (unlikely(outcome != FORWARDED) && (is_notable(outcome) || outcome > COUNTERS))
		return true;
	if (job->ctx->gso_size || job->cpu->ip_size > job->shared->least_mtu)
		return true;
	return job->rule->flags & JOINED_HERE || is_overdue(job->shared);
}

// is_looped reports whether the machine has looped the packet back to its own sockets. Such a packet has no Ethernet
// header, so what was read as its IP header is not one. It is asked only off the fast path.
static __always_inline bool is_looped(struct __sk_buff *skb)
{
	return skb->pkt_type == PACKET_LOOPBACK;
}

// forward is where a packet enters. TC_ACT_SHOT drops the packet, and TC_ACT_UNSPEC lets it go on up.
SEC("tc")
int forward(struct __sk_buff *skb)
{
	if (skb->protocol != bpf_htons(ETH_P_IP) || skb->vlan_present)
		return TC_ACT_UNSPEC;
	struct job job = {.ctx = skb};
	if (unlikely(may_lack_frame(&job)) && !ensure_frame(skb))
		return TC_ACT_UNSPEC;
	make_linear(&job, ETH_HLEN + sizeof(struct iphdr));
	struct iphdr *ip = ip_header(&job);
	if (!ip || !is_routed_data(ip) || !find_state(&job))
		return TC_ACT_UNSPEC;
	if (unlikely(was_seen(skb)))
		return pass_up(&job);
	struct cpu *cpu = job.cpu;
	make_linear(&job, LONGEST_HEADERS);
	ip = ip_header(&job);
	if (!ip || !parse(&job, ip, skb->len)) {
		if (is_looped(skb))
			return TC_ACT_UNSPEC;
		cpu->counts.outcomes[MALFORMED]++;
		return TC_ACT_SHOT;
	}
	if (unlikely(cpu->fragment))
		open_fragment(skb, cpu);
	bool classified = classify_with_retries(&job);
	if (unlikely(FRESH(cpu->fragment)))
		follow_fragment(cpu, job.shared, classified);
	if (!classified)
		return is_looped(skb) ? TC_ACT_UNSPEC : hand_up(&job);
	if (unlikely(is_rare(&job)))
		return finish_rare_packet(skb, cpu, job.shared, job.rule);
	if (unlikely(find_shaped(&job)) && is_sent(cpu->outcome))
		shed(cpu, job.shared);
	count_outcome(&job);
	return is_sent(cpu->outcome) ? send_copies(&job) : TC_ACT_SHOT;
}
