// Reading and rewriting a frame. TC and XDP both give its linear part, which is all that this touches.
#pragma once

#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>

#include "types.h"

#define FRAGMENT_BITS 0x3fff
#define UDP_HEADER 8
#define LONGEST_HEADERS (ETH_HLEN + sizeof(struct iphdr) + MAX_IPOPTLEN + UDP_HEADER)
// The verifier allows no read past this offset.
#define FURTHEST_READ 0xffff

static __always_inline void *frame_start(struct job *job)
{
	return (void *)(long)job->ctx->data;
}

static __always_inline void *frame_end(struct job *job)
{
	return (void *)(long)job->ctx->data_end;
}

// load_before returns the 8 bytes that end at an offset past the Ethernet header, as they lie in memory.
// Reading backward never runs off the frame.
static __always_inline __u64 load_before(struct job *job, __u32 end)
{
	__u64 from = end - 8;
	barrier_var(from);
	if (likely(from <= FURTHEST_READ - 8)) {
		__u64 *bytes = frame_start(job) + from;
		if (likely((void *)(bytes + 1) <= frame_end(job)))
			return *bytes;
	}
	job->cpu->out_of_reach = true;
	// Any value will do. One that the verifier does not know lets it merge this path with the other.
	return FRESH(job->cpu->row);
}

// read_before is load_before in network byte order.
static __always_inline __u64 read_before(struct job *job, __u32 end)
{
	return bpf_be64_to_cpu(load_before(job, end));
}

// number_in returns the number at the end of 8 bytes. It lies at the top of the word, above zeros.
static __always_inline __u64 number_in(__u64 bytes, __u64 unused_bits, bool little_endian)
{
	if (little_endian)
		bytes = shifted_right(__builtin_bswap64(bpf_be64_to_cpu(bytes)), unused_bits);
	else
		bytes = bpf_be64_to_cpu(bytes);
	return shifted_left(bytes, unused_bits);
}

// read_word returns up to 8 bytes of the frame, big-endian and padded with zeros.
static __always_inline __u64 read_word(struct job *job, __u32 from, __u32 end)
{
	__u32 size = least(end - from, 8);
	return read_before(job, from + size) << (64 - 8 * size & 63);
}

static __always_inline struct iphdr *ip_header(struct job *job)
{
	struct iphdr *ip = frame_start(job) + ETH_HLEN;
	return (void *)(ip + 1) > frame_end(job) ? NULL : ip;
}

// is_routed_data is false for unicast, for 224.0.0.0/24 and for control messages, which all go on up.
static __always_inline bool is_routed_data(struct iphdr *ip)
{
	__u32 group = bpf_ntohl(ip->daddr);
	bool control = ip->protocol == IPPROTO_IGMP || ip->protocol == IPPROTO_PIM || ip->protocol == IPPROTO_RSVP;
	return group >> 28 == 14 && group >> 8 != 224 << 16 && !control;
}

// fold finishes a one's complement sum of 32-bit words (RFC 1071).
static __always_inline __u16 fold(__u64 sum)
{
	sum = (__u32)sum + (sum >> 32);
	sum = (__u16)sum + (sum >> 16);
	sum = (__u16)sum + (sum >> 16);
	return sum + (sum >> 16);
}

static __always_inline bool checksum_is_right(struct job *job, struct iphdr *ip)
{
	__u32 *words = (__u32 *)ip;
	__u64 sum = (__u64)words[0] + words[1] + words[2] + words[3] + words[4];
	if (unlikely(ip->ihl > 5)) {
#pragma unroll
		for (int i = 5; i < 15; i++) {
			if (i >= FRESH(*(__u8 *)ip) % 16 || (void *)&words[i + 1] > frame_end(job))
				break;
			sum += words[i];
		}
	}
	return fold(sum) == 0xffff;
}

// parse finds the packet's key and payload. It is false if its lengths or its header checksum are wrong.
static __always_inline bool parse(struct job *job, struct iphdr *ip, __u32 frame_size)
{
	struct cpu *cpu = job->cpu;
	__u32 header = 4 * ip->ihl;
	__u32 total = bpf_ntohs(ip->tot_len);
	if (ip->version != 4 || header < sizeof(*ip) || total < header || ETH_HLEN + total > frame_size)
		return false;
	if (!checksum_is_right(job, ip))
		return false;

	__builtin_memcpy(cpu->key.source, __builtin_assume_aligned(&ip->saddr, 4), 8);
	cpu->key.udp_port = 0;
	cpu->hidden = 0;
	cpu->ip_size = total;
	cpu->ttl = ip->ttl;
	cpu->fragment = !!(ip->frag_off & bpf_htons(FRAGMENT_BITS));
	if (ip->protocol != IPPROTO_UDP || cpu->fragment || total < header + UDP_HEADER)
		return true;
	__u64 udp = read_before(job, ETH_HLEN + header + UDP_HEADER);
	__u32 length = (__u16)(udp >> 16);
	if (length >= UDP_HEADER && length <= total - header) {
		cpu->key.udp_port = udp >> 32;
		cpu->payload = ETH_HLEN + header + UDP_HEADER;
		cpu->end = ETH_HLEN + header + length;
	}
	return true;
}

// next_ttl returns the TTL that a packet leaves with. One that came with 1 leaves only if its rule carries it.
static __always_inline __u8 next_ttl(__u8 ttl)
{
	return (ttl == 1 ? CARRIED_TTL : ttl) - 1;
}

// decrement_ttl also updates the checksum (RFC 1624).
static __always_inline void decrement_ttl(struct iphdr *ip)
{
	__u32 change = 0xfeff;
	if (unlikely(ip->ttl == 1)) {
		change = (next_ttl(1) - 1) << 8;
		ip->ttl = CARRIED_TTL;
	}
	__u32 check = (__u16)~bpf_ntohs(ip->check) + change;
	ip->check = bpf_htons(~(check + (check >> 16)));
	ip->ttl--;
}

static __always_inline void set_source_mac(struct job *job, struct port *port)
{
	struct ethhdr *frame = frame_start(job);
	if ((void *)(frame + 1) <= frame_end(job))
		__builtin_memcpy(__builtin_assume_aligned(frame->h_source, 2),
				 __builtin_assume_aligned(port->mac, 2), ETH_ALEN);
}
