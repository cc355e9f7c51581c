// Cutting a packet into fragments for the ports that are too narrow for it. This mirrors packet.IPv4.Fragment.
//
// A program can send only clones of its own packet. So the packet is saved, and is then rewritten as each fragment.
#pragma once

#include "fragments.h"

// LARGEST_CUT has room for a jumbo frame. The daemon cuts any larger packet.
#define LARGEST_CUT 10240
#define LARGEST_PACKET 0xffff
#define DONT_FRAGMENT 0x4000
// LEAST_ROOM is what the least MTU of IPv4 leaves for a body.
#define LEAST_ROOM (68 - sizeof(struct iphdr))
#define MOST_FRAGMENTS (MAX_PORTS * (LARGEST_CUT / LEAST_ROOM + 1))

// A cut has one processor's saved packet, and says how far the cutting has got.
struct cut {
	__u64 sum;
	// port is the one being served, and room is the most bytes of the body that its packets can take.
	__u32 port, room;
	// sent is how many bytes of the body that port has had.
	__u32 sent;
	__u32 body_size;
	// id is that of the fragments, in network order.
	__u16 id;
	__u8 frame[ETH_HLEN];
	struct iphdr ip;
	// The verifier cannot relate an offset to a size, so there is room for the largest of both.
	__u8 body[2 * LARGEST_CUT];
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__uint(key_size, sizeof(__u32));
	__uint(value_size, sizeof(struct cut));
} cuts SEC(".maps");

#define BODY_AT (ETH_HLEN + sizeof(struct iphdr))

static __always_inline struct cut *find_cut(void)
{
	__u32 zero = 0;
	return bpf_map_lookup_elem(&cuts, &zero);
}

// saved_size returns the size of the saved frame, in a form whose bounds the verifier knows.
static __always_inline __u64 saved_size(struct cut *cut)
{
	__u64 size = FRESH(cut->body_size);
	barrier_var(size);
	return BODY_AT + (size > LARGEST_CUT ? LARGEST_CUT : size);
}

// restore_packet makes the packet the saved one again, and reports whether it could.
static __always_inline bool restore_packet(struct __sk_buff *skb, struct cut *cut)
{
	if (bpf_skb_change_tail(skb, saved_size(cut), 0))
		return false;
	return !bpf_skb_store_bytes(skb, 0, cut->frame, saved_size(cut), 0);
}

// A cutter has the pointers that the loop over fragments needs.
struct cutter {
	struct job job;
	struct cut *cut;
};

// start_port takes the next pending port. It reports whether that needs fragments and, if so, takes it out of cpu->out.
static __always_inline bool start_port(struct job *job, struct cut *cut)
{
	__u32 number = take_lowest(job->cpu->pending);
	__u32 mtu = job->shared->ports[number].mtu;
	if (!mtu || job->cpu->ip_size <= mtu)
		return false;
	take_out(job->cpu->out, number);
	cut->port = number;
	cut->room = most(mtu, sizeof(struct iphdr) + LEAST_ROOM) - sizeof(struct iphdr);
	return true;
}

// write_header gives the packet the headers of the next fragment, whose body has the given size.
static __always_inline void write_header(struct job *job, struct cut *cut, __u32 size)
{
	set_source_mac(job, &job->shared->ports[FRESH(cut->port) % MAX_PORTS]);
	struct iphdr *ip = ip_header(job);
	if (!ip)
		return;
	__u16 place = (bpf_ntohs(cut->ip.frag_off) & FRAGMENT_BITS) + cut->sent / OFFSET_UNIT;
	if (cut->sent + size < cut->body_size)
		place |= MORE_FRAGMENTS;
	ip->frag_off = bpf_htons(place);
	ip->tot_len = bpf_htons(sizeof(*ip) + size);
	ip->id = cut->id;
	ip->ttl = next_ttl(cut->ip.ttl);
	ip->check = 0;
	__u32 *words = (__u32 *)ip;
	barrier();
	ip->check = ~fold((__u64)words[0] + words[1] + words[2] + words[3] + words[4]);
}

// write_body makes the packet's body the next bytes of the saved one, and reports whether it could.
static __always_inline bool write_body(struct __sk_buff *skb, struct cut *cut, __u64 size)
{
	if (bpf_skb_change_tail(skb, BODY_AT + size, 0))
		return false;
	__u64 from = FRESH(cut->sent);
	barrier_var(from);
	barrier_var(size);
	if (from > LARGEST_CUT || size < 1 || size > LARGEST_CUT)
		return false;
	return !bpf_skb_store_bytes(skb, BODY_AT, cut->body + from, size, 0);
}

// send_fragment sends the current port's next fragment. Between ports, it looks at the next pending one first.
static long send_fragment(__u32 index, struct cutter *cutter)
{
	struct job *job = &cutter->job;
	struct cut *cut = cutter->cut;
	struct counts *counts = &job->cpu->counts;
	if (!cut->sent && is_empty(job->cpu->pending))
		return STOP;
	if (!cut->sent && !start_port(job, cut))
		return GO_ON;
	__u32 left = cut->body_size - cut->sent;
	__u32 size = left <= cut->room ? left : cut->room - cut->room % OFFSET_UNIT;
	bool is_written = write_body(job->ctx, cut, size);
	write_header(job, cut, size);
	__u32 number = FRESH(cut->port) % MAX_PORTS;
	if (!is_written || bpf_clone_redirect(job->ctx, job->shared->ports[number].ifindex, 0)) {
		// The rest of the datagram would be of no use.
		counts->outcomes[QUEUE_FULL]++;
		cut->sent = 0;
		return GO_ON;
	}
	counts->sent[number].packets++;
	counts->sent[number].bytes += sizeof(struct iphdr) + size;
	cut->sent = size < left ? cut->sent + size : 0;
	return GO_ON;
}

// send_fragments serves each port in cpu->out that is too narrow for the saved packet, and takes it out.
// It reports whether the packet is whole again afterward, which it is only if some port or is_kept needs that.
__noinline int send_fragments(struct __sk_buff *skb, struct cpu *cpu, struct shared *shared, bool is_kept)
{
	struct cut *cut = find_cut();
	if (!cpu || !shared || !cut)
		return false;
	cut->sent = 0;
	cut->id = cut->ip.id;
	// The ID of a whole datagram with DF need not be unique (RFC 6864).
	if (cut->ip.frag_off == bpf_htons(DONT_FRAGMENT))
		cut->id = bpf_htons((__u16)__sync_fetch_and_add(&shared->last_id, 1));
	for (int i = 0; i < USED_WORDS; i++)
		cpu->pending[i] = cpu->out[i];
	struct cutter cutter = {.job = {.ctx = skb, .cpu = cpu, .shared = shared}, .cut = cut};
	bpf_loop(MOST_FRAGMENTS, send_fragment, &cutter, 0);
	return (is_kept || !is_empty(cpu->out)) && restore_packet(skb, cut);
}
