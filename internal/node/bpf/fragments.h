// A datagram's later fragments follow the verdict of its first. This mirrors fragments.go in package datapath.
//
// TC and XDP each have their own trails. XDP runs ahead of TC, so shared ones would see fragments out of order.
// XDP drops only what no port wants, so TC sees every fragment of a datagram that is wanted.
#pragma once

#include "rule.h"

#define TRAIL_SLOTS 1024
#define FRAGMENT_GAP (250 * MILLISECOND)
#define WARY_TIME (1000 * MILLISECOND)
#define MORE_FRAGMENTS 0x2000
#define OFFSET_BITS 0x1fff
#define OFFSET_UNIT 8

// A trail is what is known of the latest datagram in a slot. All processors share it.
struct trail {
	struct bpf_spin_lock busy;
	__u32 id, next, size;
	__u64 addresses, expires_at, wary_until;
	__u64 classified;
	__u64 refused[PORT_WORDS];
};

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, TRAIL_SLOTS);
	__type(key, __u32);
	__type(value, struct trail);
} trails SEC(".maps");

// open_fragment reads a fragment's place in its datagram.
// It gives a first fragment its UDP port and its payload, if the rule for that port filters fragments.
__noinline int open_fragment(context *ctx, struct cpu *cpu)
{
	struct job job = {.ctx = ctx, .cpu = cpu};
	struct iphdr *ip = ip_header(&job);
	if (!cpu || !ip)
		return 0;
	struct piece *piece = &cpu->piece;
	__u32 body = ETH_HLEN + 4 * ip->ihl;
	piece->id = bpf_ntohs(ip->id);
	piece->is_udp = ip->protocol == IPPROTO_UDP;
	piece->is_last = !(ip->frag_off & bpf_htons(MORE_FRAGMENTS));
	piece->start = OFFSET_UNIT * (bpf_ntohs(ip->frag_off) & OFFSET_BITS);
	piece->end = piece->start + ETH_HLEN + cpu->ip_size - body;
	piece->hidden = 0;
	piece->default_priority = 0;
	if (!piece->is_udp || piece->start || piece->end < UDP_HEADER)
		return 0;
	__u64 udp = read_before(&job, body + UDP_HEADER);
	if ((__u16)(udp >> 16) <= piece->end)
		return 0;
	cpu->hidden = (__u16)(udp >> 16) - piece->end;
	piece->hidden = cpu->hidden;
	cpu->payload = body + UDP_HEADER;
	cpu->end = body + piece->end;
	cpu->key.udp_port = udp >> 32;
	struct rule *rule = bpf_map_lookup_elem(&rules, &cpu->key);
	if (rule && cpu->key.udp_port)
		piece->default_priority = rule->default_priority;
	if (!rule || !(rule->flags & FILTERS_FRAGMENTS))
		cpu->key.udp_port = 0;
	return 0;
}

static __always_inline bool is_same_datagram(struct trail *trail, struct cpu *cpu)
{
	return trail->addresses == *(__u64 *)cpu->key.source && trail->id == cpu->piece.id;
}

static __always_inline void become_wary(struct trail *trail, __u64 now)
{
	trail->next = 0;
	trail->wary_until = now + WARY_TIME;
}

// start_trail gives the slot to the datagram of a first fragment.
static __always_inline void start_trail(struct trail *trail, struct cpu *cpu, __u64 now)
{
	if (now < trail->wary_until && is_same_datagram(trail, cpu))
		become_wary(trail, now);
	trail->addresses = *(__u64 *)cpu->key.source;
	trail->id = cpu->piece.id;
	trail->next = cpu->piece.end;
	trail->size = cpu->piece.end + cpu->hidden;
	trail->expires_at = now + FRAGMENT_GAP;
	trail->classified = (cpu->outcome == FORWARDED || cpu->outcome == FILTERED) && now >= trail->wary_until;
	for (int i = 0; i < USED_WORDS; i++)
		trail->refused[i] = cpu->refused[i];
}

// advance_trail reports whether a later fragment is the one that is awaited and, if so, awaits the next.
static __always_inline bool advance_trail(struct trail *trail, struct cpu *cpu, __u64 now)
{
	struct piece *piece = &cpu->piece;
	if (!is_same_datagram(trail, cpu) || piece->start != trail->next || now >= trail->expires_at)
		return false;
	if (piece->is_last ? piece->end != trail->size : piece->end >= trail->size)
		return false;
	trail->next = piece->is_last ? 0 : piece->end;
	trail->expires_at = now + FRAGMENT_GAP;
	return true;
}

// follow_fragment notes the verdict of a first fragment, or amends that of a later one.
// Every fragment must come here once, even one that the daemon will take. classified is what classify said.
__noinline int follow_fragment(struct cpu *cpu, struct shared *shared, bool classified)
{
	if (!cpu || !shared)
		return 0;
	if (!classified)
		cpu->outcome = FOR_DAEMON;
	__u32 slot = ((bpf_be64_to_cpu(*(__u64 *)cpu->key.source) * GOLDEN >> 48) + cpu->piece.id) % TRAIL_SLOTS;
	struct trail *trail = bpf_map_lookup_elem(&trails, &slot);
	if (!trail || !cpu->piece.is_udp || cpu->outcome == WRONG_PORT)
		return 0;
	__u64 now = bpf_ktime_get_ns();
	// With the daemon overdue, the fragment will pass whatever the filters say.
	bool is_unsettled = cpu->outcome == HELD || is_overdue(shared);
	bpf_spin_lock(&trail->busy);
	if (is_unsettled) {
		become_wary(trail, now);
	} else if (!cpu->piece.start) {
		start_trail(trail, cpu, now);
	} else if (!advance_trail(trail, cpu, now)) {
		become_wary(trail, now);
	} else if (trail->classified && cpu->outcome == UNJUDGED) {
		for (int i = 0; i < USED_WORDS; i++)
			cpu->out[i] &= ~trail->refused[i];
		cpu->outcome = is_empty(cpu->out) ? FILTERED : FORWARDED;
	}
	bpf_spin_unlock(&trail->busy);
	return 0;
}
