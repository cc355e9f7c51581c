// Giving a packet to this machine's own sockets, as well as to its outgoing ports.
#pragma once

#include "orphan.h"

// A packet with this for its receive queue has been routed already, so the daemon's socket skips it.
// Unlike a packet's mark, its queue means nothing to a firewall. Package sock has this number too.
#define ROUTED_QUEUE 0xfaf5

// send_clone sends a clone to the next outgoing port.
static long send_clone(__u32 index, struct job *job)
{
	struct cpu *cpu = job->cpu;
	__u32 number = take_lowest(cpu->out);
	struct port *port = &job->shared->ports[number];
	set_source_mac(job, port);
	if (bpf_clone_redirect(job->ctx, port->ifindex, 0))
		cpu->counts.outcomes[QUEUE_FULL]++;
	else
		count_sent(cpu, number);
	return is_empty(cpu->out) ? STOP : GO_ON;
}

// send_clones sends a clone to every port in cpu->out, and leaves the packet as it arrived.
static __always_inline void send_clones(struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct ethhdr *frame = frame_start(job);
	struct iphdr *ip = (void *)(frame + 1);
	if ((void *)(ip + 1) > frame_end(job))
		return;
	__builtin_memcpy(cpu->arrived_from, frame->h_source, ETH_ALEN);
	cpu->arrived_check = ip->check;
	decrement_ttl(ip);
	// The callback gets a copy of the job, so that the job itself can stay in registers.
	struct job copy = {.ctx = job->ctx, .cpu = cpu, .shared = job->shared};
	bpf_loop(MAX_PORTS, send_clone, &copy, 0);
	frame = frame_start(job);
	ip = (void *)(frame + 1);
	if ((void *)(ip + 1) > frame_end(job))
		return;
	__builtin_memcpy(frame->h_source, cpu->arrived_from, ETH_ALEN);
	ip->check = cpu->arrived_check;
	ip->ttl = cpu->ttl;
}

// send_and_keep sends the copies that the verdict asks for, and passes the packet itself to the stack.
static __always_inline int send_and_keep(struct job *job)
{
	if (is_sent(job->cpu->outcome) && !is_empty(job->cpu->out))
		send_clones(job);
	job->ctx->queue_mapping = ROUTED_QUEUE;
	return pass_up(job);
}
