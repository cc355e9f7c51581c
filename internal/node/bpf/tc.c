//go:build ignore

// The program that runs on each port's ingress. Control messages, and packets
// that need the control plane or must be fragmented, go on up to the daemon's packet sockets.

#include <linux/if_packet.h>
#include <linux/pkt_cls.h>

typedef struct __sk_buff context;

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

// daemon_fragments reports whether the packet must go up to the daemon to be fragmented. The daemon then
// sends every copy, even those that fit, and the flow's next packets follow this one so as not to overtake it.
static __always_inline bool daemon_fragments(struct job *job)
{
	if (likely(job->cpu->ip_size <= job->shared->least_mtu))
		return false;
	if (!is_sent(job->cpu->outcome) || !exceeds_an_mtu(job))
		return false;
	*flow_ordered_until(job) = bpf_ktime_get_ns() + HANDOVER_TIME;
	return true;
}

// hand_up leaves the packet to the daemon, which also counts it. It returns the action for TC.
static __always_inline int hand_up(struct job *job)
{
	__sync_fetch_and_add(&job->shared->punted, 1);
	// The packet may have been routed on another interface, of which this one is a macvlan.
	if (job->ctx->queue_mapping == ROUTED_QUEUE)
		job->ctx->queue_mapping = 0;
	return pass_up(job->ctx);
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

// finish_rare_packet does the rest for a packet that is merged, is for this machine too, or has no daemon behind it.
// It returns the action for TC.
__noinline int finish_rare_packet(struct __sk_buff *skb, struct cpu *cpu, struct shared *shared, struct rule *rule)
{
	if (!cpu || !shared || !rule)
		return TC_ACT_UNSPEC;
	struct job job = {.ctx = skb, .cpu = cpu, .shared = shared, .rule = rule};
	bool daemon_is_gone = skb->tc_classid == STANDBY_CLASS;
	// The class must not travel with a copy, over a veth, to another router.
	skb->tc_classid = 0;
	if (has_stopped(shared))
		return hand_up(&job);
	if (daemon_is_gone || is_overdue(shared))
		decide_alone(&job);
	else if (cpu->outcome != FORWARDED && daemon_takes(&job))
		return hand_up(&job);
	if (!daemon_is_gone && daemon_fragments(&job))
		return hand_up(&job);
	if (find_shaped(&job) && is_sent(cpu->outcome))
		shed(cpu, shared);
	count_outcome(&job);
	if (skb->gso_size)
		count_later_segments(&job);
	// A socket may have joined since the daemon fell silent.
	if (rule->flags & JOINED_HERE || is_overdue(shared))
		return send_and_keep(&job);
	return is_sent(cpu->outcome) ? send_copies(&job) : TC_ACT_SHOT;
}

// is_rare reports whether a packet that has a rule needs finish_rare_packet.
static __always_inline bool is_rare(struct job *job)
{
	if (job->ctx->tc_classid == STANDBY_CLASS || job->ctx->gso_size)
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
	if (unlikely(skb->tc_classid == STANDBY_CLASS) && take_seen_mark(skb))
		return TC_ACT_UNSPEC;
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
	if (unlikely(cpu->outcome != FORWARDED) && daemon_takes(&job))
		return hand_up(&job);
	if (daemon_fragments(&job))
		return hand_up(&job);
	if (unlikely(find_shaped(&job)) && is_sent(cpu->outcome))
		shed(cpu, job.shared);
	count_outcome(&job);
	return is_sent(cpu->outcome) ? send_copies(&job) : TC_ACT_SHOT;
}
