// Packets from a tunnel, which have no Ethernet header. Each gets one, so the rest of the program sees only frames.
// The kernel takes the header off again when it redirects a frame to a tunnel.
#pragma once

#include "frame.h"

#define IP_VERSION 4

// tunnels has the index of each port's interface that is a tunnel. The values mean nothing.
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, MAX_PORTS);
	__type(key, __u32);
	__type(value, __u8);
} tunnels SEC(".maps");

// may_lack_frame is false for a frame to a group's MAC address, so the common packet costs no lookup.
static __always_inline bool may_lack_frame(struct job *job)
{
	__u8 *first = frame_start(job);
	return (void *)(first + 1) > frame_end(job) || *first >> 4 == IP_VERSION;
}

// ensure_frame gives routed data from a tunnel an Ethernet header, to its group's MAC address (RFC 1112).
// It reports whether the packet is now a frame. Any other must go on up as it is.
__noinline int ensure_frame(struct __sk_buff *skb)
{
	__u32 ifindex = skb->ifindex;
	if (!bpf_map_lookup_elem(&tunnels, &ifindex))
		return true;
	struct iphdr ip;
	if (skb->pkt_type == PACKET_LOOPBACK || bpf_skb_load_bytes(skb, 0, &ip, sizeof(ip)) || !is_routed_data(&ip))
		return false;
	__u8 *group = (__u8 *)&ip.daddr;
	struct ethhdr frame = {
		.h_dest = {0x01, 0x00, 0x5e, group[1] & 0x7f, group[2], group[3]},
		.h_proto = bpf_htons(ETH_P_IP),
	};
	return !bpf_skb_change_head(skb, ETH_HLEN, 0) && !bpf_skb_store_bytes(skb, 0, &frame, ETH_HLEN, 0);
}
