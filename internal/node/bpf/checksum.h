// Readying a packet to be cut. No network card can finish a checksum that spans fragments, so the program must.
#pragma once

#include "cut.h"

#define IP_CHECKSUM_AT (ETH_HLEN + __builtin_offsetof(struct iphdr, check))
#define UDP_CHECKSUM_AT 6
// A checksum is summed in blocks of this many bytes.
#define SUM_BLOCK 64
// PAST_CHECKSUM is more than the offset in the frame at which a UDP checksum starts.
#define PAST_CHECKSUM 40

// awaits_checksum reports whether the kernel means to finish a checksum as the packet leaves.
// No helper says so, but bpf_l4_csum_replace changes nothing in such a packet, whatever field it is aimed at.
static __always_inline bool awaits_checksum(struct __sk_buff *skb, struct cut *cut)
{
	__u16 probed = cut->ip.check;
	bpf_l4_csum_replace(skb, IP_CHECKSUM_AT, 0, 1, 0);
	bpf_skb_load_bytes(skb, IP_CHECKSUM_AT, &probed, sizeof(probed));
	bpf_skb_store_bytes(skb, IP_CHECKSUM_AT, &cut->ip.check, sizeof(probed), 0);
	return probed == cut->ip.check;
}

static __always_inline __u16 *udp_checksum(struct cut *cut)
{
	return (__u16 *)(cut->body + UDP_CHECKSUM_AT);
}

// has_unfinished_udp is false if the awaited checksum is some other, such as that of a packet inside VXLAN.
static __always_inline bool has_unfinished_udp(struct cut *cut)
{
	struct iphdr *ip = &cut->ip;
	if (ip->protocol != IPPROTO_UDP || ip->frag_off & bpf_htons(FRAGMENT_BITS))
		return false;
	__u64 pseudo_header = (__u64)ip->saddr + ip->daddr + bpf_htons(IPPROTO_UDP) + bpf_htons(cut->body_size);
	return *udp_checksum(cut) == fold(pseudo_header);
}

// cancel_checksum makes the kernel forget that it has a checksum to finish, and reports whether it did.
// The kernel forgets once the checksum's start has been pulled off the packet (skb_postpull_rcsum).
// The start of the body is lost, until restore_packet.
static __always_inline bool cancel_checksum(struct __sk_buff *skb, struct cut *cut)
{
	if (bpf_skb_adjust_room(skb, -PAST_CHECKSUM, BPF_ADJ_ROOM_NET, 0))
		return false;
	bool is_cancelled = !awaits_checksum(skb, cut);
	// Growing at the tail is best, since a packet cannot later be cut shorter than its headers seem to be.
	// Some kernels refuse that until the headers are back where they were.
	if (is_cancelled && !bpf_skb_change_tail(skb, saved_size(cut), 0))
		return true;
	return !bpf_skb_adjust_room(skb, PAST_CHECKSUM, BPF_ADJ_ROOM_NET, 0) && is_cancelled;
}

static long sum_block(__u32 index, struct cut **saved)
{
	struct cut *cut = *saved;
	__u64 from = (__u64)index * SUM_BLOCK;
	barrier_var(from);
	if (from > LARGEST_CUT)
		return STOP;
	__u32 *words = (__u32 *)(cut->body + from);
#pragma unroll
	for (int i = 0; i < SUM_BLOCK / sizeof(*words); i++)
		cut->sum += words[i];
	return GO_ON;
}

// finish_checksum finishes the UDP checksum of the saved packet (RFC 768).
static __always_inline void finish_checksum(struct cut *cut)
{
	// The last block runs past the body.
	__builtin_memset(cut->frame + saved_size(cut), 0, SUM_BLOCK);
	cut->sum = 0;
	struct cut *saved = cut;
	bpf_loop((cut->body_size + SUM_BLOCK - 1) / SUM_BLOCK, sum_block, &saved, 0);
	__u16 checksum = ~fold(cut->sum);
	*udp_checksum(cut) = checksum ?: 0xffff;
}

// save_packet saves the packet for send_fragments, with its checksum finished. If it returns false, the daemon must
// cut the packet: one that is merged, is very large, has IP options, or awaits a checksum that this cannot finish.
__noinline int save_packet(struct __sk_buff *skb, struct cpu *cpu)
{
	struct cut *cut = find_cut();
	if (!cpu || !cut || skb->gso_size || cpu->ip_size > LARGEST_CUT)
		return false;
	cut->body_size = cpu->ip_size - sizeof(struct iphdr);
	if (bpf_skb_load_bytes(skb, 0, cut->frame, saved_size(cut)) || 4 * cut->ip.ihl != sizeof(struct iphdr))
		return false;
	if (OFFSET_UNIT * (bpf_ntohs(cut->ip.frag_off) & OFFSET_BITS) + cpu->ip_size > LARGEST_PACKET)
		return false;
	if (!awaits_checksum(skb, cut))
		return true;
	if (!has_unfinished_udp(cut))
		return false;
	if (!cancel_checksum(skb, cut)) {
		restore_packet(skb, cut);
		return false;
	}
	finish_checksum(cut);
	return restore_packet(skb, cut);
}
