//go:build ignore

// The program that runs in a port's driver, ahead of tc.c, on the same maps.

typedef struct xdp_md context;

#include "fragments.h"
#include "rule.h"

// checksum_is_finished is false if a UDP checksum may hold only the pseudo-header's sum, as a sender
// on the other end of a veth leaves it. Only the kernel's packet records that the rest is still to do.
static __always_inline bool checksum_is_finished(struct job *job, struct iphdr *ip)
{
	struct cpu *cpu = job->cpu;
	__u16 length = cpu->end - cpu->payload + UDP_HEADER;
	__u16 pseudo_header = fold((__u64)ip->saddr + ip->daddr + bpf_htons(IPPROTO_UDP) + bpf_htons(length));
	return bpf_htons((__u16)read_before(job, cpu->payload)) != pseudo_header;
}

// redirect sends a datagram for one port from driver to driver, where that is known to work.
static __always_inline int redirect(struct job *job)
{
	struct cpu *cpu = job->cpu;
	struct iphdr *ip = ip_header(job);
	bool is_datagram = cpu->key.udp_port && !cpu->fragment;
	if (!ip || find_shaped(job) || !is_datagram || !job->shared->ports[job->rule->in].redirects)
		return XDP_PASS;
	__u32 number = take_lowest(cpu->out);
	struct port *port = &job->shared->ports[number];
	if (!is_empty(cpu->out) || frame_end(job) - frame_start(job) > ETH_HLEN + port->redirect_mtu ||
	    !checksum_is_finished(job, ip))
		return XDP_PASS;
	decrement_ttl(ip);
	set_source_mac(job, port);
	count_outcome(job);
	count_sent(cpu, number);
	cpu->counts.xdp_redirected++;
	return bpf_redirect(port->ifindex, 0);
}

// forward_early passes up to TC, untouched and uncounted, whatever it does not drop or redirect.
SEC("xdp.frags")
int forward_early(struct xdp_md *xdp)
{
	struct job job = {.ctx = xdp};
	struct ethhdr *frame = frame_start(&job);
	struct iphdr *ip = ip_header(&job);
	if (!ip || frame->h_proto != bpf_htons(ETH_P_IP) || !is_routed_data(ip) || !find_state(&job))
		return XDP_PASS;
	// A frame in several buffers fails to parse, since it is longer than its first.
	if (!parse(&job, ip, frame_end(&job) - frame_start(&job)))
		return XDP_PASS;
	if (unlikely(job.cpu->fragment))
		open_fragment(xdp, job.cpu);
	bool classified = classify(&job, (struct arrival){.ifindex = xdp->ingress_ifindex}) && job.rule;
	if (unlikely(FRESH(job.cpu->fragment)))
		follow_fragment(job.cpu, job.shared, classified);
	if (!classified)
		return XDP_PASS;
	if (unlikely(job.rule->flags & JOINED_HERE || is_overdue(job.shared)))
		return XDP_PASS;
	enum outcome outcome = job.cpu->outcome;
	if (is_sent(outcome))
		return redirect(&job);
	if (outcome != FILTERED && !(is_notable(outcome) && bpf_ktime_get_ns() < job.rule->quiet_until))
		return XDP_PASS;
	count_outcome(&job);
	job.cpu->counts.xdp_dropped++;
	return XDP_DROP;
}
